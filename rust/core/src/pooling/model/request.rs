//! What a design is asked for. The planner and every construction take the same request.

use libm::{exp, log};

use super::tolerance::MIN_DELTA;
use super::{Basis, Errors, Guarantee, Shape, Tolerance};
use crate::codec::{Reader, Writer};
use crate::{Error, Promise, Result, ensure};

/// The smallest delta at which failures have been counted.
const LEAST_COUNTED: f64 = 1e-3;

/// Find at most `k` defectives among `n` items. Start from [`Request::new`] and set other fields.
///
/// The planner honours every field. A construction reads those that bear on it, and its
/// [`Guarantee`] says what it came to promise.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Request {
    /// The number of items.
    pub n: u128,
    /// The most defectives.
    pub k: u64,
    /// For which sets the answer has to be right.
    pub promise: Promise,
    /// For [`Promise::List`], the longest list. The default is 2k.
    pub list_size: Option<u64>,
    /// The wrong outcomes to allow for, and the chance that the promise may fail.
    pub tolerance: Tolerance,
    /// Caps on the design.
    pub limits: Limits,
    /// How much time the decoder may take to save tests.
    pub optimize: Optimize,
    /// Chooses the pools of a random design.
    pub seed: u64,
}

/// What to save, where tests and the time to decode pull against each other. Later ones are slower.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Optimize {
    /// Time.
    Speed,
    /// Most of the tests that can be saved, for a small part of the time that all would take.
    Balanced,
    /// Tests.
    Tests,
}

impl Optimize {
    /// Each choice, in the order of the numbers that are stored for them.
    pub(crate) const ALL: [Self; 3] = [Self::Speed, Self::Balanced, Self::Tests];

    /// The name that users see.
    pub fn name(self) -> &'static str {
        ["speed", "balanced", "tests"][self as usize]
    }

    /// The choice of that name.
    pub fn named(name: &str) -> Result<Self> {
        let found = Self::ALL.into_iter().find(|choice| choice.name() == name);
        found.ok_or_else(|| {
            Error::Invalid(format!("optimize must be 'speed', 'balanced' or 'tests', not {name:?}"))
        })
    }
}

/// Caps that a design has to stay within.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Limits {
    /// The most items in a test.
    pub pool: u128,
    /// The most tests that hold one item.
    pub splits: u64,
    /// The most candidates that decoding may have to try.
    pub work: f64,
    /// The most tests. Searches stop early for it, but some constructions leave it to the caller.
    pub tests: u64,
}

impl Limits {
    /// No caps.
    pub const NONE: Self =
        Self { pool: 1 << 64, splits: u64::MAX, work: f64::INFINITY, tests: u64::MAX };
}

impl Request {
    /// For any one set, from right outcomes, failing with chance 0.001, with no caps and seed 0.
    pub fn new(n: u128, k: u64) -> Self {
        let tolerance = Tolerance { delta: 1e-3, ..Tolerance::default() };
        Self {
            n,
            k,
            promise: Promise::ForEach,
            list_size: None,
            tolerance,
            limits: Limits::NONE,
            optimize: Optimize::Speed,
            seed: 0,
        }
    }

    /// Checks it for a random design.
    pub(crate) fn for_random(self) -> Result<Self> {
        Shape::check_problem(self.n, self.k)?;
        ensure!(self.limits.pool > 0, Invalid, "max_pool_size must be at least 1");
        self.promise.check()?;
        self.tolerance.check().map(|()| self)
    }

    /// Checks it for a design that draws nothing at random. That recovers every set, and can fail
    /// only by noise.
    pub(crate) fn for_explicit(self) -> Result<Self> {
        let all = Self { promise: Promise::ForAll, ..self };
        if !self.tolerance.noise.is_none() {
            return all.for_random();
        }
        all.with_delta(0.5).for_random().map(|checked| checked.with_delta(0.0))
    }

    /// Checks it for a random design that recovers any one set from right outcomes, and no more.
    pub(crate) fn for_each_without_errors(self) -> Result<Self> {
        let is_plain = self.promise == Promise::ForEach && self.tolerance.is_none();
        ensure!(is_plain, Invalid, "this design is for any one set, and for right outcomes");
        self.for_random()
    }

