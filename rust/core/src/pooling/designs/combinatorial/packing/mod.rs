//! The smallest designs at lab sizes, cut from Steiner systems and constant-weight codes.
//!
//! If items are in w tests and no two share more than λ, then k others leave an item w − kλ private
//! tests (Kautz and Singleton, 1964). The families are lines, unitals and circles over finite
//! fields, difference families, the lightest words of the Golay code and of the quadratic-residue
//! code of length 48, the systems derived from those, and greedily completed Reed-Solomon codes.

mod complete;
mod families;
mod geometry;
mod trim;

use families::Family;
use trim::Trimmed;

use crate::codec::{Reader, Writer};
use crate::pooling::check;
use crate::pooling::decoders::tolerant;
use crate::pooling::designs::Matrix;
use crate::pooling::model::{
    Columns, Design, Errors, Guarantee, Outcomes, Recovery, Request, Shape, load, scan,
};
use crate::runtime::{interrupt, sort_by_rank};
use crate::{BitSet, Result, ensure};

/// The most items. Past it, codes and their concatenations are about as small.
const MAX_ITEMS: u128 = 4608;

/// The families that are built and cut, of those with the best estimates.
const MOST_TRIED: usize = 6;

/// Under a cap on pools, the points to keep beyond the fewest that could hold every item.
const SPARE_POINTS: [usize; 4] = [4, 2, 1, 0];

/// A stored matrix that its overlaps prove disjunct.
pub struct Packing {
    request: Request,
    matrix: Matrix,
}

/// The search for one request.
struct PackingSearch {
    request: Request,
    /// The tests that an item takes alone.
    single: usize,
    best: Option<(usize, Columns)>,
}

impl PackingSearch {
    /// The points that each block of `family` has to keep, if it can serve.
    fn weight(&self, family: Family) -> Option<usize> {
        let weight = self.request.weight(family.overlap.into())?;
        let has_most_blocks = 4 * u128::from(family.count) >= 3 * self.request.n;
        (weight <= self.request.limits.splits.min(family.weight.into()) && has_most_blocks)
            .then_some(weight as usize)
    }

    /// The fewest tests that can hold every item `weight` times.
    fn fewest(&self, weight: usize) -> usize {
        (self.request.n * weight as u128).div_ceil(self.request.limits.pool) as usize
    }

    /// About the tests that `family` would take, were its points removed at random.
    fn estimate(&self, family: Family, weight: usize) -> usize {
        let share = self.request.n as f64 / f64::from(family.count);
        let spared = weight as f64 / f64::from(family.weight);
        let points =
            f64::from(family.points) * spared * libm::pow(share, 1.0 / f64::from(family.weight));
        let fewest = self.fewest(weight);
        // Points that have to be split end up part empty.
        if fewest > family.points as usize {
            fewest + fewest / 8
        } else {
            fewest.max(points as usize)
        }
    }

    fn to_beat(&self) -> u64 {
        match self.best {
            Some((tests, _)) => tests as u64,
            None => self.request.limits.tests.saturating_add(1),
        }
    }

    fn cut(&mut self, family: Family, weight: usize) -> Result<()> {
        let n = self.request.n as usize;
        let pool = self.request.limits.pool.min(self.request.n) as usize;
        let mut trimmed = Trimmed::new(family.blocks()?, family.points, weight);
        let mut before = 0;
        for spare in SPARE_POINTS {
            trimmed.shrink(n, self.fewest(weight) + spare);
            let at_least = trimmed.tests(n, self.single);
            if at_least != before && (at_least as u64) < self.to_beat() {
                let (tests, columns) = trimmed.clone().finish(n, pool, self.single)?;
                if (tests as u64) < self.to_beat() {
                    self.best = Some((tests, columns));
                }
            }
            before = at_least;
        }
        Ok(())
    }
}

impl Packing {
    pub(crate) const KIND: &str = "Packing";

