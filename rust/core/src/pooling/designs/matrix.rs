//! A stored matrix, and the naive decoder on it (Cheraghchi and Nakos, Definition 2.6).
//!
//! The matrix is kept as lists of tests by item. Unless it is very sparse it is also kept as packed
//! rows. Decoding ORs negative rows with SIMD until few items are left, then finishes on the columns
//! of those few, so it reads only a part of the negative rows.

use std::sync::OnceLock;

use crate::bits::{self, BitSet};
use crate::codec::{Reader, Writer};
use crate::pooling::decoders::{self, Rule};
use crate::pooling::model::{Columns, Design, Guarantee, Outcomes, Recovery, Shape, scan};
use crate::runtime::{interrupt, memory};
use crate::simd::Simd;
use crate::{Promise, Result, dispatch, ensure};

/// Rows are packed if at least one cell in this many is 1. They then take at most eight times the
/// memory of the columns.
const SPARSEST_PACKED: usize = 256;

/// Rows that are ORed in one pass: as many streams as the hardware prefetches well.
const ROWS_AT_ONCE: usize = 8;

/// Items decoded at once, in words. Their marks take 16 KiB, so they stay in L1.
const TILE_WORDS: usize = 2048;

/// Rows are read until one would remove fewer than one item in this many. Looking at the columns of
/// that few costs about as much as the row.
const SWITCH_TO_COLUMNS: f64 = 12_000.0;

/// Up to this many words of negative rows are all read, and no column is: they stay in L2.
const CACHED_WORDS: usize = 1 << 16;

/// A design given cell by cell.
pub struct Matrix {
    shape: Shape,
    columns: Columns,
    packed: OnceLock<Option<PackedRows>>,
}

struct PackedRows {
    /// Words in a row: a multiple of 8, so that every backend reads whole vectors.
    width: usize,
    /// Where the first row starts: on a cache line.
    start: usize,
    words: Vec<u64>,
    /// For each row, the share of items that it leaves out.
    spared: Vec<f64>,
    /// The share of cells that are 1.
    density: f64,
}

impl Matrix {
    pub(crate) const KIND: &str = "Matrix";

    /// A matrix from its columns.
    pub fn new(tests: usize, columns: Columns, k: Option<u64>) -> Result<Self> {
        let shape = Shape::new(columns.len() as u128, k, tests as u128)?;
        for (item, column) in columns.iter().enumerate() {
            ensure!(
                column.is_sorted_by(|a, b| a < b)
                    && column.last().is_none_or(|&t| (t as usize) < tests),
                Invalid,
                "the tests of item {item} are out of order or out of range"
            );
        }
        Ok(Self { shape, columns, packed: OnceLock::new() })
    }

    /// A matrix from a byte per cell, row by row. Bytes that are not 0 count as 1.
    pub fn from_dense(tests: usize, n: usize, cells: &[u8], k: Option<u64>) -> Result<Self> {
        Shape::new(n as u128, k, tests as u128)?;
        ensure!(
            Some(cells.len()) == tests.checked_mul(n),
            Invalid,
            "the matrix is not rectangular"
        );
        // Transposing a band of items at a time keeps the scattered writes in cache.
        const BAND: usize = 1024;
        let mut columns = Columns::default();
        for first in (0..n).step_by(BAND) {
            interrupt::check()?;
            let (width, mut rows) = (BAND.min(n - first), Columns::default());
            for row in cells.chunks_exact(n) {
                let mut words = [0; BAND / 64];
                bits::pack(&row[first..first + width], &mut words);
                rows.push(bits::ones(&words).map(|item| item as u32))?;
            }
            rows.transpose(width)?
                .iter()
                .try_for_each(|tests| columns.push(tests.iter().copied()))?;
        }
        Self::new(tests, columns, k)
    }

    pub(crate) fn read(from: &mut Reader<'_>) -> Result<Self> {
        let (n, k) = (from.get::<u64>()?.saturating_add(1), from.get::<u64>()?);
        let tests: u32 = from.get()?;
        let weights: Vec<u32> = from.numbers(n.try_into().unwrap_or(usize::MAX))?;
        let mut columns = Columns::with_capacity(weights.len(), from.remaining() / 4)?;
        for weight in weights {
            columns.push(from.numbers(weight as usize)?)?;
        }
        Self::new(tests as usize, columns, (k > 0).then_some(k))
    }

    /// The packed rows, made on first use. Without the memory for them, columns alone will do.
    fn packed(&self) -> Option<&PackedRows> {
        let cells = self.shape.tests.saturating_mul(self.columns.len().next_multiple_of(512));
        let worthwhile = self.columns.entries().len() >= cells / SPARSEST_PACKED;
        let pack = || PackedRows::new(&self.columns, self.shape.tests).ok();
        self.packed.get_or_init(|| worthwhile.then(pack).flatten()).as_ref()
    }
}

impl PackedRows {
    fn new(columns: &Columns, tests: usize) -> Result<Self> {
        let width = columns.len().div_ceil(64).next_multiple_of(8);
        let mut words = memory::filled(width * tests + 8, 0u64, "the packed rows")?;
        let start = words.as_ptr().align_offset(64).min(8);
        let mut spared = memory::filled(tests, 1.0, "the packed rows")?;
        let share = 1.0 / columns.len() as f64;
        for (item, column) in columns.iter().enumerate() {
            for &test in column {
                words[start + test as usize * width + item / 64] |= 1 << (item % 64);
                spared[test as usize] -= share;
            }
        }
        let density = columns.entries().len() as f64 * share / tests as f64;
        Ok(Self { width, start, words, spared, density })
    }

