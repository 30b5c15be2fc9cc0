//! What a construction is asked for.

use super::Tolerance;
use crate::codec::{Reader, Writer};
use crate::designs::Shape;
use crate::{Error, Result, ensure};

/// At most `k` defectives among `n` items, and the wrong outcomes to allow for. All are checked.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Problem {
    /// The number of items.
    pub n: u128,
    /// The most defectives.
    pub k: u64,
    /// The wrong outcomes.
    pub tolerance: Tolerance,
}

impl Problem {
    /// A problem for a design that draws nothing at random.
    pub fn explicit(n: u128, k: u64, tolerance: Tolerance) -> Result<Self> {
        Shape::check_problem(n, k)?;
        Ok(Self { n, k, tolerance: tolerance.for_explicit()? })
    }

    /// A problem for a random design.
    pub fn random(n: u128, k: u64, tolerance: Tolerance) -> Result<Self> {
        Shape::check_problem(n, k)?;
        Ok(Self { n, k, tolerance: tolerance.for_random()? })
    }

    /// The shape of a design for it in `tests` tests.
    pub fn shape(self, tests: u128) -> Result<Shape> {
        Shape::new(self.n, Some(self.k), tests)
    }

    /// The tests that an item needs, if it shares at most `overlap` with any other.
    pub fn weight(self, overlap: u64) -> Option<u64> {
        let shared = self.k * overlap;
        Some(shared + self.tolerance.private_tests(self.n, self.k, shared)?)
    }

    /// Refuses columns of `weight` tests that share up to `overlap`, unless they keep the promise.
    pub fn check_overlap(self, weight: u64, overlap: u64) -> Result<()> {
        let private = weight.saturating_sub(self.k.saturating_mul(overlap));
        ensure!(
            self.tolerance.is_met(self.n, self.k, weight, private),
            Invalid,
            "items in {weight} tests that share up to {overlap} do not keep the promise"
        );
        Ok(())
    }

    /// The error for a construction, named by `what`, that has no design for it.
    pub fn refusal(self, what: &str) -> Error {
        let Self { n, k, .. } = self;
        Error::Invalid(format!("there is no {what} for n = {n} and k = {k} within the limits"))
    }

    /// Writes `n - 1` and `k` as `u64`, then the tolerance.
    pub fn write(self, out: &mut Writer) {
        out.numbers(&[(self.n - 1) as u64, self.k]);
        self.tolerance.write(out);
    }

    /// Reads it, and checks it with [`Self::explicit`] or [`Self::random`].
    pub fn read(
        from: &mut Reader<'_>,
        check: fn(u128, u64, Tolerance) -> Result<Self>,
    ) -> Result<Self> {
        let (n, k) = Shape::read_problem(from)?;
        check(n, k, Tolerance::read(from)?)
    }
}

/// Caps that a design has to stay within.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Limits {
    /// The most items in a test.
    pub pool: u128,
    /// The most tests that hold one item.
    pub splits: u64,
    /// The most candidates that decoding may have to try.
    pub work: f64,
    /// The most tests. Searches stop early for it, but some constructions leave it to the caller.
    pub tests: u64,
}

impl Limits {
    /// No caps.
    pub const NONE: Self =
        Self { pool: u128::MAX, splits: u64::MAX, work: f64::INFINITY, tests: u64::MAX };
}
