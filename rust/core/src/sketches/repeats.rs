//! Summing the weights of frequent keys before they reach a sketch's tables.
//!
//! A key holds its slot for as long as it keeps coming, so the rows that miss pass on with their
//! own weights, and a stream of ones stays a stream of ones. By linearity, nothing here shows in
//! the sketch.

use super::{Block, Keys};
use crate::{Result, dispatch, memory};

/// 4,096 slots catch 55% of a Zipf(1.1) stream. Twice as many catch 3% more, and cost more than that
/// in cache misses.
const SLOT_BITS: u32 = 12;
const SLOTS: usize = 1 << SLOT_BITS;

/// One in this many of the rows that miss is offered a slot.
const OFFER_STEP: usize = 16;

/// The sums are passed on after this many rows, which frees the slots of keys that stopped coming.
const ROWS_PER_DRAIN: usize = 1 << 19;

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
fn place(id: u64) -> usize {
    (id.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - SLOT_BITS)) as usize
}

/// See the module.
pub struct Repeats {
    keys: Keys,
    slots: Box<[Slot; SLOTS]>,
    /// For named keys, the record of each slot.
    records: Vec<Vec<u64>>,
    missed: Vec<u32>,
    rows: usize,
    poor_blocks: usize,
}

impl Repeats {
    /// With no slot taken.
    pub fn new(keys: Keys) -> Self {
        // A free slot holds an id that does not belong there, so that nothing hits it.
        let mut slots = Box::new([Slot { id: 0, sum: 0 }; SLOTS]);
        slots[place(0)].id = 1;
        let records = vec![Vec::new(); if keys.is_named() { SLOTS } else { 0 }];
        Self { keys, slots, records, missed: Vec::new(), rows: 0, poor_blocks: 0 }
    }

    /// Keeps the rows of `block` whose keys have slots, and appends the others to `rest`.
    pub fn filter(&mut self, block: &Block, rest: &mut Block) -> Result<()> {
        let rows = block.ids.len();
        if self.poor_blocks > PATIENCE && !self.poor_blocks.is_multiple_of(PATIENCE) {
            self.poor_blocks += 1;
            return rest.extend_from(block, &self.keys, 0..rows);
        }
        self.missed.resize(rows, 0);
        let misses = match &block.weights[..] {
            [] => look_up(&mut self.slots, &block.ids, std::iter::repeat(&1), &mut self.missed),
            weights => look_up(&mut self.slots, &block.ids, weights.iter(), &mut self.missed),
        };
        self.rows += rows;
        self.poor_blocks =
            if (rows - misses) * LEAST_HITS < rows { self.poor_blocks + 1 } else { 0 };

        let missed = self.missed[..misses].iter().map(|&row| row as usize);
        for row in missed.clone().step_by(OFFER_STEP) {
            let id = block.ids[row];
            let slot = &mut self.slots[place(id)];
            if slot.sum == 0 && self.keys.is_named() {
                let (own, record) = (&mut self.records[place(id)], block.record(&self.keys, row));
                own.clear();
                memory::reserve(own, record.len(), "the keys")?;
                own.extend_from_slice(record);
            }
            slot.id = std::hint::select_unpredictable(slot.sum == 0, id, slot.id);
        }
        dispatch!(_simd => rest.extend_from(block, &self.keys, missed))
    }

    /// Whether it is time for [`Self::drain`].
    pub fn is_due(&self) -> bool {
        self.rows >= ROWS_PER_DRAIN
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

/// Adds the weights of the rows that hit, lists the others and returns their number. No branches.
#[inline(never)]
fn look_up<'a>(
    slots: &mut [Slot; SLOTS],
    ids: &[u64],
    weights: impl Iterator<Item = &'a i64>,
    missed: &mut [u32],
) -> usize {
    let mut misses = 0;
    for (row, (&id, &weight)) in ids.iter().zip(weights).enumerate() {
        let slot = &mut slots[place(id)];
        let is_hit = slot.id == id;
        slot.sum = slot.sum.wrapping_add(weight & -i64::from(is_hit));
        missed[misses] = row as u32;
        misses += usize::from(!is_hit);
    }
    misses
}
