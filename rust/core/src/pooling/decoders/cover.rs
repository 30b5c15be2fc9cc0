//! Minimum set cover, with a proof of uniqueness where the search can afford one.
//!
//! What definite defectives leave nearly always falls into small independent parts. Each gets a
//! greedy cover and then a branch-and-bound search, under one limit on work.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::pooling::model::Columns;
use crate::runtime::{interrupt, memory};
use crate::{BitSet, Result};

/// Entries that the search may look at, beyond [`WORK_PER_ENTRY`] passes over the problem: a few
/// hundredths of a second. It settles lab-sized problems and keeps hopeless ones short.
const WORK: usize = 1 << 24;
const WORK_PER_ENTRY: usize = 16;

/// Parts whose greedy cover is larger than this are not searched: the search would not finish.
const DEEPEST: usize = 256;

/// Covers, as places in the list of sets.
#[derive(Default)]
pub(super) struct Cover {
    pub greedy: Vec<usize>,
    pub best: Vec<usize>,
    /// Whether every other cover is proved larger than `best`.
    pub unique: bool,
}

/// Covers as much of `tests` as `sets` can, and leaves in `tests` what they cannot.
pub(super) fn smallest(sets: &Columns, tests: &mut BitSet) -> Result<Cover> {
    let mut cover = Cover { unique: true, ..Cover::default() };
    if !tests.any() {
        return Ok(cover);
    }
    // Number the tests that can be covered from 0.
    let mut wanted = BitSet::new(tests.len())?;
    sets.entries().iter().for_each(|&test| wanted.set_if(test as usize, tests.get(test as usize)));
    let wanted_tests: Vec<usize> = wanted.ones().collect();
    let mut local = Columns::default();
    for set in sets.iter() {
        let set = set.iter().map(|&test| test as usize).filter(|&test| wanted.get(test));
        local.push(set.map(|test| wanted_tests.partition_point(|&other| other < test) as u32))?;
    }
    wanted_tests.iter().for_each(|&test| tests.clear(test));

    let mut search = Search::new(&local, wanted_tests.len())?;
    for part in search.parts()? {
        interrupt::check()?;
        let greedy = search.greedy(&part);
        cover.greedy.extend(&greedy);
        cover.unique &= search.improve(&part, greedy);
        cover.best.append(&mut search.best);
    }
    Ok(cover)
}

/// Sets and tests that share nothing with the others.
#[derive(Default)]
struct Part {
    sets: Vec<usize>,
    tests: Vec<usize>,
}

struct Search<'a> {
    sets: &'a Columns,
    holders: Columns,
    /// For each test, how many chosen sets hold it.
    held: Vec<u32>,
    /// Sets that an earlier branch has already tried, so that no cover is counted twice.
    barred: Vec<bool>,
    chosen: Vec<usize>,
    best: Vec<usize>,
    /// How many covers of the size of `best` the search has met.
    ties: usize,
    work_left: usize,
}

impl<'a> Search<'a> {
    fn new(sets: &'a Columns, tests: usize) -> Result<Self> {
        Ok(Self {
            sets,
            holders: sets.transpose(tests)?,
            held: memory::filled(tests, 0, "the set cover")?,
            barred: memory::filled(sets.len(), false, "the set cover")?,
            chosen: Vec::new(),
            best: Vec::new(),
            ties: 0,
            work_left: WORK + WORK_PER_ENTRY * sets.entries().len().min(WORK),
        })
    }

    fn parts(&self) -> Result<Vec<Part>> {
        let mut new_tests = BitSet::new(self.held.len())?.complement()?;
        let mut new_sets = BitSet::new(self.sets.len())?.complement()?;
        let mut parts = Vec::new();
        for first in 0..self.held.len() {
            let (mut part, mut pending) = (Part::default(), Vec::new());
            pending.extend(new_tests.take(first).then_some(first));
            while let Some(test) = pending.pop() {
                part.tests.push(test);
                for set in places(self.holders.get(test)).filter(|&set| new_sets.take(set)) {
                    part.sets.push(set);
                    pending.extend(places(self.sets.get(set)).filter(|&test| new_tests.take(test)));
                }
            }
            parts.extend((!part.tests.is_empty()).then_some(part));
        }
        Ok(parts)
    }

