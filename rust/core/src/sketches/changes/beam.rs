//! The walk down one tree of signed tables.
//!
//! The sign of a key is not known until the whole key is, so only the magnitudes of the buckets
//! guide the walk, and one may be small by chance although it holds a heavy key. A node therefore
//! carries a *debt*, which grows with each small bucket on its path and fades with each large one,
//! and each level keeps the nodes with the least. Buckets are judged by their rank, so keys of every
//! size are looked for at once.

use super::plan::{ChangesPlan, Rung, Tree};
use crate::sketches::table::map_words;
use crate::tree::{self, Effort};
use crate::{Result, dispatch, memory};

/// A table has at most 2k heavy keys. This many times k of its buckets count as large.
const LARGE_BUCKETS: f64 = 3.0;

/// The debt for a bucket that is not large grows by this for each doubling of its rank, up to
/// [`MOST_DEBT`]. Both are near twice the log2 likelihood ratio under the hardest tail tried.
const DEBT_PER_DOUBLING: f64 = 6.0;
const MOST_DEBT: f64 = 16.0;

/// What each level takes off a debt.
const RELIEF: u8 = 2;

/// Magnitudes are ranked in classes, eight to a doubling.
const CLASSES: usize = 64 * 8 + 8;

/// Ranks are taken from every so-manyth table.
const SAMPLE_STEP: usize = 4;

#[inline(always)]
fn class(count: i64) -> usize {
    // The exponent and three bits of the mantissa, counted from those of one half.
    ((count as f32).abs().max(0.5).to_bits() >> 20) as usize - (126 << 3)
}

/// The debt for a bucket of each class.
fn debts_of_classes(plan: &ChangesPlan, tree: &Tree, counters: &[i64]) -> [u8; CLASSES] {
    let mut tally = [0u64; CLASSES];
    for rung in tree.rungs.iter().step_by(SAMPLE_STEP) {
        rung.table.of(counters).iter().for_each(|&count| tally[class(count)] += 1);
    }
    let large = LARGE_BUCKETS * plan.k as f64 * tree.rungs.len().div_ceil(SAMPLE_STEP) as f64;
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
pub fn candidates(plan: &ChangesPlan, tree: &Tree, counters: &[i64]) -> Result<Vec<u64>> {
    let by_class = debts_of_classes(plan, tree, counters);
    let roots = plan.layout.roots()?.into_iter().map(|root| (root, 0u8)).collect();
    let (mut children, mut debts, mut slots) = (Vec::new(), Vec::new(), Vec::new());
    let mut by_bucket = memory::filled(plan.buckets(), 0, "the walk")?;
    let effort = Effort { budget: u64::MAX, batch: usize::MAX };
    let leaves = tree::walk(plan.layout.levels(), roots, effort, |level, parents, survivors| {
        let arity = 1 << level.stride;
        children.clear();
        debts.clear();
        memory::reserve(&mut children, parents.len() * arity, "the walk")?;
        memory::reserve(&mut debts, parents.len() * arity, "the walk")?;
        for &(parent, debt) in parents {
            children.extend((0..arity as u64).map(|child| parent << level.stride | child));
            debts.extend(std::iter::repeat_n(debt.saturating_sub(RELIEF), arity));
        }
        for &Rung { table, hash, .. } in tree.rungs.iter().filter(|rung| rung.shift == level.shift)
        {
            for (debt, &count) in by_bucket.iter_mut().zip(table.of(counters)) {
                *debt = by_class[class(count)];
            }
            slots.clear();
            memory::reserve(&mut slots, children.len(), "the walk")?;
            map_words(&mut slots, &children, move |child| hash.bucket(child));
            for (debt, &slot) in debts.iter_mut().zip(&slots) {
                *debt = u8::saturating_add(*debt, by_bucket[slot as usize]);
            }
        }
        let width = plan.buckets() / if level.shift == 0 { 4 } else { 2 };
        keep_least(&children, &debts, width, survivors)
    })?;
    Ok(leaves.into_iter().map(|(image, _)| image).collect())
}

/// Appends the `width` nodes with the least debt. Ties go to the earlier.
fn keep_least(nodes: &[u64], debts: &[u8], width: usize, kept: &mut Vec<(u64, u8)>) -> Result<()> {
    let below = |limit: u64| {
        let limit = limit as u8;
        dispatch!(_simd => debts.iter().map(|&debt| u32::from(debt < limit)).sum::<u32>()) as usize
    };
    let cut = crate::bounds::least(1, 255, |limit| below(limit) >= width).map_or(255, |c| c - 1);
    let (mut ties, cut) = (width - below(cut), cut as u8);
    memory::reserve(kept, width + 1, "the walk")?;
    kept.resize(width + 1, (0, 0));
    let mut count = 0;
    for (&node, &debt) in nodes.iter().zip(debts) {
        let is_tie = (debt == cut) & (ties > 0);
        kept[count] = (node, debt);
        ties -= usize::from(is_tie);
        count += usize::from((debt < cut) | is_tie);
    }
    kept.truncate(count);
    Ok(())
}
