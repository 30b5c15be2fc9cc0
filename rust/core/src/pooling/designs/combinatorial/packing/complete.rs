//! Greedy completion: adding blocks to a family for as long as overlaps stay small.
//!
//! A Reed-Solomon design has no item twice in one position, so it leaves room for items that are.

use super::geometry::PointSets;

/// The most points in a family.
pub(super) const MOST_POINTS: u32 = 256;

/// Steps of the search: a few milliseconds. Pools depend on it, so it may not change.
const STEPS: u32 = 1 << 17;

/// A set of points.
#[derive(Clone, Copy)]
struct Points([u128; 2]);

impl Points {
    fn below(end: u32) -> Self {
        Self([end, end.saturating_sub(128)].map(|bits| !u128::MAX.unbounded_shl(bits)))
    }

    fn and(self, other: Self) -> Self {
        Self([self.0[0] & other.0[0], self.0[1] & other.0[1]])
    }

    fn len(self) -> usize {
        (self.0[0].count_ones() + self.0[1].count_ones()) as usize
    }

    fn remove(&mut self, point: u32) {
        self.0[point as usize / 128] &= !(1 << (point % 128));
    }

    /// Takes out the lowest point, of a set that is not empty.
    fn pop(&mut self) -> u32 {
        let [low, high] = self.0.map(u128::trailing_zeros);
        let point = if low < 128 { low } else { 128 + high };
        self.remove(point);
        point
    }
}

struct Completion {
    points: u32,
    weight: usize,
    overlap: u32,
    /// For points a ≤ b, those that are in no block with both. Only a = b is used for an overlap
    /// of 1, and only a < b for 2.
    free: Vec<Points>,
    steps: u32,
}

impl Completion {
    /// The places in `free` that the last point of `block` has with it.
    fn keys<'a>(&self, block: &'a [u32]) -> impl Iterator<Item = usize> + use<'a> {
        let last = block.len() - 1;
        let points = self.points;
        let partners = if self.overlap == 1 { &block[last..] } else { &block[..last] };
        partners.iter().map(move |&partner| (partner * points + block[last]) as usize)
    }

    fn record(&mut self, block: &[u32]) {
        for end in 1..block.len() {
            for key in self.keys(&block[..end]) {
                block[end..].iter().for_each(|&point| self.free[key].remove(point));
            }
        }
    }

    /// Those of `candidates` that may follow the last point of `block`.
    fn narrowed(&self, block: &[u32], candidates: Points) -> Points {
        self.keys(block).fold(candidates, |left, key| left.and(self.free[key]))
    }

    /// Fills up `block` from `candidates` with the first points that fit.
    fn extend(&mut self, block: &mut Vec<u32>, mut candidates: Points) -> bool {
        if block.len() == self.weight {
            return true;
        }
        while block.len() + candidates.len() >= self.weight && self.steps > 0 {
            self.steps -= 1;
            block.push(candidates.pop());
            if self.extend(block, self.narrowed(block, candidates)) {
                return true;
            }
            block.pop();
        }
        false
    }
}

/// Adds blocks of the same weight to `blocks`, which share at most `overlap` points: 1 or 2.
pub(super) fn complete(blocks: &mut PointSets, points: u32, overlap: u32) {
    let free = vec![Points::below(points); (points * points) as usize];
    let mut search = Completion { points, weight: blocks[0].len(), overlap, free, steps: STEPS };
    blocks.iter().for_each(|block| search.record(block));
    // Starting points take turns, which leaves more room than exhausting each in order.
    let mut starts: Vec<u32> = (0..points).rev().collect();
    while !starts.is_empty() {
        starts.retain(|&start| {
            let mut block = vec![start];
            let mut later = Points::below(points);
            (0..=start).for_each(|point| later.remove(point));
            let later = search.narrowed(&block, later);
            let is_found = search.extend(&mut block, later);
            if is_found {
                search.record(&block);
                blocks.push(block);
            }
            is_found
        });
    }
}
