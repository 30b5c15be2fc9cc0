//! The walks of the prefix design.

use super::Prefix;
use super::tables::{Masks, Stage, Windows};
use crate::bits::{self, BitSet};
use crate::runtime::memory;
use crate::simd::{MAX_LANES, Simd};
use crate::tree::{self, Effort, Level};
use crate::{Result, dispatch, ensure};

/// A walk is not begun if the shares of positive tests lead one to expect this many budgets of work.
const HOPELESS: f64 = 8.0;

/// Allowing a miss keeps about 20 times as many nodes alive, and the budget has its own slack.
const ONE_MISS_BUDGETS: u64 = 32;

/// The widest that the walk with a miss may grow: 512 MiB of nodes, enough for k = 250,000.
const ONE_MISS_WIDTH: usize = 1 << 25;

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
        let (mut masks, mut firsts, roots) =
            (Masks::default(), Vec::new(), self.plan.layout.roots()?);
        self.descend(open, roots, self.plan.budget, |stage, open, parents, alive| {
            self.hash.masks(stage, open, parents, false, &mut masks)?;
            dispatch!(simd => {
                firsts.clear();
                firsts.extend(parents.iter().map(|parent| parent << stage.level.stride));
                expand(simd, &mut firsts, &mut masks.all, alive)
            })?;
            watch(stage.level, alive.len());
            Ok(())
        })
    }

    /// The leaves that are in at most one negative test.
    pub(super) fn walk_with_one_miss(&self, open: &BitSet) -> Result<Vec<u64>> {
        let (mut masks, mut prefixes) = (Masks::default(), Vec::new());
        let mut roots = memory::with_capacity(1 << self.plan.layout.root_bits(), WHAT)?;
        roots.extend((0..1 << self.plan.layout.root_bits()).map(|root| (root, false)));
        let budget = ONE_MISS_BUDGETS * self.plan.budget;
        let leaves = self.descend(open, roots, budget, |stage, open, parents, alive| {
            ensure!(alive.len() < ONE_MISS_WIDTH, Capacity, "too many prefixes miss just one test");
            prefixes.clear();
            prefixes.extend(parents.iter().map(|&(prefix, _)| prefix));
            self.hash.masks(stage, open, &prefixes, true, &mut masks)?;
            memory::reserve(alive, parents.len() << stage.level.stride, WHAT)?;
            for ((&(parent, missed), &all), &nearly) in
                parents.iter().zip(&masks.all).zip(&masks.nearly)
            {
                alive.extend(bits::ones(&[if missed { all } else { nearly }]).map(|digit| {
                    (parent << stage.level.stride | digit as u64, missed || all >> digit & 1 == 0)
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
        mut test: impl FnMut(&Stage, &Windows, &[N], &mut Vec<N>) -> Result<()>,
    ) -> Result<Vec<N>> {
        let (mut windows, mut loaded) = (Windows::default(), None);
        let levels = self.stages.iter().map(|stage| stage.level);
        tree::walk(
            levels,
            roots,
            Effort { budget, batch: self.hash.batch() },
            |level, parents, alive| {
                let stage = &self.stages[level.index];
                if loaded.replace(level.index) != Some(level.index) {
                    windows.load(open, stage.tables.clone(), self.plan.buckets as usize)?;
                }
                test(stage, &windows, parents, alive)
            },
        )
    }

    /// Ends outcomes that are mostly positive before any memory is spent on them.
    #[inline(always)]
    fn refuse_if_hopeless(&self, open: &BitSet) -> Result<()> {
        let buckets = self.plan.buckets as usize;
        let (mut alive, mut work) = ((1u64 << self.plan.layout.root_bits()) as f64, 0.0);
        for Stage { level, tables } in &self.stages {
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

/// Appends `first + digit` to `children` for each set bit of each mask. Both lists are used up.
///
/// Each pass takes one child from every parent that has any left, so there is no branch per node.
#[inline(always)]
fn expand<S: Simd>(
    s: S,
    firsts: &mut Vec<u64>,
    masks: &mut Vec<u64>,
    children: &mut Vec<u64>,
) -> Result<()> {
    let (mut left, mut end) = (firsts.len(), children.len());
    let total: usize = masks.iter().map(|mask| mask.count_ones() as usize).sum();
    memory::reserve(children, total + MAX_LANES, WHAT)?;
    children.resize(end + total + MAX_LANES, 0);
    firsts.resize(left + MAX_LANES, 0);
    masks.resize(left + MAX_LANES, 0);
    let (firsts, masks, out, one) =
        (&mut firsts[..], &mut masks[..], &mut children[..], s.splat(1));
    while left > 0 {
        // The lanes past the last parent hold old masks, which must give no children.
        s.store(s.splat(0), &mut masks[left..]);
        let mut kept = 0;
        for place in (0..left).step_by(S::LANES) {
            let (first, mask) = (s.load(&firsts[place..]), s.load(&masks[place..]));
            // Subtracting 1 clears the lowest set bit, whose place is the next child's digit.
            let rest = s.and(mask, s.sub(mask, one));
            let (has_one, has_more) = (s.nonzero(mask), s.nonzero(rest));
            s.compress(s.add(first, s.log2(s.xor(mask, rest))), has_one, &mut out[end..]);
            // Parents with children left move to the front, so each pass is shorter.
            s.compress(first, has_more, &mut firsts[kept..]);
            s.compress(rest, has_more, &mut masks[kept..]);
            end += has_one.count_ones() as usize;
            kept += has_more.count_ones() as usize;
        }
        left = kept;
    }
    children.truncate(end);
    Ok(())
}
