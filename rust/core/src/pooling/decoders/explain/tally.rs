//! A changing set of candidates, and the tests that it contradicts.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::Result;
use crate::pooling::model::{Columns, Costs, Outcomes};
use crate::runtime::{interrupt, memory, sort_by_rank};

/// Passes of the local search. The second seldom changes anything, and the third hardly ever.
const PASSES: usize = 4;

/// Candidates looked at between checks for an interrupt.
const BETWEEN_CHECKS: usize = 1 << 10;

/// A test's cell has its outcome in the low bits, and counts its chosen candidates above them.
const POSITIVE: u32 = 1;
const NEGATIVE: u32 = 2;
const ONE_CANDIDATE: u32 = 4;

/// Some of the candidates whose `columns` are given. Each is known by its place among those.
pub struct Tally<'a> {
    columns: &'a Columns,
    costs: Costs,
    cells: Vec<u32>,
    chosen: Vec<bool>,
    len: usize,
    strays: usize,
    dropouts: usize,
}

/// The tests of a candidate that hold no other chosen one.
pub struct Effect {
    /// How many of them are positive.
    pub explained: usize,
    /// How many are negative.
    pub contradicted: usize,
}

impl<'a> Tally<'a> {
    /// The empty set.
    pub fn new(columns: &'a Columns, outcomes: &Outcomes, costs: Costs) -> Result<Self> {
        let mut cells = memory::filled(outcomes.positive().len(), NEGATIVE, "the fit")?;
        outcomes.positive().ones().for_each(|test| cells[test] = POSITIVE);
        outcomes.unknown().for_each(|test| cells[test] = 0);
        Self::with_cells(columns, cells, outcomes.positive().count(), costs)
    }

    /// The empty set, for so many `tests` that are all positive.
    pub fn all_positive(columns: &'a Columns, tests: usize) -> Result<Self> {
        Self::with_cells(columns, memory::filled(tests, POSITIVE, "the fit")?, tests, Costs::EVEN)
    }

    fn with_cells(
        columns: &'a Columns,
        cells: Vec<u32>,
        strays: usize,
        costs: Costs,
    ) -> Result<Self> {
        let chosen = memory::filled(columns.len(), false, "the fit")?;
        Ok(Self { columns, costs, cells, chosen, len: 0, strays, dropouts: 0 })
    }

    /// How many tests there are.
    pub fn tests(&self) -> usize {
        self.cells.len()
    }

    /// What each wrong outcome costs.
    pub fn costs(&self) -> Costs {
        self.costs
    }

    /// What the dropouts and the strays cost together.
    pub fn cost(&self) -> usize {
        self.costs.of(self.dropouts, self.strays)
    }

    /// How many candidates are chosen.
    pub fn len(&self) -> usize {
        self.len
    }

    /// How many positive tests hold no chosen candidate.
    pub fn strays(&self) -> usize {
        self.strays
    }

    /// How many negative tests hold a chosen candidate.
    pub fn dropouts(&self) -> usize {
        self.dropouts
    }

    /// Whether the candidate at `place` is chosen.
    pub fn holds(&self, place: usize) -> bool {
        self.chosen[place]
    }

    /// What `test` adds at `costs` to the worth of a chosen candidate that is alone in it.
    pub fn private_vote(&self, test: usize, costs: Costs) -> isize {
        let is_positive = self.cells[test] == ONE_CANDIDATE + POSITIVE;
        let is_negative = self.cells[test] == ONE_CANDIDATE + NEGATIVE;
        costs.worth(is_positive.into(), is_negative.into())
    }

    /// Whether `test` is positive and holds no chosen candidate.
    pub fn is_stray(&self, test: usize) -> bool {
        self.cells[test] == POSITIVE
    }

    /// Whether `test` is a stray or a dropout.
    pub fn is_wrong(&self, test: usize) -> bool {
        let cell = self.cells[test];
        cell == POSITIVE || (cell >= ONE_CANDIDATE && cell % ONE_CANDIDATE == NEGATIVE)
    }

