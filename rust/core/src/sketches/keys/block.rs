//! Rows of input, and blocks of them in encoded form.

use std::ops::Range;

use super::{Keys, Value};
use crate::runtime::{interrupt, memory};
use crate::simd::Ahead;
use crate::{Result, dispatch, ensure};

/// Rows are read this many at a time, which keeps a block in the first-level cache.
const READ_ROWS: usize = 1024;

/// Whole strings take five times the room, and go straight to a hash table that wants the cache too.
const WHOLE_STRING_ROWS: usize = 256;

/// Rows between two looks at the clock, to see whether Ctrl-C was pressed.
const ROWS_PER_CHECK: usize = 8 * READ_ROWS;

/// Copying this many words in bulk takes about as long as picking out one record.
const CHEAP_WORDS: usize = 16;

/// Encoded keys with their weights.
#[derive(Debug, Clone, Default)]
pub struct Block {
    /// Each row's id.
    pub ids: Vec<u64>,
    /// Each row's weight, or nothing if they are all 1.
    pub weights: Vec<i64>,
    /// For named keys, where each row's record starts in `words`.
    pub(crate) places: Vec<usize>,
    pub(crate) words: Vec<u64>,
    /// Where the keys of the next block are likely to be.
    pub ahead: Ahead,
}

/// The weights of a run of rows.
#[derive(Clone, Copy)]
pub enum Weights<'a> {
    /// All 1.
    Insertions,
    /// All −1.
    Deletions,
    /// Any.
    Each(&'a [i64]),
}

impl<'a> Weights<'a> {
    /// Sorts weights into their class. None at all stand for ones, as in a block.
    pub fn of(weights: &'a [i64]) -> Self {
        // The bits that all of them have, and those that any has.
        let fold = |(all, any), weight| (all & weight, any | weight);
        match dispatch!(_simd => weights.iter().fold((-1, 0), fold)) {
            (-1, 0) | (1, 1) => Self::Insertions,
            (-1, -1) => Self::Deletions,
            _ => Self::Each(weights),
        }
    }
}

/// A batch of keys and weights that can be read in pieces, from any thread.
pub trait Rows: Sync {
    /// How many rows there are.
    fn count(&self) -> usize;

    /// Appends some rows to a block, or fails on the first bad one among them. Rows that hold a null
    /// may be left out.
    fn read(&self, rows: Range<usize>, keys: &Keys, block: &mut Block) -> Result<()>;
}

impl Block {
    /// All of `rows`.
    pub fn of(rows: &dyn Rows, keys: &Keys) -> Result<Self> {
        let mut block = Self::default();
        block.reserve(keys, rows.count())?;
        rows.read(0..rows.count(), keys, &mut block)?;
        Ok(block)
    }

    /// Makes room for more rows.
    pub fn reserve(&mut self, keys: &Keys, rows: usize) -> Result<()> {
        memory::reserve(&mut self.ids, rows, "the keys")?;
        memory::reserve(&mut self.places, if keys.is_named() { rows } else { 0 }, "the keys")
    }

    /// The weight of one row.
    #[inline(always)]
    pub fn weight(&self, row: usize) -> i64 {
        self.weights.get(row).copied().unwrap_or(1)
    }

    /// The record of one row, whose key must be named.
    #[inline(always)]
    pub fn record(&self, keys: &Keys, row: usize) -> &[u64] {
        let words = &self.words[self.places[row]..];
        &words[..keys.record_len(words[0])]
    }

    /// The sum of the magnitudes of the weights, or `u64::MAX` if that is less.
    pub fn mass(&self) -> u64 {
        if self.weights.is_empty() {
            return self.ids.len() as u64;
        }
        // Halves cannot overflow in any block that fits in memory, and their sums vectorise.
        let add = |(high, low): (u64, u64), weight: &i64| {
            (high + (weight.unsigned_abs() >> 32), low + (weight.unsigned_abs() & 0xFFFF_FFFF))
        };
        let (high, low) = dispatch!(_simd => self.weights.iter().fold((0, 0), add));
        u64::try_from((u128::from(high) << 32) + u128::from(low)).unwrap_or(u64::MAX)
    }

    /// The sum of the weights, modulo 2⁶⁴.
    pub fn total(&self) -> i64 {
        let ones = (self.ids.len() - self.weights.len()) as i64;
        self.weights.iter().fold(ones, |sum, &weight| sum.wrapping_add(weight))
    }

    /// Removes every row.
    pub fn clear(&mut self) {
        self.ids.clear();
        self.weights.clear();
        self.places.clear();
        self.words.clear();
    }

    /// Sets the weight of the key that was pushed last.
    #[inline(always)]
    pub fn weigh_last(&mut self, weight: i64) {
        if weight != 1 || !self.weights.is_empty() {
            self.weights.resize(self.ids.len() - 1, 1);
            self.weights.push(weight);
        }
    }

    /// Appends a row that only keeps the place of a null, and is never read.
    pub fn push_gap(&mut self, keys: &Keys) -> Result<()> {
        self.ids.push(0);
        if keys.is_named() { self.push_record(&[0]) } else { Ok(()) }
    }

