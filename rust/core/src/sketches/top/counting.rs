//! How rows and other sketches enter a [`TopKeys`], and how it makes room.

use super::TopKeys;
use super::run::{RUN, Run, unpacked};
use super::store::{Count, ENTRY_BYTES, Entry, same};
use crate::Result;
use crate::runtime::memory;
use crate::sketches::engine::counters::LIMIT;
use crate::sketches::keys::Block;

/// The most credit that a home is given at once. More would hardly save time, and a key that turns
/// frequent loses up to this much before it is held.
const MOST_CREDIT: u64 = 32;

impl TopKeys {
    /// Adds a block whose mass is within its room.
    pub(super) fn add_block(&mut self, block: &Block, run: &mut Run) {
        self.total += block.total();
        self.reach += block.mass();
        run.ahead = block.ahead;
        for (start, ids) in (0..).step_by(RUN).zip(block.ids.chunks(RUN)) {
            let matched = run.probe(ids, &self.store.entries, &self.store.heads);
            let counts = (matched, ids.len() - matched);
            let unsettled = match block.weights.get(start..start + ids.len()) {
                Some(weights) => self.add_run(block, start, run, counts, |row| weights[row]),
                None => self.add_run(block, start, run, counts, |_| 1),
            };
            self.rows += ids.len() as u64;
            for &pair in &run.missed[..unsettled] {
                let (row_in_run, _) = unpacked(pair);
                let row = start + row_in_run;
                let id = block.ids[row];
                let record = self.record(block, row);
                let weight = block.weight(row);
                match self.store.find(id, record) {
                    Some(place) => self.store.entries[place].count.seen += weight,
                    None if self.store.spend(id, weight) => {}
                    None => self.admit(id, record, Count { seen: weight, ..self.rest }),
                }
            }
        }
    }

    /// Adds the rows that matched, and turns away those that credit covers. It lists the few that are
    /// left under `missed`, and returns their number.
    #[inline(never)]
    fn add_run(
        &mut self,
        block: &Block,
        start: usize,
        run: &mut Run,
        (matched, missed): (usize, usize),
        weight: impl Fn(usize) -> i64,
    ) -> usize {
        let credits = &mut self.store.credits[..];
        let mut unsettled = 0;
        for place in 0..missed.min(RUN) {
            let pair = run.missed[place];
            let (row, home) = unpacked(pair);
            let Some(credit) = credits.get_mut(home) else { return missed };
            if weight(row) > 0 && weight(row) <= i64::from(*credit) {
                *credit -= weight(row) as i8;
            } else {
                run.missed[unsettled] = pair;
                unsettled += 1;
            }
        }
        let pairs = run.matched[..matched].iter().copied().map(unpacked);
        let entries = &mut self.store.entries[..];
        let words = &self.store.words[..];
        if !self.keys.is_named() {
            pairs.for_each(|(row, place)| entries[place].count.seen += weight(row));
            return unsettled;
        }
        let places = &block.places[start..];
        let records = &block.words[..];
        compare_records(
            &mut run.differences,
            &run.matched[..matched],
            (entries, words),
            (places, records),
        );
        for (&difference, (row, place)) in run.differences.iter().zip(pairs) {
            if difference == 0 {
                entries[place].count.seen += weight(row);
            } else {
                run.missed[unsettled] = (row as u64) << 32;
                unsettled += 1;
            }
        }
        unsettled
    }

