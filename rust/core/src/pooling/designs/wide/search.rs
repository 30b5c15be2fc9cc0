//! Sum-product on a prefix tree that grows where the probability is.
//!
//! A sweep goes down the layers. It opens the prefixes whose odds are over a threshold, and runs a
//! few rounds of messages among their children. The prefixes that stay shut count as an even load on
//! the tests below them. On the way back up, children speak for their parents.

use std::hint::select_unpredictable;

use libm::exp2;

use super::WidePrefix;
use super::layer::{Round, WideLayer};
use super::pace::{self, Budget};
use super::ring::Ring;
use super::windows::{RingNode, Windows};
use crate::Result;
use crate::pooling::model::{Noise, Outcomes};
use crate::runtime::memory;
use crate::simd::FLOAT_LANES;

/// Under noise, a child is listed if its odds seem to be this share of the threshold.
const LISTED_SHARE: f64 = 0.1;

/// So many defectives are always taken to be hidden. A prefix then cannot be sure for a few tests
/// of one that was lost.
const LEAST_HIDDEN: f64 = 0.5;

/// Dropping prefixes is worth the work if at most this share of some layer stays.
const KEPT_SHARE: f64 = 0.7;

/// The prefixes whose children are listed together.
const PARENTS_AT_ONCE: usize = 64;

/// Leaves with lower odds are of no use to a fit.
const LEAST_ODDS: f32 = 1e-6;

/// The odds of a strong leaf.
const STRONG_ODDS: f32 = 20.0;

/// A leaf is sure with these odds, if its own tests also favour it so much over its siblings.
const SURE_ODDS: f32 = 1e6;
const SURE_EVIDENCE: f32 = 100.0;

/// How one sweep goes.
#[derive(Debug, Clone, Copy)]
pub struct Sweep {
    /// The odds at which a prefix is opened.
    pub threshold: f64,
    /// The rounds of messages in each layer.
    pub rounds: usize,
    /// The share of its last message that a prefix keeps.
    pub damping: f32,
    /// Whether it looks for a single defective. Prefixes then do not explain each other away.
    pub is_for_one: bool,
}

/// Where a sweep has left the search.
#[derive(Debug, Clone, Copy, Default)]
pub struct Progress {
    /// The sum of the squared chances of the prefixes, over the number of layers. It rises to the
    /// number of defectives as the search settles.
    pub focus: f64,
    /// The expected number of defectives among the leaves.
    pub among_leaves: f64,
    /// The numbers of leaves that are strong, and sure.
    pub strong: usize,
    pub sure: usize,
    /// The expected number under prefixes that are shut.
    pub hidden: f64,
    /// The most prefixes that were opened in one layer.
    pub opened: usize,
    /// Whether some layer had more over the threshold than it could open.
    pub is_full: bool,
}

/// The keys that a search has come to. Each list is among the one before.
#[derive(Debug, Default)]
pub struct Leaves {
    pub possible: Vec<u64>,
    pub strong: Vec<u64>,
    pub sure: Vec<u64>,
}

pub struct WideSearch<'a> {
    k: u64,
    noise: Noise,
    /// For each ring.
    windows: Vec<Windows>,
    layers: Vec<WideLayer<'a>>,
    /// For each layer, the odds of its parents before it speaks.
    parents: Vec<Vec<f32>>,
    /// See [`WideLayer::round`].
    tests: Vec<f32>,
    has_begun: bool,
    /// The odds of the layer that was last looked at.
    odds: Vec<f32>,
}

fn chance(odds: f32) -> f32 {
    odds / (1.0 + odds)
}

/// The sum of `term` over `values`, in an order that vectors can follow.
fn sum(values: &[f32], term: impl Fn(f32) -> f32) -> f64 {
    let (batches, rest) = values.as_chunks::<FLOAT_LANES>();
    let mut sums = [0.0; FLOAT_LANES];
    for batch in batches {
        sums.iter_mut().zip(batch).for_each(|(sum, &value)| *sum += term(value));
    }
    sums.into_iter().chain(rest.iter().map(|&value| term(value))).map(f64::from).sum()
}

impl<'a> WideSearch<'a> {
    /// A search for about `expected` defectives, in outcomes that have this `noise`.
    pub fn new(
        design: &'a WidePrefix,
        outcomes: &Outcomes,
        noise: Noise,
        expected: f64,
    ) -> Result<Self> {
        let windows = design.rings.iter().map(|ring| Windows::of_evidence(ring, outcomes, noise));
        let density = expected / design.request.n as f64;
        let prior = |rings: &[Ring]| {
            let level = rings[0].level;
            density * exp2(f64::from(level.shift + level.stride))
        };
        let layers = design.layers().map(|rings| WideLayer::new(rings, prior(rings), expected));
        let layers = Vec::from_iter(layers);
        let mut parents = vec![Vec::new(); layers.len()];
        // At odds of π, the children of the root are independent.
        parents[0].push(prior(&design.rings) as f32);
        Ok(Self {
            k: design.request.k,
            noise,
            windows: windows.collect::<Result<_>>()?,
            layers,
            parents,
            tests: untold(outcomes, noise)?,
            has_begun: false,
            odds: Vec::new(),
        })
    }

