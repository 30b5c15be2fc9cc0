//! l2/l2 compressed sensing: from y = Φx, a k-sparse x′ with ‖x − x′‖² ≤ (1 + ε) ‖x − best k‖².
//!
//! Φ is a stack of hash tables, cut into stages of falling size. Each stage proposes candidates from
//! what is left of y. They are fitted and subtracted, and the next stage looks at the rest.
//!
//! - [`SchemeKind::L2`] follows Cheraghchi and Nakos, section 10. A stage is their weak
//!   identification system (Algorithms 6 and 7), and a Count-Sketch prunes its list.
//! - [`SchemeKind::Weak`] is one such stage, run once (their Theorem 3.11).
//! - [`SchemeKind::Hashing`] follows Gilbert, Hemenway, Rudra, Strauss and Wootters, Algorithms 2
//!   and 3. A stage is a Count-Sketch in which all n entries are looked up. It may be repeated, and
//!   its answers tested (their Theorem 17).
//!
//! The sizes are far below those of the proofs, so the promise is measured and not proved.
//!
//! Where n is small enough to look at every column, [`Dense`] takes far fewer rows, and [`recover`]
//! decodes any matrix at all.
//!
//! ```
//! use sparserec::sensing::{Plan, Scheme, SchemeKind};
//!
//! // Two entries of a vector of length 10⁹, with eps = 0.5 and seed 0. A real value is `[f64; 1]`.
//! let scheme = Scheme::new(Plan::new(SchemeKind::L2, 1_000_000_000, 2, 0.5, 0)?);
//! let y = scheme.measure(Some(&[5, 123_456_789]), &[[2.5], [-1.0]])?;
//!
//! let found = scheme.decode(&y)?;
//! assert_eq!(found.indices, [5, 123_456_789]);
//! assert!((found.values[0][0] - 2.5).abs() < 1e-9);
//! # Ok::<(), sparserec::Error>(())
//! ```

mod dense;
mod fit;
mod matrix;
mod medians;
mod plan;
mod recover;
mod scheme;
mod single;
mod walk;
mod wild;

pub use dense::{Dense, MAX_DENSE};
pub use plan::{MAX_K, MAX_ROWS, MAX_SCAN, Plan, SchemeKind, USUAL_DELTA};
pub use recover::{LargeMatrix, Matrix, Operator, Request, Status, Verdict, recover, recover_each};
pub use scheme::Scheme;

use crate::runtime::interrupt;
use crate::{Result, ensure};

/// A sparse vector, and how well it explains the measurements.
#[derive(Debug, Clone, PartialEq)]
pub struct Recovered<V> {
    /// Where it is not 0, in order.
    pub indices: Vec<u64>,
    /// Its values there.
    pub values: Vec<V>,
    /// The l2 norm of what it leaves of y over that of y, both without the outliers.
    pub residual: f64,
    /// The same on rows that were held out of a fit, if any were.
    pub held_out: Option<f64>,
    /// The rows that were set aside as wild, in order.
    pub outliers: Vec<u64>,
}

/// Checks that there is a value for each index, or all n if there are no indices.
fn check_lengths(n: u128, indices: Option<&[u64]>, given: usize) -> Result<()> {
    match indices.map(<[u64]>::len) {
        Some(count) => {
            ensure!(count == given, Invalid, "there are {count} indices but {given} values");
        }
        None => {
            ensure!(n == given as u128, Invalid, "the signal has {given} entries, but n = {n}");
        }
    }
    Ok(())
}

fn check_rows(rows: usize, given: usize) -> Result<()> {
    ensure!(given == rows, Invalid, "y has {given} measurements, but the scheme has {rows} rows");
    Ok(())
}

/// Checks that there is a finite measurement for each row.
fn check_measurements<const C: usize>(rows: usize, y: &[Value<C>]) -> Result<()> {
    check_rows(rows, y.len())?;
    for (row, value) in y.iter().enumerate() {
        if row % matrix::CHUNK == 0 {
            interrupt::check()?;
        }
        matrix::check_finite(value, "y", row)?;
    }
    Ok(())
}

/// A real number (`C` = 1) or a complex one (`C` = 2). Φ is real, so it treats the parts alike.
pub type Value<const C: usize> = [f64; C];

#[inline(always)]
fn square<const C: usize>(value: &Value<C>) -> f64 {
    value.iter().map(|part| part * part).sum()
}

/// `sum += value × weight`.
#[inline(always)]
fn accumulate<const C: usize>(sum: &mut Value<C>, value: &Value<C>, weight: f64) {
    sum.iter_mut().zip(value).for_each(|(sum, part)| *sum += part * weight);
}