    #[inline(always)]
    fn record<'a>(&self, block: &'a Block, row: usize) -> &'a [u64] {
        if self.keys.is_named() { block.record(&self.keys, row) } else { &[] }
    }

    /// Adds a block of any mass, with a check on every sum.
    pub(super) fn add_checked(&mut self, block: &Block) -> Result<()> {
        self.reach = LIMIT;
        for (row, &id) in block.ids.iter().enumerate() {
            let record = self.record(block, row);
            let weight = Count::exactly(block.weight(row));
            self.total = Count::exactly(self.total).plus(weight)?.seen;
            if !self.add_if_held(id, record, weight)? {
                self.admit(id, record, self.rest.plus(weight)?);
            }
        }
        Ok(())
    }

    fn add_if_held(&mut self, id: u64, record: &[u64], more: Count) -> Result<bool> {
        let Some(place) = self.store.find(id, record) else { return Ok(false) };
        let count = &mut self.store.entries[place].count;
        *count = count.plus(more)?;
        Ok(true)
    }

    /// Adds or subtracts another sketch. It can fail only if their reaches add up past the limit.
    pub(super) fn add_sketch(&mut self, other: &Self, subtract: bool) -> Result<()> {
        let signed = |count: Count| if subtract { count.negated() } else { count };
        self.total = Count::exactly(self.total).plus(signed(Count::exactly(other.total)))?.seen;
        self.reach = LIMIT.min(self.reach + other.reach);
        // First every key gets what the other says of the keys that it does not hold.
        let rest = signed(other.rest);
        if !other.is_exact() {
            self.rest = self.rest.plus(rest)?;
            for entry in &mut self.store.entries {
                entry.count = entry.count.plus(rest)?;
            }
        }
        // Then those that it does hold get the difference. New keys come last, since they may cause
        // others to be dropped, and that should go by whole counts.
        let difference = |count: Count| {
            let Count { seen, under, over } = signed(count);
            Count { seen, under: under - rest.under, over: over - rest.over }
        };
        let mut is_new = Vec::with_capacity(other.store.entries.len());
        for entry in &other.store.entries {
            let record = other.store.record(entry);
            is_new.push(!self.add_if_held(entry.id, record, difference(entry.count))?);
        }
        // These keys were never held here, so whatever is dropped meanwhile is not about them.
        let before = self.rest;
        for (entry, _) in other.store.entries.iter().zip(is_new).filter(|&(_, is_new)| is_new) {
            self.admit(entry.id, other.store.record(entry), before.plus(difference(entry.count))?);
        }
        Ok(())
    }

    /// Starts to hold a key. If the system has no memory for it, it is dropped like any other.
    #[inline]
    fn admit(&mut self, id: u64, record: &[u64], count: Count) {
        match self.store.push(id, record, count) {
            Ok(false) => {}
            Ok(true) => self.make_room(),
            Err(_) => {
                self.rest = covering(self.rest, count);
                self.store.grant(0);
            }
        }
    }

    #[inline(never)]
    fn make_room(&mut self) {
        let is_over =
            |top: &Self, limit| top.store.used() > limit && top.store.entries.len() > 2 * top.k;
        let held = self.store.entries.len() as u64;
        if is_over(self, self.memory) && self.is_exact() {
            // Keys that were deleted go for nothing. If they are few, it would soon be full again.
            self.store.retain(|_, count| count.seen != 0);
            if !is_over(self, self.memory - self.memory / 16) {
                return self.store.rebuild(self.memory, 2 * self.k);
            }
        } else if !is_over(self, self.memory) {
            return self.store.rebuild(self.memory, 2 * self.k);
        }
        let is_thinned = self.drop_lightest().is_ok();
        self.store.rebuild(self.memory, 2 * self.k);
        // Credit is earned by rows, so that it adds at most rows / held to the error in all.
        let credit = (self.rows / held).min(MOST_CREDIT).min(LIMIT - self.reach);
        if is_thinned && credit > 0 {
            self.rows = 0;
            self.reach += credit;
            self.rest.over += credit as i64;
            self.store.grant(credit as i8);
        }
    }

    /// Keeps the keys whose counts may be largest in magnitude: those that fit in half the memory,
    /// and at least k. Ties go to the older key.
    fn drop_lightest(&mut self) -> Result<()> {
        let entries = &self.store.entries;
        let rank = |place: usize, count: Count| {
            // The magnitude is inverted, so that the largest sorts first. The place is below it.
            let magnitude = count.upper().max(-count.lower()) as u64;
            (u128::from(!magnitude) << 32) | place as u128
        };
        let mut ranks = memory::with_capacity(entries.len(), "the keys")?;
        ranks.extend(entries.iter().enumerate().map(|(place, entry)| rank(place, entry.count)));
        let bytes = |ranks: &[u128]| {
            let words = |&rank: &u128| self.store.record(&entries[rank as u32 as usize]).len();
            let words: usize = if self.keys.is_named() { ranks.iter().map(words).sum() } else { 0 };
            ranks.len() * ENTRY_BYTES + 8 * words
        };
        let (_, kth, _) = ranks.select_nth_unstable(self.k - 1);
        let mut last = *kth;
        let (kept, mut open) = ranks.split_at_mut(self.k);
        let mut left = (self.memory / 2).saturating_sub(bytes(kept));
        // Each step settles half of the open keys, or all of them if they are of one size.
        while !open.is_empty() && left >= ENTRY_BYTES {
            let half = if self.keys.is_named() { open.len() / 2 } else { usize::MAX };
            let middle = half.min(left / ENTRY_BYTES - 1).min(open.len() - 1);
            open.select_nth_unstable(middle);
            match left.checked_sub(bytes(&open[..=middle])) {
                Some(less) => {
                    left = less;
                    last = open[middle];
                    open = &mut open[middle + 1..];
                }
                None => open = &mut open[..middle],
            }
        }
        let mut rest = self.rest;
        self.store.retain(|place, count| {
            let is_kept = rank(place, count) <= last;
            rest = std::hint::select_unpredictable(is_kept, rest, covering(rest, count));
            is_kept
        });
        self.rest = rest;
        Ok(())
    }
}

/// Notes for each matched row whether its record differs from that of its entry.
#[inline(never)]
fn compare_records(
    differences: &mut [u64],
    matched: &[u64],
    (entries, words): (&[Entry], &[u64]),
    (places, records): (&[usize], &[u64]),
) {
    for (difference, &pair) in differences.iter_mut().zip(matched) {
        let (row, place) = unpacked(pair);
        let held = &words[entries[place].place as usize..];
        let given = &records[places[row]..];
        *difference = u64::from(!same(held, given));
    }
}

/// The bounds about 0 that take in `rest` and `count`.
#[inline(always)]
fn covering(rest: Count, count: Count) -> Count {
    Count { seen: 0, under: rest.under.max(-count.lower()), over: rest.over.max(count.upper()) }
}
