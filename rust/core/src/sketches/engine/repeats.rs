//! Summing the weights of frequent keys before they reach a sketch's tables.
//!
//! A key holds its slot for as long as it keeps coming, so the rows that miss pass on with their
//! own weights, and a stream of ones stays a stream of ones. By linearity, nothing here shows in
//! the sketch.

use super::table::map_words;
use crate::runtime::memory;
use crate::simd::{MAX_LANES, Simd};
use crate::sketches::keys::{Block, Keys};
use crate::{Result, dispatch};

/// The 4,000 commonest keys are 59% of a Zipf(1.1) stream, and twice as many slots leave room for
/// most of them. Four times as many keys add only 6%, which pays only for named keys: they touch
/// several times as many tables.
const MOST_SLOT_BITS: u32 = 13;
const MOST_NAMED_SLOT_BITS: u32 = 15;

/// A shorter batch gets fewer slots, since each has to be set up and passed on.
const LEAST_SLOT_BITS: u32 = 12;
const LEAST_ROWS_PER_SLOT: usize = 32;

/// One in this many of the rows that miss is offered a slot.
const OFFER_STEP: usize = 16;

/// The sums are passed on after this many rows for each slot, which frees the slots of keys that
/// stopped coming.
const ROWS_PER_SLOT: usize = 128;

/// A block in which fewer than one row in this many hit did not pay for its look-ups.
const LEAST_HITS: usize = 16;

/// After this many such blocks in a row, only one block in as many is looked up.
const PATIENCE: usize = 16;

#[derive(Clone, Copy)]
struct Slot {
    id: u64,
    sum: i64,
}

#[inline(always)]
fn place(id: u64, bits: u32) -> usize {
    (id.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - bits)) as usize
}

/// A small cache of keys that were seen lately, with the weight that each has gathered.
pub struct Repeats {
    keys: Keys,
    slots: Vec<Slot>,
    /// For named keys, the record of each slot.
    records: Vec<Vec<u64>>,
    places: Vec<u32>,
    /// Each row's id xor that of its slot, and then the rows that missed.
    missed: Vec<u64>,
    rows: usize,
    poor_blocks: usize,
}

impl Repeats {
    /// With no slot taken, for a batch of `rows` rows.
    pub fn new(keys: Keys, rows: usize) -> Self {
        let most = if keys.is_named() { MOST_NAMED_SLOT_BITS } else { MOST_SLOT_BITS };
        let bits = (rows / LEAST_ROWS_PER_SLOT).max(1).ilog2().clamp(LEAST_SLOT_BITS, most);
        // A free slot holds an id that does not belong there, so that nothing hits it.
        let mut slots = vec![Slot { id: 0, sum: 0 }; 1 << bits];
        slots[place(0, bits)].id = 1;
        let records = vec![Vec::new(); if keys.is_named() { slots.len() } else { 0 }];
        Self {
            keys,
            slots,
            records,
            places: Vec::new(),
            missed: Vec::new(),
            rows: 0,
            poor_blocks: 0,
        }
    }

    /// Keeps the rows of `block` whose keys have slots, and appends the others to `rest`.
    pub fn filter(&mut self, block: &Block, rest: &mut Block) -> Result<()> {
        let rows = block.ids.len();
        if self.poor_blocks > PATIENCE && !self.poor_blocks.is_multiple_of(PATIENCE) {
            self.poor_blocks += 1;
            return rest.extend_from(block, &self.keys, 0..rows);
        }
        let bits = self.slots.len().ilog2();
        map_words(&mut self.places, &block.ids, move |id| place(id, bits) as u32);
        self.missed.resize(rows.next_multiple_of(MAX_LANES), 0);
        self.missed[rows..].fill(0);
        let probes = block.ids.iter().zip(&self.places).zip(&mut self.missed);
        match &block.weights[..] {
            [] => look_up(&mut self.slots, probes.map(|probe| (probe, 1))),
            weights => look_up(&mut self.slots, probes.zip(weights.iter().copied())),
        }
        let misses = dispatch!(simd => list_nonzero(simd, &mut self.missed));
        self.rows += rows;
        let is_poor = (rows - misses) * LEAST_HITS < rows;
        self.poor_blocks = if is_poor { self.poor_blocks + 1 } else { 0 };

        let missed = self.missed[..misses].iter().map(|&row| row as usize);
        for row in missed.clone().step_by(OFFER_STEP) {
            let id = block.ids[row];
            let slot = &mut self.slots[place(id, bits)];
            if slot.sum == 0 && self.keys.is_named() {
                let own = &mut self.records[place(id, bits)];
                let record = block.record(&self.keys, row);
                own.clear();
                memory::reserve(own, record.len(), "the keys")?;
                own.extend_from_slice(record);
            }
            // Only a slot that has gathered nothing changes hands, so no weight has to be passed on.
            slot.id = std::hint::select_unpredictable(slot.sum == 0, id, slot.id);
        }
        dispatch!(_simd => rest.extend_from(block, &self.keys, missed))
    }

    /// Whether it is time for [`Self::drain`].
    pub fn is_due(&self) -> bool {
        self.rows >= ROWS_PER_SLOT * self.slots.len()
    }

    /// The sums so far, modulo 2⁶⁴. They start again from zero.
    pub fn drain(&mut self) -> Result<Block> {
        let mut block = Block::default();
        for (place, slot) in self.slots.iter_mut().enumerate().filter(|(_, slot)| slot.sum != 0) {
            if self.keys.is_named() {
                block.push_record(&self.records[place])?;
            }
            block.ids.push(slot.id);
            block.weights.push(std::mem::take(&mut slot.sum));
        }
        self.rows = 0;
        Ok(block)
    }
}

/// Adds the weights of the rows that hit, and notes for each row how its id differs from its slot's.
#[inline(never)]
fn look_up<'a>(
    slots: &mut [Slot],
    probes: impl Iterator<Item = (((&'a u64, &'a u32), &'a mut u64), i64)>,
) {
    let Some(mask) = slots.len().checked_sub(1) else { return };
    for (((&id, &place), difference), weight) in probes {
        let slot = &mut slots[place as usize & mask];
        // Hits and misses are about as likely, so a miss adds 0 in place of a branch.
        *difference = slot.id ^ id;
        slot.sum = slot.sum.wrapping_add(std::hint::select_unpredictable(slot.id == id, weight, 0));
    }
}

/// Overwrites the start of `words` with the places of those that are not 0, and returns their number.
#[inline(always)]
fn list_nonzero<S: Simd>(s: S, words: &mut [u64]) -> usize {
    let mut rows = s.load(&[0, 1, 2, 3, 4, 5, 6, 7]);
    let mut count = 0;
    for start in (0..words.len()).step_by(S::LANES) {
        let keep = s.nonzero(s.load(&words[start..]));
        s.compress(rows, keep, &mut words[count..]);
        count += keep.count_ones() as usize;
        rows = s.add(rows, s.splat(S::LANES as u64));
    }
    count
}
