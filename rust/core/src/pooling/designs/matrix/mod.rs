//! A stored matrix, and the naive decoder on it (Cheraghchi and Nakos, Definition 2.6).
//!
//! The matrix is kept as lists of tests by item. Unless it is very sparse it is also kept as packed
//! bits. Decoding ORs negative rows with SIMD until few items are left, then finishes on the columns
//! of those few, so it reads only a part of the negative rows.

mod packed;

use std::sync::OnceLock;

use packed::{NegativeRows, PackedColumns, PackedRows, list, strike};

use crate::bits::{self, BitSet};
use crate::codec::{Reader, Writer};
use crate::pooling::decoders::{self, Rule};
use crate::pooling::model::{Columns, Design, Guarantee, Outcomes, Recovery, Shape, scan};
use crate::runtime::{interrupt, memory};
use crate::{Promise, Result, dispatch, ensure};

/// Items decoded at once, in words. Their marks take 16 KiB, so they stay in L1.
const TILE_WORDS: usize = 2048;

/// The packed columns of this many items are quick to read word by word: they stay in the cache.
const FEW: usize = 256;

/// A design given cell by cell.
pub struct Matrix {
    shape: Shape,
    columns: Columns,
    packed: OnceLock<Option<PackedRows>>,
}

impl Matrix {
    pub(crate) const KIND: &str = "Matrix";

    /// A matrix from its columns.
    pub fn new(tests: usize, columns: Columns, k: Option<u64>) -> Result<Self> {
        let shape = Shape::new(columns.len() as u128, k, tests as u128)?;
        for (item, column) in columns.iter().enumerate() {
            let is_rising = column.is_sorted_by(|a, b| a < b);
            let is_in_range = column.last().is_none_or(|&test| (test as usize) < tests);
            ensure!(
                is_rising && is_in_range,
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
            let width = BAND.min(n - first);
            let mut rows = Columns::default();
            for row in cells.chunks_exact(n) {
                let mut words = [0; BAND / 64];
                bits::pack(&row[first..first + width], &mut words);
                rows.push(bits::ones(&words).map(|item| item as u32))?;
            }
            for tests in rows.transpose(width)?.iter() {
                columns.push(tests.iter().copied())?;
            }
        }
        Self::new(tests, columns, k)
    }

    pub(crate) fn read(from: &mut Reader<'_>) -> Result<Self> {
        let n = from.get::<u64>()?.saturating_add(1);
        let k = from.get::<u64>()?;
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
        self.packed.get_or_init(|| PackedRows::new(&self.columns, self.shape.tests)).as_ref()
    }

    /// The packed columns, if decoding has made them.
    fn packed_columns(&self) -> Option<&PackedColumns> {
        self.packed.get()?.as_ref()?.columns.as_ref()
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

    fn measure(&self, items: &[u64]) -> Result<BitSet> {
        match self.packed_columns() {
            Some(packed) if items.len() <= FEW => packed.measure(items, self.shape.tests),
            _ => scan::measure(self, items),
        }
    }

    fn pool(&self, test: usize) -> Result<Vec<u64>> {
        let Some(packed) = self.packed() else { return scan::pool(self, test) };
        Ok(bits::ones(packed.row(test)).map(|item| item as u64).collect())
    }

    fn survivors(&self, open: &BitSet, misses: usize) -> Result<Vec<u64>> {
        let n = self.columns.len();
        let NegativeRows { rows, are_all } = match self.packed() {
            Some(packed) if misses == 0 => packed.enough_negative_rows(open)?,
            _ => NegativeRows::default(),
        };
        let width = n.div_ceil(64).next_multiple_of(8);
        let mut survivors = Vec::with_capacity(128);
        let mut alive = Vec::new();
        for first in (0..width).step_by(TILE_WORDS) {
            let before = survivors.len();
            alive.clear();
            alive.resize(TILE_WORDS.min(width - first), u64::MAX);
            dispatch!(simd => {
                strike(simd, &rows, first, &mut alive);
                list(simd, &alive, 64 * first, n, &mut survivors);
            });
            if let Some(packed) = self.packed_columns().filter(|_| !are_all) {
                dispatch!(_simd => packed.sift(&mut survivors, before, open, misses));
            } else if !are_all {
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

    fn quick_definite(&self, outcomes: &Outcomes, survivors: &[u64]) -> Result<Vec<u64>> {
        let packed = self.packed_columns().filter(|_| survivors.len() <= FEW);
        packed.map_or(Ok(Vec::new()), |packed| packed.alone(survivors, outcomes.positive()))
    }

    fn decode(&self, outcomes: &Outcomes) -> Result<Recovery> {
        decoders::decode(self, outcomes, Rule::Best)
    }
}
