//! The walk down one tree of signed tables.
//!
//! The sign of a key is not known until the whole key is, so only the magnitudes of the buckets
//! guide the walk, and one may be small by chance although it holds a heavy key. A node therefore
//! carries a *debt*, which grows with each small bucket on its path and fades with each large one,
//! and each level keeps the nodes with the least. Buckets are judged by their rank, so keys of every
//! size are looked for at once.

use super::plan::{ChangesPlan, Tree};
use crate::runtime::memory;
use crate::simd::Simd;
use crate::sketches::engine::{Universal, look_up};
use crate::tree::{self, Effort};
use crate::{Result, dispatch};

/// This many times k of a table's buckets count as large, on a tree's first walk and on later ones.
/// There are at most 2k heavy keys at first, and few once some are taken out.
const LARGE_BUCKETS_AT_FIRST: f64 = 2.0;
const LARGE_BUCKETS_LATER: f64 = 1.0;

/// The debt for a bucket that is not large grows by this for each doubling of its rank, up to
/// [`MOST_DEBT`]. A debt is roughly twice the log2 of the odds against a heavy key being there.
const DEBT_PER_DOUBLING: f64 = 6.0;
const MOST_DEBT: f64 = 16.0;

/// What each level takes off a debt. With more, paths through mere noise stay out of debt and fill
/// the beam.
const RELIEF: u8 = 1;

/// Magnitudes are ranked in classes, eight to a doubling.
const CLASSES: usize = (64 * 8 + 8usize).next_power_of_two();

/// Ranks are taken from every so-manyth table.
const SAMPLE_STEP: usize = 4;

const WHAT: &str = "the walk";

/// A prefix and its debt.
#[derive(Clone, Copy)]
struct BeamNode {
    prefix: u64,
    debt: u8,
}

#[inline(always)]
fn class(count: i64) -> usize {
    // The exponent and three bits of the mantissa, counted from those of one half.
    let magnitude = (count as f32).abs().max(0.5);
    (magnitude.to_bits() >> 20) as usize - (126 << 3)
}

/// The debt for a bucket of each class, if `large` buckets of a table cost nothing.
fn debts_of_classes(tree: &Tree, counters: &[i64], large: f64) -> [u8; CLASSES] {
    let mut tally = [0u64; CLASSES];
    for rung in tree.rungs.iter().step_by(SAMPLE_STEP) {
        rung.table.of(counters).iter().for_each(|&count| tally[class(count)] += 1);
    }
    let large = large * tree.rungs.len().div_ceil(SAMPLE_STEP) as f64;
    let mut debts = [0; CLASSES];
    let mut rank = 0;
    for (debt, count) in debts.iter_mut().zip(tally).rev() {
        rank += count;
        if rank as f64 > large {
            *debt = (DEBT_PER_DOUBLING * libm::log2(rank as f64 / large)).min(MOST_DEBT) as u8;
        }
    }
    debts
}

/// The images of the keys that best explain the large buckets of a tree.
pub fn candidates(
    plan: &ChangesPlan,
    tree: &Tree,
    counters: &[i64],
    is_first: bool,
) -> Result<Vec<u64>> {
    let large_per_k = if is_first { LARGE_BUCKETS_AT_FIRST } else { LARGE_BUCKETS_LATER };
    let large = large_per_k * plan.k as f64;
    let by_class = debts_of_classes(tree, counters, large);
    let roots =
        plan.layout.roots()?.into_iter().map(|prefix| BeamNode { prefix, debt: 0 }).collect();
    let mut children = Children::default();
    let mut classes = memory::filled(plan.buckets(), 0u16, WHAT)?;
    let mut by_bucket = memory::filled(plan.buckets(), 0u8, WHAT)?;
    let effort = Effort { budget: u64::MAX, batch: usize::MAX };
    let leaves = tree::walk(plan.layout.levels(), roots, effort, |level, parents, survivors| {
        children.inherit(parents, level.stride)?;
        for rung in tree.rungs.iter().filter(|rung| rung.shift == level.shift) {
            let buckets = classes.iter_mut().zip(rung.table.of(counters));
            dispatch!(_simd => for (own, &count) in buckets {
                *own = class(count) as u16;
            });
            look_up(&mut by_bucket, &classes, &by_class, usize::from);
            dispatch!(_simd => children.charge(parents, rung.hash, &by_bucket));
        }
        let width = (plan.buckets() / 2).min(parents.len() << level.stride);
        memory::reserve(survivors, width, WHAT)?;
        memory::reserve(&mut children.places, width + 2 * 64, WHAT)?;
        dispatch!(simd => children.keep_least(simd, parents, width, survivors));
        Ok(())
    })?;
    Ok(leaves.into_iter().map(|leaf| leaf.prefix).collect())
}

