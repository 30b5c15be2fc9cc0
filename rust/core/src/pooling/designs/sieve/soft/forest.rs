//! Sum-product on the prefixes that a walk has kept.
//!
//! A node is *occupied* if some defective has its prefix. Its odds of that are the product of three
//! numbers: `inner` from the nodes below it, `outer` from those above, and `vote` from its tests.
//!
//! The kernels are plain loops over columns, with every look-up in a loop of its own so that the
//! arithmetic is vectorised. No sum is reordered, so every backend gives the same bits.

use std::collections::VecDeque;

use crate::runtime::{interrupt, memory};
use crate::{Result, dispatch};

const WHAT: &str = "the soft walk";

/// A test cannot tell higher odds from these, and the product of many stays finite.
const SURE: f64 = 1e9;

/// Messages along the tree are capped here, so that the product of two and a vote is finite.
const HUGE: f64 = 1e90;

/// A layer whose nodes all have these odds has nothing more to learn from those above it.
const SETTLED: f64 = 1e4;

/// A node above the last layer is kept down to this share of the cut, since its children's odds
/// were worked out from its own and may be a little higher.
const ANCESTOR_SHARE: f64 = 0.01;

/// The place of a node that has been dropped.
const GONE: u32 = u32::MAX >> 1;

/// One table of tests, and what it says of each node of a layer.
struct ForestTable {
    /// For each test, 1 − P(its outcome | no node occupied) / P(its outcome | some node occupied).
    slopes: Vec<f64>,
    tests: Vec<u32>,
    /// What the test divides the node's odds by.
    against: Vec<f64>,
}

/// The nodes at one depth, in the order of their prefixes.
struct ForestLayer {
    /// Twice the place of the parent, plus the last bit.
    slots: Vec<u32>,
    inner: Vec<f64>,
    outer: Vec<f64>,
    vote: Vec<f64>,
    tables: Vec<ForestTable>,
}

/// Buffers that only grow.
#[derive(Default)]
struct Scratch {
    columns: [Vec<f64>; 2],
    /// A number for each slot or test.
    cells: Vec<f64>,
    kept: Vec<u32>,
    places: Vec<u32>,
}

/// The last layers of the pruned tree. A layer adds one bit, or none and only more tables.
#[derive(Default)]
pub(super) struct Forest {
    layers: VecDeque<ForestLayer>,
    scratch: Scratch,
}

/// `a.min(b)` without its care for NaN, which is one instruction.
#[inline(always)]
fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

fn lengthen<T: Clone + Default>(buffer: &mut Vec<T>, len: usize) -> Result<()> {
    let more = len.saturating_sub(buffer.len());
    memory::reserve(buffer, more, WHAT)?;
    buffer.resize(buffer.len() + more, T::default());
    Ok(())
}

/// Leaves in `values` those at the rising places `kept`.
fn gather<T: Copy>(values: &mut Vec<T>, kept: &[u32]) {
    let front = &mut values[..];
    kept.iter().enumerate().for_each(|(to, &from)| front[to] = front[from as usize]);
    values.truncate(kept.len());
    if values.capacity() > 3 * values.len() {
        values.shrink_to_fit();
    }
}

impl ForestLayer {
    fn len(&self) -> usize {
        self.slots.len()
    }

    #[inline(always)]
    fn odds(&self) -> impl Iterator<Item = f64> {
        self.inner.iter().zip(&self.outer).zip(&self.vote).map(|((i, o), v)| i * o * v)
    }

    /// Updates the votes of the tables from `first` on, one table after another.
    #[inline(always)]
    fn consult(&mut self, first: usize, scratch: &mut Scratch) {
        let Scratch { columns: [own, shared], cells, .. } = scratch;
        let own = &mut own[..self.slots.len()];
        let shared = &mut shared[..self.slots.len()];
        for ForestTable { slopes, tests, against } in &mut self.tables[first..] {
            // `own` is 1 over the chance that the node is empty, by all the evidence but this test.
            let rest = self.inner.iter().zip(&self.outer).zip(&*against);
            for ((own, vote), ((inner, outer), against)) in
                own.iter_mut().zip(&mut self.vote).zip(rest)
            {
                *vote *= against;
                *own = 1.0 + lesser(inner * outer * *vote, SURE);
            }
            let cells = &mut cells[..slopes.len()];
            cells.fill(1.0);
            tests.iter().zip(&*own).for_each(|(&test, own)| cells[test as usize] *= own);
            cells.iter_mut().zip(&*slopes).for_each(|(cell, slope)| *cell = slope / *cell);
            shared.iter_mut().zip(&*tests).for_each(|(cell, &test)| *cell = cells[test as usize]);
            // A node's own factor takes it back out of the chance that the whole test is empty.
            for ((vote, against), (own, shared)) in
                self.vote.iter_mut().zip(against).zip(own.iter().zip(&*shared))
            {
                *against = 1.0 - own * shared;
                *vote /= *against;
            }
        }
    }

