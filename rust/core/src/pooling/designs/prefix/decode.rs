//! The walks of the prefix design.

use super::Prefix;
use super::tables::{Masks, PrefixStage};
use super::windows::Windows;
use crate::bits::{self, BitSet};
use crate::runtime::memory;
use crate::simd::{Aligned, MAX_LANES, Simd};
use crate::tree::{self, Effort, Level};
use crate::{Result, dispatch, ensure};

/// A walk is not begun if the shares of positive tests lead one to expect this many budgets of work.
const HOPELESS: f64 = 8.0;

/// Allowing a miss keeps about 20 times as many nodes alive, and the budget has its own slack.
const ONE_MISS_BUDGETS: u64 = 32;

/// The widest that the walk with a miss may grow: 512 MiB of nodes, enough for k = 250,000.
const ONE_MISS_WIDTH: usize = 1 << 25;

/// Parents that are expanded at once. Their lists have a fixed size, which spares most checks.
const PARENTS: usize = 512;

const WHAT: &str = "the prefix walk";

impl Prefix {
    /// The length of the prefixes and how many are alive: at the root, and after each stage.
    pub fn trace(&self, open: &BitSet) -> Result<Vec<(u32, u64)>> {
        let root_bits = self.plan.layout.root_bits();
        let mut trace = vec![(root_bits, 1 << root_bits)];
        trace.extend(self.stages.iter().map(|stage| (stage.level.depth, 0)));
        self.walk(open, |level, alive| trace[level.index + 1].1 = alive as u64)?;
        Ok(trace)
    }

    /// The leaves that are in no negative test. `watch` is told how many nodes are alive so far.
    pub(super) fn walk(
        &self,
        open: &BitSet,
        mut watch: impl FnMut(Level, usize),
    ) -> Result<Vec<u64>> {
        dispatch!(_simd => self.refuse_if_hopeless(open))?;
        let mut masks = Masks::default();
        let roots = self.plan.layout.roots()?;
        let mut lists = Aligned([[0; PARENTS + MAX_LANES]; 3]);
        self.descend(open, roots, self.plan.budget, |stage, open, parents, alive| {
            self.hash.masks(stage, open, parents, false, &mut masks)?;
            for (parents, masks) in parents.chunks(PARENTS).zip(masks.all.chunks(PARENTS)) {
                dispatch!(simd => expand(simd, parents, masks, stage.level.stride, &mut lists.0, alive))?;
            }
            watch(stage.level, alive.len());
            Ok(())
        })
    }

    /// The leaves that are in at most one negative test.
    pub(super) fn walk_with_one_miss(&self, open: &BitSet) -> Result<Vec<u64>> {
        let mut masks = Masks::default();
        let mut prefixes = Vec::new();
        let mut roots = memory::with_capacity(1 << self.plan.layout.root_bits(), WHAT)?;
        roots.extend((0..1 << self.plan.layout.root_bits()).map(|root| (root, false)));
        let budget = ONE_MISS_BUDGETS * self.plan.budget;
        let leaves = self.descend(open, roots, budget, |stage, open, parents, alive| {
            ensure!(alive.len() < ONE_MISS_WIDTH, Capacity, "too many prefixes miss just one test");
            prefixes.clear();
            prefixes.extend(parents.iter().map(|&(prefix, _)| prefix));
            self.hash.masks(stage, open, &prefixes, true, &mut masks)?;
            memory::reserve(alive, parents.len() << stage.level.stride, WHAT)?;
            let masks = masks.all.iter().zip(&masks.nearly);
            for (&(parent, has_missed), (&all, &nearly)) in parents.iter().zip(masks) {
                let children = if has_missed { all } else { nearly };
                alive.extend(bits::ones(&[children]).map(|digit| {
                    let child = (parent << stage.level.stride) | digit as u64;
                    let misses_here = (all >> digit) & 1 == 0;
                    (child, has_missed || misses_here)
                }));
            }
            Ok(())
        })?;
        Ok(leaves.into_iter().map(|(leaf, _)| leaf).collect())
    }

    /// Runs the shared walk, and shows `test` the outcomes of each stage.
    fn descend<N>(
        &self,
        open: &BitSet,
        roots: Vec<N>,
        budget: u64,
        mut test: impl FnMut(&PrefixStage, &Windows, &[N], &mut Vec<N>) -> Result<()>,
    ) -> Result<Vec<N>> {
        let mut windows = Windows::default();
        let mut loaded = None;
        let levels = self.stages.iter().map(|stage| stage.level);
        let effort = Effort { budget, batch: self.hash.batch() };
        tree::walk(levels, roots, effort, |level, parents, alive| {
            let stage = &self.stages[level.index];
            if loaded != Some(level.index) {
                loaded = Some(level.index);
                windows.load(open, stage.tables.clone(), self.plan.buckets as usize)?;
            }
            test(stage, &windows, parents, alive)
        })
    }

    /// Ends outcomes that are mostly positive before any memory is spent on them.
    #[inline(always)]
    fn refuse_if_hopeless(&self, open: &BitSet) -> Result<()> {
        let buckets = self.plan.buckets as usize;
        let mut alive = (1u64 << self.plan.layout.root_bits()) as f64;
        let mut work = 0.0;
        for PrefixStage { level, tables } in &self.stages {
            alive *= f64::from(1 << level.stride);
            for table in tables.clone() {
                alive *= open.count_in(table * buckets, buckets) as f64 / buckets as f64;
            }
            work += alive;
        }
        ensure!(
            work <= HOPELESS * self.plan.budget as f64,
            Capacity,
            "{} of the {} tests are positive: there are more defectives than the k = {} that the \
             design was sized for",
            open.count(),
            open.len(),
            self.shape.most_items()
        );
        Ok(())
    }
}

/// Appends to `children` the child of a parent for each set bit of its mask.
///
/// Each pass takes one child from every parent that has any left, so there is no branch per node.
#[inline(always)]
fn expand<S: Simd>(
    s: S,
    parents: &[u64],
    parents_masks: &[u64],
    stride: u32,
    [firsts, masks, out]: &mut [[u64; PARENTS + MAX_LANES]; 3],
    children: &mut Vec<u64>,
) -> Result<()> {
    let mut left = parents.len();
    let one = s.splat(1);
    for (first, parent) in firsts.iter_mut().zip(parents) {
        *first = parent << stride;
    }
    masks[..left].copy_from_slice(parents_masks);
    while left > 0 {
        // The lanes past the last parent hold old masks, which must give no children.
        s.store(s.splat(0), &mut masks[left..]);
        let mut kept = 0;
        let mut end = 0;
        for vector in 0..left.min(PARENTS).div_ceil(S::LANES) {
            let place = vector * S::LANES;
            let first = s.load(&firsts[place..]);
            let mask = s.load(&masks[place..]);
            // Subtracting 1 clears the lowest set bit, whose place is the next child's digit.
            let rest = s.and(mask, s.sub(mask, one));
            let has_one = s.nonzero(mask);
            let has_more = s.nonzero(rest);
            let digit = s.log2(s.xor(mask, rest));
            s.compress(s.add(first, digit), has_one, &mut out[end % PARENTS..]);
            // Parents with children left move to the front, so each pass is shorter.
            s.compress(first, has_more, &mut firsts[kept % PARENTS..]);
            s.compress(rest, has_more, &mut masks[kept % PARENTS..]);
            end += has_one.count_ones() as usize;
            kept += has_more.count_ones() as usize;
        }
        memory::reserve(children, end, WHAT)?;
        children.extend_from_slice(&out[..end]);
        left = kept;
    }
    Ok(())
}
