//! The wrong outcomes that a design is sized for, and the decoder that allows for them.
//!
//! Call a test *private* to an item, against a set of k others, if it holds the item and none of
//! them. With more than e₀ + e₁ private tests, an item outside the set misses more than e₁ tests and
//! one inside misses at most e₁ (Cheraghchi and Nakos, Definition 2.5). Random flips raise that
//! threshold by a binomial quantile.

use libm::log;

use crate::bounds::{least, ln_binomial_tail};
use crate::codec::{Reader, Writer};
use crate::decoders::tolerant::{self, Errors, Tally};
use crate::decoders::{Outcomes, Recovery, Status, private_tests};
use crate::designs::{Basis, Design, Guarantee, MAX_TESTS, Promise, Shape, check_delta};
use crate::{Result, ensure};

/// Worst-case errors, and random flips on top of them.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Tolerance {
    /// The outcomes that may be wrong in the worst case.
    pub errors: Errors,
    /// The chance that each outcome is flipped, below 1/2.
    pub noise: f64,
    /// The chance that the promise fails. It is 0 where nothing is random.
    pub delta: f64,
}

impl From<Errors> for Tolerance {
    fn from(errors: Errors) -> Self {
        Self { errors, ..Self::default() }
    }
}

impl Tolerance {
    /// Checks it for a random design.
    pub fn for_random(self) -> Result<Self> {
        let (noise, errors) = (self.noise, self.errors.total());
        ensure!((0.0..0.5).contains(&noise), Invalid, "noise must be below 0.5, not {noise}");
        ensure!(
            u128::from(errors) < MAX_TESTS,
            Invalid,
            "{errors} wrong outcomes are past the limit of {MAX_TESTS} tests"
        );
        check_delta(self.delta).map(|()| self)
    }

    /// Checks it for an explicit design, where `delta` matters only with noise.
    pub fn for_explicit(self) -> Result<Self> {
        if self.noise == 0.0 {
            return Self { delta: 0.5, ..self }.for_random().map(|_| self.errors.into());
        }
        self.for_random()
    }

    /// Whether every outcome is taken to be right.
    pub fn is_none(self) -> bool {
        self.errors.total() == 0 && self.noise == 0.0
    }

    /// The negative tests that a defective in `weight` tests must be allowed. With noise, one of
    /// `k` defectives has more with probability at most `delta` / 2.
    pub fn misses(self, k: u64, weight: u64) -> u64 {
        self.errors.false_negatives + self.flips(weight, log(self.delta / 2.0) - log(k as f64))
    }

    /// The count that the flips among `tests` tests pass with probability at most e^`ln_chance`.
    pub fn flips(self, tests: u64, ln_chance: f64) -> u64 {
        if self.noise == 0.0 {
            return 0;
        }
        let is_rare =
            |most| ln_binomial_tail(tests as f64, self.noise, most as f64 + 1.0) <= ln_chance;
        least(0, tests, is_rare).unwrap_or(tests)
    }

    /// Whether items in `weight` tests, `private` of them private, can be told from defectives.
    pub fn is_met(self, n: u128, k: u64, weight: u64, private: u64) -> bool {
        let wrongly_positive = self.flips(private, log(self.delta / 2.0) - log(n as f64));
        private > self.errors.false_positives + wrongly_positive + self.misses(k, weight)
    }

    /// The private tests that an item needs, if k others can share `shared` more of its tests.
    pub fn private_tests(self, n: u128, k: u64, shared: u64) -> Option<u64> {
        if self.noise == 0.0 {
            return Some(self.errors.total() + 1);
        }
        // Rounding makes `is_met` flicker near its threshold, but the result always meets it.
        least(1, MAX_TESTS as u64, |private| self.is_met(n, k, shared + private, private))
    }

    /// The guarantee of a design that meets it.
    pub fn guarantee(self, promise: Promise) -> Guarantee {
        let basis = if self.delta > 0.0 { Basis::Proved } else { Basis::Deterministic };
        Guarantee {
            false_positives: self.errors.false_positives,
            false_negatives: self.errors.false_negatives,
            noise: self.noise,
            ..Guarantee::new(promise, basis, self.delta)
        }
    }

    /// Decodes a design whose items are in at most `weight` tests.
    pub fn decode(self, design: &dyn Design, outcomes: &Outcomes, weight: u64) -> Result<Recovery> {
        if self.noise == 0.0 {
            return tolerant::decode(design, outcomes, self.errors);
        }
        let shape = design.shape();
        let misses = self.misses(shape.most_items() as u64, weight);
        let possible = design.survivors(outcomes.open(), misses as usize)?;
        self.weigh(design, outcomes, possible)
    }

    /// The answer under noise, where any set might have given any outcomes, so none is exact.
    pub fn weigh(
        self,
        design: &dyn Design,
        outcomes: &Outcomes,
        possible: Vec<u64>,
    ) -> Result<Recovery> {
        let Shape { n, tests, .. } = design.shape();
        let most_items = design.shape().most_items();
        let columns = design.columns(&possible)?;
        let mut items = possible.clone();
        if items.len() > most_items {
            let mut tally = Tally::new(&columns, outcomes)?;
            tally.descend(1)?;
            items = tolerant::picked(&possible, &tally.chosen());
        }
        let unexplained = outcomes.contradicted(&design.measure(&items)?)?;
        let believable = self.errors.total() + self.flips(tests as u64, log(self.delta));
        let fits = items.len() <= most_items && unexplained.len() as u64 <= believable;

        // An item is certain if the tests that hold it alone favour it by odds of n / delta.
        let odds = log(n as f64) - log(self.delta);
        let margin = odds / log((1.0 - self.noise) / self.noise) + 2.0 * self.errors.total() as f64;
        let support = private_tests(&columns, outcomes.positive())?;
        let lead = |column: &[u32]| -> f64 {
            let tests = column.iter().map(|&test| test as usize);
            tests.map(|t| f64::from(support.get(t)) - f64::from(!outcomes.open().get(t))).sum()
        };
        let sure = possible.iter().zip(columns.iter()).filter(|(_, c)| fits && lead(c) >= margin);
        let certain =
            sure.map(|(&item, _)| item).filter(|i| items.binary_search(i).is_ok()).collect();
        let status = if fits { Status::Likely } else { Status::Inconsistent };
        Ok(Recovery { certain, items, possible, unexplained, status })
    }

    /// Writes the false positives and false negatives as `u64`, then `noise` and `delta` as `f64`.
    pub fn write(self, out: &mut Writer) {
        out.numbers(&[self.errors.false_positives, self.errors.false_negatives]);
        out.numbers(&[self.noise, self.delta]);
    }

    /// Reads it, unchecked.
    pub fn read(from: &mut Reader<'_>) -> Result<Self> {
        let errors = Errors { false_positives: from.get()?, false_negatives: from.get()? };
        Ok(Self { errors, noise: from.get()?, delta: from.get()? })
    }
}

/// The guarantee of a random design that fails with probability at most e^`ln_failure`.
pub(super) fn random_guarantee(
    tolerance: Tolerance,
    promise: Promise,
    ln_failure: f64,
) -> Guarantee {
    if ln_failure <= log(tolerance.delta) {
        tolerance.guarantee(promise)
    } else if ln_failure < 0.0 {
        Tolerance { delta: libm::exp(ln_failure), ..tolerance }.guarantee(promise)
    } else {
        tolerance.guarantee(Promise::None)
    }
}