/// The debts of the children of one level's nodes. Only those that are kept are ever written out.
#[derive(Default)]
struct Children {
    stride: u32,
    /// The length of a row: a power of two, and at least 64.
    row: usize,
    /// A row for the first child of each parent, one for the second, and so on. Padded with 255.
    debts: Vec<u8>,
    /// Working space: a row of charges, the hashes of first children, and places in `debts`.
    charges: Vec<u8>,
    hashes: Vec<u64>,
    places: Vec<usize>,
}

impl Children {
    fn inherit(&mut self, parents: &[BeamNode], stride: u32) -> Result<()> {
        self.stride = stride;
        self.row = parents.len().next_power_of_two().max(64);
        self.debts.clear();
        self.places.clear();
        memory::reserve(&mut self.debts, self.row << stride, WHAT)?;
        if self.hashes.len() != self.row {
            self.hashes = memory::filled(self.row, 0, WHAT)?;
            self.charges = memory::filled(self.row, 0, WHAT)?;
        }
        self.debts.extend(parents.iter().map(|parent| parent.debt.saturating_sub(RELIEF)));
        self.debts.resize(self.row, u8::MAX);
        (1..1 << stride).for_each(|_| self.debts.extend_from_within(..self.row));
        Ok(())
    }

    /// Adds to each child the debt of its bucket in one table.
    #[inline(always)]
    fn charge(&mut self, parents: &[BeamNode], hash: Universal, by_bucket: &[u8]) {
        for (own, parent) in self.hashes.iter_mut().zip(parents) {
            *own = hash.product(parent.prefix << self.stride);
        }
        for (digit, debts) in (0..).zip(self.debts.chunks_exact_mut(self.row)) {
            // The hash is linear, so a child's follows from its first sibling's by an addition.
            look_up(&mut self.charges, &self.hashes, by_bucket, |first| {
                hash.bucket_of_sum(first, digit)
            });
            for (debt, &charge) in debts.iter_mut().zip(&self.charges[..parents.len()]) {
                *debt = debt.saturating_add(charge).min(254);
            }
        }
    }

    /// Sets `kept` to the `width` children with the least debt.
    #[inline(always)]
    fn keep_least<S: Simd>(
        &mut self,
        s: S,
        parents: &[BeamNode],
        width: usize,
        kept: &mut Vec<BeamNode>,
    ) {
        let runs = self.debts.as_chunks::<64>().0;
        let limit = debt_limit(s, runs, width);
        self.places.resize(width + 2 * 64, 0);
        let mut count = 0;
        for is_tie in [false, true] {
            for (first, run) in (0..).step_by(64).zip(runs) {
                if count >= width {
                    break;
                }
                let mut chosen = those_below(s, run, limit);
                if is_tie {
                    chosen ^= those_below(s, run, limit.saturating_add(1));
                }
                // Eight places are written whether or not there are so many, which spares most of
                // the mispredicted branches.
                let mut eights = self.places[count..].as_chunks_mut::<8>().0.iter_mut();
                count += chosen.count_ones() as usize;
                for eight in &mut eights {
                    for place in eight {
                        *place = first + chosen.trailing_zeros() as usize;
                        chosen &= chosen.wrapping_sub(1);
                    }
                    if chosen == 0 {
                        break;
                    }
                }
            }
        }
        let debts = &self.debts[..];
        let stride = self.stride;
        let row_bits = self.row.ilog2();
        kept.resize(width, BeamNode { prefix: 0, debt: 0 });
        for (node, &place) in kept.iter_mut().zip(&self.places) {
            let parent = parents[place & ((1 << row_bits) - 1)].prefix;
            let digit = (place >> row_bits) as u64;
            *node = BeamNode { prefix: (parent << stride) | digit, debt: debts[place] };
        }
    }
}

/// The greatest limit that fewer than `width` debts are below, found a bit at a time.
///
/// Debts are bytes, so counting 64 at a time beats a selection that moves the nodes.
#[inline(always)]
fn debt_limit<S: Simd>(s: S, runs: &[[u8; 64]], width: usize) -> u8 {
    let mut limit = 0;
    for bit in (0..8).rev() {
        let raised = limit | (1 << bit);
        let mut below = 0;
        for run in runs {
            below += those_below(s, run, raised).count_ones() as usize;
        }
        limit = std::hint::select_unpredictable(below < width, raised, limit);
    }
    limit
}

#[inline(always)]
fn those_below<S: Simd>(s: S, debts: &[u8; 64], limit: u8) -> u64 {
    // A saturating difference is not 0 just where the debt is below the limit.
    let mut gaps = *debts;
    for gap in &mut gaps {
        *gap = limit.saturating_sub(*gap);
    }
    s.nonzero_bytes(&gaps)
}