    /// For each slot of `parents` parents, the odds of its node by its own tests and all below.
    #[inline(always)]
    fn by_slot<'a>(&self, parents: usize, cells: &'a mut [f64]) -> &'a [f64] {
        let cells = &mut cells[..2 * parents];
        cells.fill(0.0);
        for (&slot, (inner, vote)) in self.slots.iter().zip(self.inner.iter().zip(&self.vote)) {
            cells[slot as usize] = lesser(inner * vote, HUGE);
        }
        cells
    }

    /// A parent is occupied if either child is, or both.
    #[inline(always)]
    fn send_up(&self, parents: &mut Self, scratch: &mut Scratch) {
        let pairs = self.by_slot(parents.len(), &mut scratch.cells).as_chunks::<2>().0;
        for (inner, [a, b]) in parents.inner.iter_mut().zip(pairs) {
            *inner = lesser(a + b + a * b, HUGE);
        }
    }

    /// A node gains from its parent's evidence as far as its sibling does not account for that.
    #[inline(always)]
    fn hear(&mut self, parents: &Self, scratch: &mut Scratch) {
        let Scratch { columns: [evidence, siblings], cells, .. } = scratch;
        let by_slot = self.by_slot(parents.len(), cells);
        let evidence = &mut evidence[..parents.len()];
        for (evidence, (outer, vote)) in
            evidence.iter_mut().zip(parents.outer.iter().zip(&parents.vote))
        {
            *evidence = lesser(outer * vote, HUGE);
        }
        for ((outer, sibling), &slot) in self.outer.iter_mut().zip(&mut *siblings).zip(&self.slots)
        {
            *outer = evidence[slot as usize >> 1];
            *sibling = by_slot[slot as usize ^ 1];
        }
        for (outer, sibling) in self.outer.iter_mut().zip(&*siblings) {
            *outer = (1.0 + sibling) * *outer / (1.0 + sibling * *outer);
        }
    }

    /// Drops the nodes with odds up to `cut`, and those whose parents have gone if any have. Returns
    /// how many are left, or `None` if none was moved. `scratch` then has their places.
    #[inline(always)]
    fn prune(&mut self, cut: f64, parents_moved: bool, scratch: &mut Scratch) -> Option<usize> {
        let Scratch { kept, places, .. } = scratch;
        if parents_moved {
            for slot in &mut self.slots {
                let parent = places[*slot as usize >> 1];
                *slot = (parent << 1) | (*slot & 1);
            }
        }
        // Moving every column for a few nodes costs more than carrying them.
        let orphans = self.slots.iter().filter(|&slot| (slot >> 1) == GONE).count();
        if orphans == 0 && self.odds().filter(|&odds| odds <= cut).count() <= self.len() / 8 {
            return None;
        }
        let mut count = 0;
        for (at, ((odds, slot), place)) in self.odds().zip(&self.slots).zip(places).enumerate() {
            // Every node is written and only some are counted: a branch would mispredict.
            let stays = (odds > cut) & ((slot >> 1) != GONE);
            kept[count] = at as u32;
            *place = if stays { count as u32 } else { GONE };
            count += usize::from(stays);
        }
        let kept = &kept[..count];
        gather(&mut self.slots, kept);
        for column in [&mut self.inner, &mut self.outer, &mut self.vote] {
            gather(column, kept);
        }
        for table in &mut self.tables {
            gather(&mut table.tests, kept);
            gather(&mut table.against, kept);
        }
        Some(count)
    }
}

impl Forest {
    /// Adds a layer with a node in each of the rising `slots`. `prior` is the odds of one.
    pub fn grow(&mut self, slots: Vec<u32>, prior: f64) -> Result<()> {
        let len = slots.len();
        let Scratch { columns: [a, b], cells, kept, places } = &mut self.scratch;
        [a, b].into_iter().try_for_each(|column| lengthen(column, len))?;
        [kept, places].into_iter().try_for_each(|column| lengthen(column, len))?;
        lengthen(cells, 2 * len)?;
        let column = |value| memory::filled(len, value, WHAT);
        let inner = column(prior)?;
        let outer = column(1.0)?;
        let vote = column(1.0)?;
        let mut layer = ForestLayer { slots, inner, outer, vote, tables: Vec::new() };
        if let Some(parents) = self.layers.back() {
            dispatch!(_simd => layer.hear(parents, &mut self.scratch));
        }
        self.layers.push_back(layer);
        Ok(())
    }

