//! The search by greedy pursuit on uniformly random samples.
//!
//! A dense transform of the residual, with zeros where nothing was read, gives its correlation with
//! every character. The best ones join the model, which is then fitted by least squares. Of the
//! models on that path, the one kept is the likeliest when each term costs the ln n that it takes
//! to name it. The samples double until every promised term would have shown.

use num_complex::Complex64;

use super::basis::Basis;
use super::hashing::SEEN_PER_TERM;
use super::samples::Samples;
use super::terms::{self, Estimate, Term, TermFit};
use crate::Result;
use crate::greedy::{self, Greedy, LeastSquares, energy};
use crate::runtime::{Random, interrupt, memory};

/// A term is sure to be found once its log-likelihood ratio is this many times its cost.
const SAFETY: f64 = 4.0;

/// What a term costs beyond ln n. Noise then adds a false one to about one model in e^this.
const MARGIN: f64 = 4.0;

/// A model has at most one term for this many samples. With more, noise starts to look sparse.
const SAMPLES_PER_TERM: usize = 3;

/// Returns `None` as soon as a dense transform would be cheaper.
pub(super) fn search<B: Basis>(
    basis: &B,
    samples: &mut Samples<'_>,
    k: usize,
    random: &mut Random,
) -> Result<Option<Estimate>> {
    let cost = (basis.length() as f64).ln() + MARGIN;
    let mut wanted = (SEEN_PER_TERM * k) as u64 + 2 * cost as u64;
    loop {
        if samples.dense_is_cheaper(wanted) {
            return Ok(None);
        }
        samples.read_random(wanted.min(samples.left()), random)?;
        let fit = Pursuit::new(basis, samples, cost, k)?.run()?;
        // Short of an exact fit, few samples can make a wrong model look good.
        let exact = fit.terms.len() <= k && fit.unexplained <= samples.floor();
        let ratio = fit.unexplained / fit.promised_energy(k).max(samples.floor());
        let ratio = if exact { 0.0 } else { ratio.max(k as f64 / 2.0) };
        let needed = (SAFETY * cost * ratio / basis.freedom(samples.is_real())) as u64;
        if needed <= samples.used() || samples.left() == 0 {
            let estimate = terms::conclude(basis, samples, &fit, k, random)?;
            if estimate.settled || samples.left() == 0 {
                return Ok(Some(estimate));
            }
        }
        let used = samples.used();
        wanted = if needed > used { (needed + needed / 16 - used).min(used) } else { used };
    }
}

struct Pursuit<'a, B> {
    basis: &'a B,
    points: &'a [u64],
    values: &'a [Complex64],
    /// The mean of each conjugated character over the points: all inner products, by quotient.
    overlaps: Vec<Complex64>,
    /// Room for a dense transform.
    dense: Vec<Complex64>,
    information: f64,
    cost: f64,
    floor: f64,
    k: usize,
}

impl<'a, B: Basis> Pursuit<'a, B> {
    fn new(basis: &'a B, samples: &'a Samples<'_>, cost: f64, k: usize) -> Result<Self> {
        let (points, values) = samples.all();
        let zeros = || memory::filled(basis.length() as usize, Complex64::ZERO, "the pursuit");
        let mut overlaps = zeros()?;
        points.iter().for_each(|&point| overlaps[point as usize].re = 1.0 / points.len() as f64);
        basis.analyse(&mut overlaps)?;
        let information = points.len() as f64 * basis.freedom(samples.is_real());
        let floor = samples.floor();
        Ok(Self { basis, points, values, overlaps, dense: zeros()?, information, cost, floor, k })
    }

    /// The best model.
    fn run(mut self) -> Result<TermFit> {
        let model = greedy::grow(&mut self, Vec::new())?;
        self.prune(model)
    }

    /// Drops the terms that are not worth their cost, and fits the rest closely.
    fn prune(&mut self, mut model: Vec<Term>) -> Result<TermFit> {
        loop {
            let left = self.assess(&model)?;
            let spare = 1.0 - model.len() as f64 / self.points.len().max(1) as f64;
            let size = model.len();
            let least = self.cost * left / (self.information * spare);
            greedy::fit(self, &mut model, left)?;
            model.retain(|term| term.value.norm_sqr() > least.max(self.floor));
            if model.len() == size {
                terms::rank(&mut model);
                return Ok(TermFit { terms: model, unexplained: left / spare });
            }
        }
    }

