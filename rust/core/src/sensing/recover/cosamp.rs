//! CoSaMP (Needell and Tropp): add the 2k best columns, fit, keep the k largest, and repeat.
//!
//! It needs only products with the matrix. Unlike theirs, it fits the k again after each cut, adds
//! fewer than 2k where the rows could not carry them, and stops when the residual no longer falls.

use super::sensor::Sensor;
use crate::Result;
use crate::greedy::{Dictionary, LeastSquares, Term, Value, energy, fit};

/// Each round of an exact recovery gains a factor, so it takes far fewer than this.
const MAX_ROUNDS: usize = 50;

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
        if left <= floor {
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
        if energy(&residual) > 0.98 * left {
            break;
        }
    }
    // Where there were fewer than k entries, the others hold only the error of the fit.
    let size = best.len();
    best.retain(|term| term.value.energy() * sensor.energy_of(term.index) > 16.0 * floor);
    if best.len() < size {
        refit(sensor, &mut best)?;
    }
    Ok(best)
}

/// Fits the values of `model` by least squares, and returns the residual.
pub(super) fn refit<V: Value>(sensor: &mut Sensor<'_, V>, model: &mut [Term<V>]) -> Result<Vec<V>> {
    let residual = sensor.residual(model)?;
    let (left, floor) = (energy(&residual), sensor.floor());
    fit(&mut Restricted { sensor, residual, floor }, model, left)?;
    sensor.residual(model)
}

/// The matrix, on the columns of a model.
struct Restricted<'a, 'b, V> {
    sensor: &'a mut Sensor<'b, V>,
    residual: Vec<V>,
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
        (1e-4 * left).max(1e-3 * self.floor)
    }
}
