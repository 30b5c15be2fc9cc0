//! Adding weights to counters: the inner loop of every update.
//!
//! A long batch counts in bytes, which keeps a whole table in the first-level cache. A byte that
//! wraps carries into its counter, and the rest is spilt at the end.

use super::counters::zeros;
use super::table::Table;
use crate::{Result, dispatch};

/// Weights up to this size are counted in bytes: a carry then comes at most once in 32 additions.
const SMALL_WEIGHT: i64 = 8;

/// The weights of a run of rows.
#[derive(Clone, Copy)]
pub enum Weights<'a> {
    /// All 1.
    Ones,
    /// All within [`SMALL_WEIGHT`] of zero.
    Small(&'a [i64]),
    /// Any.
    Any(&'a [i64]),
}

impl<'a> Weights<'a> {
    /// Sorts weights into their class. None at all stand for ones, as in a block.
    pub fn of(weights: &'a [i64]) -> Self {
        let is_small = |all, weight| all & (-SMALL_WEIGHT..=SMALL_WEIGHT).contains(weight);
        if weights.is_empty() {
            Self::Ones
        } else if dispatch!(_simd => weights.iter().fold(true, is_small)) {
            Self::Small(weights)
        } else {
            Self::Any(weights)
        }
    }
}

/// Counters that are being added to. A *slot* names a counter of a table; if the sketch is signed,
/// it is twice the counter's place, plus one if the weight is to be subtracted.
pub struct Sink<'a> {
    counters: &'a mut [i64],
    /// A byte for each slot, or nothing.
    bytes: Vec<i8>,
    is_signed: bool,
}

impl<'a> Sink<'a> {
    /// Adds straight to the counters.
    pub fn direct(counters: &'a mut [i64], is_signed: bool) -> Self {
        Self { counters, bytes: Vec::new(), is_signed }
    }

    /// Counts in bytes where it can, until [`Self::spill`].
    pub fn staged(counters: &'a mut [i64], is_signed: bool) -> Result<Self> {
        Ok(Self { bytes: zeros(counters.len() << u32::from(is_signed))?, counters, is_signed })
    }

    /// Adds to the first counter, which holds the sum of all weights.
    pub fn add_total(&mut self, weight: i64) {
        self.counters[0] = self.counters[0].wrapping_add(weight);
    }

    /// Adds each weight to its slot of a table.
    pub fn add(&mut self, table: Table, slots: &[u32], weights: Weights<'_>) {
        let counters = table.of_mut(self.counters);
        let (signed, ones) = (u32::from(self.is_signed), std::iter::repeat(&1));
        let bytes = self.bytes.get_mut(table.start << signed..(table.start + table.len) << signed);
        match (bytes, weights) {
            (Some(bytes), Weights::Ones) => count(counters, bytes, signed, slots),
            (Some(bytes), Weights::Small(weights)) => {
                for (&slot, &weight) in slots.iter().zip(weights) {
                    add_byte(counters, bytes, signed, slot, weight as i8);
                }
            }
            (None, Weights::Ones) => add_all(counters, signed, slots, ones),
            (_, Weights::Small(weights) | Weights::Any(weights)) => {
                add_all(counters, signed, slots, weights.iter());
            }
        }
    }

    /// Moves what the bytes hold into the counters.
    pub fn spill(self) {
        let (counters, bytes) = (self.counters.iter_mut(), &self.bytes[..]);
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
fn count(counters: &mut [i64], bytes: &mut [i8], signed: u32, slots: &[u32]) {
    let (fours, rest) = slots.as_chunks::<4>();
    for &[a, b, c, d] in fours {
        add_byte(counters, bytes, signed, a, 1);
        add_byte(counters, bytes, signed, b, 1);
        add_byte(counters, bytes, signed, c, 1);
        add_byte(counters, bytes, signed, d, 1);
    }
    for &slot in rest {
        add_byte(counters, bytes, signed, slot, 1);
    }
}

#[inline(always)]
fn add_byte(counters: &mut [i64], bytes: &mut [i8], signed: u32, slot: u32, weight: i8) {
    let byte = &mut bytes[slot as usize];
    let wrapped;
    (*byte, wrapped) = byte.overflowing_add(weight);
    if wrapped {
        std::hint::cold_path();
        add_one(counters, signed, slot, 256 * i64::from(weight.signum()));
    }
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
