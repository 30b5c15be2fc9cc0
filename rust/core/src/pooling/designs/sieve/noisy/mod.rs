//! A prefix design for outcomes that are flipped at random, and its decoder.
//!
//! The design is that of Cheraghchi and Nakos (Algorithm 4) on permuted items. The decoder is not in
//! the paper. A [`Beam`] walks the tree by likelihood, and [`likeliest`] picks the likeliest set among
//! its leaves. Tests that the set explains are then set aside and the walk runs again, now with
//! little to hide the defectives that it lost. A last pass searches around the items found.
//!
//! The chance of failure is estimated by [`plan`] and measured, not proved. Any set can give any
//! outcomes, so an answer is never "exact".

mod plan;

use super::beam::{Beam, Tolls};
use super::block::BlockSizes;
use super::goal;
use super::stack::{Misses, Sieve, SieveLayer};
use crate::codec::{Reader, Writer};
use crate::hash::Permutation;
use crate::pooling::decoders::likeliest::{self, LikeliestFit, Rules};
use crate::pooling::decoders::union;
use crate::pooling::model::{
    Columns, Design, Guarantee, Outcomes, Recovery, Request, Shape, Tolerance, scan,
};
use crate::runtime::{Random, memory};
use crate::{BitSet, Promise, Result, ensure};

/// Passes with the narrow beam, and passes in all. Most outcomes take three or four.
const NARROW_PASSES: usize = 5;
const PASSES: usize = 16;

/// A for-each design under noise, for any n up to 2⁶⁴. Its matrix is never stored.
#[derive(Debug, Clone)]
pub struct NoisyPrefix {
    request: Request,
    shape: Shape,
    /// The worth that an item needs to be in the answer.
    threshold: u64,
    permutation: Permutation,
    sieve: Sieve,
}

impl NoisyPrefix {
    pub(crate) const KIND: &str = "NoisyPrefix";

    /// The design that recovers any one set of at most k items despite the noise.
    pub fn new(request: Request) -> Result<Self> {
        let request = goal::checked(Request { promise: Promise::ForEach, ..request }, false)?;
        let (layers, threshold) = plan::layers(request)?;
        Self::build(request, threshold, &layers)
    }

    fn build(request: Request, threshold: u64, layers: &[SieveLayer]) -> Result<Self> {
        ensure!(!request.tolerance.noise.is_none(), Invalid, "noise must be above 0");
        let mut random = Random::new(request.seed, "noisy prefix design");
        let permutation = Permutation::new(request.bits(), &mut random);
        let sieve = Sieve::new(1 << request.bits(), layers, &mut random)?;
        let shape = goal::shape(request, sieve.tests() as u128)?;
        Ok(Self { request, shape, threshold, permutation, sieve })
    }

    pub(crate) fn read(from: &mut Reader<'_>) -> Result<Self> {
        let request = goal::read(from, false)?;
        let threshold = from.get()?;
        let layers = Sieve::read_layers(1 << request.bits(), from)?;
        let design = Self::build(request, threshold, &layers)?;
        let (top, rest) = design.sieve.stages().split_at(1);
        let most_worth = plan::assumed_noise(request).scale().costs.of(0, design.sieve.weight());
        ensure!(
            request.promise == Promise::ForEach
                && (1..=most_worth as u64).contains(&threshold)
                && layers.iter().all(|layer| matches!(layer.sizes, BlockSizes::Hashed { .. }))
                && top[0].level.depth <= plan::first_bits(request.k)
                && rest.iter().all(|stage| (1..=plan::STRIDE).contains(&stage.level.stride)),
            Invalid,
            "these are not the parameters of a {}",
            Self::KIND
        );
        Ok(design)
    }

    /// The items that `keys` stand for, in order.
    fn items(&self, keys: Vec<u64>) -> Vec<u64> {
        let items = keys.into_iter().map(|key| self.permutation.invert(key));
        union(&[], items.filter(|&item| item <= self.shape.last_item()))
    }

    fn rules(&self) -> Rules {
        let assumed =
            Tolerance { noise: plan::assumed_noise(self.request), ..self.request.tolerance };
        Rules::new(self.shape, assumed, self.sieve.filter()).needing(self.threshold)
    }

    /// Improves `fit` by one pass, in which the tests of the items `set_aside` count for nothing.
    fn pass(
        &self,
        outcomes: &Outcomes,
        fit: &LikeliestFit,
        set_aside: &[u64],
        width: usize,
        guides: &[u64],
    ) -> Result<LikeliestFit> {
        let costs =
            Tolls::new(outcomes, &self.measure(set_aside)?, plan::assumed_noise(self.request))?;
        let beam = Beam { width, leaves: 2 * self.shape.most_items() + 32, guides, banks: false };
        let is_item = |key| self.permutation.invert(key) <= self.shape.last_item();
        let leaves = self.items(beam.search(&self.sieve, &costs, is_item)?);
        fit.improved(self, outcomes, &union(&fit.possible, leaves), self.rules())
    }

    /// Walks and fits until the widest beam that could help finds nothing new.
    fn likeliest(&self, outcomes: &Outcomes) -> Result<LikeliestFit> {
        let k = self.request.k;
        let most_items = self.shape.most_items();
        let mut fit = LikeliestFit::default();
        let mut width = plan::narrow(k);
        for passes in 1..=PASSES {
            let confirmed = likeliest::confirmed(self, outcomes, &fit.items, self.rules(), 1)?;
            let next = self.pass(outcomes, &fit, &confirmed, width, &[])?;
            let stalled = next.items == fit.items;
            let is_full = next.items.len() >= most_items;
            fit = next;
            let is_done = stalled && (is_full || width == plan::wide(k));
            if is_done || fit.items.len() > 2 * most_items {
                break;
            }
            if !is_full && (stalled || passes >= NARROW_PASSES) {
                width = plan::wide(k);
            }
        }
        // An item that has only a long prefix right hides the defective that has the rest.
        let guides = union(&[], fit.items.iter().map(|&item| self.permutation.apply(item)));
        self.pass(outcomes, &fit, &fit.items, plan::narrow(k), &guides)
    }
}

impl Design for NoisyPrefix {
    kind_and_shape!();

    /// The request with its seed, the threshold (`u64`), then the layers of the sieve.
    fn write(&self, out: &mut Writer) {
        goal::write(self.request, out);
        out.put(self.threshold);
        self.sieve.write(out);
    }

    fn guarantee(&self) -> Guarantee {
        self.request.counted_guarantee()
    }

    fn parameters(&self) -> Vec<(&'static str, u64)> {
        [vec![("seed", self.request.seed), ("threshold", self.threshold)], self.sieve.parameters()]
            .concat()
    }

    fn columns(&self, items: &[u64]) -> Result<Columns> {
        let mut keys = memory::with_capacity(items.len(), "the items")?;
        keys.extend(items.iter().map(|&item| self.permutation.apply(item)));
        self.sieve.columns(&keys)
    }

    fn survivors(&self, open: &BitSet, misses: usize) -> Result<Vec<u64>> {
        let budget =
            goal::budget(self.request, open.count(), self.shape.tests, self.sieve.weight());
        let leaves = self.sieve.walk(open, Misses::Total(misses as u64), budget)?;
        scan::check_survivors(self.shape, leaves.len())?;
        Ok(self.items(leaves))
    }

    fn decode(&self, outcomes: &Outcomes) -> Result<Recovery> {
        self.likeliest(outcomes)?.recovery(self, outcomes, self.request.tolerance)
    }
}