    /// The smallest design that the families give within the limits.
    pub fn new(request: Request) -> Result<Self> {
        let request @ Request { n, tolerance, .. } = request.for_explicit()?;
        ensure!(n <= MAX_ITEMS, Invalid, "a packing has at most {MAX_ITEMS} items, not {n}");
        ensure!(tolerance.noise.is_none(), Invalid, "a packing does not allow for random flips");
        let single = tolerance.errors.total() as usize + 1;
        let mut search = PackingSearch { request, single, best: None };
        let rate = |family| search.weight(family).map(|w| (search.estimate(family, w), family, w));
        let mut rated: Vec<_> = families::families(request).into_iter().filter_map(rate).collect();
        sort_by_rank(&mut rated, |(_, family, _)| family.count.into());
        // The sorts are stable, so this orders by the estimate, then the weight, then the count.
        sort_by_rank(&mut rated, |&(estimate, _, weight)| ((estimate << 16) | weight) as i64);
        for (estimate, family, weight) in rated.into_iter().take(MOST_TRIED) {
            interrupt::check()?;
            // Choosing the points to remove beats the estimate, but seldom by an eighth.
            if ((estimate - estimate / 8) as u64) < search.to_beat() {
                search.cut(family, weight)?;
            }
        }
        let (tests, columns) = search.best.ok_or_else(|| request.refusal("packing"))?;
        Ok(Self { request, matrix: Matrix::new(tests, columns, Some(request.k))? })
    }

    pub(crate) fn read(from: &mut Reader<'_>) -> Result<Self> {
        let errors = Errors { false_positives: from.get()?, false_negatives: from.get()? };
        let matrix = Matrix::read(from)?;
        let Shape { n, k, tests } = matrix.shape();
        let columns = scan::all_columns(&matrix)?;
        let request = Request::new(n, k.unwrap_or(0)).with_errors(errors).for_explicit()?;
        let is_sound = n <= MAX_ITEMS
            && tests <= columns.entries().len()
            && check::overlaps_prove(&columns, tests, request.k as usize, errors.total() as usize)?;
        ensure!(is_sound, Invalid, "the packing does not keep its promise");
        Ok(Self { request, matrix })
    }

    /// Every column.
    pub(crate) fn table(&self) -> &Columns {
        self.matrix.stored_columns().expect("a matrix keeps its columns")
    }

    /// The most items in a test, and the most tests that hold one item.
    pub(crate) fn load(&self) -> (u128, u64) {
        let columns = self.table();
        let mut pools = vec![0; self.shape().tests];
        columns.entries().iter().for_each(|&test| pools[test as usize] += 1);
        let splits = columns.iter().map(<[_]>::len).max();
        (pools.into_iter().max().unwrap_or(0), splits.unwrap_or(0) as u64)
    }
}

impl Design for Packing {
    fn kind(&self) -> &'static str {
        Self::KIND
    }

    /// The false positives and false negatives as `u64`, then the payload of a [`Matrix`].
    fn write(&self, out: &mut Writer) {
        let errors = self.request.tolerance.errors;
        out.numbers(&[errors.false_positives, errors.false_negatives]);
        self.matrix.write(out);
    }

    fn shape(&self) -> Shape {
        self.matrix.shape()
    }

    fn guarantee(&self) -> Guarantee {
        self.request.guarantee()
    }

    fn parameters(&self) -> Vec<(&'static str, u64)> {
        let (pool, splits) = self.load();
        load::stating(pool, splits)
    }

    fn columns(&self, items: &[u64]) -> Result<Columns> {
        self.matrix.columns(items)
    }

    fn stored_columns(&self) -> Option<&Columns> {
        Some(self.table())
    }

    fn survivors(&self, open: &BitSet, misses: usize) -> Result<Vec<u64>> {
        self.matrix.survivors(open, misses)
    }

    fn decode(&self, outcomes: &Outcomes) -> Result<Recovery> {
        tolerant::decode(self, outcomes, self.request.tolerance.errors)
    }
}
