//! Going through sets of items, with the tests that each makes positive.

use super::{Clock, OrHalt};
use crate::Result;
use crate::pooling::model::Columns;
use crate::runtime::{Random, memory};

/// The swaps that a local search tries before the search through every set begins.
const SWAPS: usize = 1 << 13;

/// A set of items that changes one item at a time.
pub(super) struct Sets<'a> {
    columns: &'a Columns,
    pub chosen: Vec<usize>,
    /// How many tests hold one of them.
    pub positives: usize,
    /// For each test, how many of them it holds.
    held: Vec<u32>,
    is_chosen: Vec<bool>,
}

impl<'a> Sets<'a> {
    pub fn new(columns: &'a Columns, tests: usize) -> Result<Self> {
        let held = memory::filled(tests, 0, "the check")?;
        let is_chosen = memory::filled(columns.len(), false, "the check")?;
        Ok(Self { columns, chosen: Vec::new(), positives: 0, held, is_chosen })
    }

    fn push(&mut self, item: usize) {
        for &test in self.columns.get(item) {
            // A branch on this would mispredict.
            let was_empty = self.held[test as usize] == 0;
            self.positives += usize::from(was_empty);
            self.held[test as usize] += 1;
        }
        self.is_chosen[item] = true;
        self.chosen.push(item);
    }

    fn pop(&mut self) -> Option<usize> {
        let item = self.chosen.pop()?;
        for &test in self.columns.get(item) {
            self.held[test as usize] -= 1;
            let is_empty = self.held[test as usize] == 0;
            self.positives -= usize::from(is_empty);
        }
        self.is_chosen[item] = false;
        Some(item)
    }

    /// Becomes `items`, made up to `k` with the first others.
    pub fn start_from(&mut self, items: &[usize], k: usize) {
        while self.pop().is_some() {}
        for item in items.iter().copied().chain(0..self.columns.len()) {
            if self.chosen.len() == k {
                break;
            } else if !self.is_chosen[item] {
                self.push(item);
            }
        }
    }

    /// The items `among` these that are not chosen, and are in positive tests only.
    pub fn hidden(&self, among: &[usize]) -> Vec<usize> {
        let is_covered = |item| self.columns.get(item).iter().all(|&t| self.held[t as usize] > 0);
        among.iter().copied().filter(|&item| !self.is_chosen[item] && is_covered(item)).collect()
    }

    /// Swaps items of a set of `k` at random, keeping the swaps that hide no fewer of `among`.
    pub fn climb(
        &mut self,
        k: usize,
        among: &[usize],
        clock: &mut Clock,
        visit: impl Fn(&Self, &[usize]) -> OrHalt<()>,
    ) -> OrHalt<()> {
        let mut random = Random::new(0, "check");
        let mut best = 0;
        for _ in 0..SWAPS {
            clock.spend(among.len())?;
            let item = random.below(self.columns.len() as u64) as usize;
            if self.is_chosen[item] {
                continue;
            }
            self.chosen.swap(random.below(k as u64) as usize, k - 1);
            let before = self.pop().unwrap_or(item);
            self.push(item);
            let hidden = self.hidden(among).len();
            if hidden > best {
                visit(self, among)?;
            } else if hidden < best {
                self.pop();
                self.push(before);
            }
            best = best.max(hidden);
        }
        Ok(())
    }

    /// Becomes each set of `k` of `items` in turn, in their order.
    pub fn each(
        &mut self,
        items: &[usize],
        k: usize,
        clock: &mut Clock,
        mut visit: impl FnMut(&Self, &mut Clock) -> OrHalt<()>,
    ) -> OrHalt<()> {
        self.start_from(&[], 0);
        let mut places = Vec::new();
        let mut next = 0;
        loop {
            if places.len() < k && next + k - places.len() <= items.len() {
                clock.spend(self.columns.get(items[next]).len())?;
                self.push(items[next]);
                places.push(next);
                next += 1;
                continue;
            }
            if places.len() == k {
                visit(self, clock)?;
            }
            let Some(last) = places.pop() else { return Ok(()) };
            self.pop();
            next = last + 1;
        }
    }
}
