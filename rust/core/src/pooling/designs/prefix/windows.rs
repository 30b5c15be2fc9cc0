//! The outcomes of one stage's tables, laid out for the walk.
//!
//! The children of a node take consecutive tests, round the end of a table. The 32 outcomes from a
//! bucket on are that bucket's *window*.

use std::cell::Cell;
use std::ops::Range;

use super::plan::MAX_STRIDE;
use crate::runtime::memory;
use crate::simd::{Dealt, Simd};
use crate::{BitSet, Result, dispatch};

/// The most tables in a stage.
pub(super) const TABLES: usize = MAX_STRIDE as usize;

/// The most buckets in a table that is spread. Five such tables stay in or near L1. It is not a
/// power of two, so that their starts do not compete for the same places in the cache.
const MOST_SPREAD: usize = 4512;

/// The window of every bucket of each table in turn, so that reading one is a single load.
///
/// Any `u16` is in range from the start of any table, which spares the checks. Only what is used
/// takes memory.
pub(super) struct Spread(Box<[u32; TABLES * MOST_SPREAD + (1 << 16)]>);

thread_local! {
    /// Kept between decodings, since clearing a new one would slow the small ones.
    static SPARE: Cell<Option<Spread>> = const { Cell::new(None) };
}

impl Spread {
    fn new() -> Self {
        let zeros = || vec![0; TABLES * MOST_SPREAD + (1 << 16)].try_into().expect("same length");
        SPARE.take().unwrap_or_else(|| Self(zeros()))
    }

    /// The window of a bucket. A stage with fewer tables is made up with some that are all open.
    #[inline(always)]
    pub fn window(&self, table: usize, bucket: u16) -> u32 {
        self.0[table * MOST_SPREAD + usize::from(bucket)]
    }
}

/// The open tests of one stage's tables.
#[derive(Default)]
pub(super) struct Windows {
    /// A bit for each test. Each table is followed by its own start.
    bytes: Vec<u8>,
    /// The bytes of a table.
    width: usize,
    /// Small tables are also kept in one of these forms, whichever the backend reads faster.
    dealt: Vec<Dealt>,
    spread: Option<Spread>,
}

impl Drop for Windows {
    fn drop(&mut self) {
        if self.spread.is_some() {
            SPARE.set(self.spread.take());
        }
    }
}

impl Windows {
    /// Takes the next stage. All stages must have the same number of buckets.
    pub fn load(&mut self, open: &BitSet, tables: Range<usize>, buckets: usize) -> Result<()> {
        let whole = buckets / 64;
        let rest = buckets % 64;
        self.width = 8 * whole + 16;
        self.bytes.clear();
        memory::reserve(&mut self.bytes, tables.len() * self.width, "the outcomes")?;
        self.bytes.resize(tables.len() * self.width, 0);
        for (table, bytes) in tables.zip(self.bytes.chunks_exact_mut(self.width)) {
            let first = table * buckets;
            let (words, seam) = bytes.split_at_mut(8 * whole);
            for (place, word) in words.as_chunks_mut().0.iter_mut().enumerate() {
                *word = open.word_at(first + 64 * place).to_le_bytes();
            }
            let last = open.word_at(first + 64 * whole) & ((1 << rest) - 1);
            let joined = u128::from(last) | (u128::from(open.word_at(first)) << rest);
            seam[..16].copy_from_slice(&joined.to_le_bytes());
        }
        dispatch!(simd => self.lay_out(simd, buckets));
        Ok(())
    }

    #[inline(always)]
    fn lay_out<S: Simd>(&mut self, _simd: S, buckets: usize) {
        let mut tables = self.bytes.chunks_exact(self.width);
        self.dealt.clear();
        if S::QUICK_WINDOW && buckets + 32 <= 8 * size_of::<Dealt>() {
            self.spread = None;
            self.dealt.extend(tables.map(deal));
        } else if buckets <= MOST_SPREAD {
            let spread = self.spread.get_or_insert_with(Spread::new);
            for windows in spread.0.chunks_exact_mut(MOST_SPREAD).take(TABLES) {
                let runs = &mut windows.as_chunks_mut::<32>().0[..buckets.div_ceil(32)];
                match tables.next() {
                    Some(table) => spread_table(table, runs),
                    None => runs.fill([u32::MAX; 32]),
                }
            }
        }
    }

    /// The tables, for [`window`].
    pub fn tables(&self) -> std::slice::ChunksExact<'_, u8> {
        self.bytes.chunks_exact(self.width)
    }

    /// The same tables for [`Simd::window`], or none.
    pub fn dealt(&self) -> &[Dealt] {
        &self.dealt
    }

    /// The same tables, if they are spread.
    pub fn spread(&self) -> Option<&Spread> {
        self.spread.as_ref()
    }
}

/// At least the 32 outcomes from `bucket` on.
#[inline(always)]
pub(super) fn window(table: &[u8], bucket: u64) -> u64 {
    let eight = table[bucket as usize / 8..][..8].try_into().unwrap_or_default();
    u64::from_le_bytes(eight) >> (bucket % 8)
}

fn deal(table: &[u8]) -> Dealt {
    let mut dealt = Dealt::default();
    for (place, &eight) in (0..32).zip(table.as_chunks().0) {
        let pair = u64::from_le_bytes(eight);
        dealt.0[0][place] = pair as u32;
        dealt.0[1][place] = (pair >> 32) as u32;
    }
    dealt
}

#[inline(always)]
fn spread_table(table: &[u8], runs: &mut [[u32; 32]]) {
    for (first, run) in (0..).step_by(32).zip(runs) {
        // Left alone, the compiler vectorises this outer loop, with scatters.
        let bits = std::hint::black_box(window(table, first));
        // In halves, so that the shifts are vectorised in lanes of 32 bits.
        let low = bits as u32;
        let high = ((bits >> 32) as u32) << 1;
        for (shift, window) in run.iter_mut().enumerate() {
            *window = (low >> shift) | (high << (31 - shift));
        }
    }
}