    /// Appends the record of a named key whose id is appended too.
    #[inline(always)]
    pub(crate) fn push_record(&mut self, record: &[u64]) -> Result<()> {
        memory::reserve(&mut self.words, record.len(), "the keys")?;
        self.places.push(self.words.len());
        self.words.extend_from_slice(record);
        Ok(())
    }

    /// Appends some rows of another block, or none if it fails.
    #[inline(always)]
    pub(crate) fn extend_from(
        &mut self,
        other: &Self,
        keys: &Keys,
        rows: impl ExactSizeIterator<Item = usize> + Clone,
    ) -> Result<()> {
        self.reserve(keys, rows.len())?;
        if keys.is_named() && other.words.len() <= CHEAP_WORDS * rows.len() {
            memory::reserve(&mut self.words, other.words.len(), "the keys")?;
            let start = self.words.len();
            let places = &other.places[..];
            self.words.extend_from_slice(&other.words);
            self.places.extend(rows.clone().map(|row| start + places[row]));
        } else if keys.is_named() {
            let words = rows.clone().map(|row| other.record(keys, row).len()).sum();
            memory::reserve(&mut self.words, words, "the keys")?;
            rows.clone().try_for_each(|row| self.push_record(other.record(keys, row)))?;
        }
        if !(self.weights.is_empty() && other.weights.is_empty()) {
            self.weights.resize(self.ids.len(), 1);
            self.weights.extend(rows.clone().map(|row| other.weight(row)));
        }
        let ids = &other.ids[..];
        self.ids.extend(rows.map(|row| ids[row]));
        Ok(())
    }

    /// Shows `visit` the rows in up to three blocks: those of weight 1, of weight −1, and the rest.
    pub(crate) fn by_weight(
        &self,
        keys: &Keys,
        mut visit: impl FnMut(&Self) -> Result<()>,
    ) -> Result<()> {
        let Weights::Each(weights) = Weights::of(&self.weights) else { return visit(self) };
        let mut rows = vec![0; weights.len()];
        let mut part = Self::default();
        for class in [1, -1, 0] {
            let mut count = 0;
            for (row, &weight) in weights.iter().enumerate() {
                rows[count] = row;
                // Weights other than 1 and −1 have class 0. The row stays only if `count` moves on,
                // since a branch on the weight would mispredict.
                let is_unit = weight.unsigned_abs() == 1;
                let own_class = weight * i64::from(is_unit);
                count += usize::from(own_class == class);
            }
            if count > 0 {
                part.clear();
                part.extend_from(self, keys, rows[..count].iter().copied())?;
                visit(&part)?;
            }
        }
        Ok(())
    }
}

impl Rows for Block {
    fn count(&self) -> usize {
        self.ids.len()
    }

    fn read(&self, rows: Range<usize>, keys: &Keys, block: &mut Block) -> Result<()> {
        block.extend_from(self, keys, rows)
    }
}

/// Keys in a slice, with a weight for each or else all of weight 1.
#[derive(Debug, Clone, Copy)]
pub struct Slices<'a, K> {
    keys: &'a [K],
    weights: Option<&'a [i64]>,
}

impl<'a, K> Slices<'a, K> {
    /// Refuses slices of different lengths.
    pub fn new(keys: &'a [K], weights: Option<&'a [i64]>) -> Result<Self> {
        let count = keys.len();
        let other = weights.map_or(keys.len(), <[_]>::len);
        ensure!(count == other, Invalid, "there are {count} keys and {other} weights");
        Ok(Self { keys, weights })
    }
}

impl<'a, K: Copy + Sync + Into<Value<'a>>> Rows for Slices<'a, K> {
    fn count(&self) -> usize {
        self.keys.len()
    }

    fn read(&self, rows: Range<usize>, keys: &Keys, block: &mut Block) -> Result<()> {
        let mut read = |row: usize| -> Result<()> {
            let weight = Value::from(self.weights.map_or(1, |weights| weights[row])).weight()?;
            keys.push(self.keys[row].into(), block)?;
            block.weigh_last(weight);
            Ok(())
        };
        rows.into_iter().try_for_each(|row| read(row).map_err(|error| error.in_row(row)))
    }
}

/// Reads a range of `rows` a small block at a time, and stops on Ctrl-C.
pub fn for_each_block(
    rows: &dyn Rows,
    range: Range<usize>,
    keys: &Keys,
    mut visit: impl FnMut(&mut Block) -> Result<()>,
) -> Result<()> {
    let mut block = Block::default();
    let step = if keys.is_whole() && keys.is_named() { WHOLE_STRING_ROWS } else { READ_ROWS };
    for start in range.clone().step_by(step) {
        if (start - range.start) % ROWS_PER_CHECK == READ_ROWS {
            interrupt::check()?;
        }
        block.clear();
        rows.read(start..range.end.min(start + step), keys, &mut block)?;
        visit(&mut block)?;
    }
    Ok(())
}
