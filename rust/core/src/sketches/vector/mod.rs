//! An exactly sparse vector, in cells that isolate its keys (Gilbert and Strauss, section 3.3 and
//! Theorem 16).
//!
//! The paper identifies a key by bit tests and draws fresh hashes for each round. Here a cell spells
//! its key out, and all rounds share the tables, as in the invertible Bloom lookup table of Goodrich
//! and Mitzenmacher. That takes O(k) words and not k polylog n.

mod cells;
mod crowding;
mod peeling;
mod sizing;

use std::collections::HashMap;
use std::ops::Range;

use cells::Cells;
pub use crowding::Crowding;

use super::engine::counters::{self, Counters, MAX_COUNTERS};
use super::engine::{MIN_DELTA, Pace, Sketch, check_k, in_parts};
use super::keys::{Argument, Arguments, Block, Key, Keys, Rows, for_each_block};
use crate::codec::{Reader, Stored, Writer};
use crate::field::prime::{self, MODULUS};
use crate::promise::check_delta;
use crate::runtime::{memory, sort, threads};
use crate::simd::Portable;
use crate::{Error, Result, ensure};

/// Additions to cells that take about a millisecond.
const MILLISECOND: usize = 1 << 18;

/// The most words that the threads of one call may hold between them: 1 GiB.
const JOB_WORDS: usize = 1 << 27;

/// Gives back every key and its exact count, whenever at most k counts are not 0.
pub struct SparseVector {
    k: u64,
    delta: f64,
    cells: Cells,
    counts: Counters,
    /// The limbs of each cell in turn.
    sums: Vec<u64>,
}

/// For the cells whose counts have wrapped, how many times upward less downward.
type Wraps = HashMap<usize, i64>;

impl SparseVector {
    /// The largest k. Decoding it takes about 1 GiB.
    pub const MAX_K: u64 = 10_000_000;

    /// The sketch of the zero vector, which recovers k keys except with probability `delta`.
    pub fn new(k: u64, delta: f64, keys: Keys) -> Result<Self> {
        Self::check(k, delta, &keys)?;
        let (tables, per_table) = sizing::shape(k, delta);
        Self::zeroed(k, delta, Cells::new(keys, tables, per_table))
    }

    fn check(k: u64, delta: f64, keys: &Keys) -> Result<()> {
        check_k(k, Self::MAX_K)?;
        keys.refuse_floats(Self::KIND)?;
        check_delta(delta, MIN_DELTA)
    }

    fn zeroed(k: u64, delta: f64, cells: Cells) -> Result<Self> {
        let words = cells.count().saturating_mul(cells.limbs + 1);
        ensure!(
            words <= MAX_COUNTERS,
            Invalid,
            "the sketch would take {} GiB, and the limit is {} GiB: lower k or max_key_bytes",
            words.div_ceil(1 << 27),
            MAX_COUNTERS >> 27
        );
        let sums = counters::zeros(cells.count() * cells.limbs)?;
        Ok(Self { k, delta, counts: Counters::new(cells.count())?, sums, cells })
    }

    fn blank(&self) -> Result<Self> {
        Self::zeroed(self.k, self.delta, self.cells.clone())
    }

    /// The sum of all weights.
    pub fn sum(&self) -> i128 {
        self.counts.values()[..self.cells.per_table].iter().map(|&count| i128::from(count)).sum()
    }

    /// Every key whose value is not 0, with that value, in the order of the keys.
    pub fn decode(&self) -> Result<Vec<(Key, i64)>> {
        let Some(mut entries) = peeling::peel(&self.cells, self.counts.values(), &self.sums)?
        else {
            let k = self.k;
            let delta = self.delta;
            let crowding = self.crowding();
            return Err(Error::Capacity(format!(
                "the sketch cannot be decoded: more than k = {k} keys are left, unless this is the \
                 failure of probability {delta:e}. {crowding}. It decodes again once enough are deleted"
            )));
        };
        match self.cells.keys.is_named() {
            true => sort(&mut entries, &|(a, _), (b, _)| {
                (&a.bytes, a.cut, a.id).cmp(&(&b.bytes, b.cut, b.id))
            })?,
            false => sort(&mut entries, &|(a, _), (b, _)| a.id.cmp(&b.id))?,
        }
        Ok(entries)
    }