    /// The strays and the dropouts, in order.
    pub fn wrong_tests(&self) -> Vec<u32> {
        (0..self.tests()).filter(|&test| self.is_wrong(test)).map(|test| test as u32).collect()
    }

    /// The places of the chosen candidates, in order.
    pub fn chosen(&self) -> Vec<usize> {
        (0..self.chosen.len()).filter(|&place| self.chosen[place]).collect()
    }

    /// What choosing the candidate at `place` does, or has done, to the wrong outcomes.
    #[inline]
    pub fn effect(&self, place: usize) -> Effect {
        let own = if self.chosen[place] { ONE_CANDIDATE } else { 0 };
        let mut explained = 0;
        let mut contradicted = 0;
        // Counted without branches, which would mispredict.
        for cell in self.columns.get(place).iter().map(|&test| self.cells[test as usize]) {
            let is_explained = cell == own + POSITIVE;
            let is_contradicted = cell == own + NEGATIVE;
            explained += usize::from(is_explained);
            contradicted += usize::from(is_contradicted);
        }
        Effect { explained, contradicted }
    }

    /// How much less the wrong outcomes cost with a candidate than without it.
    pub fn worth(&self, place: usize) -> isize {
        let Effect { explained, contradicted } = self.effect(place);
        self.costs.worth(explained, contradicted)
    }

    /// Chooses a candidate that is not chosen.
    pub fn hold(&mut self, place: usize) {
        let Effect { explained, contradicted } = self.effect(place);
        self.strays -= explained;
        self.dropouts += contradicted;
        self.columns.get(place).iter().for_each(|&test| self.cells[test as usize] += ONE_CANDIDATE);
        self.chosen[place] = true;
        self.len += 1;
    }

    /// Drops a candidate that is chosen.
    pub fn release(&mut self, place: usize) {
        let Effect { explained, contradicted } = self.effect(place);
        self.strays += explained;
        self.dropouts -= contradicted;
        self.columns.get(place).iter().for_each(|&test| self.cells[test as usize] -= ONE_CANDIDATE);
        self.chosen[place] = false;
        self.len -= 1;
    }

    /// Adds candidates that are worth at least `least`, best first, and drops those worth less.
    pub fn descend(&mut self, least: isize) -> Result<()> {
        for _ in 0..PASSES {
            let added = self.add_greedily(least)?;
            if !self.shed(0, least) && added.is_empty() {
                break;
            }
        }
        Ok(())
    }

    /// Drops candidates that are worth less than `least`, weakest first, while more than `most` are
    /// chosen. Returns whether it dropped any.
    pub fn shed(&mut self, most: usize, least: isize) -> bool {
        let before = self.len;
        let mut chosen = Vec::new();
        if before > most {
            chosen = self.chosen();
            sort_by_rank(&mut chosen, |&place| self.worth(place) as i64);
        }
        for place in chosen {
            if self.len > most && self.worth(place) < least {
                self.release(place);
            }
        }
        self.len < before
    }

    /// Adds the candidate that is worth most, ties going to the first, while one is worth `least`.
    /// Returns those in turn. Worth nearly always falls, so a candidate is looked at again only at
    /// the top of the heap.
    pub fn add_greedily(&mut self, least: isize) -> Result<Vec<usize>> {
        let free = (0..self.chosen.len()).filter(|&place| !self.chosen[place]);
        let worths = free.map(|place| (self.worth(place), Reverse(place)));
        let mut heap: BinaryHeap<_> = worths.filter(|&(worth, _)| worth >= least).collect();
        let mut added = Vec::new();
        let mut steps = 0;
        while let Some((promised, Reverse(place))) = heap.pop() {
            match self.worth(place) {
                worth if worth < least => {}
                worth if worth < promised => heap.push((worth, Reverse(place))),
                _ => {
                    self.hold(place);
                    added.push(place);
                }
            }
            steps += 1;
            if steps % BETWEEN_CHECKS == 0 {
                interrupt::check()?;
            }
        }
        Ok(added)
    }
}