    fn row(&self, test: usize) -> &[u64] {
        &self.words[self.start + test * self.width..][..self.width]
    }

    /// Enough negative rows to remove nearly every item, and whether that is all of them.
    fn enough_negative_rows(&self, open: &BitSet) -> Result<(Vec<&[u64]>, bool)> {
        let negative = open.complement()?;
        let count = negative.count();
        let mut rows = memory::with_capacity(count, "the negative rows")?;
        let is_small = count * self.width <= CACHED_WORDS;
        let (mut left, enough) =
            (self.density, if is_small { 0.0 } else { 1.0 / SWITCH_TO_COLUMNS });
        for test in negative.ones() {
            if left < enough && rows.len() % ROWS_AT_ONCE == 0 {
                return Ok((rows, false));
            }
            rows.push(self.row(test));
            left *= self.spared[test];
        }
        Ok((rows, true))
    }
}

/// Appends the items below `n` that are set in `alive`, whose first bit is item `first`.
#[inline(always)]
fn list<S: Simd>(s: S, alive: &[u64], first: usize, n: usize, items: &mut Vec<u64>) {
    for (start, words) in (first..).step_by(64 * S::LANES).zip(alive.chunks_exact(S::LANES)) {
        // Nearly all words are empty by now, so one comparison skips a whole vector of them.
        for lane in bits::ones(&[s.nonzero(s.load(words)).into()]) {
            for item in bits::ones(&words[lane..=lane]).map(|bit| start + 64 * lane + bit) {
                if item < n {
                    items.push(item as u64);
                }
            }
        }
    }
}

/// Clears from `alive` the items that are in any of `rows`, from word `first` on.
#[inline(always)]
fn strike<S: Simd>(s: S, rows: &[&[u64]], first: usize, alive: &mut [u64]) {
    let (len, all) = (alive.len(), s.splat(u64::MAX));
    for group in rows.chunks(ROWS_AT_ONCE) {
        // A short group repeats its rows, which changes nothing.
        let mut vectors = [&[][..]; ROWS_AT_ONCE];
        for (place, row) in vectors.iter_mut().zip(group.iter().cycle()) {
            *place = &row[first..][..len].as_chunks::<8>().0[..len / 8];
        }
        // Several rows are ORed in registers, so the marks are written once for the group.
        for (block, marks) in alive.as_chunks_mut::<8>().0.iter_mut().enumerate() {
            for lane in (0..8).step_by(S::LANES) {
                let mut struck = s.splat(0);
                for row in vectors {
                    struck = s.or(struck, s.load(&row[block][lane..]));
                }
                s.store(s.and(s.load(&marks[lane..]), s.xor(struck, all)), &mut marks[lane..]);
            }
        }
    }
}

impl Design for Matrix {
    kind_and_shape!();

    /// n − 1 and k or 0 (`u64`); the number of tests, the weight of each column, and then the tests
    /// of each column (`u32`).
    fn write(&self, out: &mut Writer) {
        self.shape.write_problem(out);
        out.put(self.shape.tests as u32);
        self.columns.iter().for_each(|column| out.put(column.len() as u32));
        out.numbers(self.columns.entries());
    }

    fn guarantee(&self) -> Guarantee {
        Guarantee::deterministic(Promise::None)
    }

    fn columns(&self, items: &[u64]) -> Result<Columns> {
        let chosen = items.iter().map(|&item| self.columns.get(item as usize));
        let mut columns =
            Columns::with_capacity(items.len(), chosen.clone().map(<[_]>::len).sum())?;
        for column in chosen {
            columns.push_slice(column)?;
        }
        Ok(columns)
    }

    fn stored_columns(&self) -> Option<&Columns> {
        Some(&self.columns)
    }

    fn pool(&self, test: usize) -> Result<Vec<u64>> {
        let Some(packed) = self.packed() else { return scan::pool(self, test) };
        Ok(bits::ones(packed.row(test)).map(|item| item as u64).collect())
    }

    fn survivors(&self, open: &BitSet, misses: usize) -> Result<Vec<u64>> {
        let n = self.columns.len();
        let (rows, are_all) = match self.packed() {
            Some(packed) if misses == 0 => packed.enough_negative_rows(open)?,
            _ => (Vec::new(), false),
        };
        let width = n.div_ceil(64).next_multiple_of(8);
        let (mut survivors, mut alive) = (Vec::with_capacity(32), Vec::new());
        for first in (0..width).step_by(TILE_WORDS) {
            let before = survivors.len();
            alive.clear();
            alive.resize(TILE_WORDS.min(width - first), u64::MAX);
            dispatch!(simd => {
                strike(simd, &rows, first, &mut alive);
                list(simd, &alive, 64 * first, n, &mut survivors);
            });
            if !are_all {
                // Finding every column before reading any lets their cache misses overlap.
                let with_column = |item| (item, self.columns.get(item as usize));
                let candidates: Vec<_> = survivors.drain(before..).map(with_column).collect();
                let kept =
                    candidates.iter().filter(|(_, column)| scan::survives(column, open, misses));
                survivors.extend(kept.map(|&(item, _)| item));
            }
            if first + TILE_WORDS < width {
                interrupt::check()?;
                memory::reserve(&mut survivors, 64 * TILE_WORDS, "the survivors")?;
            }
        }
        Ok(survivors)
    }

    fn decode(&self, outcomes: &Outcomes) -> Result<Recovery> {
        decoders::decode(self, outcomes, Rule::Best)
    }
}
