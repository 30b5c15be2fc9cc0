//! The Kautz-Singleton design (Cheraghchi and Nakos, Theorem 2.9 (ii)).
//!
//! Items share at most d − 1 of their L tests, so k others leave an item L − k(d − 1) private tests.
//! One makes the design k-disjunct, in O(k² log²ₖ n) tests. Each further one tolerates a wrong
//! outcome.

use super::recover;
use crate::codec::{Reader, Writer};
use crate::codes::{LinearCode, MAX_DIMENSION, ReedSolomon};
use crate::pooling::decoders::noisy;
use crate::pooling::model::{Columns, Design, Guarantee, Outcomes, Recovery, Request, Shape, load};
use crate::{BitSet, Result};

/// A Reed-Solomon code with a test for each symbol at each position.
#[derive(Debug, Clone)]
pub struct KautzSingleton {
    request: Request,
    shape: Shape,
    sizes: ReedSolomon,
    code: LinearCode,
}

/// The candidates that decoding `sizes` tries, when `request` has its k defectives.
pub(super) fn work(request: Request, sizes: ReedSolomon) -> f64 {
    let ReedSolomon { n, order, dimension, length, .. } = sizes;
    let open = request.k as f64 + request.tolerance.noise.stray * f64::from(order);
    let misses = request.tolerance.misses(request.k, length.into());
    recover::work(n, (order, dimension, length), open, misses)
}

impl KautzSingleton {
    pub(crate) const KIND: &str = "KautzSingleton";

    /// The smallest design within the limits, for any n up to 2⁶⁴.
    pub fn new(request: Request) -> Result<Self> {
        let request = request.for_explicit()?;
        Self::with_code(request, Self::best_code(request)?)
    }

    /// The parameters of its code, for a request that is checked.
    pub(crate) fn best_code(request: Request) -> Result<ReedSolomon> {
        let limits = request.limits;
        let tries = |dimension| u128::from(request.k).saturating_pow(dimension).min(request.n);
        let dimensions = 1..=(MAX_DIMENSION as u32).min(request.n.ilog2() + 1);
        let code_of = |dimension: u32| {
            let length =
                request.weight(u64::from(dimension) - 1).filter(|&w| w <= limits.splits)?;
            ReedSolomon::shortened(request.n, dimension, length)
                .filter(|code| code.largest_pool() <= limits.pool)
                .or_else(|| ReedSolomon::even(request.n, dimension, length, limits.pool))
        };
        let codes = dimensions.take_while(|&d| tries(d) as f64 <= limits.work).flat_map(code_of);
        let quick = codes.filter(|&code| work(request, code) <= limits.work);
        quick.min_by_key(|code| code.tests()).ok_or_else(|| request.refusal("Reed-Solomon design"))
    }

    fn with_code(request: Request, sizes: ReedSolomon) -> Result<Self> {
        request.check_overlap(sizes.length.into(), u64::from(sizes.dimension) - 1)?;
        let code = sizes.build()?;
        Ok(Self { request, shape: request.shape(code.tests() as u128)?, sizes, code })
    }

    pub(crate) fn read(from: &mut Reader<'_>) -> Result<Self> {
        let request = Request::read(from)?.for_explicit()?;
        Self::with_code(request, ReedSolomon::read(request.n, from)?)
    }
}

impl Design for KautzSingleton {
    kind_and_shape!();

    /// The [`Request`], then the [`ReedSolomon`] parameters.
    fn write(&self, out: &mut Writer) {
        self.request.write(out);
        self.sizes.write(out);
    }

    fn guarantee(&self) -> Guarantee {
        self.request.guarantee()
    }

    fn parameters(&self) -> Vec<(&'static str, u64)> {
        [self.code.parameters(), load::stating(self.sizes.largest_pool(), self.sizes.length.into())]
            .concat()
    }

    fn columns(&self, items: &[u64]) -> Result<Columns> {
        super::columns(&self.code, items)
    }

    fn survivors(&self, open: &BitSet, misses: usize) -> Result<Vec<u64>> {
        recover::survivors(&self.code, self.shape, open, misses)
    }

    fn decode(&self, outcomes: &Outcomes) -> Result<Recovery> {
        noisy::decode(self, outcomes, self.request.tolerance, self.sizes.length.into())
    }
}
