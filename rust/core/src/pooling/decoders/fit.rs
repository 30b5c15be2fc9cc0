//! The smallest set of candidates that explains the positive tests.

use super::{cover, union};
use crate::pooling::model::{Columns, Design, Status};
use crate::runtime::memory;
use crate::{BitSet, Result};

/// How some candidates explain the positive tests. Each list is sorted.
#[derive(Debug, Clone)]
pub struct CoverFit {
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

impl CoverFit {
    /// Fits sorted `candidates`, of which `known` are already known to be definite.
    pub fn new(
        design: &dyn Design,
        positive: &BitSet,
        candidates: &[u64],
        known: Vec<u64>,
    ) -> Result<Self> {
        let mut left = match known.is_empty() {
            true => positive.clone(),
            false => positive.zip(&design.measure(&known)?, |positive, held| positive & !held)?,
        };
        if !left.any() {
            let greedy = known.clone();
            let best = known.clone();
            return Ok(Self { definite: known, greedy, best, unique: true, uncovered: left });
        }
        let mut rest = Vec::with_capacity(candidates.len() - known.len());
        let mut skipped = known.iter().peekable();
        rest.extend(candidates.iter().filter(|item| skipped.next_if_eq(item).is_none()));
        let columns = design.columns(&rest)?;

        let mut load = loads(&columns, left.len())?;
        let is_private = |&test: &u32| load[test as usize] == 1 && left.get(test as usize);
        let mut found = Vec::with_capacity(rest.len());
        found.extend((0..rest.len()).filter(|&place| columns.get(place).iter().any(is_private)));
        if found.len() < rest.len() {
            load.fill(0);
            for &place in &found {
                columns.get(place).iter().for_each(|&test| load[test as usize] = 1);
            }
        }
        left = left.zip(&BitSet::from_bytes(&load)?, |left, held| left & !held)?;
        let found = found.into_iter().map(|place| rest[place]);
        let definite = if known.is_empty() { found.collect() } else { union(&known, found) };

        let cover = cover::smallest(&columns, &mut left)?;
        let with = |chosen: &[usize]| union(&definite, chosen.iter().map(|&place| rest[place]));
        let greedy = with(&cover.greedy);
        let best = with(&cover.best);
        Ok(Self { definite, greedy, best, unique: cover.unique, uncovered: left })
    }

    /// Takes all the `candidates`, with no search for fewer.
    pub fn whole(design: &dyn Design, positive: &BitSet, candidates: &[u64]) -> Result<Self> {
        Ok(Self {
            definite: Vec::new(),
            greedy: candidates.to_vec(),
            best: candidates.to_vec(),
            unique: false,
            uncovered: positive
                .zip(&design.measure(candidates)?, |positive, held| positive & !held)?,
        })
    }

    /// Whether `best` explains every positive test with at most `most_items` items.
    pub fn fits(&self, most_items: usize) -> bool {
        self.best.len() <= most_items && !self.uncovered.any()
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
    let mut load = loads(columns, tests.len())?;
    load.iter_mut().for_each(|load| *load = u8::from(*load == 1));
    BitSet::from_bytes(&load)?.zip(tests, |private, tests| private & tests)
}

/// How many of `columns` each test holds, up to 255.
fn loads(columns: &Columns, tests: usize) -> Result<Vec<u8>> {
    let mut load = memory::filled(tests, 0u8, "the survivors' tests")?;
    for &test in columns.entries() {
        load[test as usize] = load[test as usize].saturating_add(1);
    }
    Ok(load)
}
