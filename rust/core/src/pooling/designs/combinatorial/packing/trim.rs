//! Cutting a family down to n blocks on as few points as will do.
//!
//! Removing a block, taking a point out of blocks that can spare it, and splitting a point in two
//! never make an overlap larger.

use super::geometry::PointSets;
use crate::Result;
use crate::pooling::model::Columns;
use crate::runtime::sort_by_rank;

/// Blocks, of which each has to keep `weight` points.
#[derive(Clone)]
pub(super) struct Trimmed {
    blocks: PointSets,
    points: usize,
    weight: usize,
}

impl Trimmed {
    pub fn new(mut blocks: PointSets, points: u32, weight: usize) -> Self {
        blocks.retain(|block| block.len() >= weight);
        Self { blocks, points: points as usize, weight }
    }

    /// For each point, the blocks that hold it and pass `counts`.
    fn loads(&self, counts: impl Fn(usize) -> bool) -> Vec<usize> {
        let mut loads = vec![0; self.points];
        let counted = self.blocks.iter().filter(|block| counts(block.len()));
        counted.flatten().for_each(|&point| loads[point as usize] += 1);
        loads
    }

    /// The tests that `n` items would take, if those without a block take `single` each.
    pub fn tests(&self, n: usize, single: usize) -> usize {
        let used = self.loads(|_| true).iter().filter(|&&load| load > 0).count();
        used + n.saturating_sub(self.blocks.len()) * single
    }

    /// Removes the points that cost the fewest blocks, while `n` blocks and `least` points are left.
    pub fn shrink(&mut self, n: usize, least: usize) {
        loop {
            let loads = self.loads(|_| true);
            let lost = self.loads(|len| len == self.weight);
            let used = (0..self.points).filter(|&point| loads[point] > 0);
            let Some(point) = used.clone().min_by_key(|&point| (lost[point], loads[point])) else {
                return;
            };
            let blocks_left = self.blocks.len() - lost[point];
            if used.count() <= least || blocks_left < n.min(self.blocks.len()) {
                return;
            }
            self.blocks.retain_mut(|block| {
                block.retain(|&other| other as usize != point);
                block.len() >= self.weight
            });
        }
    }

    /// Leaves at most `n` blocks of exactly `weight` points, taking from the fullest points.
    fn balance(&mut self, n: usize) {
        let mut loads = self.loads(|_| true);
        for block in &mut self.blocks {
            while block.len() > self.weight {
                let fullest = (0..block.len()).max_by_key(|&place| loads[block[place] as usize]);
                let point = block.remove(fullest.unwrap_or(0));
                loads[point as usize] -= 1;
            }
        }
        let score = |block: &Vec<u32>, loads: &[usize]| -> usize {
            block.iter().map(|&point| loads[point as usize].pow(2)).sum()
        };
        while self.blocks.len() > n {
            // A batch takes only a small share from any point, so that no score gets very stale.
            let mut order: Vec<usize> = (0..self.blocks.len()).collect();
            sort_by_rank(&mut order, |&place| -(score(&self.blocks[place], &loads) as i64));
            let surplus = self.blocks.len() - n;
            let mut touched = vec![0; self.points];
            let share = 1 + surplus * self.weight / (4 * self.points);
            for &place in &order[..surplus] {
                if self.blocks[place].iter().all(|&point| touched[point as usize] < share) {
                    for point in std::mem::take(&mut self.blocks[place]) {
                        touched[point as usize] += 1;
                        loads[point as usize] -= 1;
                    }
                }
            }
            self.blocks.retain(|block| !block.is_empty());
        }
    }

    /// The number of tests and `n` columns. A point in more than `pool` blocks becomes several
    /// tests, and items without a block are tested singly, `single` times.
    pub fn finish(mut self, n: usize, pool: usize, single: usize) -> Result<(usize, Columns)> {
        self.balance(n);
        let mut tests = 0;
        let mut turns = Vec::new();
        for load in self.loads(|_| true) {
            let first = tests;
            tests += load.div_ceil(pool) as u32;
            turns.push((first..tests).cycle());
        }
        let mut columns = Columns::default();
        for block in &self.blocks {
            columns.push(block.iter().filter_map(|&point| turns[point as usize].next()))?;
        }
        while columns.len() < n {
            columns.push(tests..tests + single as u32)?;
            tests += single as u32;
        }
        Ok((tests as usize, columns))
    }
}
