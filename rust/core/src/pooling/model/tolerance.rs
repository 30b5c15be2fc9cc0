//! The wrong outcomes that a design is sized for.
//!
//! Call a test *private* to an item, against a set of k others, if it holds the item and none of
//! them. With more than e₀ + e₁ private tests, an item outside the set misses more than e₁ tests and
//! one inside misses at most e₁ (Cheraghchi and Nakos, Definition 2.5). Random flips raise that
//! threshold by a binomial quantile.

use libm::log;

use super::{MAX_TESTS, Noise, Outcomes};
use crate::bounds::{least, ln_binomial_tail};
use crate::codec::{Reader, Writer};
use crate::promise::check_delta;
use crate::{Result, ensure};

/// A design can be sized for any delta above 0.
pub(super) const MIN_DELTA: f64 = f64::from_bits(1);

/// How many outcomes may be wrong, in the worst case.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Errors {
    /// Negative tests that may read positive: e₀.
    pub false_positives: u64,
    /// Positive tests that may read negative: e₁.
    pub false_negatives: u64,
}

impl Errors {
    /// Both kinds together.
    pub fn total(self) -> u64 {
        self.false_positives.saturating_add(self.false_negatives)
    }

    /// Whether they are enough for the `wrong` tests among `outcomes`.
    pub(crate) fn cover(self, outcomes: &Outcomes, wrong: &[u64]) -> bool {
        let strays = wrong.iter().filter(|&&test| outcomes.positive().get(test as usize)).count();
        let dropouts = wrong.len() - strays;
        strays as u64 <= self.false_positives && dropouts as u64 <= self.false_negatives
    }
}

/// Worst-case errors, and random flips on top of them.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Tolerance {
    /// The outcomes that may be wrong in the worst case.
    pub errors: Errors,
    /// The chances that an outcome is flipped.
    pub noise: Noise,
    /// The chance that the promise fails. It is 0 where nothing is random.
    pub delta: f64,
}

impl Tolerance {
    /// Refuses one that no design can meet.
    pub(super) fn check(self) -> Result<()> {
        self.noise.check()?;
        let errors = self.errors.total();
        ensure!(
            u128::from(errors) < MAX_TESTS,
            Invalid,
            "{errors} wrong outcomes are past the limit of {MAX_TESTS} tests"
        );
        check_delta(self.delta, MIN_DELTA)
    }

    /// Whether every outcome is taken to be right.
    pub fn is_none(self) -> bool {
        self.errors.total() == 0 && self.noise.is_none()
    }

    /// The negative tests that a defective in `weight` tests must be allowed. With noise, one of
    /// `k` defectives has more with probability at most `delta` / 2.
    pub(crate) fn misses(self, k: u64, weight: u64) -> u64 {
        self.errors.false_negatives + self.dropouts(weight, log(self.delta / 2.0) - log(k as f64))
    }

    /// The count that random dropouts among `tests` tests pass with chance at most e^`ln_chance`.
    pub(crate) fn dropouts(self, tests: u64, ln_chance: f64) -> u64 {
        most_flips(tests, self.noise.dropout, ln_chance)
    }

    /// The same for random strays.
    pub(crate) fn strays(self, tests: u64, ln_chance: f64) -> u64 {
        most_flips(tests, self.noise.stray, ln_chance)
    }

    /// Whether items in `weight` tests, `private` of them private, can be told from defectives.
    pub(crate) fn is_met(self, n: u128, k: u64, weight: u64, private: u64) -> bool {
        let wrongly_positive = self.strays(private, log(self.delta / 2.0) - log(n as f64));
        private > self.errors.false_positives + wrongly_positive + self.misses(k, weight)
    }

    /// The private tests that an item needs, if k others can share `shared` more of its tests.
    pub(crate) fn private_tests(self, n: u128, k: u64, shared: u64) -> Option<u64> {
        if self.noise.is_none() {
            return Some(self.errors.total() + 1);
        }
        // Rounding makes `is_met` flicker near its threshold, but the result always meets it.
        least(1, MAX_TESTS as u64, |private| self.is_met(n, k, shared + private, private))
    }

    /// Writes the false positives and false negatives as `u64`, then the chance of a dropout and
    /// `delta` as `f64`. Version 3 adds the chance of a stray, which is otherwise the same.
    pub(crate) fn write(self, out: &mut Writer) {
        out.numbers(&[self.errors.false_positives, self.errors.false_negatives]);
        out.numbers(&[self.noise.dropout, self.delta]);
        if !self.noise.is_even() {
            out.needs_version(3);
            out.put(self.noise.stray);
        }
    }

    /// Reads it, unchecked.
    pub(crate) fn read(from: &mut Reader<'_>) -> Result<Self> {
        let errors = Errors { false_positives: from.get()?, false_negatives: from.get()? };
        let dropout = from.get()?;
        let delta = from.get()?;
        let stray = if from.version() >= 3 { from.get()? } else { dropout };
        Ok(Self { errors, noise: Noise { dropout, stray }, delta })
    }
}

fn most_flips(tests: u64, rate: f64, ln_chance: f64) -> u64 {
    if rate == 0.0 {
        return 0;
    }
    let is_rare = |most| ln_binomial_tail(tests as f64, rate, most as f64 + 1.0) <= ln_chance;
    least(0, tests, is_rare).unwrap_or(tests)
}
