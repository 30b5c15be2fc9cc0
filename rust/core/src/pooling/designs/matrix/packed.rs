//! A matrix as bits: by rows to strike out most items, and by columns to look at the few left.

use crate::Result;
use crate::bits::{self, BitSet};
use crate::pooling::model::Columns;
use crate::runtime::memory;
use crate::simd::Simd;

/// Rows are packed if at least one cell in this many is 1. They then take at most eight times the
/// memory of the columns.
const SPARSEST_PACKED: usize = 256;

/// Rows that are ORed in one pass: as many streams as the hardware prefetches well.
const ROWS_AT_ONCE: usize = 8;

/// Rows are read until one would remove fewer than one item in this many. Looking at the columns of
/// that few costs about as much as the row.
const SWITCH_TO_COLUMNS: f64 = 12_000.0;

/// The same where the columns are packed, and so cheaper to look at.
const SWITCH_TO_PACKED_COLUMNS: f64 = 3000.0;

/// Without packed columns, up to this many words of negative rows are all read: they stay in L2.
const CACHED_WORDS: usize = 1 << 16;

pub(super) struct PackedRows {
    /// Words in a row: a multiple of 8, so that every backend reads whole vectors.
    width: usize,
    /// Where the first row starts: on a cache line.
    start: usize,
    words: Vec<u64>,
    /// For each row, the share of items that it leaves out.
    spared: Vec<f64>,
    /// The share of cells that are 1.
    density: f64,
    pub columns: Option<PackedColumns>,
}

pub(super) struct PackedColumns {
    /// Words in a column.
    height: usize,
    words: Vec<u64>,
}

/// Some of the negative rows.
#[derive(Default)]
pub(super) struct NegativeRows<'a> {
    pub rows: Vec<&'a [u64]>,
    /// Whether no negative row is left out.
    pub are_all: bool,
}

impl PackedRows {
    /// `None` if the matrix is too sparse to be worth it, or the memory is lacking.
    pub fn new(columns: &Columns, tests: usize) -> Option<Self> {
        let width = columns.len().div_ceil(64).next_multiple_of(8);
        if columns.entries().len() < tests.saturating_mul(64 * width) / SPARSEST_PACKED {
            return None;
        }
        let mut words = memory::filled(width * tests + 8, 0u64, "the packed rows").ok()?;
        let start = words.as_ptr().align_offset(64).min(8);
        let mut spared = memory::filled(tests, 1.0, "the packed rows").ok()?;
        let share = 1.0 / columns.len() as f64;
        for (item, column) in columns.iter().enumerate() {
            for &test in column {
                words[start + test as usize * width + item / 64] |= 1 << (item % 64);
                spared[test as usize] -= share;
            }
        }
        let density = columns.entries().len() as f64 * share / tests as f64;
        Some(Self {
            width,
            start,
            words,
            spared,
            density,
            columns: PackedColumns::new(columns, tests),
        })
    }

    pub fn row(&self, test: usize) -> &[u64] {
        &self.words[self.start + test * self.width..][..self.width]
    }

    /// Enough negative rows to remove nearly every item.
    pub fn enough_negative_rows(&self, open: &BitSet) -> Result<NegativeRows<'_>> {
        let negative = open.complement()?;
        let count = negative.count();
        let mut rows = memory::with_capacity(count, "the negative rows")?;
        let enough = match self.columns {
            Some(_) => 1.0 / SWITCH_TO_PACKED_COLUMNS,
            None if count * self.width <= CACHED_WORDS => 0.0,
            None => 1.0 / SWITCH_TO_COLUMNS,
        };
        let mut left = self.density;
        for test in negative.ones() {
            if left < enough && rows.len() % ROWS_AT_ONCE == 0 {
                return Ok(NegativeRows { rows, are_all: false });
            }
            rows.push(self.row(test));
            left *= self.spared[test];
        }
        Ok(NegativeRows { rows, are_all: true })
    }
}

impl PackedColumns {
    /// `None` if they would take more memory than the lists do, or it is lacking.
    fn new(columns: &Columns, tests: usize) -> Option<Self> {
        let height = tests.div_ceil(64);
        if 2 * height * columns.len() > columns.entries().len() {
            return None;
        }
        let mut words = memory::filled(height * columns.len(), 0u64, "the packed columns").ok()?;
        for (words, column) in words.chunks_exact_mut(height).zip(columns.iter()) {
            column.iter().for_each(|&test| words[test as usize / 64] |= 1 << (test % 64));
        }
        Some(Self { height, words })
    }

    #[inline(always)]
    fn get(&self, item: u64) -> &[u64] {
        &self.words[item as usize * self.height..][..self.height]
    }

    /// Drops the items from `first` on that are in more than `misses` tests outside `open`.
    #[inline(always)]
    pub fn sift(&self, items: &mut Vec<u64>, first: usize, open: &BitSet, misses: usize) {
        let mut kept = first;
        // Without a branch, the cache misses of many items overlap.
        for place in first..items.len() {
            let item = items[place];
            let mut missed = 0;
            for (tests, open) in self.get(item).iter().zip(open.words()) {
                missed += (tests & !open).count_ones() as usize;
            }
            items[kept] = item;
            let survives = missed <= misses;
            kept += usize::from(survives);
        }
        items.truncate(kept);
    }

    /// Which of `tests` tests hold any of `items`.
    pub fn measure(&self, items: &[u64], tests: usize) -> Result<BitSet> {
        BitSet::from_fn(tests, |word| items.iter().fold(0, |any, &item| any | self.get(item)[word]))
    }

    /// Those of `items` that are alone among them in one of the `positive` tests.
    pub fn alone(&self, items: &[u64], positive: &BitSet) -> Result<Vec<u64>> {
        let private = BitSet::from_fn(positive.len(), |word| {
            let mut once = 0;
            let mut twice = 0;
            for &item in items {
                let tests = self.get(item)[word];
                twice |= once & tests;
                once |= tests;
            }
            positive.words()[word] & !twice
        })?;
        let mut alone = memory::copied(items, "the survivors")?;
        alone.retain(|&item| self.get(item).iter().zip(private.words()).any(|(a, b)| a & b != 0));
        Ok(alone)
    }
}

/// Appends the items below `n` that are set in `alive`, whose first bit is item `first`.
#[inline(always)]
pub(super) fn list<S: Simd>(s: S, alive: &[u64], first: usize, n: usize, items: &mut Vec<u64>) {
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
pub(super) fn strike<S: Simd>(s: S, rows: &[&[u64]], first: usize, alive: &mut [u64]) {
    let len = alive.len();
    let all = s.splat(u64::MAX);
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
