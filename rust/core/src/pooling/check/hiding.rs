//! Whether k items can hide another: leave it at most a given number of tests of its own.

use super::{CheckVerdict, Clock, Halt, OrHalt};
use crate::pooling::model::Columns;
use crate::runtime::{memory, sort_by_rank};
use crate::{Result, bits};

/// A search deeper than this would not finish, and could overflow the stack.
const DEEPEST: usize = 512;

const WHAT: &str = "the check";

/// A matrix, by columns and by rows.
pub(super) struct Hiding<'a> {
    pub columns: &'a Columns,
    pub clock: Clock,
    rows: Columns,
    /// For each item, the tests that it shares with the one under study. All 0 between items.
    shared: Vec<u32>,
}

/// The tests of one item, and the part of them that each of some others is in.
struct HidingCover {
    /// The others, those that share most first.
    items: Vec<usize>,
    /// A mask of `words` words for each.
    masks: Vec<u64>,
    words: usize,
    chosen: Vec<usize>,
}

impl<'a> Hiding<'a> {
    pub fn new(columns: &'a Columns, tests: usize, clock: Clock) -> Result<Self> {
        let shared = memory::filled(columns.len(), 0, WHAT)?;
        Ok(Self { columns, clock, rows: columns.transpose(tests)?, shared })
    }

    pub fn tests(&self) -> usize {
        self.rows.len()
    }

    /// Shows `hidden` each item that at most `k` others hide, with those others. Returns the kind of
    /// proof that no other item can be hidden. Unless `is_thorough`, it stops at overlaps.
    pub fn each(
        &mut self,
        k: usize,
        errors: usize,
        is_thorough: bool,
        mut hidden: impl FnMut(usize, Vec<usize>) -> OrHalt<()>,
    ) -> OrHalt<CheckVerdict> {
        // Every item gets the cheap attempt before any gets the dear one.
        let mut doubtful = Vec::new();
        for item in 0..self.columns.len() {
            let Some((mut cover, left)) = self.cover(item, k, errors)? else { continue };
            if !is_thorough {
                return Ok(CheckVerdict::Unknown);
            }
            match cover.greedy(left, k, errors, &mut self.clock)? {
                true => hidden(item, cover.into_items())?,
                false => doubtful.push(item),
            }
        }
        for &item in &doubtful {
            let Some((mut cover, left)) = self.cover(item, k, errors)? else { continue };
            let options = cover.distinct();
            if cover.branch(&left, &options, k, errors, 0, &mut self.clock)? {
                hidden(item, cover.into_items())?;
            }
        }
        Ok(if doubtful.is_empty() { CheckVerdict::Overlap } else { CheckVerdict::Exhaustion })
    }

    /// The problem of hiding `item` and a mask of its tests, unless the `k` largest overlaps with it
    /// are too small together.
    fn cover(
        &mut self,
        item: usize,
        k: usize,
        errors: usize,
    ) -> OrHalt<Option<(HidingCover, Vec<u64>)>> {
        let column = self.columns.get(item);
        let mut items = Vec::new();
        let rows = || column.iter().map(|&test| self.rows.get(test as usize)).filter(|_| k > 0);
        for row in rows() {
            self.clock.spend(row.len())?;
            memory::reserve(&mut items, row.len(), WHAT)?;
            for other in row.iter().map(|&other| other as usize).filter(|&other| other != item) {
                if self.shared[other] == 0 {
                    items.push(other);
                }
                self.shared[other] += 1;
            }
        }
        if self.largest_overlaps(&items, column.len(), k).saturating_add(errors) < column.len() {
            items.iter().for_each(|&other| self.shared[other] = 0);
            return Ok(None);
        }

        let words = column.len().div_ceil(64).max(1);
        let mut masks = memory::filled(items.len() * words, 0, WHAT)?;
        let mut all = vec![0; words];
        (0..column.len()).for_each(|bit| all[bit / 64] |= 1 << (bit % 64));
        sort_by_rank(&mut items, |&other| -i64::from(self.shared[other]));
        // From here on, `shared` holds the place of each other item among the masks.
        (0..).zip(&items).for_each(|(place, &other)| self.shared[other] = place);
        for (bit, row) in rows().enumerate() {
            for &other in row.iter().filter(|&&other| other as usize != item) {
                let place = self.shared[other as usize] as usize;
                masks[place * words + bit / 64] |= 1 << (bit % 64);
            }
        }
        items.iter().for_each(|&other| self.shared[other] = 0);
        Ok(Some((HidingCover { items, masks, words, chosen: Vec::new() }, all)))
    }

