//! The smallest set of candidates that explains the positive tests.

use super::{Status, cover, union};
use crate::Result;
use crate::bits::BitSet;
use crate::designs::{Columns, Design};

/// How some candidates explain the positive tests. Each list is sorted.
#[derive(Debug, Clone)]
pub struct Fit {
    /// The candidates that are alone in a positive test.
    pub definite: Vec<u64>,
    /// Those, and the greedy cover of the tests that they leave.
    pub greedy: Vec<u64>,
    /// The smallest set found that covers as much as all the candidates do.
    pub best: Vec<u64>,
    /// Whether it is proved that every other such set is larger.
    pub unique: bool,
    /// The positive tests that hold no candidate.
    pub uncovered: BitSet,
}

impl Fit {
    /// Fits sorted `candidates`, of which `known` are already known to be definite.
    pub fn new<D: Design + ?Sized>(
        design: &D,
        positive: &BitSet,
        candidates: &[u64],
        known: Vec<u64>,
    ) -> Result<Self> {
        let mut left = positive.zip(&design.measure(&known)?, |positive, held| positive & !held)?;
        let mut rest = Vec::new();
        if left.ones().next().is_some() {
            let mut known = known.iter().peekable();
            rest.extend(candidates.iter().filter(|item| known.next_if_eq(item).is_none()));
        }
        let columns = design.columns(&rest)?;

        let alone = private_tests(&columns, &left)?;
        let is_alone = |column: &&[u32]| column.iter().any(|&test| alone.get(test as usize));
        let mut found = Vec::with_capacity(rest.len());
        for (&item, column) in rest.iter().zip(columns.iter()).filter(|(_, c)| is_alone(c)) {
            found.push(item);
            column.iter().for_each(|&test| left.clear(test as usize));
        }
        let definite = if known.is_empty() { found } else { union(&known, found) };

        let cover = cover::smallest(&columns, &mut left)?;
        let with = |chosen: &[usize]| union(&definite, chosen.iter().map(|&place| rest[place]));
        let (greedy, best) = (with(&cover.greedy), with(&cover.best));
        Ok(Self { definite, greedy, best, unique: cover.unique, uncovered: left })
    }

    /// Whether `best` explains every positive test with at most `most_items` items.
    pub fn fits(&self, most_items: usize) -> bool {
        self.best.len() <= most_items && self.uncovered.ones().next().is_none()
    }

    /// The status of `best`, if the candidates were all `survivors` survivors.
    pub fn status(&self, survivors: usize, most_items: usize) -> Status {
        if !self.fits(most_items) {
            Status::Inconsistent
        } else if !self.unique {
            Status::Ambiguous
        } else if self.best.len() == most_items.min(survivors) {
            // Any other fit is larger, and there is no room for that or nothing to add.
            Status::Exact
        } else {
            Status::Likely
        }
    }
}

/// The tests among `tests` that hold exactly one of `columns`.
pub fn private_tests(columns: &Columns, tests: &BitSet) -> Result<BitSet> {
    let (mut once, mut twice) = (BitSet::new(tests.len())?, BitSet::new(tests.len())?);
    for test in columns.entries().iter().map(|&test| test as usize) {
        twice.set_if(test, once.get(test));
        once.set(test);
    }
    let private = once.zip(&twice, |once, twice| once & !twice)?;
    private.zip(tests, |private, tests| private & tests)
}
