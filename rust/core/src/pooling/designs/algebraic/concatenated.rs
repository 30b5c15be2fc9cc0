//! A Reed-Solomon code whose symbols are pooled by a small design (Kautz and Singleton, 1964).
//!
//! Where an item's symbol differs from those of k others, a k-disjunct inner design gives it a
//! private test. So a position needs the tests of that design, and not one for each symbol.

use super::{kautz_singleton, recover};
use crate::codec::{Reader, Writer};
use crate::codes::{LinearCode, MAX_DIMENSION, ReedSolomon};
use crate::pooling::decoders::tolerant;
use crate::pooling::designs::combinatorial::Packing;
use crate::pooling::model::{
    Columns, Design, Guarantee, Limits, Outcomes, Recovery, Request, Shape, load, scan,
};
use crate::{BitSet, Error, Result, ensure};

/// The largest alphabet that is tried. Larger ones take longer to find and have not been smaller.
const MOST_SYMBOLS: u32 = 400;

/// The tests of `inner` once for each position of `code`.
pub struct Concatenated {
    request: Request,
    shape: Shape,
    sizes: ReedSolomon,
    code: LinearCode,
    inner: Packing,
}

impl Concatenated {
    pub(crate) const KIND: &str = "Concatenated";

    /// The smallest design within the limits.
    pub fn new(request: Request) -> Result<Self> {
        let mut limits = request.limits;
        let request = request.for_explicit()?;
        ensure!(request.tolerance.noise.is_none(), Invalid, "it does not allow for random flips");
        let mut best = None;
        let codes = (2..=MAX_DIMENSION as u32).rev().filter_map(|dimension| {
            ReedSolomon::shortened(request.n, dimension, request.weight(u64::from(dimension) - 1)?)
        });
        for sizes in codes.filter(|&sizes| kautz_singleton::work(request, sizes) <= limits.work) {
            let length = u64::from(sizes.length);
            let symbols = u64::from(sizes.order);
            let inner = Limits {
                pool: limits.pool / sizes.largest_pool(),
                splits: limits.splits / length,
                tests: (limits.tests / length).min(symbols - 1),
                ..limits
            };
            // No design saves a test on fewer than C(k + 2, 2) items (Bassalygo's bound).
            let can_save = inner.tests >= (request.k + 1) * (request.k + 2) / 2;
            if can_save && inner.pool > 0 && sizes.order <= MOST_SYMBOLS {
                let for_symbols =
                    Request { limits: inner, ..Request::new(symbols.into(), request.k) };
                match Packing::new(for_symbols) {
                    Ok(inner) => {
                        limits.tests = length * inner.shape().tests as u64 - 1;
                        best = Some((sizes, inner));
                    }
                    Err(Error::Invalid(_)) => {}
                    Err(other) => return Err(other),
                }
            }
        }
        let (sizes, inner) = best.ok_or_else(|| request.refusal("concatenated code"))?;
        Self::of(request, sizes, inner)
    }

    fn of(request: Request, sizes: ReedSolomon, inner: Packing) -> Result<Self> {
        request.check_overlap(sizes.length.into(), u64::from(sizes.dimension) - 1)?;
        let Shape { n: symbols, k, tests } = inner.shape();
        ensure!(
            (symbols, k) == (sizes.order.into(), Some(request.k))
                && request.tolerance.noise.is_none(),
            Invalid,
            "a concatenated code needs an inner design for its symbols, and no random flips"
        );
        let shape = request.shape(u128::from(sizes.length) * tests as u128)?;

        Ok(Self { request, shape, sizes, code: sizes.build()?, inner })
    }

    pub(crate) fn read(from: &mut Reader<'_>) -> Result<Self> {
        let request = Request::read(from)?.for_explicit()?;
        Self::of(request, ReedSolomon::read(request.n, from)?, Packing::read(from)?)
    }
}

impl Design for Concatenated {
    kind_and_shape!();

    /// The [`Request`], the [`ReedSolomon`] parameters, then the payload of the inner [`Packing`].
    fn write(&self, out: &mut Writer) {
        self.request.write(out);
        self.sizes.write(out);
        self.inner.write(out);
    }

    fn guarantee(&self) -> Guarantee {
        self.request.guarantee()
    }

    fn parameters(&self) -> Vec<(&'static str, u64)> {
        let (pool, splits) = self.inner.load();
        let load =
            load::stating(pool * self.sizes.largest_pool(), splits * self.code.length() as u64);
        [self.code.parameters(), load].concat()
    }

    fn columns(&self, items: &[u64]) -> Result<Columns> {
        let mut columns = Columns::default();
        let width = self.inner.shape().tests;
        let mut column = Vec::new();
        for word in super::columns(&self.code, items)?.iter() {
            for (position, &test) in word.iter().enumerate() {
                let inner = self.inner.table().get(test as usize - self.code.band(position).start);
                column.extend(inner.iter().map(|&test| (position * width) as u32 + test));
            }
            columns.push(column.drain(..))?;
        }
        Ok(columns)
    }

    fn survivors(&self, open: &BitSet, misses: usize) -> Result<Vec<u64>> {
        let mut symbols = BitSet::new(self.code.tests())?;
        let width = self.inner.shape().tests;
        for position in 0..self.code.length() {
            let tests = open.slice(position * width, width)?;
            for (symbol, column) in self.code.band(position).zip(self.inner.table().iter()) {
                symbols.set_if(symbol, scan::survives(column, &tests, 0));
            }
        }
        // An item that misses m tests has a closed symbol at m positions at most.
        let near = recover::survivors(&self.code, self.shape, &symbols, misses)?;
        if misses == 0 { Ok(near) } else { scan::sift(self, near.into_iter(), open, misses) }
    }

    fn decode(&self, outcomes: &Outcomes) -> Result<Recovery> {
        tolerant::decode(self, outcomes, self.request.tolerance.errors)
    }
}
