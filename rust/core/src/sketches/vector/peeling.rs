//! Decoding a [`SparseVector`](super::SparseVector): find a cell that holds one key, read the key,
//! subtract it from all its cells, and repeat (Gilbert and Strauss, Theorem 16).

use std::collections::VecDeque;

use super::cells::Cells;
use crate::Result;
use crate::field::prime;
use crate::runtime::{interrupt, memory};
use crate::simd::Portable;
use crate::sketches::keys::Key;

/// Cells whose counts are inverted together.
const BATCH: usize = 256;

const WHAT: &str = "decoding the sketch";

/// What is left of the sketch, and the cells that have changed since they were last read.
struct Peeling<'a> {
    cells: &'a Cells,
    counts: Vec<i64>,
    sums: Vec<u64>,
    queue: VecDeque<u32>,
    is_queued: Vec<bool>,
}

/// Every key with its value, in no order, or `None` if peeling leaves something over.
pub fn peel(cells: &Cells, counts: &[i64], sums: &[u64]) -> Result<Option<Vec<(Key, i64)>>> {
    let mut queue = memory::with_capacity(counts.len(), WHAT)?;
    queue.extend(0..counts.len() as u32);
    let mut state = Peeling {
        cells,
        counts: memory::copied_in_parts(counts, "a copy of the sketch")?,
        sums: memory::copied_in_parts(sums, "a copy of the sketch")?,
        queue: queue.into(),
        is_queued: memory::filled(counts.len(), true, WHAT)?,
    };
    let mut entries = Vec::new();
    // Each key empties a cell for good. Only forged cells give more keys than that.
    while !state.queue.is_empty() && entries.len() <= counts.len() {
        interrupt::check()?;
        memory::reserve(&mut entries, BATCH, WHAT)?;
        state.peel_batch(&mut entries);
    }
    let is_empty =
        state.counts.iter().all(|&count| count == 0) && state.sums.iter().all(|&sum| sum == 0);
    Ok(is_empty.then_some(entries))
}

impl Peeling<'_> {
    fn peel_batch(&mut self, entries: &mut Vec<(Key, i64)>) {
        let mut batch = [0; BATCH];
        let mut units = [0; BATCH];
        let mut inverses = [0; BATCH];
        let mut len = 0;
        while len < BATCH
            && let Some(cell) = self.queue.pop_front()
        {
            let cell = cell as usize;
            self.is_queued[cell] = false;
            batch[len] = cell;
            units[len] = prime::from_signed(self.counts[cell]);
            // The cell stays in the batch only if `len` moves on: a branch would mispredict.
            let is_invertible = self.counts[cell] != 0;
            len += usize::from(is_invertible);
        }
        prime::invert_each(&units[..len], &mut inverses[..len]);
        let limbs = self.cells.limbs;
        let mut own = Vec::new();
        for (&cell, &inverse) in batch[..len].iter().zip(&inverses) {
            let value = self.counts[cell];
            let sums = &self.sums[cell * limbs..][..limbs];
            if !self.is_queued[cell]
                && let Some(key) = self.cells.read(sums, inverse)
            {
                own.clear();
                own.extend_from_slice(sums);
                self.subtract(key.id, value, &own);
                entries.push((key, value));
            }
        }
    }

    fn subtract(&mut self, id: u64, value: i64, terms: &[u64]) {
        for cell in self.cells.of(self.cells.hash(id)) {
            // A partial sum may wrap, and is right again by the time that one key is left.
            self.counts[cell] = self.counts[cell].wrapping_sub(value);
            for (sum, &term) in self.sums[cell * terms.len()..].iter_mut().zip(terms) {
                *sum = prime::sub(Portable, *sum, term);
            }
            if !std::mem::replace(&mut self.is_queued[cell], true) {
                self.queue.push_back(cell as u32);
            }
        }
    }
}
