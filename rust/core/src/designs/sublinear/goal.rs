//! What a design of this module is asked to promise.

use libm::log;

use crate::codec::{Reader, Writer};
use crate::decoders::tolerant::Errors;
use crate::designs::classical::{Problem, Tolerance};
use crate::designs::{Guarantee, Promise, Shape, scan};
use crate::{Result, ensure};

/// The most worst-case errors. Every design would have over 10⁷ tests, each item in 10⁶ of them.
pub const MAX_ERRORS: u64 = 1 << 20;

/// How much of the answer is promised, and for which sets.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    /// Any one set that was chosen without sight of the seed is recovered.
    ForEach,
    /// Every set is recovered.
    ForAll,
    /// Every set is within a list of at most this many items.
    List(u64),
}

/// A problem and the promise to keep on it. Both are checked.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Goal {
    pub(super) problem: Problem,
    pub(super) scope: Scope,
}

impl Goal {
    /// A goal for a random design.
    pub fn new(n: u128, k: u64, scope: Scope, tolerance: Tolerance) -> Result<Self> {
        Self::of(Problem::random(n, k, tolerance)?, scope)
    }

    /// The goal of recovering every set with no randomness.
    pub fn explicit(n: u128, k: u64, errors: Errors) -> Result<Self> {
        Self::of(Problem::explicit(n, k, errors.into())?, Scope::ForAll)
    }

    fn of(problem: Problem, scope: Scope) -> Result<Self> {
        let errors = problem.tolerance.errors.total();
        ensure!(
            errors <= MAX_ERRORS,
            Invalid,
            "{errors} wrong outcomes are past the limit of {MAX_ERRORS}"
        );
        if let Scope::List(size) = scope {
            let (k, most) = (problem.k, scan::survivor_limit(problem.shape(1)?) as u64);
            ensure!(
                (k..=most).contains(&size),
                Invalid,
                "list_size must be from k = {k} to {most}, not {size}"
            );
        }
        Ok(Self { problem, scope })
    }

    /// The shape of a design for it. Decoding may take time in k and the errors, so a stored design
    /// has to have the tests that those call for.
    pub(super) fn shape(self, tests: u128) -> Result<Shape> {
        let needed = self.problem.k.max(self.errors().total());
        ensure!(tests >= needed.into(), Invalid, "{tests} tests cannot keep this promise");
        self.problem.shape(tests)
    }

    pub(super) fn bits(self) -> u32 {
        Shape::item_bits(self.problem.n)
    }

    pub(super) fn errors(self) -> Errors {
        self.problem.tolerance.errors
    }

    /// The same goal with only a `share` of its chance to fail.
    pub(super) fn with_share(mut self, share: f64) -> Self {
        let delta = &mut self.problem.tolerance.delta;
        *delta = (*delta * share).max(f64::from_bits(1));
        self
    }

    /// The false prefixes that a design is sized to let through, over all levels. Allowing more
    /// would save under a tenth of the levels' tests.
    pub(super) fn false_prefixes(self) -> u64 {
        8 * self.problem.k * u64::from(self.bits()) + 32 * self.errors().false_positives + 1024
    }

    /// The prefixes that may survive a walk, when `open` of `tests` tests are open and an item is in
    /// `weight`. There is room for the proved bound, and for a walk that allows one more miss.
    pub(super) fn budget(self, open: usize, tests: usize, weight: usize) -> u64 {
        let Problem { k, tolerance, .. } = self.problem;
        let flips = tolerance.flips(tests as u64, log(tolerance.delta) - log(16.0));
        let most_open = k * weight as u64 + tolerance.errors.false_positives + flips;
        let listed = if let Scope::List(size) = self.scope { size } else { 0 };
        let budget = 8 * self.false_prefixes() + listed;
        // Past the promise, give up while that is still quick.
        if open as u64 > most_open { budget.min(16 * k + (1 << 18)) } else { budget }
    }

    pub(super) fn guarantee(self) -> Guarantee {
        let (promise, list_size) = match self.scope {
            Scope::ForEach => (Promise::ForEach, None),
            Scope::ForAll => (Promise::ForAll, None),
            Scope::List(size) => (Promise::List, Some(size)),
        };
        Guarantee { list_size, ..self.problem.tolerance.guarantee(promise) }
    }

    /// Writes the [`Problem`], then a `u8`: 0 for each, 1 for all, or 2 and a list size (`u64`).
    pub(super) fn write(self, out: &mut Writer) {
        self.problem.write(out);
        match self.scope {
            Scope::ForEach => out.put(0u8),
            Scope::ForAll => out.put(1u8),
            Scope::List(size) => {
                out.put(2u8);
                out.put(size);
            }
        }
    }

    pub(super) fn read(from: &mut Reader<'_>, is_explicit: bool) -> Result<Self> {
        let check = if is_explicit { Problem::explicit } else { Problem::random };
        let (problem, tag) = (Problem::read(from, check)?, from.get::<u8>()?);
        ensure!(tag <= 2, Invalid, "there is no promise of kind {tag}");
        let scope = match tag {
            0 => Scope::ForEach,
            1 => Scope::ForAll,
            _ => Scope::List(from.get()?),
        };
        Self::of(problem, scope)
    }
}