    /// About how many keys it holds, given that they are too many to decode.
    pub fn crowding(&self) -> Crowding {
        Crowding::of(self.k, &self.cells, self.counts.values(), &self.sums)
    }

    /// The most words that one row changes.
    fn additions(&self) -> usize {
        self.cells.tables() * (self.cells.limbs + 1)
    }

    fn add_block(&mut self, block: &Block, wraps: &mut Wraps) {
        let cells = &self.cells;
        let counts = self.counts.values_mut();
        let sums = &mut self.sums[..];
        let mut spelling = Vec::new();
        for (row, &id) in block.ids.iter().enumerate() {
            let weight = block.weight(row);
            let hash = cells.hash(id);
            if cells.keys.is_named() {
                cells.spell_record(block.record(&cells.keys, row), hash, &mut spelling);
                add_row(cells, counts, sums, wraps, (hash, weight, &mut spelling));
            } else {
                let mut limbs = Cells::spell_number(id, hash);
                add_row(cells, counts, sums, wraps, (hash, weight, &mut limbs));
            }
        }
    }

    /// Adds rows to a sketch of none. Counts may pass their range on the way if they come back.
    fn fill(&mut self, rows: &dyn Rows, range: Range<usize>) -> Result<()> {
        let mut wraps = Wraps::new();
        for_each_block(rows, range, &self.cells.keys.clone(), |block| {
            self.add_block(block, &mut wraps);
            Ok(())
        })?;
        ensure!(
            wraps.values().all(|&times| times == 0),
            Overflow,
            "a counter would overflow: each holds up to 2**63 - 1 of either sign"
        );
        self.counts = Counters::of(self.counts.take())?;
        Ok(())
    }

    fn alike<'a>(&self, other: &'a dyn Sketch) -> Result<&'a Self> {
        let other: &Self = other.downcast()?;
        let is_alike = self.cells == other.cells;
        ensure!(
            is_alike,
            Invalid,
            "the sketches cannot be combined: their tables have different sizes"
        );
        Ok(other)
    }
}

#[inline(always)]
fn add_row(
    cells: &Cells,
    counts: &mut [i64],
    sums: &mut [u64],
    wraps: &mut Wraps,
    (hash, weight, terms): (u64, i64, &mut [u64]),
) {
    // A difference is cheaper than a sum, so the terms are negated.
    let factor = prime::from_signed(-weight);
    terms.iter_mut().for_each(|term| *term = prime::mul(Portable, *term, factor));
    for cell in cells.of(hash) {
        let (count, wrapped) = counts[cell].overflowing_add(weight);
        counts[cell] = count;
        if wrapped {
            std::hint::cold_path();
            *wraps.entry(cell).or_default() += weight.signum();
        }
        for (sum, &term) in sums[cell * cells.limbs..][..terms.len()].iter_mut().zip(&*terms) {
            *sum = prime::sub(Portable, *sum, term);
        }
    }
}

impl Sketch for SparseVector {
    fn keys(&self) -> &Keys {
        &self.cells.keys
    }

    fn arguments(&self) -> Arguments {
        let own = vec![("k", Argument::Count(self.k)), ("delta", Argument::Real(self.delta))];
        [own, self.cells.keys.arguments()].concat()
    }

    fn pace(&self) -> Pace {
        let buffer = (MILLISECOND / self.additions()).clamp(1, 1024);
        // A sketch of its own costs a batch a few passes over the cells.
        let in_place = self.cells.count().min(32 * MILLISECOND / self.additions());
        Pace { buffer, stages: 1, in_place: in_place.max(buffer) }
    }

