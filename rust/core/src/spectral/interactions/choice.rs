//! The kinds of model, and the choice among them by held-out samples.

use super::parities::Parities;
use super::{ridge, widening};
use crate::Result;
use crate::greedy::{Dictionary, Goal, Offer, Selection, Stepwise, Term};

/// The most terms that regression chooses. Its time grows as their cube.
const MOST_TERMS: usize = 2048;

/// The ridges that are tried, in units of the number of samples. A value is shrunk by 1 + this.
const RIDGES: [f64; 8] = [10.0, 3.0, 1.0, 0.3, 0.1, 0.03, 3e-3, 1e-7];

/// A ridge brings in every variable, so it has to cut the held-out error to this share.
const WORTH_A_RIDGE: f64 = 0.97;

/// Widening brings in a thousand terms. It has to cut the error to this share, and to gain this R².
const WORTH_WIDENING: f64 = 0.93;
const LEAST_GAIN: f64 = 0.002;

fn regress(samples: &mut Parities, start: &[Offer], floor: f64) -> Result<Selection<f64>> {
    let most = (samples.rows() / 2).clamp(1, MOST_TERMS);
    Stepwise::select(samples, Goal::Likeliest, most, floor, start)
}

/// Samples to fit and samples to hold out, with what regression made of them.
pub(super) struct Fold {
    fitted: Parities,
    held: Parities,
    found: Selection<f64>,
    /// The sum of squared errors on the held-out samples.
    pub error: f64,
}

impl Fold {
    pub fn new(mut fitted: Parities, held: Parities, floor: f64) -> Result<Self> {
        let constant = Offer { index: fitted.intern(&[])?, price: 0.0 };
        let found = regress(&mut fitted, &[constant], floor)?;
        let mut fold = Self { fitted, held, found, error: 0.0 };
        fold.error = fold.error_of(&fold.found.terms)?;
        Ok(fold)
    }

    fn error_of(&self, model: &[Term<f64>]) -> Result<f64> {
        self.held.error(model.iter().map(|term| (self.fitted.variables(term.index), term.value)))
    }

    fn error_under(&mut self, kind: ModelKind) -> Result<f64> {
        let model = kind.fit(&mut self.fitted, &self.found.terms)?;
        self.error_of(&model)
    }
}

/// What is made of the terms that regression chose.
#[derive(Clone, Copy, Default)]
struct ModelKind {
    /// Whether they are better left out.
    is_linear: bool,
    /// The ridge under which every single variable joins, if they do.
    ridge: Option<f64>,
    /// The mean squared error of the model so far, if it is widened.
    widening: Option<f64>,
}

impl ModelKind {
    fn fit(self, samples: &mut Parities, chosen: &[Term<f64>]) -> Result<Vec<Term<f64>>> {
        let mut model = if self.is_linear { Vec::new() } else { chosen.to_vec() };
        if let Some(ridge) = self.ridge {
            model = ridge::with_singles(samples, &model, ridge)?;
        }
        if let Some(error) = self.widening {
            model = widening::widened(samples, &model, error)?;
        }
        Ok(model)
    }
}

/// The kind of model that predicts best.
pub(super) struct Choice {
    kind: ModelKind,
    /// The sum of squared errors on the held-out samples.
    pub error: f64,
}

impl Choice {
    /// `variance` is that of the values.
    pub fn new(folds: &mut [Fold], variance: f64, floor: f64) -> Result<Self> {
        let error = folds.iter().map(|fold| fold.error).sum();
        let mut best = Self { kind: ModelKind::default(), error };
        if error <= floor {
            return Ok(best);
        }
        for is_linear in [false, true] {
            best.try_ridges(folds, is_linear, WORTH_A_RIDGE * error)?;
        }
        let held = folds.iter().map(|fold| fold.held.rows()).sum::<usize>() as f64;
        let bar = (WORTH_WIDENING * best.error).min(best.error - LEAST_GAIN * variance * held);
        if bar > 0.0 {
            let kind = ModelKind { widening: Some(best.error / held), ..best.kind };
            let error = total_error(folds, kind)?;
            if error < bar {
                best = Self { kind, error };
            }
        }
        Ok(best)
    }

    fn try_ridges(&mut self, folds: &mut [Fold], is_linear: bool, bar: f64) -> Result<()> {
        let mut last = f64::INFINITY;
        for ridge in RIDGES {
            let kind = ModelKind { is_linear, ridge: Some(ridge), widening: None };
            let error = total_error(folds, kind)?;
            if error < self.error.min(bar) {
                *self = Self { kind, error };
            }
            // No linear model comes back from so far behind once it is shrunk this little.
            let is_hopeless = ridge <= 0.1 && error > 4.0 * self.error && error > 0.5 * last;
            if error > 1.05 * last || is_hopeless {
                break;
            }
            last = error;
        }
        Ok(())
    }

    /// This kind of model for all the samples. Regression starts from what it found in `fold`.
    pub fn fit(&self, all: &mut Parities, fold: &Fold, floor: f64) -> Result<Vec<Term<f64>>> {
        let mut start = Vec::new();
        for (term, &price) in fold.found.terms.iter().zip(&fold.found.prices) {
            start.push(Offer { index: all.intern(fold.fitted.variables(term.index))?, price });
        }
        let chosen =
            if self.kind.is_linear { Vec::new() } else { regress(all, &start, floor)?.terms };
        self.kind.fit(all, &chosen)
    }
}

fn total_error(folds: &mut [Fold], kind: ModelKind) -> Result<f64> {
    folds.iter_mut().map(|fold| fold.error_under(kind)).sum()
}
