//! Adding weights to counters: the inner loop of every update.
//!
//! A long batch counts insertions and deletions in bytes, which keeps a whole table in the
//! first-level cache. A byte that wraps carries into its counter, and the rest is spilt at the end.

use std::iter::repeat;

use super::counters::zeros;
use super::table::CounterTable;
use crate::sketches::keys::Weights;
use crate::{Result, dispatch};

/// A table's bytes are taken as a run whose length is a power of two, so that a mask can stand in for
/// a check of bounds. This is room for the overhang of the last table.
const SPARE_BYTES: usize = 1 << 16;

/// Carries are paid this many at a time, so that their cache misses overlap.
const CARRY_BATCH: usize = 256;

/// Counters that are being added to. A *slot* names a counter of a table; if the sketch is signed,
/// it is twice the counter's place, plus one if the weight is to be subtracted.
pub struct Sink<'a> {
    counters: &'a mut [i64],
    /// A byte for each slot and [`SPARE_BYTES`] more, or nothing.
    bytes: Vec<i8>,
    /// Counters that are owed a carry, and how much.
    carries: Vec<(usize, i64)>,
    is_signed: bool,
}

impl<'a> Sink<'a> {
    /// Adds straight to the counters.
    pub fn direct(counters: &'a mut [i64], is_signed: bool) -> Self {
        Self { counters, bytes: Vec::new(), carries: Vec::new(), is_signed }
    }

    /// Counts in bytes where it can, until [`Self::spill`].
    pub fn staged(counters: &'a mut [i64], is_signed: bool) -> Result<Self> {
        let slots = if is_signed { 2 * counters.len() } else { counters.len() };
        let bytes = zeros(slots + SPARE_BYTES)?;
        Ok(Self { counters, bytes, carries: Vec::new(), is_signed })
    }

    /// Adds to the first counter, which holds the sum of all weights.
    pub fn add_total(&mut self, weight: i64) {
        self.counters[0] = self.counters[0].wrapping_add(weight);
    }

    /// Adds each weight to its slot of a table.
    pub fn add(&mut self, table: CounterTable, slots: &[u32], weights: Weights<'_>) {
        let counters = table.of_mut(self.counters);
        // How many bits of a slot hold its sign. That is 1 or 0, so it is their mask too.
        let signed = u32::from(self.is_signed);
        let start = table.start << signed;
        let len = (table.len << signed).next_power_of_two();
        let mut carry = |slot: u32, weight: i64| {
            let weight = if slot & signed == 0 { weight } else { -weight };
            self.carries.push((table.start + (slot >> signed) as usize, weight));
        };
        match (self.bytes.get_mut(start..start + len), weights) {
            (Some(bytes), Weights::Insertions) => count::<1>(bytes, slots, &mut carry),
            (Some(bytes), Weights::Deletions) => count::<-1>(bytes, slots, &mut carry),
            (None, Weights::Insertions) => add_all(counters, signed, slots, repeat(&1)),
            (None, Weights::Deletions) => add_all(counters, signed, slots, repeat(&-1)),
            (_, Weights::Each(weights)) => add_all(counters, signed, slots, weights.iter()),
        }
        if self.carries.len() >= CARRY_BATCH {
            self.pay_carries();
        }
    }

    fn pay_carries(&mut self) {
        for (place, carry) in self.carries.drain(..) {
            self.counters[place] = self.counters[place].wrapping_add(carry);
        }
    }

    /// Moves what the bytes hold into the counters.
    pub fn spill(mut self) {
        self.pay_carries();
        let counters = self.counters.iter_mut();
        let bytes = &self.bytes[..];
        dispatch!(_simd => if self.is_signed {
            for (counter, &[plus, minus]) in counters.zip(bytes.as_chunks().0) {
                *counter = counter.wrapping_add(i64::from(plus) - i64::from(minus));
            }
        } else {
            for (counter, &byte) in counters.zip(bytes) {
                *counter = counter.wrapping_add(byte.into());
            }
        });
    }
}

#[inline(never)]
fn count<const WEIGHT: i8>(bytes: &mut [i8], slots: &[u32], carry: &mut dyn FnMut(u32, i64)) {
    let Some(mask) = bytes.len().checked_sub(1) else { return };
    let mut add = |slot: u32| {
        let place = slot as usize & mask;
        let (sum, wrapped) = bytes[place].overflowing_add(WEIGHT);
        bytes[place] = sum;
        if wrapped {
            rarely(carry, place as u32, 256 * i64::from(WEIGHT));
        }
    };
    // Unrolled, so that the loop's own branch is not half of the work. Eight slots are read before
    // any byte is written, so that they do not wait on those stores.
    let (eights, rest) = slots.as_chunks::<8>();
    for &eight in eights {
        for slot in eight {
            add(slot);
        }
    }
    rest.iter().copied().for_each(add);
}

/// Keeps the carry out of the loop's straight path.
#[cold]
#[inline(never)]
fn rarely(carry: &mut dyn FnMut(u32, i64), slot: u32, weight: i64) {
    carry(slot, weight);
}

#[inline(always)]
fn add_all<'a>(
    counters: &mut [i64],
    signed: u32,
    slots: &[u32],
    weights: impl Iterator<Item = &'a i64>,
) {
    let rows = slots.iter().zip(weights);
    // Two loops, so that each is compiled for its own constant.
    match signed {
        0 => rows.for_each(|(&slot, &weight)| add_one(counters, 0, slot, weight)),
        _ => rows.for_each(|(&slot, &weight)| add_one(counters, 1, slot, weight)),
    }
}

#[inline(always)]
fn add_one(counters: &mut [i64], signed: u32, slot: u32, weight: i64) {
    // With `flip` all ones this negates the weight. The sign is random, so a branch would miss.
    let flip = -i64::from(slot & signed);
    let counter = &mut counters[(slot >> signed) as usize];
    *counter = counter.wrapping_add((weight ^ flip).wrapping_sub(flip));
}

/// What a slot of a signed table holds, with its sign applied.
#[inline(always)]
pub fn signed_value(counters: &[i64], slot: u32) -> i64 {
    let flip = -i64::from(slot & 1);
    (counters[(slot >> 1) as usize] ^ flip).wrapping_sub(flip)
}
