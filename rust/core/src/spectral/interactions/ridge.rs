//! Least squares on a model and on every single variable, with the added ones shrunk towards 0.

use super::parities::Parities;
use crate::Result;
use crate::greedy::{self, Dictionary, LeastSquares, Term, energy};

/// Returns `base`, or a constant if it is empty, and then each variable that it lacks. Those cost
/// `ridge` times their energy.
pub(super) fn fit(
    samples: &mut Parities,
    base: &[Term<f64>],
    ridge: f64,
) -> Result<Vec<Term<f64>>> {
    let mut model = base.to_vec();
    if model.is_empty() {
        model.push(Term { index: samples.intern(&[])?, value: 0.0 });
    }
    let free = model.len();
    for variable in 0..samples.n() as u32 {
        let index = samples.intern(&[variable])?;
        if base.iter().all(|term| term.index != index) {
            model.push(Term { index, value: 0.0 });
        }
    }
    let mut residual = samples.target().to_vec();
    base.iter().for_each(|&term| samples.add(&mut residual, Term { value: -term.value, ..term }));
    let left = energy(&residual);
    greedy::fit(&mut Ridge { samples, residual, free, ridge }, &mut model, left)?;
    Ok(model)
}

struct Ridge<'a> {
    samples: &'a Parities,
    residual: Vec<f64>,
    /// How many of the first terms are not shrunk.
    free: usize,
    ridge: f64,
}

impl Ridge<'_> {
    fn penalty(&self, place: usize) -> f64 {
        if place < self.free { 0.0 } else { self.ridge * self.samples.rows() as f64 }
    }
}

impl LeastSquares<f64> for Ridge<'_> {
    /// The shrunk terms start from 0, where their penalty has no slope.
    fn gradient(&mut self, model: &[Term<f64>]) -> Result<Vec<f64>> {
        Ok(model.iter().map(|term| self.samples.correlate(term.index, &self.residual)).collect())
    }

    fn gram(&mut self, model: &[Term<f64>], vector: &[f64]) -> Result<Vec<f64>> {
        let mut image = vec![0.0; self.samples.rows()];
        for (&term, &value) in model.iter().zip(vector) {
            self.samples.add(&mut image, Term { value, ..term });
        }
        let entry = |(place, term): (usize, &Term<f64>)| {
            self.samples.correlate(term.index, &image) + self.penalty(place) * vector[place]
        };
        Ok(model.iter().enumerate().map(entry).collect())
    }

    fn precondition(&self, _: &[Term<f64>], vector: &mut [f64]) {
        let rows = self.samples.rows() as f64;
        (0..vector.len()).for_each(|place| vector[place] /= rows + self.penalty(place));
    }

    fn tolerance(&self, left: f64) -> f64 {
        1e-5 * left
    }
}
