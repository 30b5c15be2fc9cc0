//! CoSaMP (Needell and Tropp): add the 2k best columns, fit, keep the k largest, and repeat.
//!
//! It needs only products with the matrix. Unlike theirs, it fits the k again after each cut, adds
//! fewer than 2k where the rows could not carry them, and stops when the residual no longer falls.

use super::selection::{self, Terms};
use super::sensor::Sensor;
use crate::Result;
use crate::greedy::{Dictionary, LeastSquares, Term, Value, add_scaled, energy, fit};

/// Each round of an exact recovery gains a factor, so it takes far fewer than this.
const MAX_ROUNDS: usize = 50;

/// A round that leaves this share of the residual's energy is the last.
const STALLED: f64 = 0.98;

/// Returns at most k terms, beginning with `start`.
pub(super) fn run<V: Value>(
    sensor: &mut Sensor<'_, V>,
    mut best: Vec<Term<V>>,
    k: usize,
) -> Result<Vec<Term<V>>> {
    let floor = sensor.floor();
    let mut residual = refit(sensor, &mut best)?;
    for _ in 0..MAX_ROUNDS {
        let left = energy(&residual);
        if left <= floor || !sensor.spend() {
            break;
        }
        let room = (3 * sensor.rows() / 4).saturating_sub(best.len()).max(1);
        let mut model = sensor.matches(&best, &residual, (2 * k).min(room).max(1))?;
        model.extend(&best);
        refit(sensor, &mut model)?;
        sensor.rank(&mut model);
        model.truncate(k);
        residual = refit(sensor, &mut model)?;
        if energy(&residual) < left {
            best = model;
        }
        if energy(&residual) > STALLED * left {
            break;
        }
    }
    // Where there were fewer than k entries, the others hold only the error of the fit.
    let size = best.len();
    best.retain(|term| sensor.gain(term) > 16.0 * floor);
    if best.len() < size {
        refit(sensor, &mut best)?;
    }
    Ok(best)
}

/// Lets the terms that stand above the noise choose their own number, beginning with `model`.
/// Returns them if the signal has an end: the fit is exact, or most are clear of the noise.
pub(super) fn settle<V: Value>(
    sensor: &mut Sensor<'_, V>,
    mut model: Terms<V>,
    k: Option<usize>,
) -> Result<Option<Terms<V>>> {
    let mut residual = refit(sensor, &mut model)?;
    for _ in 0..MAX_ROUNDS {
        let left = energy(&residual);
        if 2 * model.len() > sensor.rows() || !sensor.spend() {
            return Ok(None);
        }
        if left > sensor.floor() {
            let added = sensor.matches(&model, &residual, model.len() / 4 + 8)?;
            model.extend(added);
            residual = refit(sensor, &mut model)?;
        }
        // The terms that were just added have taken some of the noise too.
        let bar = 2.0 * sensor.price() * sensor.variance(model.len(), energy(&residual));
        model.retain(|term| sensor.gain(term) > bar);
        sensor.rank(&mut model);
        model.truncate(k.unwrap_or(usize::MAX));
        residual = refit(sensor, &mut model)?;
        if energy(&residual) > STALLED * left || left <= sensor.floor() {
            break;
        }
    }
    let bar = selection::CLEAR * sensor.price() * sensor.variance(model.len(), energy(&residual));
    let clear = model.iter().filter(|term| sensor.gain(term) > bar).count();
    Ok(selection::has_gap(model.len(), clear).then_some(model))
}

/// Fits the values of `model` by least squares, and returns the residual. Terms that come out with
/// a forbidden sign are dropped.
pub(super) fn refit<V: Value>(sensor: &mut Sensor<'_, V>, model: &mut Terms<V>) -> Result<Vec<V>> {
    loop {
        let residual = sensor.residual(model)?;
        let left = energy(&residual);
        let floor = 1e-3 * sensor.floor();
        fit(&mut Restricted { sensor, residual, tolerance: 1e-4, floor }, model, left)?;
        let size = model.len();
        if sensor.is_nonnegative() {
            model.retain(|term| term.value.real() > 0.0);
        }
        if model.len() == size {
            return sensor.residual(model);
        }
    }
}

/// Gives `model` the values that come closest to `vector`, within this share of its energy, and
/// returns what is left of it.
pub(super) fn project<V: Value>(
    sensor: &mut Sensor<'_, V>,
    model: &mut [Term<V>],
    vector: &[V],
    tolerance: f64,
) -> Result<Vec<V>> {
    model.iter_mut().for_each(|term| term.value = V::ZERO);
    let mut problem = Restricted { sensor, residual: vector.to_vec(), tolerance, floor: 0.0 };
    fit(&mut problem, model, energy(vector))?;
    let mut outside = problem.residual;
    add_scaled(&mut outside, &sensor.image(model)?, V::ONE * -1.0);
    Ok(outside)
}

/// The matrix, on the columns of a model.
struct Restricted<'a, 'b, V> {
    sensor: &'a mut Sensor<'b, V>,
    residual: Vec<V>,
    /// A gain is not worth a step below this share of what is left, or below the floor.
    tolerance: f64,
    floor: f64,
}

impl<V: Value> LeastSquares<V> for Restricted<'_, '_, V> {
    fn gradient(&mut self, model: &[Term<V>]) -> Result<Vec<V>> {
        self.sensor.correlations(model, &self.residual)
    }

    fn gram(&mut self, model: &[Term<V>], vector: &[V]) -> Result<Vec<V>> {
        let terms = model.iter().zip(vector).map(|(term, &value)| Term { value, ..*term });
        let image = self.sensor.image(&terms.collect::<Vec<_>>())?;
        self.sensor.correlations(model, &image)
    }

    fn precondition(&self, model: &[Term<V>], vector: &mut [V]) {
        for (own, term) in vector.iter_mut().zip(model) {
            *own = *own * self.sensor.energy_of(term.index).recip();
        }
    }

    fn tolerance(&self, left: f64) -> f64 {
        (self.tolerance * left).max(self.floor)
    }
}
