//! Least squares on many terms, each shrunk towards 0 by a penalty of its own.

use super::parities::Parities;
use crate::Result;
use crate::greedy::{self, Dictionary, LeastSquares, Term, energy};

/// Returns `base`, or a constant if it is empty, and then each variable that it lacks. Those cost
/// `ridge` times their energy.
pub(super) fn with_singles(
    samples: &mut Parities,
    base: &[Term<f64>],
    ridge: f64,
) -> Result<Vec<Term<f64>>> {
    let mut model = base.to_vec();
    if model.is_empty() {
        model.push(Term { index: samples.intern(&[])?, value: 0.0 });
    }
    let mut penalties = vec![0.0; model.len()];
    for variable in 0..samples.n() as u32 {
        let index = samples.intern(&[variable])?;
        if base.iter().all(|term| term.index != index) {
            model.push(Term { index, value: 0.0 });
        }
    }
    penalties.resize(model.len(), ridge * samples.rows() as f64);
    fit(samples, &mut model, &penalties, 1e-5)?;
    Ok(model)
}

/// Moves the values of `model` to where the squared error, plus each value's square times its
/// penalty, is least. It stops at a step that gains less than `tolerance` of that.
pub(super) fn fit(
    samples: &Parities,
    model: &mut [Term<f64>],
    penalties: &[f64],
    tolerance: f64,
) -> Result<()> {
    let mut residual = samples.target().to_vec();
    for &term in model.iter().filter(|term| term.value != 0.0) {
        samples.add(&mut residual, Term { value: -term.value, ..term });
    }
    let left = energy(&residual);
    greedy::fit(&mut Ridge { samples, residual, penalties, tolerance }, model, left)
}

struct Ridge<'a> {
    samples: &'a Parities,
    residual: Vec<f64>,
    penalties: &'a [f64],
    tolerance: f64,
}

impl LeastSquares<f64> for Ridge<'_> {
    fn gradient(&mut self, model: &[Term<f64>]) -> Result<Vec<f64>> {
        let entry = |(term, penalty): (&Term<f64>, &f64)| {
            self.samples.correlate(term.index, &self.residual) - penalty * term.value
        };
        Ok(model.iter().zip(self.penalties).map(entry).collect())
    }

    fn gram(&mut self, model: &[Term<f64>], vector: &[f64]) -> Result<Vec<f64>> {
        let mut image = vec![0.0; self.samples.rows()];
        for (&term, &value) in model.iter().zip(vector) {
            self.samples.add(&mut image, Term { value, ..term });
        }
        let entry = |(place, term): (usize, &Term<f64>)| {
            self.samples.correlate(term.index, &image) + self.penalties[place] * vector[place]
        };
        Ok(model.iter().enumerate().map(entry).collect())
    }

    fn precondition(&self, _: &[Term<f64>], vector: &mut [f64]) {
        let rows = self.samples.rows() as f64;
        for (entry, penalty) in vector.iter_mut().zip(self.penalties) {
            *entry /= rows + penalty;
        }
    }

    fn tolerance(&self, left: f64) -> f64 {
        self.tolerance * left
    }
}
