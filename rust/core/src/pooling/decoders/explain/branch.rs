//! Branch and bound over the sets that fit.
//!
//! It takes the stray test that the fewest candidates could fill, and either fills it with each of
//! them in turn or leaves it a stray. A candidate that one branch has tried is kept out of the later
//! ones. So every fit holds exactly one of the sets that are visited, and adds only items that
//! explain nothing more.

use std::cmp::Reverse;
use std::ops::Range;

use super::{Effect, Limits, Tally};
use crate::Result;
use crate::pooling::model::Columns;
use crate::runtime::memory;

/// Entries that a search may look at, beyond [`WORK_PER_ENTRY`] passes over the problem: a few
/// hundredths of a second. It settles lab-sized problems and keeps hopeless ones short.
const WORK: usize = 1 << 24;
const WORK_PER_ENTRY: usize = 16;

/// The deepest that a search goes. It would not finish from there.
const DEEPEST: usize = 512;

const WHAT: &str = "the search for a fit";

/// The cost of a set's wrong outcomes, and then its size. Less is better.
pub type Rank = (usize, usize);

/// What a search is for.
pub trait Goal {
    /// Whether a fit of this rank is still of interest. If it is not, no worse one may be.
    fn wants(&self, rank: Rank) -> bool;

    /// Takes in a fit, of which the search has `added` some places. Returns the work that it took.
    fn take(&mut self, fit: &Tally<'_>, added: &[usize]) -> usize;
}

/// A search from the set that `tally` holds. It leaves that set as it was.
pub struct Brancher<'a> {
    pub tally: Tally<'a>,
    pub limits: Limits,
    /// Whether a candidate that adds no dropout is taken without trying the sets that lack it. With
    /// no limit on the items, it would improve any of those.
    pub takes_free: bool,
    columns: &'a Columns,
    added: Vec<usize>,
    /// The lists of each step down to this one, end to end.
    candidates: Vec<Candidate>,
    strays: Vec<u32>,
    /// For each stray of the last step, its holders among that step's candidates.
    holder_counts: Vec<u32>,
    work_left: usize,
}

/// A candidate, and the strays and negative tests that it would be the first to fill.
#[derive(Clone, Copy)]
struct Candidate {
    place: usize,
    explained: usize,
    contradicted: usize,
}

/// What can still be done from a set.
#[derive(Clone)]
struct Step {
    /// The candidates that would explain a stray, and the strays that they hold.
    candidates: Range<usize>,
    strays: Range<usize>,
    /// The strays that none of them holds.
    lost: usize,
    /// The most that one of them explains.
    widest: usize,
    depth: usize,
}

impl<'a> Brancher<'a> {
    pub fn new(columns: &'a Columns, tally: Tally<'a>, limits: Limits) -> Result<Self> {
        let mut search = Self {
            holder_counts: memory::filled(tally.tests(), 0, WHAT)?,
            tally,
            limits,
            takes_free: false,
            columns,
            added: Vec::new(),
            candidates: Vec::new(),
            strays: Vec::new(),
            work_left: 0,
        };
        search.renew_work();
        Ok(search)
    }

    /// Gives it its whole allowance of work again.
    pub fn renew_work(&mut self) {
        self.work_left = WORK + WORK_PER_ENTRY * self.columns.entries().len().min(WORK);
    }

    /// Whether its work has run out.
    pub fn is_spent(&self) -> bool {
        self.work_left == 0
    }

    /// Shows `goal` the fits that add some of `live`. Returns false if the work ran out.
    pub fn visit(&mut self, live: &[usize], goal: &mut dyn Goal) -> Result<bool> {
        self.candidates.clear();
        self.strays.clear();
        memory::reserve(&mut self.candidates, live.len(), WHAT)?;
        for &place in live {
            self.candidates.push(Candidate { place, explained: 0, contradicted: 0 });
            let column = self.columns.get(place);
            memory::reserve(&mut self.strays, column.len(), WHAT)?;
            self.strays.extend(column.iter().filter(|&&test| self.tally.is_stray(test as usize)));
        }
        self.strays.sort_unstable();
        self.strays.dedup();
        let strays = 0..self.strays.len();
        self.branch(Step { candidates: 0..live.len(), strays, lost: 0, widest: 1, depth: 0 }, goal)
    }

    fn spend(&mut self, work: usize) {
        self.work_left = self.work_left.saturating_sub(work);
    }

    /// Visits the sets that add to the one held, given what could be done a `step` before.
    fn branch(&mut self, mut step: Step, goal: &mut dyn Goal) -> Result<bool> {
        if self.is_spent() || step.depth == DEEPEST {
            return Ok(false);
        }
        step.depth += 1;
        let first_candidate = self.candidates.len();
        let first_stray = self.strays.len();
        let mut finished = true;
        self.narrow_candidates(&mut step, goal)?;
        if self.is_promising(&step, None, goal) {
            self.narrow_strays(&mut step)?;
            if self.is_promising(&step, None, goal) {
                finished = self.choose(step, goal)?;
            }
        }
        self.candidates.truncate(first_candidate);
        self.strays.truncate(first_stray);
        Ok(finished)
    }

