//! The weak identification system: Algorithm 7 of Cheraghchi and Nakos.
//!
//! They rank the prefixes of a level by the median size of their buckets, and keep the best. Here a
//! prefix also inherits part of its parent's rank, so that three tables a level are enough.

use super::matrix::{BLOCK, HashMatrix, HashTable};
use super::plan::beam;
use super::{Value, square};
use crate::runtime::{interrupt, memory};
use crate::tree::{self, Effort, Layout, Level};
use crate::{Result, dispatch};

/// A bucket is half believed at this many times the median energy. This and the next were tuned on
/// entries with ε/k of the energy of a Gaussian tail.
const HALF_BELIEF: f64 = 5.0;

/// The share of its parent's doubt that a prefix inherits.
const INHERITED: f32 = 0.9;

/// A prefix, and the doubt that it passes on to its children.
#[derive(Clone, Copy)]
struct PrefixNode {
    prefix: u64,
    doubt: f32,
}

/// The keys that the tables of one stage point to. Buckets with less energy than `floor` are empty.
pub(super) fn candidates<const C: usize>(
    matrix: &HashMatrix,
    tables: &[HashTable],
    layout: Layout,
    residual: &[Value<C>],
    floor: f64,
) -> Result<Vec<u64>> {
    let repeats = tables.len() / layout.levels().len();
    let beam = beam(tables[0].buckets);
    let mut roots = memory::with_capacity(1 << layout.root_bits(), "the prefixes")?;
    roots.extend((0..1 << layout.root_bits()).map(|prefix| PrefixNode { prefix, doubt: 0.0 }));
    let effort = Effort { budget: u64::MAX, batch: usize::MAX };
    let mut ranks = memory::with_capacity(2 * beam + BLOCK, "the prefixes")?;
    let leaves = tree::walk(layout.levels(), roots, effort, |level, parents, survivors| {
        let tables = &tables[level.index * repeats..][..repeats];
        let rows = &residual[tables[0].first_row..tables[repeats - 1].rows().end];
        let row_doubts = doubts(rows, floor)?;
        rank_children(level, parents, tables, &row_doubts, beam, &mut ranks)?;
        memory::reserve(survivors, ranks.len(), "the prefixes")?;
        survivors.extend(ranks.iter().map(|&rank| {
            let place = rank as u32 as usize;
            let doubt = f32::from_bits((rank >> 32) as u32);
            PrefixNode { prefix: child(level, parents, place).prefix, doubt: INHERITED * doubt }
        }));
        Ok(())
    })?;
    let mut keys = memory::with_capacity(leaves.len(), "the prefixes")?;
    let leaves = leaves.iter().map(|leaf| leaf.prefix);
    keys.extend(leaves.filter(|&key| u128::from(matrix.permutation.invert(key)) < matrix.n));
    Ok(keys)
}

/// For each row a number from 1, if it looks like noise, down to 0 if it holds a large entry.
fn doubts<const C: usize>(rows: &[Value<C>], floor: f64) -> Result<Vec<f32>> {
    // Rows are in random order, so the first few thousand give the quantiles.
    let mut sample: Vec<f64> = rows.iter().take(1 << 12).map(square).collect();
    let count = sample.len();
    let (lower, &mut quartile, _) = sample.select_nth_unstable_by(count * 3 / 4, f64::total_cmp);
    let median = match lower.is_empty() {
        true => quartile,
        false => *lower.select_nth_unstable_by(lower.len() * 2 / 3, f64::total_cmp).1,
    };
    // Where half of the rows are empty, the quartile keeps the believed ones few.
    let scale = 1.0 / (HALF_BELIEF * median).max(quartile).max(floor);
    let mut doubts = memory::with_capacity(rows.len(), "the prefixes")?;
    doubts.extend(rows.iter().map(|row| (1.0 / (1.0 + (square(row) * scale).powi(2))) as f32));
    Ok(doubts)
}

#[inline(always)]
fn child(level: Level, parents: &[PrefixNode], place: usize) -> PrefixNode {
    let PrefixNode { prefix, doubt } = parents[place >> level.stride];
    let last_bits = place as u64 & ((1 << level.stride) - 1);
    PrefixNode { prefix: (prefix << level.stride) | last_bits, doubt }
}

/// Leaves in `ranks` the `beam` least doubtful children. The high half of a rank has the bits of the
/// child's doubt, and the low half its place, so that ranks sort by doubt.
fn rank_children(
    level: Level,
    parents: &[PrefixNode],
    tables: &[HashTable],
    row_doubts: &[f32],
    beam: usize,
    ranks: &mut Vec<u64>,
) -> Result<()> {
    ranks.clear();
    let children = parents.len() << level.stride;
    let mut worst = u64::MAX;
    let mut prefixes = [0; BLOCK];
    let mut doubts = [0.0; BLOCK];
    let mut buckets = [0; BLOCK];
    for start in (0..children).step_by(BLOCK) {
        if start % (BLOCK << 8) == 0 {
            interrupt::check()?;
        }
        let count = BLOCK.min(children - start);
        for i in 0..count {
            let node = child(level, parents, start + i);
            prefixes[i] = node.prefix;
            doubts[i] = node.doubt;
        }
        for (table, rows) in tables.iter().zip(row_doubts.chunks(tables[0].buckets as usize)) {
            dispatch!(_simd => for i in 0..BLOCK { buckets[i] = table.bucket(prefixes[i]) });
            doubts.iter_mut().zip(buckets).for_each(|(doubt, row)| *doubt += rows[row as usize]);
        }
        let mut kept = 0;
        let mut block = [0; BLOCK];
        for (place, doubt) in (start as u64..).zip(&doubts[..count]) {
            block[kept] = (u64::from(doubt.to_bits()) << 32) | place;
            // The next rank overwrites one that is not kept. A branch would mispredict.
            let is_kept = block[kept] < worst;
            kept += usize::from(is_kept);
        }
        ranks.extend(&block[..kept]);
        let is_last = start + count == children;
        if ranks.len() >= 2 * beam || (is_last && ranks.len() > beam) {
            worst = *ranks.select_nth_unstable(beam).1;
            ranks.truncate(beam);
        }
    }
    Ok(())
}