    /// Goes down the tree.
    pub fn descend(&mut self, sweep: Sweep, budget: &mut Budget) -> Result<Progress> {
        let mut progress = Progress::default();
        if !self.has_begun {
            self.has_begun = true;
            self.odds = self.parents[0].clone();
            self.open(0, &[0], sweep.threshold, budget)?;
        }
        for depth in 0..self.layers.len() {
            if depth > 0 {
                let chosen = self.choose(depth, sweep.threshold, &mut progress);
                self.open(depth, &chosen, sweep.threshold, budget)?;
                self.layers[depth - 1].odds_from_above(&mut self.parents[depth])?;
            }
            for round in 1..=sweep.rounds {
                // After several rounds, the answers of the last one would change little.
                let answers = !sweep.is_for_one && (round == 1 || round < sweep.rounds);
                let layer = &mut self.layers[depth];
                budget.spend((layer.len() * layer.weight) as u64)?;
                let parents = &self.parents[depth];
                let hidden = if sweep.is_for_one { 1.0 } else { progress.hidden + LEAST_HIDDEN };
                let damping = sweep.damping;
                layer.round(&mut self.tests, Round { parents, hidden, damping, answers })?;
            }
            self.layers[depth].odds(&mut self.odds)?;
            let squares = sum(&self.odds, |odds| chance(odds) * chance(odds));
            progress.focus += squares / self.layers.len() as f64;
        }
        progress.among_leaves = sum(&self.odds, chance);
        progress.strong = self.odds.iter().filter(|&&odds| odds >= STRONG_ODDS).count();
        progress.sure = (0..self.odds.len()).filter(|&place| self.is_sure(place)).count();
        Ok(progress)
    }

    /// Goes back up, and then drops the prefixes whose odds are under `least_odds`.
    pub fn ascend(&mut self, least_odds: f64) -> Result<()> {
        for depth in (0..self.layers.len() - 1).rev() {
            let (above, below) = self.layers.split_at_mut(depth + 1);
            above[depth].hear(&below[0]);
        }
        let mut renumbered = vec![0];
        let mut has_dropped = false;
        for layer in &mut self.layers {
            layer.odds(&mut self.odds)?;
            let is_kept = |place: usize| f64::from(self.odds[place]) >= least_odds;
            let kept = (0..layer.len()).filter(|&place| is_kept(place)).count();
            has_dropped |= (kept as f64) < KEPT_SHARE * layer.len() as f64;
            renumbered = match has_dropped {
                true => layer.retain(&mut self.tests, &renumbered, is_kept)?,
                false => Vec::from_iter(0..layer.len() as u32),
            };
        }
        Ok(())
    }

    /// The leaves as they stand. Of those that are not strong, only the likeliest `most_weak` count.
    pub fn leaves(&mut self, most_weak: usize) -> Result<Leaves> {
        let last = &self.layers[self.layers.len() - 1];
        last.odds(&mut self.odds)?;
        let mut leaves = Leaves::default();
        let mut weak = Vec::new();
        for (place, (&key, &odds)) in last.prefixes.iter().zip(&self.odds).enumerate() {
            if odds >= STRONG_ODDS {
                leaves.strong.push(key);
            } else if odds >= LEAST_ODDS {
                weak.push((odds, key));
            }
            if self.is_sure(place) {
                leaves.sure.push(key);
            }
        }
        if weak.len() > most_weak {
            weak.select_nth_unstable_by(most_weak, |(a_odds, a_key), (b_odds, b_key)| {
                b_odds.total_cmp(a_odds).then(a_key.cmp(b_key))
            });
            weak.truncate(most_weak);
        }
        leaves.possible.extend(&leaves.strong);
        leaves.possible.extend(weak.iter().map(|&(_, key)| key));
        Ok(leaves)
    }

    /// For a leaf, while `odds` holds those of the leaves.
    fn is_sure(&self, place: usize) -> bool {
        let leaves = &self.layers[self.layers.len() - 1];
        self.odds[place] >= SURE_ODDS && leaves.distinction(place) >= SURE_EVIDENCE
    }

    /// The work of listing the children of one prefix in `ring`.
    fn listing_work(&self, ring: &Ring) -> u64 {
        pace::listing_work(ring.sizes, ring.level.stride, !self.noise.is_none())
    }

