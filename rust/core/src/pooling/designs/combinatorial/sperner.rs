//! Sperner families: distinct sets of one size, of which none holds another.
//!
//! That is a 1-disjunct design, and by Sperner's theorem none has fewer tests. Item i is the i-th
//! set in colexicographic order, so decoding is ranking and n may be 2⁶⁴.

use crate::codec::{Reader, Writer};
use crate::pooling::decoders::{self, Rule};
use crate::pooling::model::{
    Columns, Design, Guarantee, Outcomes, Recovery, Request, Shape, load, scan,
};
use crate::runtime::{interrupt, sort_by_rank};
use crate::{BitSet, Promise, Result, ensure};

/// Without a cap on splits, 68 tests and 34 splits serve 2⁶⁴ items.
const MOST_TESTS: usize = 1024;
const MOST_SPLITS: usize = 34;

/// Each item in its own `weight` of the tests.
#[derive(Debug, Clone)]
pub struct Sperner {
    shape: Shape,
    /// C(t, w) at `[w][t]`, saturated.
    binomials: Vec<Vec<u128>>,
}

fn binomials(weight: usize, tests: usize) -> Vec<Vec<u128>> {
    let next = |row: &Vec<u128>| {
        // Each entry is the sum of those before it in the row above.
        let mut sums = Vec::with_capacity(row.len());
        let mut sum = 0u128;
        for &count in row {
            sums.push(sum);
            sum = sum.saturating_add(count);
        }
        Some(sums)
    };
    std::iter::successors(Some(vec![1; tests + 1]), next).take(weight + 1).collect()
}

impl Sperner {
    pub(crate) const KIND: &str = "Sperner";

    /// The design with the fewest tests, and then the fewest splits, for one defective.
    pub fn new(request: Request) -> Result<Self> {
        let Request { n, k, tolerance, limits, .. } = request.for_explicit()?;
        ensure!(k == 1 && tolerance.is_none(), Invalid, "it is for one defective and no errors");
        let table = binomials(limits.splits.min(MOST_SPLITS as u64) as usize, MOST_TESTS);
        let tests_for = |weight: usize| table[weight].partition_point(|&sets| sets < n);
        let mut sizes: Vec<_> =
            (1..table.len()).map(|weight| (tests_for(weight), weight)).collect();
        sort_by_rank(&mut sizes, |&(tests, _)| tests as i64);
        let mut designs =
            sizes.into_iter().flat_map(|(tests, weight)| Self::sized(n, tests, weight));
        let found = designs.find(|design| design.largest_pool() <= limits.pool);
        found.ok_or_else(|| request.refusal("Sperner family"))
    }

    fn sized(n: u128, tests: usize, weight: usize) -> Result<Self> {
        let is_small = tests <= MOST_TESTS && (1..=MOST_SPLITS).contains(&weight);
        ensure!(is_small, Invalid, "a Sperner family of {weight} in {tests} tests is out of range");
        let binomials = binomials(weight, tests);
        ensure!(binomials[weight][tests] >= n, Invalid, "{tests} tests are too few for {n} items");
        Ok(Self { shape: Shape::new(n, Some(1), tests as u128)?, binomials })
    }

    pub(crate) fn read(from: &mut Reader<'_>) -> Result<Self> {
        let n = u128::from(from.get::<u64>()?) + 1;
        Self::sized(n, from.get::<u16>()?.into(), from.get::<u16>()?.into())
    }

    fn weight(&self) -> usize {
        self.binomials.len() - 1
    }

    /// The tests of the set of that `rank`, highest first.
    fn unrank(&self, mut rank: u128) -> impl Iterator<Item = usize> {
        self.binomials[1..].iter().rev().map(move |row| {
            let test = row.partition_point(|&sets| sets <= rank) - 1;
            rank -= row[test];
            test
        })
    }

    /// The items in test 0, which has the most.
    fn largest_pool(&self) -> u128 {
        let rows = self.binomials[..self.weight()].iter().rev();
        let holders = |(test, row): (usize, &Vec<u128>)| test.checked_sub(1).map_or(0, |t| row[t]);
        self.unrank(self.shape.n).zip(rows).map(holders).sum::<u128>().min(self.shape.n)
    }

    /// Lists, in order, the items from `rank` on that take `left` more tests from below `end`.
    fn list(
        &self,
        walk: &mut Walk,
        rank: u128,
        left: usize,
        end: usize,
        misses: usize,
    ) -> Result<()> {
        if left == 0 {
            walk.found.push(rank as u64);
            if walk.found.len().is_multiple_of(1 << 12) {
                interrupt::check()?;
            }
            return scan::check_survivors(self.shape, walk.found.len());
        }
        for test in left - 1..end {
            let rank = rank.saturating_add(self.binomials[left][test]);
            if rank >= self.shape.n {
                break;
            }
            let is_closed = walk.open_below[test + 1] == walk.open_below[test];
            let spare = misses.checked_sub(is_closed.into());
            if let Some(spare) = spare.filter(|spare| walk.open_below[test] + spare >= left - 1) {
                self.list(walk, rank, left - 1, test, spare)?;
            }
        }
        Ok(())
    }
}

struct Walk {
    /// For each test, and for the end, the open tests before it.
    open_below: Vec<usize>,
    found: Vec<u64>,
}

impl Design for Sperner {
    kind_and_shape!();

    /// `n - 1` as a `u64`, then the tests and the weight as `u16`.
    fn write(&self, out: &mut Writer) {
        out.put(self.shape.last_item());
        out.numbers(&[self.shape.tests as u16, self.weight() as u16]);
    }

    fn guarantee(&self) -> Guarantee {
        Guarantee::deterministic(Promise::ForAll)
    }

    fn parameters(&self) -> Vec<(&'static str, u64)> {
        load::stating(self.largest_pool(), self.weight() as u64)
    }

    fn columns(&self, items: &[u64]) -> Result<Columns> {
        Columns::regular(items.len(), self.weight(), |tests| {
            for (&item, column) in items.iter().zip(tests.chunks_exact_mut(self.weight())) {
                let places = column.iter_mut().rev();
                places.zip(self.unrank(item.into())).for_each(|(place, test)| *place = test as u32);
            }
            Ok(())
        })
    }

    fn survivors(&self, open: &BitSet, misses: usize) -> Result<Vec<u64>> {
        let mut walk = Walk { open_below: vec![0], found: Vec::new() };
        for test in 0..self.shape.tests {
            let before = walk.open_below[test];
            walk.open_below.push(if open.get(test) { before + 1 } else { before });
        }
        self.list(&mut walk, 0, self.weight(), self.shape.tests, misses.min(self.weight()))?;
        Ok(walk.found)
    }

    fn decode(&self, outcomes: &Outcomes) -> Result<Recovery> {
        decoders::decode(self, outcomes, Rule::Best)
    }
}
