//! Running the test, and what the runs so far say about a set.

use super::{Outcome, Test};
use crate::bounds::ln_binomial_tail;
use crate::runtime::interrupt;
use crate::{BitSet, Error, Result, ensure};

/// How often a set is run before the test is believed that it cannot tell, or that a set which
/// should fail does not.
const TRIES: usize = 3;

/// A set that is expected to fail is run until so many passes in a row would be this unlikely.
const SURPRISE: f64 = 1e-5;

/// Once a test has both passed and failed a set, it is taken to be at least this flaky.
const CAUGHT_FLAKY: f64 = 0.25;

/// The failing sets have passed too often for `flaky` if the chance of that is below e^this.
const LN_IMPLAUSIBLE: f64 = -7.0;

/// What repeated runs say about a set.
pub(super) enum Evidence {
    Fails,
    /// With the odds that it passed only by chance.
    Passes(f64),
    Unknown,
}

/// The test, and all that it has said.
pub(super) struct Runs<'a> {
    n: usize,
    test: Test<'a>,
    declared: f64,
    /// The chance that a failing set passes: as declared, unless the test has shown more.
    flaky: f64,
    passed: Vec<BitSet>,
    failures: u64,
    calls: u64,
    max_calls: u64,
    is_spent: bool,
    /// Whether a set that had failed would not fail again.
    has_phantom: bool,
    /// Whether the last run that could tell failed.
    last_failed: bool,
}

impl<'a> Runs<'a> {
    pub fn new(n: usize, test: Test<'a>, flaky: f64, max_calls: u64) -> Self {
        Self {
            n,
            test,
            declared: flaky,
            flaky,
            passed: Vec::new(),
            failures: 0,
            calls: 0,
            max_calls,
            is_spent: false,
            has_phantom: false,
            last_failed: false,
        }
    }

    pub fn calls(&self) -> u64 {
        self.calls
    }

    pub fn flaky(&self) -> f64 {
        self.flaky
    }

    /// Whether a run was refused because there had been `max_calls`.
    pub fn is_spent(&self) -> bool {
        self.is_spent
    }

    /// The runs that passed with all of `items` and perhaps more.
    pub fn passes_with<'b>(&'b self, items: &'b [u64]) -> impl Iterator<Item = &'b BitSet> {
        self.passed.iter().filter(|run| items.iter().all(|&item| run.get(item as usize)))
    }

    /// Runs the test once, on items that are in order.
    pub fn run(&mut self, items: &[u64]) -> Result<Outcome> {
        interrupt::check()?;
        if self.calls == self.max_calls {
            self.is_spent = true;
            return Err(Error::Capacity("the runs are spent".into()));
        }
        self.calls += 1;
        let outcome = (self.test)(items)?;
        match outcome {
            Outcome::Passes => {
                let mut run = BitSet::new(self.n)?;
                items.iter().for_each(|&item| run.set(item as usize));
                self.passed.push(run);
                self.last_failed = false;
            }
            Outcome::Fails => {
                ensure!(
                    !items.is_empty(),
                    Invalid,
                    "the test fails with no items at all, so the items are not the cause"
                );
                self.failures += 1;
                self.last_failed = true;
                if self.flaky == 0.0 && self.passes_with(items).next().is_some() {
                    self.flaky = CAUGHT_FLAKY;
                }
            }
            Outcome::Unknown => {}
        }
        Ok(outcome)
    }

    /// Runs a set that should fail until it does, or has passed too often for chance.
    pub fn insist(&mut self, items: &[u64]) -> Result<Outcome> {
        let mut passes = 0;
        let mut unknowns = 0;
        while passes < TRIES || self.flaky.powi(passes as i32) > SURPRISE {
            match self.run(items)? {
                Outcome::Fails => return Ok(Outcome::Fails),
                Outcome::Passes => {
                    passes += 1;
                    unknowns = 0;
                }
                Outcome::Unknown if unknowns + 1 == TRIES => return Ok(Outcome::Unknown),
                Outcome::Unknown => unknowns += 1,
            }
        }
        self.has_phantom = true;
        Ok(Outcome::Passes)
    }

    /// Runs a set until it fails, or the odds that it can are at most `doubt`.
    ///
    /// Earlier passes, of it or of larger sets, are the very ones that would have misled the search.
    /// So they count only for the empty set, which has them all, or where the test cannot tell.
    pub fn judge(&mut self, items: &[u64], doubt: f64) -> Result<Evidence> {
        let earlier = self.passes_with(items).count() as i32;
        if items.is_empty() && earlier > 0 && self.flaky == 0.0 {
            return Ok(Evidence::Passes(0.0));
        }
        let mut passes = 0;
        let mut unknowns = 0;
        loop {
            match self.run(items)? {
                Outcome::Fails => return Ok(Evidence::Fails),
                Outcome::Passes => {
                    passes += 1;
                    unknowns = 0;
                }
                Outcome::Unknown => unknowns += 1,
            }
            let is_stuck = unknowns == TRIES;
            let counted = if items.is_empty() || is_stuck { earlier + passes } else { passes };
            let odds = self.flaky.powi(counted);
            if odds <= doubt {
                return Ok(Evidence::Passes(odds));
            } else if is_stuck {
                return Ok(Evidence::Unknown);
            }
        }
    }

    /// Whether the test now fails with no items. That is tried only if nothing has passed since the
    /// last failure, and a run is left: the answer does not wait on it.
    pub fn is_spoilt(&mut self) -> Result<bool> {
        if !self.last_failed || self.calls == self.max_calls {
            return Ok(false);
        }
        self.calls += 1;
        Ok((self.test)(&[])? == Outcome::Fails)
    }

    /// Whether the runs cannot have come from these culprits and the declared flakiness.
    pub fn contradict(&self, culprits: &[Vec<u64>]) -> bool {
        let holds = |run: &BitSet, set: &[u64]| set.iter().all(|&item| run.get(item as usize));
        let misses = self.passed.iter().filter(|run| culprits.iter().any(|set| holds(run, set)));
        let misses = misses.count() as f64;
        self.has_phantom
            || self.flaky != self.declared
            || ln_binomial_tail(misses + self.failures as f64, self.declared, misses)
                < LN_IMPLAUSIBLE
    }
}
