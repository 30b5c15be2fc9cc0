//! One pass down the tree that keeps the likeliest prefixes at each level.
//!
//! A prefix is ranked by how far Fano's metric, its log-odds less ln 2 a bit, has fallen below its
//! best on the way down. Every true prefix keeps returning to 0. If luck were banked instead, the
//! false offshoots of the luckiest defective would fill the beam.

use libm::{log, round};

use super::block::{BATCH, Block, pause};
use super::stack::{Sieve, SieveStage};
use crate::pooling::model::{Noise, Outcomes};
use crate::runtime::{interrupt, memory};
use crate::tree::{self, Effort, Level};
use crate::{BitSet, Result};

/// The cost of a negative test. A positive one costs nothing, and other costs are rounded to fit.
const NEGATIVE: u8 = 64;

/// A prefix, and how far it has fallen. Nodes sort by their keys first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct BeamNode {
    key: u64,
    cost: i64,
}

/// Log-odds against a new defective, scaled, and shifted to fit a byte for each test.
pub(super) struct Tolls {
    tests: Vec<u8>,
    /// The shift: the cost of a test at even odds.
    even: u8,
    /// The cost of guessing one bit.
    bit: f64,
}

impl Tolls {
    /// A test that is unknown, or `explained` by an item already found, is even odds.
    pub fn new(outcomes: &Outcomes, explained: &BitSet, noise: Noise) -> Result<Self> {
        let positive = outcomes.positive().zip(explained, |positive, held| positive & !held)?;
        let negative = outcomes.open().zip(explained, |open, held| !open & !held)?;
        let share = positive.count() as f64 / (positive.count() + negative.count() + 1) as f64;
        // At the sensitivity, a test would say nothing.
        let sensitivity = 1.0 - noise.dropout;
        let share = share.clamp(noise.stray, 0.75 * sensitivity + 0.25 * noise.stray);
        let gain = log(sensitivity / share);
        let loss = log((1.0 - share) / noise.dropout);
        let scale = f64::from(NEGATIVE) / (gain + loss);
        let even = round(gain * scale) as u8;
        let mut tests = memory::filled(positive.len(), even, "the costs of the tests")?;
        positive.ones().for_each(|test| tests[test] = 0);
        negative.ones().for_each(|test| tests[test] = NEGATIVE);
        Ok(Self { tests, even, bit: (std::f64::consts::LN_2 * scale).min(u32::MAX.into()) })
    }

    /// What it costs to enter `stage`, with the shift of its tests taken out.
    fn toll(&self, stage: &SieveStage) -> i64 {
        let bits = if stage.level.index == 0 { stage.level.depth } else { stage.level.stride };
        let shift = stage.layer.sizes.weight() as i64 * i64::from(self.even);
        round(self.bit * f64::from(bits)) as i64 - shift
    }
}

/// How a pass is run.
pub(super) struct Beam<'a> {
    /// The prefixes kept at each level.
    pub width: usize,
    /// The keys kept at the end.
    pub leaves: usize,
    /// Sorted keys whose prefixes always stay in the beam, so that it searches around them.
    pub guides: &'a [u64],
    /// Whether luck is banked after all. That is better at finding one last defective.
    pub banks: bool,
}

impl Beam<'_> {
    /// The likeliest keys among those that are `wanted`.
    pub fn search(
        &self,
        sieve: &Sieve,
        costs: &Tolls,
        wanted: impl Fn(u64) -> bool,
    ) -> Result<Vec<u64>> {
        let top = sieve.stages()[0].level;
        let roots =
            (0..1 << (top.depth - top.stride)).map(|key| BeamNode { key, cost: 0 }).collect();
        let levels = sieve.stages().iter().map(|stage| stage.level);
        let effort = Effort { budget: u64::MAX, batch: usize::MAX };
        let mut scratch = Vec::new();
        let found =
            tree::walk(levels, roots, effort, |level, parents, nodes: &mut Vec<BeamNode>| {
                let stage = &sieve.stages()[level.index];
                let toll = costs.toll(stage);
                let most = (parents.len() << level.stride) + self.guides.len();
                memory::reserve(nodes, most, "the beam")?;
                for parent in parents {
                    let fallen = if self.banks { parent.cost } else { parent.cost.max(0) };
                    let eldest = parent.key << level.stride;
                    let cost = fallen + toll;
                    nodes.extend(
                        (0..1 << level.stride).map(|child| BeamNode { key: eldest | child, cost }),
                    );
                }
                if level.shift == 0 {
                    nodes.retain(|node| wanted(node.key));
                }
                charge(stage, &costs.tests, nodes)?;
                self.prune(level, nodes, &mut scratch)
            })?;
        Ok(found.into_iter().map(|node| node.key).collect())
    }

    fn prune(&self, level: Level, nodes: &mut Vec<BeamNode>, scratch: &mut Vec<i64>) -> Result<()> {
        keep_cheapest(nodes, if level.shift == 0 { self.leaves } else { self.width }, scratch)?;
        if level.shift > 0 && !self.guides.is_empty() {
            nodes.extend(
                self.guides.iter().map(|key| BeamNode { key: key >> level.shift, cost: 0 }),
            );
            nodes.sort();
            nodes.dedup_by_key(|node| node.key);
        }
        Ok(())
    }
}

/// Adds the costs of their tests in `stage` to `nodes`.
fn charge(stage: &SieveStage, costs: &[u8], nodes: &mut [BeamNode]) -> Result<()> {
    let Block::Hashed(tables) = stage.block else { return Ok(()) };
    let mut keys = [0; BATCH];
    let mut tests = [0; BATCH];
    for nodes in nodes.chunks_mut(BATCH) {
        interrupt::check()?;
        keys.iter_mut().zip(&*nodes).for_each(|(key, node)| *key = node.key);
        for table in 0..tables.count {
            pause(table as usize)?;
            tables.locate(table, stage.first, &keys[..nodes.len()], &mut tests);
            for (node, &test) in nodes.iter_mut().zip(&tests) {
                node.cost += i64::from(costs[test as usize]);
            }
        }
    }
    Ok(())
}

/// Keeps the `count` cheapest of `nodes`, in their order, with ties going to the first.
fn keep_cheapest(nodes: &mut Vec<BeamNode>, count: usize, scratch: &mut Vec<i64>) -> Result<()> {
    if nodes.len() <= count {
        return Ok(());
    }
    scratch.clear();
    memory::reserve(scratch, nodes.len(), "the beam")?;
    scratch.extend(nodes.iter().map(|node| node.cost));
    // Finding the cut on the costs alone is quicker than moving nodes, and keeps their order.
    let (cheaper, &mut cut, _) = scratch.select_nth_unstable(count);
    let mut ties = cheaper.iter().filter(|&&cost| cost == cut).count();
    let mut kept = 0;
    // Every node is written and only some are kept: a branch would mispredict.
    for place in 0..nodes.len() {
        let node = nodes[place];
        let takes_tie = (node.cost == cut) & (ties > 0);
        let is_kept = (node.cost < cut) | takes_tie;
        nodes[kept] = node;
        kept += usize::from(is_kept);
        ties -= usize::from(takes_tie);
    }
    nodes.truncate(kept);
    Ok(())
}
