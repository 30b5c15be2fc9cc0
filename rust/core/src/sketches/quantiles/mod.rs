//! Ranks, range sums and quantiles under deletions (Gilbert and Strauss, sections 6.2 to 6.4).
//!
//! A rank is a sum over dyadic ranges, which are the nodes of a prefix tree over the keys in their
//! own order. The top of the tree is counted exactly. Below it, a node is hashed to a block that has
//! a counter for each of its children, in a few independent rows.
//!
//! Unlike the paper, which sums random subsets at 1/eps² counters an update, this keeps sums that
//! are never too small, at one counter for each row and level. The children to the left of a path
//! then bound a rank from above, and those to the right from below, with certainty. The estimate is
//! half way between, and it never falls as the key grows. `sizes` bounds the gap.

mod sizes;

use sizes::QuantilesSizes;

use super::engine::{
    CounterPlan, CounterTable, Linear, Sink, Space, StoredPlan, Universal, check_eps, map_words,
    rank_of_share,
};
use super::keys::{Argument, Arguments, Block, Keys, Rows, Weights};
use crate::codec::{Reader, Writer};
use crate::promise::check_delta;
use crate::runtime::{Random, interrupt, memory};
use crate::sketches::engine::MIN_DELTA;
use crate::tree::{Layout, Level};
use crate::{Result, dispatch, ensure};

const MAX_STRIDE: u32 = 5;

/// A query sums the root table in runs of this many counters, once, and then within one run.
const RUN: usize = 128;

/// Estimates ranks, range sums and quantiles of values that are inserted and deleted.
///
/// Each answer is proved to be within eps times the total in rank, except with chance delta.
pub type Quantiles = Linear<QuantilesPlan>;

/// The tables of a [`Quantiles`].
pub struct QuantilesPlan {
    eps: f64,
    delta: f64,
    sizes: QuantilesSizes,
    keys: Keys,
    root: CounterTable,
    levels: Vec<(Level, Vec<(CounterTable, Universal)>)>,
    space: Space,
}

/// Bounds on the weight to the left of some point.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Rank {
    /// It is at least this.
    pub lower: i64,
    /// It is at most this.
    pub upper: i64,
}

impl Rank {
    /// The estimate.
    pub fn middle(self) -> i64 {
        self.lower.midpoint(self.upper)
    }
}

impl QuantilesPlan {
    fn new(
        eps: f64,
        delta: f64,
        keys: Keys,
        sizes: QuantilesSizes,
        mut space: Space,
    ) -> Result<Self> {
        let kind = keys.kind().name();
        ensure!(!keys.is_named(), Invalid, "Quantiles needs keys that are numbers, not '{kind}'");
        let root = space.table_of_bits(sizes.root_bits)?;
        let mut random = Random::new(keys.seed(), "quantiles");
        let mut row = |_| {
            let table = space.table_of_bits(sizes.block_bits + sizes.stride)?;
            Ok((table, Universal::new(sizes.block_bits, &mut random)))
        };
        let mut levels = Vec::new();
        for level in Layout::new(keys.bits(), sizes.root_bits, sizes.stride)?.levels() {
            let rows = (0..sizes.rows).map(&mut row).collect::<Result<_>>()?;
            levels.push((level, rows));
        }
        Ok(Self { eps, delta, sizes, keys, root, levels, space })
    }

    fn root_shift(&self) -> u32 {
        self.keys.bits() - self.sizes.root_bits
    }
}

/// Answers queries on one state of the counters.
struct Ranks<'a> {
    plan: &'a QuantilesPlan,
    counters: &'a [i64],
    /// The weight before each run of the root table.
    runs: Vec<i64>,
}

fn sum(counts: &[i64]) -> i64 {
    dispatch!(_simd => counts.iter().fold(0, |sum: i64, &count| sum.wrapping_add(count)))
}

