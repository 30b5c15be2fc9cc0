//! One pass down the tree that keeps the likeliest prefixes at each level.

use libm::log;

use crate::bits::BitSet;
use crate::decoders::Outcomes;
use crate::designs::sublinear::block::{BATCH, Block, pause};
use crate::designs::sublinear::sieve::{Sieve, Stage};
use crate::tree::{self, Effort};
use crate::{Result, interrupt, memory};

/// The cost of a negative test. A positive one costs nothing, and other costs are rounded to fit.
const NEGATIVE: u8 = 64;

/// A prefix, and what its tests have cost so far.
type Node = (u64, u64);

/// What each test costs a prefix that is in it: its log-odds against a new defective, shifted and
/// scaled. A test that is unknown, or `explained` by an item already found, is even odds.
pub(super) fn costs(outcomes: &Outcomes, explained: &BitSet, noise: f64) -> Result<Vec<u8>> {
    let positive =
        outcomes.positive().zip(explained, |positive, explained| positive & !explained)?;
    let negative = outcomes.open().zip(explained, |open, explained| !open & !explained)?;
    let share = positive.count() as f64 / (positive.count() + negative.count() + 1) as f64;
    let share = share.clamp(noise, 1.0 - noise);
    let (gain, loss) = (log((1.0 - noise) / share), log((1.0 - share) / noise));
    let even = (f64::from(NEGATIVE) * gain / (gain + loss)).round() as u8;
    let mut costs = memory::filled(positive.len(), even, "the costs of the tests")?;
    positive.ones().for_each(|test| costs[test] = 0);
    negative.ones().for_each(|test| costs[test] = NEGATIVE);
    Ok(costs)
}

/// The `leaves` cheapest keys that are `wanted`, as far as a beam of `width` prefixes finds them.
pub(super) fn search(
    sieve: &Sieve,
    costs: &[u8],
    (width, leaves): (usize, usize),
    wanted: impl Fn(u64) -> bool,
) -> Result<Vec<u64>> {
    let top = sieve.stages()[0].level;
    let roots = (0..1 << (top.depth - top.stride)).map(|root| (root, 0)).collect();
    let levels = sieve.stages().iter().map(|stage| stage.level);
    let (effort, mut scratch) = (Effort { budget: u64::MAX, batch: usize::MAX }, Vec::new());
    let found = tree::walk(levels, roots, effort, |level, parents, children: &mut Vec<Node>| {
        memory::reserve(children, parents.len() << level.stride, "the beam")?;
        for &(parent, cost) in parents {
            children
                .extend((0..1 << level.stride).map(|child| (parent << level.stride | child, cost)));
        }
        if level.shift == 0 {
            children.retain(|&(key, _)| wanted(key));
        }
        charge(&sieve.stages()[level.index], costs, children)?;
        keep_cheapest(children, if level.shift == 0 { leaves } else { width }, &mut scratch)
    })?;
    Ok(found.into_iter().map(|(key, _)| key).collect())
}

/// Adds the costs of their tests in `stage` to `nodes`.
fn charge(stage: &Stage, costs: &[u8], nodes: &mut [Node]) -> Result<()> {
    let Block::Hashed(tables) = stage.block else { return Ok(()) };
    let (mut keys, mut tests) = ([0; BATCH], [0; BATCH]);
    for nodes in nodes.chunks_mut(BATCH) {
        interrupt::check()?;
        keys.iter_mut().zip(&*nodes).for_each(|(key, node)| *key = node.0);
        for table in 0..tables.count {
            pause(table as usize)?;
            tables.locate(table, stage.first, &keys[..nodes.len()], &mut tests);
            for (node, &test) in nodes.iter_mut().zip(&tests) {
                node.1 += u64::from(costs[test as usize]);
            }
        }
    }
    Ok(())
}

/// Keeps the `count` cheapest of `nodes`, in their order, with ties going to the first.
fn keep_cheapest(nodes: &mut Vec<Node>, count: usize, scratch: &mut Vec<u64>) -> Result<()> {
    if nodes.len() <= count {
        return Ok(());
    }
    scratch.clear();
    memory::reserve(scratch, nodes.len(), "the beam")?;
    scratch.extend(nodes.iter().map(|node| node.1));
    let (cheaper, &mut cut, _) = scratch.select_nth_unstable(count);
    let (mut ties, mut kept) = (cheaper.iter().filter(|&&cost| cost == cut).count(), 0);
    for place in 0..nodes.len() {
        let node = nodes[place];
        let takes_tie = (node.1 == cut) & (ties > 0);
        nodes[kept] = node;
        kept += usize::from((node.1 < cut) | takes_tie);
        ties -= usize::from(takes_tie);
    }
    nodes.truncate(kept);
    Ok(())
}