    fn gain(&self, set: usize) -> usize {
        places(self.sets.get(set)).filter(|&test| self.held[test] == 0).count()
    }

    fn hold(&mut self, set: usize) {
        places(self.sets.get(set)).for_each(|test| self.held[test] += 1);
    }

    fn release(&mut self, set: usize) {
        places(self.sets.get(set)).for_each(|test| self.held[test] -= 1);
    }

    /// Takes the set that covers most, ties going to the first, until the part is covered. Gains
    /// only fall, so a set is looked at again only when it reaches the top of the heap.
    fn greedy(&mut self, part: &Part) -> Vec<usize> {
        let gains = part.sets.iter().map(|&set| (self.gain(set), Reverse(set)));
        let (mut heap, mut chosen) = (gains.collect::<BinaryHeap<_>>(), Vec::new());
        while let Some((promised, Reverse(set))) = heap.pop() {
            match self.gain(set) {
                0 => {}
                gain if gain < promised => heap.push((gain, Reverse(set))),
                _ => {
                    self.hold(set);
                    chosen.push(set);
                }
            }
        }
        chosen
    }

    /// Turns the greedy cover, which is held, into `best`. Returns whether that is proved unique.
    fn improve(&mut self, part: &Part, mut cover: Vec<usize>) -> bool {
        cover.retain(|&set| {
            let needed = places(self.sets.get(set)).any(|test| self.held[test] == 1);
            if !needed {
                self.release(set);
            }
            needed
        });
        cover.iter().for_each(|&set| self.release(set));
        (self.best, self.ties) = (cover, 0);
        if self.best.len() > DEEPEST {
            return false;
        }
        let entries = part.sets.iter().map(|&set| self.sets.get(set).len()).sum();
        self.branch(part, entries, part.tests.len()) && self.ties == 1
    }

    /// Visits the covers that extend `chosen`. Returns false if the work ran out.
    fn branch(&mut self, part: &Part, entries: usize, uncovered: usize) -> bool {
        if uncovered == 0 {
            if self.chosen.len() < self.best.len() {
                (self.best, self.ties) = (self.chosen.clone(), 0);
            }
            self.ties += 1;
            return true;
        }
        // Once there is a tie, only a smaller cover is of interest.
        let room = (self.best.len() - usize::from(self.ties > 1)).saturating_sub(self.chosen.len());
        if room == 0 {
            return true;
        }
        let Some(work_left) = self.work_left.checked_sub(entries) else { return false };
        self.work_left = work_left;

        let free = |set: &usize| !self.barred[*set];
        let most = part.sets.iter().copied().filter(free).map(|set| self.gain(set)).max();
        let spare = most.unwrap_or(0) * (room - 1);
        let open = part.tests.iter().filter(|&&test| self.held[test] == 0);
        let holders = open.map(|&test| places(self.holders.get(test)).filter(free));
        let fewest = holders.min_by_key(|sets| sets.clone().count()).into_iter().flatten();
        let mut options: Vec<_> = fewest.map(|set| (Reverse(self.gain(set)), set)).collect();
        options.retain(|&(Reverse(gain), _)| gain + spare >= uncovered);
        options.sort_unstable();

        let mut finished = true;
        for &(Reverse(gain), set) in &options {
            if !finished || self.chosen.len() >= self.best.len() {
                break;
            }
            self.barred[set] = true;
            self.hold(set);
            self.chosen.push(set);
            finished = self.branch(part, entries, uncovered - gain);
            self.chosen.pop();
            self.release(set);
        }
        options.iter().for_each(|&(_, set)| self.barred[set] = false);
        finished
    }
}

fn places(list: &[u32]) -> impl Iterator<Item = usize> + Clone + '_ {
    list.iter().map(|&place| place as usize)
}