    /// The same request with another chance to fail.
    pub(crate) fn with_delta(self, delta: f64) -> Self {
        Self { tolerance: Tolerance { delta, ..self.tolerance }, ..self }
    }

    /// The same request with only a `share` of its chance to fail.
    pub(crate) fn with_share(self, share: f64) -> Self {
        self.with_delta((self.tolerance.delta * share).max(MIN_DELTA))
    }

    /// The same request with other worst-case errors.
    pub(crate) fn with_errors(self, errors: Errors) -> Self {
        Self { tolerance: Tolerance { errors, ..self.tolerance }, ..self }
    }

    /// The longest list, if a list is what is asked for.
    pub(crate) fn list(self) -> Option<u64> {
        (self.promise == Promise::List).then(|| self.list_size.unwrap_or(self.k.saturating_mul(2)))
    }

    /// The bits that it takes to write an item.
    pub(crate) fn bits(self) -> u32 {
        Shape::item_bits(self.n)
    }

    /// The worst-case errors.
    pub(crate) fn errors(self) -> Errors {
        self.tolerance.errors
    }

    /// The shape of a design for it in `tests` tests.
    pub(crate) fn shape(self, tests: u128) -> Result<Shape> {
        Shape::new(self.n, Some(self.k), tests)
    }

    /// The tests that an item needs, if it shares at most `overlap` with any other.
    pub(crate) fn weight(self, overlap: u64) -> Option<u64> {
        let shared = self.k * overlap;
        Some(shared + self.tolerance.private_tests(self.n, self.k, shared)?)
    }

    /// Refuses columns of `weight` tests that share up to `overlap`, unless they keep the promise.
    pub(crate) fn check_overlap(self, weight: u64, overlap: u64) -> Result<()> {
        let private = weight.saturating_sub(self.k.saturating_mul(overlap));
        ensure!(
            self.tolerance.is_met(self.n, self.k, weight, private),
            Invalid,
            "items in {weight} tests that share up to {overlap} do not keep the promise"
        );
        Ok(())
    }

    /// The guarantee of a design that is proved to meet it.
    pub(crate) fn guarantee(self) -> Guarantee {
        let Tolerance { errors, noise, delta } = self.tolerance;
        let basis = if delta > 0.0 { Basis::Proved } else { Basis::Deterministic };
        Guarantee {
            list_size: self.list(),
            false_positives: errors.false_positives,
            false_negatives: errors.false_negatives,
            noise,
            ..Guarantee::new(self.promise, basis, delta)
        }
    }

    /// The guarantee of a design whose sizes come from a model, checked by counting failures.
    pub(crate) fn counted_guarantee(self) -> Guarantee {
        let is_counted = self.tolerance.delta >= LEAST_COUNTED;
        Guarantee {
            basis: if is_counted { Basis::Measured } else { Basis::Modelled },
            ..self.guarantee()
        }
    }

    /// The guarantee of a random design that fails it with probability at most e^`ln_failure`.
    pub(crate) fn guarantee_at(self, ln_failure: f64) -> Guarantee {
        if ln_failure <= log(self.tolerance.delta) {
            self.guarantee()
        } else if ln_failure < 0.0 {
            self.with_delta(exp(ln_failure)).guarantee()
        } else {
            Self { promise: Promise::None, ..self }.with_delta(1.0).guarantee()
        }
    }

    /// The error for a construction, named by `what`, that has no design for it.
    pub(crate) fn refusal(self, what: &str) -> Error {
        let Self { n, k, .. } = self;
        Error::Invalid(format!("there is no {what} for n = {n} and k = {k} within the limits"))
    }

    /// Writes `n - 1` and `k` as `u64`, then the tolerance. A design writes what else it keeps.
    pub(crate) fn write(self, out: &mut Writer) {
        out.numbers(&[(self.n - 1) as u64, self.k]);
        self.tolerance.write(out);
    }

    /// Reads what [`Self::write`] wrote. The tolerance is not checked yet.
    pub(crate) fn read(from: &mut Reader<'_>) -> Result<Self> {
        let (n, k) = Shape::read_problem(from)?;
        Ok(Self { tolerance: Tolerance::read(from)?, ..Self::new(n, k) })
    }
}
