//! A sparse x from y = Ax, for any matrix A, and whether y determines it.
//!
//! `solver` chooses among the methods, and `verdict` judges the answer without knowing which ran.
//!
//! ```
//! use sparserec::sensing::{Dense, Request, Status, recover};
//!
//! let matrix = Dense::new(10_000, 2, Some(80), 0)?;
//! let y = matrix.measure(Some(&[5, 1234]), &[2.5, -1.0])?;
//!
//! let (found, verdict) = recover(&mut &matrix, &y, Request::default())?;
//! assert_eq!(found.indices, [5, 1234]);
//! assert!(found.residual < 1e-12);
//! assert_eq!(verdict.status, Status::Determined);
//! # Ok::<(), sparserec::Error>(())
//! ```

mod cosamp;
mod large_matrix;
mod nonnegative;
mod operator;
mod pruning;
mod pursuit;
mod quick;
mod selection;
mod sensor;
mod shrinkage;
mod solver;
mod span;
mod verdict;

pub use large_matrix::LargeMatrix;
pub use operator::{Matrix, Operator};
pub use verdict::{Status, Verdict};

use super::Recovered;
use crate::greedy::Value;
use crate::runtime::{Random, threads};
use crate::{Result, ensure};
use sensor::Sensor;
use solver::{Solution, Solver};

/// The right-hand sides in one job for a thread.
const JOB: usize = 16;

/// How to recover.
#[derive(Debug, Clone, Copy, Default)]
pub struct Request {
    /// The most entries to return.
    pub k: Option<u64>,
    /// Whether to run CoSaMP alone, which needs k.
    pub cosamp: bool,
    /// Whether no entry is below 0. The values must then be real.
    pub nonnegative: bool,
    /// The standard deviation of the noise in each measurement, if it is known.
    pub noise: Option<f64>,
    /// The most steps of all methods together. Each step looks at every column once.
    pub max_iterations: Option<u64>,
    /// The relative size of rounding errors, if A or y came in a narrower type than `f64`.
    pub precision: f64,
    /// Chooses the rows to hold out, and the probes of the verdict.
    pub seed: u64,
}

/// Finds a sparse x for which `operator` gives nearly `y`, and judges it.
pub fn recover<V: Value>(
    operator: &mut dyn Operator<V>,
    y: &[V],
    request: Request,
) -> Result<(Recovered<V>, Verdict)> {
    let Solved { mut sensor, solution, mut random } = solve(operator, y, request)?;
    let verdict = verdict::judge(&mut sensor, &solution, &mut random)?;
    Ok((sensor.report(solution.terms, solution.held_out)?, verdict))
}

/// [`recover`] for each of the vectors that follow one another in `ys`, on threads.
pub fn recover_each<V: Value>(
    matrix: &Matrix<'_, V>,
    ys: &[V],
    request: Request,
) -> Result<Vec<(Recovered<V>, Verdict)>> {
    let rows = matrix.shape().0;
    let jobs = threads::map(ys.chunks(JOB * rows).collect(), |ys| {
        ys.chunks(rows).map(|y| recover(&mut &*matrix, y, request)).collect::<Result<Vec<_>>>()
    })?;
    Ok(jobs.into_iter().flatten().collect())
}

/// [`recover`] without the verdict, for a matrix that is known to be good.
pub(super) fn decode<V: Value>(
    operator: &mut dyn Operator<V>,
    y: &[V],
    request: Request,
) -> Result<Recovered<V>> {
    let Solved { mut sensor, solution, .. } = solve(operator, y, request)?;
    sensor.report(solution.terms, solution.held_out)
}

/// A solution, with what is needed to judge it and to scale it back.
struct Solved<'a, V> {
    sensor: Sensor<'a, V>,
    solution: Solution<V>,
    random: Random,
}

fn solve<'a, V: Value>(
    operator: &'a mut dyn Operator<V>,
    y: &[V],
    request: Request,
) -> Result<Solved<'a, V>> {
    let mut random = Random::new(request.seed, "recover");
    let mut sensor = Sensor::new(operator, y, &request, &mut random)?;
    ensure!(request.k != Some(0), Invalid, "k must be at least 1");
    ensure!(!request.cosamp || request.k.is_some(), Invalid, "CoSaMP needs k");
    ensure!(!request.nonnegative || V::PARTS == 1, Invalid, "complex values have no sign");
    let (rows, n) = sensor.shape();
    let k = request.k.map(|k| k.min(rows.min(n) as u64) as usize);
    let solution = match k {
        _ if sensor.is_blank() => Solution::plain(Vec::new()),
        Some(k) if request.cosamp => Solution::plain(cosamp::run(&mut sensor, Vec::new(), k)?),
        _ => Solver::new(&mut sensor, k).run(&mut random)?,
    };
    Ok(Solved { sensor, solution, random })
}
