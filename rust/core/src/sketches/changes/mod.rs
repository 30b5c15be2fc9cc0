//! Heavy keys in ℓ₂, for counts of either sign (Cheraghchi and Nakos, section 10).
//!
//! Write τ² for 1/k of the squared norm of the counts outside the largest k. Every key whose count
//! is at least τ in magnitude is listed. Each table of a prefix tree holds sums with a random sign
//! for each key, so that a rise and a fall under one prefix cancel in only half of the tables. A
//! beam finds candidates, the median of all tables tests and estimates them, and what is found is
//! subtracted before the next walk.
//!
//! Unlike the paper, signs stand in for Gaussians, there are a few independent trees with one table
//! to a level, and the constants are measured. So is the promise.

mod beam;
mod plan;

use std::collections::HashSet;

use plan::{ChangesPlan, Tree};

use super::engine::names::{self, Names, Spelling};
use super::engine::{BLOCK_ROWS, Hit, Linear, Readings, Sink, dot};
use super::keys::{Block, Key, Keys, Rows};
use crate::bounds::ln_binomial_tail;
use crate::runtime::{interrupt, median, memory};
use crate::{Result, ensure};

/// Keys are listed from this many τ: half way in square, and several errors of estimation below τ.
const LISTED: f64 = std::f64::consts::FRAC_1_SQRT_2;

/// A key below this many τ is safely not heavy, so it may be dropped if its name cannot be read.
const DISPENSABLE: f64 = 0.85;

/// The most walks for each tree. It bounds the time on forged counters: a search usually ends in two.
const WALKS_PER_TREE: usize = 8;

/// The noise is taken from every so-manyth table.
const SAMPLE_STEP: usize = 4;

/// Lists the keys whose counts are largest in magnitude, for counts of either sign.
///
/// Write τ² for 1/k of the sum of the squared counts outside the largest k. It is measured to list
/// every key whose count is at least τ in magnitude, and none below τ/2, except with chance delta.
pub type HeavyChanges = Linear<ChangesPlan>;

impl HeavyChanges {
    /// An empty sketch.
    pub fn new(k: u64, delta: f64, keys: Keys) -> Result<Self> {
        Self::of(ChangesPlan::sized(k, delta, keys)?)
    }

    /// The count of each row's key.
    pub fn estimate(&self, rows: &dyn Rows) -> Result<Vec<i64>> {
        let mut readings = Readings::default();
        self.answers(rows, |ids, estimates| {
            self.plan.read_ids(self.counters.values(), ids, &mut readings);
            estimates.extend(readings.medians());
            Ok(())
        })
    }

    /// The heavy keys, largest in magnitude first.
    pub fn heavy(&self) -> Result<Vec<Hit>> {
        let plan = &*self.plan;
        let rest = self.counters.copy()?.take();
        let mut search = ChangesSearch { plan, rest, ids: Vec::new(), counts: Vec::new() };
        let Scales { tau, energy } = search.run()?;
        let slack = (spread(plan) * libm::sqrt(energy / plan.buckets() as f64)).ceil() as i64;
        let mut hits: Vec<Hit> = (search.ids.iter().zip(&search.counts))
            .filter(|&(_, &count)| is_listed(count, tau))
            .map(|(&id, &estimate)| Hit {
                key: Key { id, ..Key::default() },
                estimate,
                lower: estimate.saturating_sub(slack),
                upper: estimate.saturating_add(slack),
            })
            .collect();
        Hit::sort(&mut hits);
        if let Some(names) = &plan.names {
            hits = with_names(names, &mut search.rest, hits, tau)?;
            Hit::sort(&mut hits);
        }
        Ok(hits)
    }
}

fn is_listed(count: i64, tau: f64) -> bool {
    count != 0 && (count as f64).abs() >= LISTED * tau
}

/// How many standard deviations of a bucket the medians of 3k keys stay within, except with
/// probability delta. Chebyshev's inequality bounds each table.
fn spread(plan: &ChangesPlan) -> f64 {
    let tables = plan.tables() as f64;
    let ln_each = libm::log(plan.delta / (3 * plan.k) as f64);
    let holds = |tenths: u64| {
        let one_strays = 100.0 / (tenths * tenths) as f64;
        ln_binomial_tail(tables, one_strays, (tables / 2.0).ceil()) <= ln_each
    };
    crate::bounds::least(15, 1 << 30, holds).map_or(f64::MAX, |tenths| tenths as f64 / 10.0)
}

/// The keys found so far, and the counters with their counts taken out.
struct ChangesSearch<'a> {
    plan: &'a ChangesPlan,
    rest: Vec<i64>,
    ids: Vec<u64>,
    counts: Vec<i64>,
}

/// The sizes that a search judges counts by. Both are estimates.
struct Scales {
    tau: f64,
    /// The squared norm of what is left in the counters.
    energy: f64,
}