    /// Adds a table to the last layer, with the test of each of its nodes.
    /// See [`ForestTable::slopes`].
    pub fn add_table(&mut self, slopes: Vec<f64>, tests: Vec<u32>) -> Result<()> {
        lengthen(&mut self.scratch.cells, slopes.len())?;
        let against = memory::filled(tests.len(), 1.0, WHAT)?;
        if let Some(layer) = self.layers.back_mut() {
            layer.tables.push(ForestTable { slopes, tests, against });
            dispatch!(_simd => layer.consult(layer.tables.len() - 1, &mut self.scratch));
        }
        Ok(())
    }

    /// Passes messages up to the top and down again. On the way down each layer asks its tests
    /// before the next one hears from it, which makes damping needless.
    pub fn sweep(&mut self) -> Result<()> {
        let layers = self.layers.make_contiguous();
        let scratch = &mut self.scratch;
        for depth in (1..layers.len()).rev() {
            let (above, below) = layers.split_at_mut(depth);
            dispatch!(_simd => below[0].send_up(&mut above[depth - 1], scratch));
        }
        for depth in 0..layers.len() {
            let (above, below) = layers.split_at_mut(depth);
            if below[0].len() > 1 << 14 {
                interrupt::check()?;
            }
            dispatch!(_simd => {
                if let Some(parents) = above.last() {
                    below[0].hear(parents, scratch);
                }
                below[0].consult(0, scratch);
            });
        }
        Ok(())
    }

    /// The odds above which there are at most `width` nodes in the last layer.
    pub fn cut_for(&mut self, width: usize) -> f64 {
        let Some(last) = self.layers.back().filter(|last| last.len() > width) else { return 0.0 };
        let odds = &mut self.scratch.columns[0][..last.len()];
        odds.iter_mut().zip(last.odds()).for_each(|(place, odds)| *place = odds);
        let (_, cut, _) = odds.select_nth_unstable_by(width, |a, b| b.total_cmp(a));
        *cut
    }

    /// Drops nodes with odds up to `cut`, from `keys` too, which are the last layer's. Then forgets
    /// the top layers that are settled, and more of them while there are over `most_nodes`.
    pub fn prune(&mut self, cut: f64, keys: &mut Vec<u64>, most_nodes: usize) {
        let mut left = None;
        let last = self.layers.len().saturating_sub(1);
        for (depth, layer) in self.layers.iter_mut().enumerate() {
            let cut = if depth == last { cut } else { cut * ANCESTOR_SHARE };
            left = dispatch!(_simd => layer.prune(cut, left.is_some(), &mut self.scratch));
        }
        if let Some(count) = left {
            gather(keys, &self.scratch.kept[..count]);
        }

        // Only the layers above an unsettled one keep rivals from all being believed at once.
        let mut nodes: usize = self.layers.iter().map(ForestLayer::len).sum();
        let is_settled =
            |layer: &ForestLayer| layer.odds().all(|odds| odds > SETTLED || odds <= cut);
        while self.layers.len() > 2 && (nodes > most_nodes || is_settled(&self.layers[1])) {
            nodes -= self.layers.pop_front().map_or(0, |top| top.len());
            self.layers[0].slots.fill(0);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two roots with two leaves each. One test holds a leaf of the first root and one of the second,
    /// and every other node has a test to itself. That graph has no cycle, so the odds are exact.
    #[test]
    fn odds_are_exact_without_cycles() {
        let prior = 0.3;
        let root_slopes = [0.9, -2.0];
        let leaf_slopes = [0.5, 0.8, -1.0];
        let mut forest = Forest::default();
        forest.grow(vec![0; 2], 0.0).unwrap();
        forest.add_table(root_slopes.to_vec(), vec![0, 1]).unwrap();
        forest.grow(vec![0, 1, 2, 3], prior).unwrap();
        forest.add_table(leaf_slopes.to_vec(), vec![0, 1, 1, 2]).unwrap();
        (0..8).for_each(|_| forest.sweep().unwrap());

        let weight = |leaves: u32| {
            let tests = [0b0011, 0b1100, 0b0001, 0b0110, 0b1000].into_iter();
            let slopes = root_slopes.iter().chain(&leaf_slopes);
            let empty = tests.zip(slopes).filter(|(held, _)| leaves & held == 0);
            empty.map(|(_, slope)| 1.0 - slope).product::<f64>()
                * prior.powi(leaves.count_ones() as i32)
        };
        for (leaf, odds) in forest.layers[1].odds().enumerate() {
            let total = |bit| (0..16).filter(|set| set >> leaf & 1 == bit).map(weight).sum::<f64>();
            assert!((odds / (total(1) / total(0)) - 1.0).abs() < 1e-9, "leaf {leaf}");
        }
    }
}