    fn room(&self) -> u64 {
        self.counts.room()
    }

    fn add(&mut self, block: &Block, _stage: usize) -> Result<()> {
        self.add_block(block, &mut Wraps::new());
        self.counts.allow(block.mass());
        Ok(())
    }

    fn absorb(&mut self, rows: &dyn Rows) -> Result<()> {
        let count = rows.count();
        let words = self.nbytes() / 8;
        let worth_while = count.saturating_mul(self.additions()) / (4 * words.max(MILLISECOND));
        let jobs = worth_while.min(JOB_WORDS / words);
        if jobs > 1 && threads::count() > 1 {
            let part = |range| {
                let mut part = self.blank()?;
                part.fill(rows, range)?;
                Ok(part)
            };
            match in_parts(count, jobs, part) {
                // A share can overflow where the whole does not.
                Err(Error::Overflow(_)) => {}
                sum => {
                    *self = sum?;
                    return Ok(());
                }
            }
        }
        self.fill(rows, 0..count)
    }

    fn merge(&mut self, other: &dyn Sketch, subtract: bool) -> Result<()> {
        let other = self.alike(other)?;
        self.counts.merge(&other.counts, subtract)?;
        for (sum, &term) in self.sums.iter_mut().zip(&other.sums) {
            *sum = prime::sub(Portable, *sum, if subtract { term } else { MODULUS - term });
        }
        Ok(())
    }

    fn equals(&self, other: &dyn Sketch) -> bool {
        let is_equal =
            |other: &Self| self.counts.values() == other.counts.values() && self.sums == other.sums;
        self.alike(other).is_ok_and(is_equal)
    }

    fn empty(&self) -> Result<Box<dyn Sketch>> {
        Ok(Box::new(self.blank()?))
    }

    fn copy(&self) -> Result<Box<dyn Sketch>> {
        let cells = self.cells.clone();
        let counts = self.counts.copy()?;
        let sums = memory::copied_in_parts(&self.sums, "a copy of the sketch")?;
        Ok(Box::new(Self { cells, counts, sums, ..*self }))
    }

    fn nbytes(&self) -> usize {
        size_of_val(self.counts.values()) + size_of_val(&self.sums[..])
    }

    fn stored(&self) -> Result<Vec<u8>> {
        self.to_bytes()
    }

    fn total(&self) -> Option<i64> {
        self.sum().try_into().ok()
    }
}

impl Stored for SparseVector {
    const KIND: &'static str = "SparseVector";

    /// The keys' encoding, k (u64), delta (f64), the number of tables (u8) and of cells in each
    /// (u32). Then, table by table, the count of every cell (i64), and the limbs of every cell (u64).
    fn write(&self, out: &mut Writer) {
        self.cells.keys.write(out);
        out.put(self.k);
        out.put(self.delta);
        out.put(self.cells.tables() as u8);
        out.put(self.cells.per_table as u32);
        out.numbers(self.counts.values());
        out.numbers(&self.sums);
    }

    fn read(from: &mut Reader<'_>) -> Result<Self> {
        let keys = Keys::read(from)?;
        let k = from.get()?;
        let delta = from.get()?;
        Self::check(k, delta, &keys)?;
        let tables = usize::from(from.get::<u8>()?);
        let per_table = from.get::<u32>()? as usize;
        let fits = (1..=sizing::MAX_TABLES).contains(&tables)
            && (1..=MAX_COUNTERS / tables).contains(&per_table);
        ensure!(fits, Invalid, "it claims {tables} tables of {per_table} cells");
        let cells = Cells::new(keys, tables, per_table);
        let counts = Counters::of(from.numbers(cells.count())?)?;
        let sums = from.numbers(cells.count().saturating_mul(cells.limbs))?;
        ensure!(sums.iter().all(|&sum| sum < MODULUS), Invalid, "a cell is out of range");
        Ok(Self { k, delta, cells, counts, sums })
    }
}