impl ChangesSearch<'_> {
    /// Walks the trees in turn until none has a new key to list. Returns [`Self::scales`].
    fn run(&mut self) -> Result<Scales> {
        let trees = &self.plan.trees;
        let mut idle = 0;
        let mut scales = self.scales();
        for (walk, tree) in trees.iter().cycle().take(WALKS_PER_TREE * trees.len()).enumerate() {
            if idle == trees.len() || self.is_spent(tree) {
                break;
            }
            let known = self.ids.len();
            self.discover(tree, walk < trees.len())?;
            self.refine(known)?;
            self.refine(0)?;
            scales = self.scales();
            let has_new = self.counts[known..].iter().any(|&count| is_listed(count, scales.tau));
            idle = if has_new { 0 } else { idle + 1 };
        }
        Ok(scales)
    }

    fn is_spent(&self, tree: &Tree) -> bool {
        tree.rungs.iter().all(|rung| rung.table.of(&self.rest).iter().all(|&count| count == 0))
    }

    /// Appends the new keys that a walk finds and that the tables agree on, with counts of 0.
    fn discover(&mut self, tree: &Tree, is_first: bool) -> Result<()> {
        let known: HashSet<u64> = self.ids.iter().copied().collect();
        let mut ids = beam::candidates(self.plan, tree, &self.rest, is_first)?;
        ids.iter_mut().for_each(|image| *image = tree.permutation.invert(*image));
        memory::reserve(&mut self.ids, ids.len(), "the heavy keys")?;
        let mut readings = Readings::default();
        let tables = self.plan.tables();
        let needed = (3 * tables).div_ceil(4);
        for ids in ids.chunks(BLOCK_ROWS) {
            interrupt::check()?;
            // Few pass this, and it is much cheaper than a median.
            let mut ids = ids.to_vec();
            self.plan.keep_one_sided(&self.rest, &mut ids, needed);
            ids.retain(|id| !known.contains(id));
            self.plan.read_ids(&self.rest, &ids, &mut readings);
            let quartiles = readings.ranked([tables - needed, tables / 2, needed - 1]);
            let tested = ids.iter().zip(quartiles.into_iter().map(is_real));
            self.ids.extend(tested.filter(|&(_, is_real)| is_real).map(|(&id, _)| id));
        }
        self.counts.resize(self.ids.len(), 0);
        Ok(())
    }

    /// Moves what is left of the count of each key from the `first` on, out of the counters.
    fn refine(&mut self, first: usize) -> Result<()> {
        let mut readings = Readings::default();
        let rows = BLOCK_ROWS / 8;
        let batches = self.ids[first..].chunks(rows).zip(self.counts[first..].chunks_mut(rows));
        for (ids, counts) in batches {
            interrupt::check()?;
            self.plan.read_ids(&self.rest, ids, &mut readings);
            let taken: Vec<i64> = readings.medians().into_iter().map(i64::wrapping_neg).collect();
            counts.iter_mut().zip(&taken).for_each(|(count, &t)| *count = count.wrapping_sub(t));
            self.plan.add_ids(ids, &taken, &mut Sink::direct(&mut self.rest, true));
        }
        Ok(())
    }

    /// Estimates of τ, and of the squared norm of what is left in the counters.
    fn scales(&self) -> Scales {
        let rungs = self.plan.trees.iter().flat_map(|tree| &tree.rungs).step_by(SAMPLE_STEP);
        let tables = rungs.map(|rung| rung.table.of(&self.rest));
        let mut energies: Vec<f64> = tables.map(|table| dot(table, table)).collect();
        let energy = median(&mut energies, f64::total_cmp);
        let mut sizes: Vec<u64> = self.counts.iter().map(|count| count.unsigned_abs()).collect();
        sizes.sort_unstable();
        let outside = &sizes[..sizes.len().saturating_sub(self.plan.k as usize)];
        let tail = outside.iter().fold(energy, |sum, &size| sum + size as f64 * size as f64);
        Scales { tau: libm::sqrt(tail / self.plan.k as f64), energy }
    }
}

/// Whether three quarters of a key's readings are at least half of their median. A wrong key gets
/// large readings only from the tree that proposed it, and those with random signs.
fn is_real([low, middle, high]: [i64; 3]) -> bool {
    match middle > 0 {
        true => low > (middle - 1) / 2,
        false => high < (middle + 1) / 2,
    }
}

/// Gives hits their names. Each name is taken out of `rest` once it is read, which makes the
/// others easier.
fn with_names(names: &Names, rest: &mut [i64], mut hits: Vec<Hit>, tau: f64) -> Result<Vec<Hit>> {
    let mut named = Vec::new();
    let mut allowance = names.allowance();
    let mut widths = &names::WIDTHS[..];
    while let [width, wider @ ..] = widths {
        let before = named.len();
        for hit in std::mem::take(&mut hits) {
            // The log likelihood ratio under Gaussian noise, with outliers as no evidence at all.
            let scale = 1.0 / hit.estimate as f64;
            let misfit = |error: f64| (error * error).min(1.0);
            let cost = |count| {
                let share = count as f64 * scale;
                Some(misfit(share - 1.0) - misfit(share))
            };
            let spelling = names.spell(rest, hit.key.id, *width, &mut allowance, cost)?;
            let Spelling::Found(key, record) = spelling else {
                hits.push(hit);
                continue;
            };
            let mut block = Block::default();
            block.push_record(&record)?;
            block.ids.push(key.id);
            block.weights.push(hit.estimate.wrapping_neg());
            names.add(&block, &mut Sink::direct(rest, true));
            named.push(Hit { key, ..hit });
        }
        if named.len() == before {
            widths = wider;
        }
    }
    let is_dispensable = |hit: &Hit| (hit.estimate as f64).abs() < DISPENSABLE * tau;
    ensure!(hits.iter().all(is_dispensable), Capacity, "{}", names::TOO_NOISY);
    Ok(named)
}