    /// The sum of `terms` at each point.
    fn evaluate(&mut self, terms: impl ExactSizeIterator<Item = Term>) -> Result<Vec<Complex64>> {
        let mut sums = memory::filled(self.points.len(), Complex64::ZERO, "the samples")?;
        if terms.len() * self.points.len() <= self.dense.len() / 2 {
            for Term { index, value } in terms {
                interrupt::check()?;
                let pairs = sums.iter_mut().zip(self.points);
                pairs.for_each(|(sum, &point)| *sum += value * self.basis.character(index, point));
            }
            return Ok(sums);
        }
        self.dense.fill(Complex64::ZERO);
        terms.for_each(|term| self.dense[term.index as usize] = term.value);
        self.basis.synthesise(&mut self.dense)?;
        for (sum, &point) in sums.iter_mut().zip(self.points) {
            *sum = self.dense[point as usize];
        }
        Ok(sums)
    }

    /// Leaves in `dense` the correlation of each character with these values at the points.
    fn project(&mut self, values: &[Complex64]) -> Result<()> {
        interrupt::check()?;
        self.dense.fill(Complex64::ZERO);
        for (&point, value) in self.points.iter().zip(values) {
            self.dense[point as usize] = value / values.len() as f64;
        }
        self.basis.analyse(&mut self.dense)
    }
}

impl<B: Basis> Greedy<Complex64> for Pursuit<'_, B> {
    /// Leaves in `dense` the correlations of the residual of `model`, and returns its mean square.
    fn assess(&mut self, model: &[Term]) -> Result<f64> {
        let mut residual = self.evaluate(model.iter().copied())?;
        residual.iter_mut().zip(self.values).for_each(|(own, value)| *own = value - *own);
        self.project(&residual)?;
        Ok(energy(&residual) / residual.len().max(1) as f64)
    }

    fn score(&self, model: &[Term], left: f64) -> f64 {
        self.information * (left + self.floor).ln() + self.cost * model.len() as f64
    }

    /// The characters that best match the residual, if any is worth it.
    fn propose(&mut self, model: &[Term], left: f64, _: (usize, f64)) -> Result<Vec<u64>> {
        let most = (2 * self.k + 8).min(self.points.len() / SAMPLES_PER_TERM);
        if left <= self.floor || model.len() >= most {
            return Ok(Vec::new());
        }
        let mut ranked = greedy::largest(&self.dense, most, self.floor / 4.0)?;
        let mut known = memory::with_capacity(model.len(), "the coefficients")?;
        known.extend(model.iter().map(|term| term.index));
        known.sort_unstable();
        ranked.retain(|term| known.binary_search(&term.index).is_err());
        let Some(first) = ranked.first().map(|term| term.value.norm_sqr()) else {
            return Ok(Vec::new());
        };
        let significant = self.cost * left / self.information;
        // With few samples, true terms hide in each other's crosstalk until most are subtracted.
        if first < significant && self.information >= SAFETY * self.cost * self.k as f64 {
            return Ok(Vec::new());
        }
        let bar = significant.max(first / 4.0);
        let plain = ranked.partition_point(|term| term.value.norm_sqr() > bar);
        let fewest = 1 + model.len() / 8;
        ranked.truncate(plain.max(fewest).min(most - model.len()));
        Ok(ranked.iter().map(|term| term.index).collect())
    }
}

impl<B: Basis> LeastSquares<Complex64> for Pursuit<'_, B> {
    /// The entries of `dense` at the indices of `model`.
    fn gradient(&mut self, model: &[Term]) -> Result<Vec<Complex64>> {
        let mut picked = memory::with_capacity(model.len(), "the coefficients")?;
        picked.extend(model.iter().map(|term| self.dense[term.index as usize]));
        Ok(picked)
    }

    /// The fit is good once its own error is far below what the residual puts on a value.
    fn tolerance(&self, left: f64) -> f64 {
        (1e-2 * left / self.information).max(1e-6 * self.floor)
    }

    /// The Gram matrix of the characters of `model` on the points, times `vector`.
    fn gram(&mut self, model: &[Term], vector: &[Complex64]) -> Result<Vec<Complex64>> {
        let terms = model.iter().zip(vector).map(|(term, &value)| Term { value, ..*term });
        if model.len().saturating_mul(model.len()) > 8 * self.dense.len() {
            let values = self.evaluate(terms)?;
            self.project(&values)?;
            return self.gradient(model);
        }
        let mut image = memory::with_capacity(model.len(), "the coefficients")?;
        for own in model {
            interrupt::check()?;
            let overlap = |index| self.overlaps[self.basis.quotient(own.index, index) as usize];
            image.push(terms.clone().map(|other| overlap(other.index) * other.value).sum());
        }
        Ok(image)
    }
}
