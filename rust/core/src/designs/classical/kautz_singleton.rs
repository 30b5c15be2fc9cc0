//! The Kautz-Singleton design (Cheraghchi and Nakos, Theorem 2.9 (ii)).
//!
//! Items share at most d − 1 of their L tests, so k others leave an item L − k(d − 1) private tests.
//! One makes the design k-disjunct, in O(k² log²ₖ n) tests. Each further one tolerates a wrong
//! outcome.

use super::code::{self, LinearCode, MAX_DIMENSION, ReedSolomon};
use super::{Limits, Problem};
use crate::Result;
use crate::bits::BitSet;
use crate::codec::{Reader, Writer};
use crate::decoders::tolerant::Errors;
use crate::decoders::{Outcomes, Recovery};
use crate::designs::{Columns, Design, Guarantee, Promise, Shape};

/// A Reed-Solomon code with a test for each symbol at each position.
#[derive(Debug, Clone)]
pub struct KautzSingleton {
    problem: Problem,
    shape: Shape,
    sizes: ReedSolomon,
    code: LinearCode,
}

/// The candidates that decoding `sizes` tries, when `problem` has its k defectives.
pub(super) fn work(problem: Problem, sizes: ReedSolomon) -> f64 {
    let ReedSolomon { n, order, dimension, length, .. } = sizes;
    let open = problem.k as f64 + problem.tolerance.noise * f64::from(order);
    let misses = problem.tolerance.misses(problem.k, length.into());
    code::work(n, (order, dimension, length), open, misses)
}

impl KautzSingleton {
    /// The name under which it is stored.
    pub const KIND: &str = "KautzSingleton";

    /// The smallest design for any n up to 2⁶⁴ that tolerates `errors`.
    pub fn new(n: u128, k: u64, errors: Errors) -> Result<Self> {
        Self::within(Problem::explicit(n, k, errors.into())?, Limits::NONE)
    }

    /// The smallest design within `limits`.
    pub fn within(problem: Problem, limits: Limits) -> Result<Self> {
        let code = Self::best_code(problem, limits);
        Self::with_code(problem, code.ok_or_else(|| problem.refusal("Reed-Solomon design"))?)
    }

    pub(super) fn best_code(problem: Problem, limits: Limits) -> Option<ReedSolomon> {
        let tries = |dimension| u128::from(problem.k).saturating_pow(dimension).min(problem.n);
        let dimensions = 1..=(MAX_DIMENSION as u32).min(problem.n.ilog2() + 1);
        let codes =
            dimensions.take_while(|&d| tries(d) as f64 <= limits.work).flat_map(|dimension| {
                let length =
                    problem.weight(u64::from(dimension) - 1).filter(|&w| w <= limits.splits)?;
                ReedSolomon::shortened(problem.n, dimension, length)
                    .filter(|code| code.largest_pool() <= limits.pool)
                    .or_else(|| ReedSolomon::even(problem.n, dimension, length, limits.pool))
            });
        let quick = codes.filter(|&code| work(problem, code) <= limits.work);
        quick.min_by_key(|code| code.tests())
    }

    fn with_code(problem: Problem, sizes: ReedSolomon) -> Result<Self> {
        problem.check_overlap(sizes.length.into(), u64::from(sizes.dimension) - 1)?;
        let code = sizes.build()?;
        Ok(Self { problem, shape: problem.shape(code.tests() as u128)?, sizes, code })
    }

    /// The parameters of its code.
    pub fn sizes(&self) -> ReedSolomon {
        self.sizes
    }

    /// Reads the payload.
    pub fn read(from: &mut Reader<'_>) -> Result<Self> {
        let problem = Problem::read(from, Problem::explicit)?;
        Self::with_code(problem, ReedSolomon::read(problem.n, from)?)
    }
}

impl Design for KautzSingleton {
    fn kind(&self) -> &'static str {
        Self::KIND
    }

    /// The [`Problem`], then the [`ReedSolomon`] parameters.
    fn write(&self, out: &mut Writer) {
        self.problem.write(out);
        self.sizes.write(out);
    }

    fn shape(&self) -> Shape {
        self.shape
    }

    fn guarantee(&self) -> Guarantee {
        self.problem.tolerance.guarantee(Promise::ForAll)
    }

    fn parameters(&self) -> Vec<(&'static str, u64)> {
        [self.code.parameters(), super::load(self.sizes.largest_pool(), self.sizes.length.into())]
            .concat()
    }

    fn columns(&self, items: &[u64]) -> Result<Columns> {
        self.code.columns(items)
    }

    fn survivors(&self, open: &BitSet, misses: usize) -> Result<Vec<u64>> {
        self.code.survivors(self.shape, open, misses)
    }

    fn decode(&self, outcomes: &Outcomes) -> Result<Recovery> {
        self.problem.tolerance.decode(self, outcomes, self.sizes.length.into())
    }
}