    /// The places of the parents to open for the layer at `depth`, while `odds` holds theirs.
    fn choose(&self, depth: usize, threshold: f64, progress: &mut Progress) -> Vec<usize> {
        let parents = &self.layers[depth - 1];
        let mut chosen = vec![0; parents.len() + 1];
        let mut count = 0;
        let mut shut = vec![0.0; parents.len()];
        for (place, (&odds, &is_open)) in self.odds.iter().zip(&parents.is_open).enumerate() {
            let is_over = odds > threshold as f32;
            chosen[count] = place;
            count = select_unpredictable(is_over & !is_open, count + 1, count);
            shut[place] = select_unpredictable(is_over | is_open, 0.0, odds);
        }
        chosen.truncate(count);

        let layer = &self.layers[depth];
        let width = pace::width(self.k, layer.weight, self.listing_work(&layer.rings[0]));
        if chosen.len() > width {
            let by_odds = |&a: &usize, &b: &usize| self.odds[b].total_cmp(&self.odds[a]);
            chosen.sort_by(by_odds);
            chosen.drain(width..).for_each(|place| shut[place] = self.odds[place]);
            chosen.sort_unstable();
            progress.is_full = true;
        }
        progress.hidden += sum(&shut, chance);
        progress.opened = progress.opened.max(chosen.len());
        chosen
    }

    /// Lists the children of the parents at the `chosen` places, while `odds` holds the parents'.
    fn open(
        &mut self,
        depth: usize,
        chosen: &[usize],
        threshold: f64,
        budget: &mut Budget,
    ) -> Result<()> {
        let bytes = |layer: &WideLayer<'_>| layer.len() * WideLayer::bytes_each(layer.weight);
        let spare = budget.bytes().saturating_sub(self.layers.iter().map(bytes).sum());
        let rings = self.layers[depth].rings;
        let work = Vec::from_iter(rings.iter().map(|ring| self.listing_work(ring)));
        let is_last = depth + 1 == self.layers.len();
        let least_odds =
            (threshold * LISTED_SHARE).max(if is_last { LEAST_ODDS.into() } else { 0.0 });

        let (above, rest) = self.layers.split_at_mut(depth);
        let layer = &mut rest[0];
        let before = layer.len();
        let most = before + spare / WideLayer::bytes_each(layer.weight);
        let windows = &self.windows[rings[0].level.index..];
        let children = |ring: &Ring| exp2(ring.level.stride.into());
        let mut nodes: Vec<RingNode> = Vec::new();
        let mut parents = Vec::new();
        for chosen in chosen.chunks(PARENTS_AT_ONCE) {
            nodes.clear();
            for &place in chosen {
                // The root has prefix 0, and its odds are the number of defectives to expect.
                let mut prefix = 0;
                let mut taken = self.odds[place];
                if let Some(parents) = above.last_mut() {
                    parents.is_open[place] = true;
                    prefix = parents.prefixes[place];
                    taken = chance(taken);
                }
                let bar = windows[0].bar(|| least_odds / f64::from(taken) * children(&rings[0]));
                nodes.push(RingNode { prefix, origin: place as u32, spare: -bar });
            }
            let room = most - layer.len();
            for ((ring, windows), work) in rings.iter().zip(windows).zip(&work) {
                std::mem::swap(&mut nodes, &mut parents);
                nodes.clear();
                let is_after_gate = ring.level.index > rings[0].level.index;
                if is_after_gate {
                    let bar = windows.bar(|| children(ring));
                    for stem in &mut parents {
                        stem.spare = stem.spare.saturating_sub(bar);
                    }
                }
                budget.spend(work * parents.len() as u64)?;
                windows.list(ring, &parents, room, &mut nodes)?;
                budget.check(nodes.len() <= room)?;
            }
            layer.extend(&nodes)?;
        }
        layer.locate(before)
    }
}

/// The entries of [`WideLayer::round`] for tests that have been told nothing.
fn untold(outcomes: &Outcomes, noise: Noise) -> Result<Vec<f32>> {
    let Noise { dropout, stray } = noise.as_weighed();
    let of_positive = (stray / (1.0 - dropout) - 1.0) as f32;
    // Without noise, no listed prefix is in a negative test.
    let of_negative = if noise.is_none() { 0.0 } else { ((1.0 - stray) / dropout - 1.0) as f32 };
    let len = outcomes.positive().len();
    let mut tests = memory::filled(len, of_positive, "the messages of the tests")?;
    if !noise.is_none() {
        outcomes.open().complement()?.ones().for_each(|test| tests[test] = of_negative);
    }
    let unknown = outcomes.open().zip(outcomes.positive(), |open, positive| open & !positive)?;
    unknown.ones().for_each(|test| tests[test] = 0.0);
    Ok(tests)
}
