//! The walk down one tree of signed tables.
//!
//! The sign of a key is not known until the whole key is, so only the magnitudes of the buckets
//! guide the walk, and one may be small by chance although it holds a heavy key. A node therefore
//! carries a *debt*, which grows with each small bucket on its path and fades with each large one,
//! and each level keeps the nodes with the least. Buckets are judged by their rank, so keys of every
//! size are looked for at once.

use super::plan::{ChangesPlan, Rung, Tree};
use crate::runtime::memory;
use crate::simd::Simd;
use crate::sketches::engine::map_words;
use crate::tree::{self, Effort};
use crate::{Result, dispatch};

/// This many times k of a table's buckets count as large, on a tree's first walk and on later ones.
/// There are at most 2k heavy keys at first, and few once some are taken out.
const LARGE_BUCKETS: [f64; 2] = [2.0, 1.0];

/// The debt for a bucket that is not large grows by this for each doubling of its rank, up to
/// [`MOST_DEBT`]. A debt is roughly twice the log2 of the odds against a heavy key being there.
const DEBT_PER_DOUBLING: f64 = 6.0;
const MOST_DEBT: f64 = 16.0;

/// What each level takes off a debt. With more, paths through mere noise stay out of debt and fill
/// the beam.
const RELIEF: u8 = 1;

/// Magnitudes are ranked in classes, eight to a doubling.
const CLASSES: usize = 64 * 8 + 8;

/// Ranks are taken from every so-manyth table.
const SAMPLE_STEP: usize = 4;

#[inline(always)]
fn class(count: i64) -> usize {
    // The exponent and three bits of the mantissa, counted from those of one half.
    ((count as f32).abs().max(0.5).to_bits() >> 20) as usize - (126 << 3)
}

/// The debt for a bucket of each class, if `large` buckets of a table cost nothing.
fn debts_of_classes(tree: &Tree, counters: &[i64], large: f64) -> [u8; CLASSES] {
    let mut tally = [0u64; CLASSES];
    for rung in tree.rungs.iter().step_by(SAMPLE_STEP) {
        rung.table.of(counters).iter().for_each(|&count| tally[class(count)] += 1);
    }
    let large = large * tree.rungs.len().div_ceil(SAMPLE_STEP) as f64;
    let (mut debts, mut rank) = ([0; CLASSES], 0);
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
    let large = LARGE_BUCKETS[usize::from(!is_first)] * plan.k as f64;
    let by_class = debts_of_classes(tree, counters, large);
    let roots = plan.layout.roots()?.into_iter().map(|root| (root, 0u8)).collect();
    let (mut children, mut debts, mut slots) = (Vec::new(), Vec::new(), Vec::new());
    let mut by_bucket = memory::filled(plan.buckets(), 0u16, "the walk")?;
    let effort = Effort { budget: u64::MAX, batch: usize::MAX };
    let leaves = tree::walk(plan.layout.levels(), roots, effort, |level, parents, survivors| {
        branch(parents, level.stride, &mut children, &mut debts)?;
        slots.clear();
        memory::reserve(&mut slots, children.len(), "the walk")?;
        for &Rung { table, hash, .. } in tree.rungs.iter().filter(|rung| rung.shift == level.shift)
        {
            let buckets = by_bucket.iter_mut().zip(table.of(counters));
            dispatch!(_simd => for (own, &count) in buckets {
                *own = class(count) as u16;
            });
            by_bucket.iter_mut().for_each(|own| *own = by_class[usize::from(*own)].into());
            map_words(&mut slots, &children, move |child| hash.bucket(child));
            for (debt, &slot) in debts.iter_mut().zip(&slots) {
                *debt = (u16::from(*debt) + by_bucket[slot as usize]).min(254) as u8;
            }
        }
        let width = plan.buckets() / 2;
        memory::reserve(survivors, width, "the walk")?;
        debts.resize(children.len().next_multiple_of(64), u8::MAX);
        dispatch!(simd => keep_least(simd, &children, &debts, width.min(children.len()), survivors));
        Ok(())
    })?;
    Ok(leaves.into_iter().map(|(image, _)| image).collect())
}

/// Lists the children of some nodes, all the first children first, with the debts they inherit.
fn branch(
    parents: &[(u64, u8)],
    stride: u32,
    children: &mut Vec<u64>,
    debts: &mut Vec<u8>,
) -> Result<()> {
    children.clear();
    debts.clear();
    memory::reserve(children, parents.len() << stride, "the walk")?;
    memory::reserve(debts, (parents.len() << stride) + 64, "the walk")?;
    children.extend(parents.iter().map(|parent| parent.0 << stride));
    debts.extend(parents.iter().map(|parent| parent.1.saturating_sub(RELIEF)));
    for child in 1..1 << stride {
        debts.extend_from_within(..parents.len());
        children.extend_from_within(..parents.len());
        children[child * parents.len()..].iter_mut().for_each(|node| *node |= child as u64);
    }
    Ok(())
}

/// Appends the `width` nodes with the least debt. `debts` is padded to a multiple of 64 with 255.
#[inline(always)]
fn keep_least<S: Simd>(s: S, nodes: &[u64], debts: &[u8], width: usize, kept: &mut Vec<(u64, u8)>) {
    let debts = debts.as_chunks::<64>().0;
    // Debts are bytes, so counting 64 at a time beats a selection that moves the nodes.
    // The greatest limit that fewer than `width` debts are below, a bit at a time.
    let mut limit = 0;
    for bit in (0..8).rev() {
        let mut below = 0;
        for run in debts {
            below += those_below(s, run, limit | 1 << bit).count_ones() as usize;
        }
        limit |= u8::from(below < width) << bit;
    }
    for is_tie in [false, true] {
        for (run, nodes) in debts.iter().zip(nodes.chunks(64)) {
            let mut chosen = those_below(s, run, limit);
            if is_tie {
                chosen ^= those_below(s, run, limit.saturating_add(1));
            }
            while chosen != 0 && kept.len() < width {
                let place = chosen.trailing_zeros() as usize;
                kept.push((nodes[place], run[place]));
                chosen &= chosen - 1;
            }
        }
    }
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
