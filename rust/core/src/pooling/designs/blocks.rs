//! The block design (Gilbert, Hemenway, Rudra, Strauss and Wootters, Proposition 2): runs of
//! consecutive items, each pooled by its own copy of one design.
//!
//! If items are defective independently, no block is likely to hold more than a few. The paper's
//! block size is replaced by a search. Blocks also bring the pools of any design under a cap.

use std::sync::Arc;

use libm::{exp, log};

use crate::bounds::ln_binomial_tail;
use crate::codec::{Reader, Writer};
use crate::pooling::model::{
    Basis, Columns, Design, Guarantee, MAX_K, Outcomes, Recovery, Shape, Status, row_tensor, scan,
};
use crate::runtime::{interrupt, memory};
use crate::{BitSet, Promise, Result, ensure};

/// A block-diagonal matrix.
pub struct Blocks {
    shape: Shape,
    inner: Arc<dyn Design>,
    /// The chance that an item is defective, or 0 if there are at most as many as `inner` takes.
    prevalence: f64,
}

impl Blocks {
    pub(crate) const KIND: &str = "Blocks";

    /// `inner` on each block, for items that are each defective with chance `prevalence`. With a
    /// prevalence of 0 it is for as many defectives in all as `inner` takes.
    pub fn new(n: u128, inner: Arc<dyn Design>, prevalence: f64) -> Result<Self> {
        let Shape { n: size, k, tests } = inner.shape();
        let promise = inner.guarantee().promise;
        let is_exact =
            promise == Promise::ForAll || (promise == Promise::ForEach && prevalence == 0.0);
        ensure!(
            is_exact && size <= n && inner.kind() != Self::KIND && (0.0..1.0).contains(&prevalence),
            Invalid,
            "a {} cannot serve as the blocks of this design",
            inner.kind()
        );
        let count = n.div_ceil(size);
        let most = |k: u64| (u128::from(k) * count).min(n).min(MAX_K.into()) as u64;
        let k = if prevalence > 0.0 { k.map(most) } else { k };
        Ok(Self { shape: Shape::new(n, k, count * tests as u128)?, inner, prevalence })
    }

    pub(crate) fn read(from: &mut Reader<'_>) -> Result<Self> {
        let n = u128::from(from.get::<u64>()?) + 1;
        let prevalence = from.get()?;
        let kind = from.name()?;
        ensure!(kind != Self::KIND, Invalid, "blocks do not nest");
        Self::new(n, super::read(kind, from)?, prevalence)
    }

    /// ln of a bound on the chance that some block of `size` has more than `most` defectives.
    pub(crate) fn ln_overflow(n: u128, size: u128, prevalence: f64, most: u64) -> f64 {
        log(n.div_ceil(size) as f64) + ln_binomial_tail(size as f64, prevalence, most as f64 + 1.0)
    }

    fn count(&self) -> usize {
        self.shape.tests / self.inner.shape().tests
    }

    fn part(&self, tests: &BitSet, block: usize) -> Result<BitSet> {
        tests.slice(block * self.inner.shape().tests, self.inner.shape().tests)
    }

    /// Adds to `all` those of `items` of `block` that exist: the last block may be short.
    fn place(&self, all: &mut Vec<u64>, block: usize, items: &[u64]) -> Result<()> {
        memory::reserve(all, items.len(), "the items found")?;
        let items =
            items.iter().map(|&item| block as u128 * self.inner.shape().n + u128::from(item));
        all.extend(items.filter(|&item| item < self.shape.n).map(|item| item as u64));
        Ok(())
    }

    fn decode_block(&self, outcomes: &Outcomes, block: usize) -> Result<Recovery> {
        let positive = self.part(outcomes.positive(), block)?;
        let unknown = self.part(outcomes.open(), block)?.zip(&positive, |open, set| open & !set)?;
        let unknown: Vec<u64> = unknown.ones().map(|test| test as u64).collect();
        self.inner.decode(&Outcomes::new(self.inner.shape(), positive, &unknown)?)
    }
}

impl Design for Blocks {
    kind_and_shape!();

    /// `n - 1` as a `u64`, the prevalence as an `f64`, then the kind and payload of a block.
    fn write(&self, out: &mut Writer) {
        out.put(self.shape.last_item());
        out.put(self.prevalence);
        out.name(self.inner.kind());
        self.inner.write(out);
    }

    fn guarantee(&self) -> Guarantee {
        let mut guarantee = self.inner.guarantee();
        let inner = self.inner.shape();
        guarantee.delta *= self.count() as f64;
        if self.prevalence > 0.0 {
            let size = inner.n;
            let most = inner.most_items() as u64;
            guarantee.delta += exp(Self::ln_overflow(self.shape.n, size, self.prevalence, most));
            guarantee.promise = Promise::Approximate;
            guarantee.basis = Basis::Proved;
            guarantee.note = format!(
                "The chance is over items that are each defective with chance {}, independently. It \
                 recovers every set with at most {most} in each run of {size} items.",
                self.prevalence
            );
        }
        Guarantee { delta: guarantee.delta.min(1.0), ..guarantee }
    }

    fn parameters(&self) -> Vec<(&'static str, u64)> {
        let inner = self.inner.shape();
        let mut parameters = vec![
            ("blocks", self.count() as u64),
            ("block_size", inner.last_item().saturating_add(1)),
            ("block_defectives", inner.most_items() as u64),
        ];
        parameters.extend(self.inner.parameters());
        parameters
    }

    fn columns(&self, items: &[u64]) -> Result<Columns> {
        let size = self.inner.shape().n;
        let mut blocks = Columns::default();
        let mut within = memory::copied(items, "the items")?;
        for item in &mut within {
            blocks.push([(u128::from(*item) / size) as u32])?;
            *item = (u128::from(*item) % size) as u64;
        }
        row_tensor(&blocks, &self.inner.columns(&within)?, self.inner.shape().tests)
    }

    fn survivors(&self, open: &BitSet, misses: usize) -> Result<Vec<u64>> {
        let mut all = Vec::new();
        for block in 0..self.count() {
            interrupt::check()?;
            self.place(&mut all, block, &self.inner.survivors(&self.part(open, block)?, misses)?)?;
            scan::check_survivors(self.shape, all.len())?;
        }
        Ok(all)
    }

    fn decode(&self, outcomes: &Outcomes) -> Result<Recovery> {
        let mut all = Recovery::exact(Vec::new());
        let mut listed = 0;
        for block in 0..self.count() {
            interrupt::check()?;
            let found = self.decode_block(outcomes, block)?;
            self.place(&mut all.certain, block, &found.certain)?;
            self.place(&mut all.items, block, &found.items)?;
            self.place(&mut all.possible, block, &found.possible)?;
            scan::check_survivors(self.shape, all.possible.len())?;
            listed += found.items.len();
            all.status = std::cmp::max_by_key(all.status, found.status, |&status| status as u8);
        }
        all.unexplained = outcomes.contradicted(&self.measure(&all.items)?)?;
        let declared = self.inner.guarantee();
        let is_within = declared.errors().cover(outcomes, &all.unexplained);
        let is_too_many = listed > all.items.len().min(self.shape.most_items());
        if is_too_many || (declared.noise.is_none() && !is_within) {
            all.status = Status::Inconsistent;
        }
        Ok(all)
    }
}