impl Ranks<'_> {
    fn before_cell(&self, cell: usize) -> Rank {
        let within = &self.plan.root.of(self.counters)[cell / RUN * RUN..cell];
        let rank = self.runs[cell / RUN].wrapping_add(sum(within));
        Rank { lower: rank, upper: rank }
    }

    /// Goes from a cell of the root table down to a key, and returns it with the bounds on the
    /// weight up to and including it. `choose` picks a child, given the bounds after each.
    fn descend(&self, cell: usize, choose: impl Fn(Level, &[Rank]) -> usize) -> (u64, Rank) {
        let mut node = cell as u64;
        let mut before = self.before_cell(cell);
        let mut after = self.before_cell(cell + 1);
        for (level, rows) in &self.plan.levels {
            let arity = 1 << level.stride;
            let counts = &mut [i64::MAX; 1 << MAX_STRIDE][..arity];
            for (table, hash) in rows {
                let start = (hash.bucket(node) as usize) << level.stride;
                let block = &table.of(self.counters)[start..];
                counts.iter_mut().zip(block).for_each(|(count, &own)| *count = own.min(*count));
            }
            let edges = &mut [after; 1 << MAX_STRIDE][..arity];
            let mut upper = before.upper;
            let mut lower = after.lower;
            for child in 0..arity - 1 {
                upper = upper.saturating_add(counts[child]).min(after.upper);
                lower = lower.saturating_sub(counts[arity - 1 - child]).max(before.lower);
                edges[child].upper = upper;
                edges[arity - 2 - child].lower = lower;
            }
            let child = choose(*level, edges);
            before = if child == 0 { before } else { edges[child - 1] };
            node = (node << level.stride) | child as u64;
            after = edges[child];
        }
        (node, after)
    }

    fn up_to(&self, id: u64) -> Rank {
        let cell = (id >> self.plan.root_shift()) as usize;
        let choose = |level: Level, edges: &[Rank]| (id >> level.shift) as usize % edges.len();
        let (_, rank) = self.descend(cell, choose);
        rank
    }

    /// The least id whose estimated rank is at least `target`.
    fn reaching(&self, target: i64) -> u64 {
        let last = self.plan.root.len as u64 - 1;
        let reaches = |cell| self.before_cell(cell as usize + 1).lower >= target;
        let cell = crate::bounds::least(0, last, reaches).unwrap_or(last) as usize;
        let choose = |_, edges: &[Rank]| {
            edges.iter().position(|edge| edge.middle() >= target).unwrap_or(edges.len() - 1)
        };
        let (id, _) = self.descend(cell, choose);
        id
    }
}

impl Quantiles {
    /// An empty sketch.
    pub fn new(eps: f64, delta: f64, keys: Keys) -> Result<Self> {
        check_eps(eps)?;
        check_delta(delta, MIN_DELTA)?;
        let sizes = QuantilesSizes::new(eps, delta, keys.bits())?;
        Self::of(QuantilesPlan::new(eps, delta, keys, sizes, Space::new())?)
    }