    /// Tries each way to deal with the stray that has the fewest holders.
    fn choose(&mut self, step: Step, goal: &mut dyn Goal) -> Result<bool> {
        let strays = self.strays[step.strays.clone()].iter();
        let Some(&hardest) = strays.min_by_key(|&&test| self.holder_counts[test as usize]) else {
            let work = goal.take(&self.tally, &self.added);
            self.spend(work);
            return Ok(true);
        };
        let Range { start, end } = step.candidates;
        let live = &mut self.candidates[start..end];
        if self.takes_free
            && let Some(free) = live.iter().position(|candidate| candidate.contradicted == 0)
        {
            live.swap(0, free);
            return self.take(&step, start, goal);
        }

        let mut options = 0;
        for at in 0..live.len() {
            if self.columns.get(live[at].place).contains(&hardest) {
                live.swap(options, at);
                options += 1;
            }
        }
        let costs = self.limits.costs;
        let worth = |option: &Candidate| costs.worth(option.explained, option.contradicted);
        live[..options].sort_unstable_by_key(|option| (Reverse(worth(option)), option.place));
        for at in start..start + options {
            if !self.take(&step, at, goal)? {
                return Ok(false);
            }
        }
        let lost = step.lost + 1;
        if !self.is_wanted(self.tally.len(), self.tally.dropouts(), lost, goal) {
            return Ok(true);
        }
        self.branch(Step { candidates: start + options..end, lost, ..step }, goal)
    }

    /// Visits the sets that add the candidate `at` a place in the lists, and none of those before it.
    fn take(&mut self, step: &Step, at: usize, goal: &mut dyn Goal) -> Result<bool> {
        let option = self.candidates[at];
        if !self.is_promising(step, Some(option), goal) {
            return Ok(true);
        }
        self.tally.hold(option.place);
        self.added.push(option.place);
        let finished =
            self.branch(Step { candidates: at + 1..step.candidates.end, ..step.clone() }, goal);
        self.added.pop();
        self.tally.release(option.place);
        finished
    }

    /// Lists anew those candidates of `step` that explain something, and that a wanted fit may hold.
    fn narrow_candidates(&mut self, step: &mut Step, goal: &dyn Goal) -> Result<()> {
        memory::reserve(&mut self.candidates, step.candidates.len(), WHAT)?;
        let items = self.tally.len() + 1;
        let dropouts = self.tally.dropouts();
        let has_room = self.is_wanted(items, dropouts, step.lost, goal);
        let start = self.candidates.len();
        let mut work = 1;
        step.widest = 1;
        for at in step.candidates.clone().filter(|_| has_room) {
            let place = self.candidates[at].place;
            work += self.columns.get(place).len() + 1;
            let Effect { explained, contradicted } = self.tally.effect(place);
            let is_affordable = contradicted == 0
                || self.is_wanted(items, dropouts + contradicted, step.lost, goal);
            if explained > 0 && is_affordable {
                self.candidates.push(Candidate { place, explained, contradicted });
                step.widest = step.widest.max(explained);
            }
        }
        self.spend(work);
        step.candidates = start..self.candidates.len();
        Ok(())
    }

    /// Lists anew those strays of `step` that one of its candidates holds, and counts the holders.
    fn narrow_strays(&mut self, step: &mut Step) -> Result<()> {
        for &test in &self.strays[step.strays.clone()] {
            self.holder_counts[test as usize] = 0;
        }
        let mut work = step.strays.len();
        // Counting every test, strays or not, saves a branch that is hard to predict.
        for candidate in &self.candidates[step.candidates.clone()] {
            let column = self.columns.get(candidate.place);
            work += column.len();
            for &test in column {
                let count = &mut self.holder_counts[test as usize];
                *count = count.wrapping_add(1);
            }
        }
        self.spend(work);

        memory::reserve(&mut self.strays, step.strays.len(), WHAT)?;
        let start = self.strays.len();
        for at in step.strays.clone() {
            let test = self.strays[at];
            if self.holder_counts[test as usize] > 0 && self.tally.is_stray(test as usize) {
                self.strays.push(test);
            }
        }
        step.strays = start..self.strays.len();
        step.lost = self.tally.strays() - step.strays.len();
        Ok(())
    }

    /// Whether the set, with `option` if one is given, could grow into a fit that is wanted.
    fn is_promising(&self, step: &Step, option: Option<Candidate>, goal: &dyn Goal) -> bool {
        let mut items = self.tally.len();
        let mut dropouts = self.tally.dropouts();
        let mut strays = self.tally.strays();
        if let Some(option) = option {
            items += 1;
            dropouts += option.contradicted;
            strays -= option.explained;
        }
        // At best it fills all that it has room for, with the widest candidates and no new dropout.
        let room = self.limits.items.saturating_sub(items);
        let filled = (strays - step.lost).min(room.saturating_mul(step.widest));
        self.is_wanted(items + filled.div_ceil(step.widest), dropouts, strays - filled, goal)
    }

    fn is_wanted(&self, items: usize, dropouts: usize, strays: usize, goal: &dyn Goal) -> bool {
        self.limits.allow(items, dropouts, strays)
            && goal.wants((self.limits.costs.of(dropouts, strays), items))
    }
}
