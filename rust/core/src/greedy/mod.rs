//! Greedy least squares: a vector as the sum of a few among very many columns.
//!
//! [`grow`] adds the columns that best match what is left, [`fit`]s their values, and keeps the best
//! model on the way. A problem says how columns are found and models scored. The pursuit of
//! `spectral` is one. [`Stepwise`] is another, for any columns that can be written out.

mod leaders;
pub(crate) mod signs;
mod stepwise;
mod value;

pub(crate) use leaders::{Leaders, largest, rank};
pub(crate) use stepwise::{Dictionary, Goal, Offer, Selection, Stepwise};
pub use value::Value;
pub(crate) use value::{add_scaled, dot, energy, largest_part, normalised, scale_to_one};

use crate::Result;
use crate::runtime::{interrupt, memory};

/// Least squares gains a digit in about three steps, at three rows for each column.
const MAX_STEPS: usize = 60;

/// One column, and how much of it the vector holds.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Term<V> {
    pub index: u64,
    pub value: V,
}

/// The normal equations of a model. All its energies are in one unit, which it chooses.
pub(crate) trait LeastSquares<V: Value> {
    /// The inner product of each column of `model` with the residual.
    fn gradient(&mut self, model: &[Term<V>]) -> Result<Vec<V>>;
    /// The inner products of those columns with each other, times `vector`.
    fn gram(&mut self, model: &[Term<V>], vector: &[V]) -> Result<Vec<V>>;
    /// Multiplies by something near the inverse of that matrix. Columns of norm 1 can do without.
    fn precondition(&self, _model: &[Term<V>], _vector: &mut [V]) {}
    /// A gain in energy that is not worth another step, when `left` is unexplained.
    fn tolerance(&self, left: f64) -> f64;
}

/// A search among models.
pub(crate) trait Greedy<V: Value>: LeastSquares<V> {
    /// Works out the residual of `model`, and returns its energy.
    fn assess(&mut self, model: &[Term<V>]) -> Result<f64>;
    /// Less is better.
    fn score(&self, model: &[Term<V>], left: f64) -> f64;
    /// The columns to add, or none to stop. `best` is the size and energy left of the best model.
    fn propose(&mut self, model: &[Term<V>], left: f64, best: (usize, f64)) -> Result<Vec<u64>>;
}

/// Returns the best model that grows from this one.
pub(crate) fn grow<V: Value>(
    problem: &mut dyn Greedy<V>,
    mut model: Vec<Term<V>>,
) -> Result<Vec<Term<V>>> {
    let mut best = Vec::new();
    let mut best_score = f64::INFINITY;
    let mut best_left = f64::INFINITY;
    loop {
        let left = problem.assess(&model)?;
        let score = problem.score(&model, left);
        if score < best_score {
            best = memory::copied(&model, "the terms")?;
            best_score = score;
            best_left = left;
        }
        let added = problem.propose(&model, left, (best.len(), best_left))?;
        if added.is_empty() {
            return Ok(best);
        }
        memory::reserve(&mut model, added.len(), "the terms")?;
        model.extend(added.into_iter().map(|index| Term { index, value: V::ZERO }));
        fit(problem, &mut model, left)?;
    }
}

/// Least squares by conjugate gradients. The problem holds the residual, whose energy is `left`.
pub(crate) fn fit<V: Value>(
    problem: &mut dyn LeastSquares<V>,
    model: &mut [Term<V>],
    mut left: f64,
) -> Result<()> {
    let mut gradient = problem.gradient(model)?;
    let mut direction = memory::filled(model.len(), V::ZERO, "the terms")?;
    let mut steepest = memory::copied(&gradient, "the terms")?;
    let mut before = f64::INFINITY;
    for _ in 0..MAX_STEPS {
        interrupt::check()?;
        problem.precondition(model, &mut steepest);
        let size = dot(&gradient, &steepest).real();
        if size <= problem.tolerance(left) {
            break;
        }
        direction.iter_mut().zip(&steepest).for_each(|(d, &s)| *d = s + *d * (size / before));
        let image = problem.gram(model, &direction)?;
        let curvature = dot(&direction, &image).real();
        if curvature <= 1e-9 * size {
            break; // The rows do not tell some of these columns apart.
        }
        let step = size / curvature;
        model.iter_mut().zip(&direction).for_each(|(term, &d)| term.value += d * step);
        gradient.iter_mut().zip(&image).for_each(|(own, &g)| *own += g * -step);
        steepest.copy_from_slice(&gradient);
        left -= step * size;
        before = size;
    }
    Ok(())
}