    /// The sum of the `k` largest overlaps of `others` with an item that is in `weight` tests.
    fn largest_overlaps(&self, others: &[usize], weight: usize, k: usize) -> usize {
        let mut sharing = vec![0; weight + 1];
        others.iter().for_each(|&other| sharing[self.shared[other] as usize] += 1);
        let largest = (0..=weight).rev().flat_map(|size| std::iter::repeat_n(size, sharing[size]));
        largest.take(k).sum()
    }
}

fn count(mask: &[u64]) -> usize {
    mask.iter().map(|word| word.count_ones() as usize).sum()
}

impl HidingCover {
    fn mask(&self, place: usize) -> &[u64] {
        &self.masks[place * self.words..][..self.words]
    }

    fn gain(&self, place: usize, left: &[u64]) -> usize {
        self.mask(place).iter().zip(left).map(|(a, b)| (a & b).count_ones() as usize).sum()
    }

    fn without(&self, place: usize, left: &[u64]) -> Vec<u64> {
        left.iter().zip(self.mask(place)).map(|(left, mask)| left & !mask).collect()
    }

    fn into_items(self) -> Vec<usize> {
        self.chosen.iter().map(|&place| self.items[place]).collect()
    }

    /// One place for each different mask.
    fn distinct(&self) -> Vec<usize> {
        let mut places: Vec<usize> = (0..self.items.len()).collect();
        places.sort_by_key(|&place| self.mask(place));
        places.dedup_by_key(|place| self.mask(*place));
        places
    }

    fn greedy(
        &mut self,
        mut left: Vec<u64>,
        k: usize,
        errors: usize,
        clock: &mut Clock,
    ) -> OrHalt<bool> {
        while count(&left) > errors {
            clock.spend(self.masks.len())?;
            let best = (0..self.items.len()).rev().max_by_key(|&place| self.gain(place, &left));
            let Some(best) = best else { return Ok(false) };
            if self.chosen.len() >= k || self.gain(best, &left) == 0 {
                return Ok(false);
            }
            left = self.without(best, &left);
            self.chosen.push(best);
        }
        Ok(true)
    }

    /// Whether `k` of `options` leave at most `errors` of `left`. If so they are in `chosen`.
    fn branch(
        &mut self,
        left: &[u64],
        options: &[usize],
        k: usize,
        errors: usize,
        depth: usize,
        clock: &mut Clock,
    ) -> OrHalt<bool> {
        let needed = count(left).saturating_sub(errors);
        if needed == 0 {
            return Ok(true);
        }
        if k == 0 {
            return Ok(false);
        }
        if depth > DEEPEST {
            return Err(Halt::With(CheckVerdict::Unknown));
        }
        clock.spend(options.len() * self.words)?;
        let most = options.iter().map(|&place| self.gain(place, left)).max().unwrap_or(0);
        if most * k < needed {
            return Ok(false);
        }
        // The lowest test is covered by one of its holders, or else by none. A holder that has had
        // its turn is not offered again.
        let test = bits::ones(left).next().unwrap_or(0);
        let least = needed.saturating_sub(most * (k - 1));
        let mut useful: Vec<usize> = options.to_vec();
        useful.retain(|&place| self.gain(place, left) >= least.max(1));
        let holds = |place: &usize| (self.mask(*place)[test / 64] >> (test % 64)) & 1 == 1;
        let others: Vec<usize> = useful.extract_if(.., |place| !holds(place)).collect();
        let holders = useful.len();
        useful.extend(others);
        for turn in 0..holders {
            self.chosen.push(useful[turn]);
            let rest = self.without(useful[turn], left);
            if self.branch(&rest, &useful[turn + 1..], k - 1, errors, depth + 1, clock)? {
                return Ok(true);
            }
            self.chosen.pop();
        }
        if errors == 0 {
            return Ok(false);
        }
        let mut rest = left.to_vec();
        rest[test / 64] &= !(1 << (test % 64));
        self.branch(&rest, &useful[holders..], k, errors - 1, depth + 1, clock)
    }
}