    fn ranks(&self) -> Result<Ranks<'_>> {
        self.check_nonnegative(": use HeavyChanges to see which keys are negative")?;
        let plan = &*self.plan;
        let counters = self.counters.values();
        let mut runs = vec![0i64];
        for run in plan.root.of(counters).chunks(RUN) {
            runs.push(runs[runs.len() - 1].wrapping_add(sum(run)));
        }
        Ok(Ranks { plan, counters, runs })
    }

    /// For each row, the weight of the keys up to and including its key.
    pub fn rank(&self, rows: &dyn Rows) -> Result<Vec<Rank>> {
        let ranks = self.ranks()?;
        self.answers(rows, |ids, answers| {
            answers.extend(ids.iter().map(|&id| ranks.up_to(id)));
            Ok(())
        })
    }

    /// For each pair of rows, the weight of the keys from one to the other, both included.
    pub fn range_sum(&self, lows: &dyn Rows, highs: &dyn Rows) -> Result<Vec<i64>> {
        let ranks = self.ranks()?;
        let lows = Block::of(lows, &self.plan.keys)?;
        let highs = Block::of(highs, &self.plan.keys)?;
        ensure!(lows.ids.len() == highs.ids.len(), Invalid, "low and high differ in length");
        ensure!(lows.ids.iter().zip(&highs.ids).all(|(l, h)| l <= h), Invalid, "low is above high");
        let mut lows = lows.ids.iter();
        self.answers(&highs, |highs, sums| {
            sums.extend(highs.iter().zip(&mut lows).map(|(&high, &low)| {
                let before = low.checked_sub(1).map_or(0, |id| ranks.up_to(id).middle());
                ranks.up_to(high).middle().saturating_sub(before)
            }));
            Ok(())
        })
    }

    /// For each share from 0 to 1, the id of the least key that has that share of the weight at or
    /// below it. `None` if there is no weight.
    pub fn quantile(&self, shares: &[f64]) -> Result<Option<Vec<u64>>> {
        let ranks = self.ranks()?;
        let total = self.sum();
        let mut ids = memory::with_capacity(shares.len(), "the quantiles")?;
        for &share in shares {
            interrupt::check()?;
            ids.push(ranks.reaching(rank_of_share(share, total)?));
        }
        Ok((total > 0).then_some(ids))
    }
}

impl CounterPlan for QuantilesPlan {
    fn is_signed(&self) -> bool {
        false
    }

    fn keys(&self) -> &Keys {
        &self.keys
    }

    fn arguments(&self) -> Arguments {
        vec![("eps", Argument::Real(self.eps)), ("delta", Argument::Real(self.delta))]
    }

    fn space(&self) -> &Space {
        &self.space
    }

    fn add(&self, block: &Block, _stage: usize, sink: &mut Sink<'_>) -> Result<()> {
        let weights = Weights::of(&block.weights);
        let mut slots = Vec::new();
        let shift = self.root_shift();
        map_words(&mut slots, &block.ids, move |id| (id >> shift) as u32);
        sink.add(self.root, &slots, weights);
        for &(Level { shift, stride, .. }, ref rows) in &self.levels {
            for &(table, hash) in rows {
                map_words(&mut slots, &block.ids, move |id| {
                    let child = (id >> shift) as u32 & ((1 << stride) - 1);
                    let parent = id >> (shift + stride);
                    (hash.bucket(parent) << stride) | child
                });
                sink.add(table, &slots, weights);
            }
        }
        Ok(())
    }

    /// The keys, eps and delta (f64 each), then a u8 each for the bits of the root table, the
    /// stride, the bits of a block's number and the rows. The tables are the root, then the rows of
    /// each level from the top.
    fn write(&self, out: &mut Writer) {
        self.keys.write(out);
        out.numbers(&[self.eps, self.delta]);
        let QuantilesSizes { root_bits, stride, block_bits, rows } = self.sizes;
        out.numbers(&[root_bits, stride, block_bits, rows].map(|n| n as u8));
    }
}

impl StoredPlan for QuantilesPlan {
    const KIND: &'static str = "Quantiles";

    fn read(from: &mut Reader<'_>, counters: usize) -> Result<Self> {
        let keys = Keys::read(from)?;
        let eps = from.get()?;
        let delta = from.get()?;
        check_eps(eps)?;
        check_delta(delta, MIN_DELTA)?;
        let mut byte = || from.get::<u8>().map(u32::from);
        let sizes = QuantilesSizes {
            root_bits: byte()?,
            stride: byte()?,
            block_bits: byte()?,
            rows: byte()?,
        };
        let is_sound = sizes.stride <= MAX_STRIDE && sizes.block_bits > 0 && sizes.rows > 0;
        ensure!(is_sound, Invalid, "its sizes do not fit together");
        Self::new(eps, delta, keys, sizes, Space::within(counters))
    }
}
