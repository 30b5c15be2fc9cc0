//! A prefix design that is decoded by sum-product on the pruned tree. It is not in the papers.
//!
//! A walk that only drops the prefixes in negative tests needs 1/ln 2 = 1.44 times the counting
//! bound. This one also uses that every positive test needs a cause. Once the likely prefixes explain
//! a test it stops supporting the others, so the [`walk`] dies out with fewer tests to a level.
//!
//! Pruning by odds may lose a defective. The items that are well confirmed are then set aside, and
//! a [`Beam`] looks for the rest. If that fails too, it all starts again with a longer reach.
//!
//! Where strays are rarer than dropouts, one positive test outweighs several negative ones, and an
//! item with only a prefix right can pass for a defective. The search then starts from costs that are
//! nearer to even, looks at more leaves, and goes on until the filter confirms every item.
//!
//! The chance of failure is modelled by [`plan`] and measured, not proved. Nothing is "exact" unless
//! the outcomes leave so few survivors that the plain walk can list them all.

mod forest;
mod plan;
mod walk;

use super::beam::{Beam, Tolls};
use super::block::BlockSizes;
use super::goal;
use super::stack::{self, Misses, Sieve, SieveLayer};
use crate::codec::{Reader, Writer};
use crate::pooling::decoders::likeliest::{self, Rules};
use crate::pooling::decoders::{self, Rule, union};
use crate::pooling::designs::keys::Keys;
use crate::pooling::model::{
    Columns, Design, Guarantee, Noise, Outcomes, Recovery, Request, Shape, Status, Tolerance, scan,
};
use crate::runtime::Random;
use crate::{BitSet, Error, Promise, Result, ensure};
use walk::{Pass, Reach};

/// For each attempt: k times the cut, and the width as so many prefixes for each defective and so many more.
const ATTEMPTS: [(f64, usize, usize); 2] = [(1e-3, 40, 1 << 12), (1e-7, 100, 1 << 15)];

/// The most passes of the beam in an attempt.
const REPAIRS: usize = 8;

/// The least noise that the beam allows for.
const BEAM_NOISE: f64 = 0.002;

/// The rate of strays that the search starts from, unless dropouts are rarer still.
const TEMPERED_STRAYS: f64 = 0.1;

/// With more than one outcome in this many unknown, those are why a walk is crowded out.
const KNOWN_PER_UNKNOWN: usize = 50;

/// The plain walk is tried if it would meet at most this many prefixes for each defective and level.
const PLAIN_WIDTH: f64 = 32.0;

/// A for-each design in the fewest tests, with or without noise, for any n up to 2⁶⁴.
#[derive(Debug, Clone)]
pub struct SoftPrefix {
    request: Request,
    shape: Shape,
    keys: Keys,
    sieve: Sieve,
}

impl SoftPrefix {
    pub(crate) const KIND: &str = "SoftPrefix";

    /// The design that recovers any one set of at most k items. It has wider tables if that keeps
    /// it within the limits on pools and splits, which it can do only where it lists every item.
    pub fn new(request: Request) -> Result<Self> {
        let request = Self::checked(request)?;
        Self::build(request, &plan::layers(request)?)
    }

    fn checked(request: Request) -> Result<Request> {
        let is_plain = request.promise == Promise::ForEach && request.errors().total() == 0;
        ensure!(is_plain, Invalid, "this design is for any one set, and for random flips only");
        request.for_random()
    }

    fn build(request: Request, layers: &[SieveLayer]) -> Result<Self> {
        let mut random = Random::new(request.seed, "soft prefix design");
        let keys = Keys::new(request.n, &mut random);
        let sieve = Sieve::new(request.n, layers, &mut random)?;
        Ok(Self { request, shape: goal::shape(request, sieve.tests() as u128)?, keys, sieve })
    }

    pub(crate) fn read(from: &mut Reader<'_>) -> Result<Self> {
        let request = Self::checked(goal::read(from, false)?)?;
        let layers = Sieve::read_layers(request.n, from)?;
        let design = Self::build(request, &layers)?;
        let (top, rest) = design.sieve.stages().split_at(1);
        ensure!(
            layers.iter().all(|layer| matches!(layer.sizes, BlockSizes::Hashed { .. }))
                && stack::prefixes(request.n, top[0].level.shift) <= plan::most_roots(request.k)
                && rest.iter().all(|stage| (1..=plan::MOST_STRIDE).contains(&stage.level.stride)),
            Invalid,
            "these are not the parameters of a {}",
            Self::KIND
        );
        Ok(design)
    }

    /// Whether the share of open tests promises a short plain walk, with few false leaves.
    fn has_few_survivors(&self, open: &BitSet) -> bool {
        let k = self.request.k as f64;
        let mut alive = 1.0;
        let mut shift = self.request.bits();
        let mut most = 0.0f64;
        for stage in self.sieve.stages() {
            let tests = stage.layer.sizes.tests() as usize;
            let tables = stage.layer.sizes.weight();
            let share = open.count_in(stage.first, tests) as f64 / tests as f64;
            // `alive` counts the false prefixes, of which each defective starts new ones.
            let children = libm::exp2((shift - stage.level.shift).into());
            let parents = alive + k;
            let all = stack::prefixes(self.request.n, stage.level.shift) as f64;
            alive = (parents * children - k).min(all) * libm::pow(share, tables as f64);
            most = most.max(alive);
            shift = stage.level.shift;
        }
        most <= PLAIN_WIDTH * k + 1024.0 && alive <= k / 2.0 + 64.0
    }

    fn rules(&self, noise: Noise) -> Rules {
        Rules::new(self.shape, Tolerance { noise, ..self.request.tolerance }, self.sieve.filter())
    }

    fn has_rare_strays(&self) -> bool {
        self.request.tolerance.noise.stray < self.request.tolerance.noise.dropout
    }

    /// Those of `items` that the filter speaks for.
    fn confirmed(&self, outcomes: &Outcomes, items: &[u64]) -> Result<Vec<u64>> {
        let rules = self.rules(self.request.tolerance.noise.tempered(TEMPERED_STRAYS));
        let tests = if self.has_rare_strays() { 1 } else { 2 };
        likeliest::confirmed(self, outcomes, items, rules, tests)
    }

    /// Whether `found` shows no sign of a missing defective. Right outcomes would. Flips hide that.
    fn is_whole(&self, outcomes: &Outcomes, found: &Recovery) -> Result<bool> {
        if self.request.tolerance.noise.is_none() {
            return Ok(found.status != Status::Inconsistent);
        }
        if found.items.len() != self.shape.most_items() || found.status != Status::Likely {
            return Ok(false);
        }
        Ok(!self.has_rare_strays() || self.confirmed(outcomes, &found.items)? == found.items)
    }

    /// What a beam finds once the tests of the confirmed items of `found` are set aside. The narrow
    /// one searches around the items, which may have only a prefix right. The wide one starts afresh.
    fn repair(&self, outcomes: &Outcomes, found: &[u64], is_wide: bool) -> Result<Vec<u64>> {
        let Request { k, tolerance: Tolerance { noise, .. }, .. } = self.request;
        let confirmed = self.confirmed(outcomes, found)?;
        let costs = Tolls::new(outcomes, &self.measure(&confirmed)?, noise.at_least(BEAM_NOISE))?;
        let guides = if is_wide { Vec::new() } else { union(&[], self.keys.of(found)?) };
        let width = if is_wide { plan::wide(self.request) } else { plan::narrow(k) };
        let spare_leaves = if self.has_rare_strays() { 256 } else { 32 };
        let leaves = 2 * k as usize + spare_leaves;
        let beam = Beam { width, leaves, guides: &guides, banks: is_wide };
        let keys = beam.search(&self.sieve, &costs, |key| key <= self.shape.last_item())?;
        let items = self.keys.items(keys);
        if noise.dropout > 0.0 {
            Ok(items)
        } else {
            scan::sift(self, items.into_iter(), outcomes.open(), 0)
        }
    }

    /// The best answer among sorted `candidates`.
    fn fit(&self, outcomes: &Outcomes, candidates: &[u64]) -> Result<Recovery> {
        let tolerance = self.request.tolerance;
        if !tolerance.noise.is_none() {
            let mut fit = likeliest::LikeliestFit::default();
            if self.has_rare_strays() {
                let tempered = self.rules(tolerance.noise.tempered(TEMPERED_STRAYS));
                fit = fit.improved(self, outcomes, candidates, tempered)?;
            }
            let fit = fit.improved(self, outcomes, candidates, self.rules(tolerance.noise))?;
            return fit.recovery(self, outcomes, tolerance);
        }
        decoders::among(self, outcomes, candidates)
    }

    /// One pass of sum-product, and then repairs while they find anything. The first also brings
    /// up the rivals that would make the answer a tie.
    fn attempt(&self, outcomes: &Outcomes, reach: Reach) -> Result<Recovery> {
        let pass = Pass { request: self.request, sieve: &self.sieve, outcomes, reach };
        let mut candidates = self.keys.items(pass.run()?);
        let mut found = self.fit(outcomes, &candidates)?;
        let mut is_wide = false;
        for _ in 0..REPAIRS {
            candidates = union(&candidates, self.repair(outcomes, &found.items, is_wide)?);
            let before = std::mem::replace(&mut found, self.fit(outcomes, &candidates)?);
            let has_stalled = found.items == before.items;
            if has_stalled && (is_wide || self.is_whole(outcomes, &found)?) {
                break;
            }
            is_wide = has_stalled;
        }
        Ok(found)
    }
}

impl Design for SoftPrefix {
    kind_and_shape!();

    /// The request with its seed, then the layers of the sieve.
    fn write(&self, out: &mut Writer) {
        goal::write(self.request, out);
        self.sieve.write(out);
    }

    fn guarantee(&self) -> Guarantee {
        self.request.counted_guarantee()
    }

    fn parameters(&self) -> Vec<(&'static str, u64)> {
        [vec![("seed", self.request.seed)], self.sieve.parameters()].concat()
    }

    fn columns(&self, items: &[u64]) -> Result<Columns> {
        self.sieve.columns(&self.keys.of(items)?)
    }

    fn survivors(&self, open: &BitSet, misses: usize) -> Result<Vec<u64>> {
        let budget =
            goal::budget(self.request, open.count(), self.shape.tests, self.sieve.weight());
        let leaves =
            self.sieve.walk(open, Misses::Total(misses as u64), budget).map_err(|error| {
                let why = "this design leaves too many survivors to list: use its own decoder";
                if let Error::Capacity(_) = error { Error::Capacity(why.into()) } else { error }
            })?;
        scan::check_survivors(self.shape, leaves.len())?;
        Ok(self.keys.items(leaves))
    }

    fn drops_survivors(&self, outcomes: &Outcomes) -> bool {
        self.request.tolerance.noise.is_none() && !self.has_few_survivors(outcomes.open())
    }

    fn decode(&self, outcomes: &Outcomes) -> Result<Recovery> {
        if self.request.tolerance.noise.is_none() && self.has_few_survivors(outcomes.open()) {
            match decoders::decode(self, outcomes, Rule::Best) {
                Err(Error::Capacity(_)) => {}
                proved => return proved,
            }
        }
        let k = self.shape.most_items();
        let [first, second] = ATTEMPTS.map(|(cut, each, more)| Reach {
            cut: cut / k.max(100) as f64,
            width: each * k + more,
        });
        let last = match self.attempt(outcomes, first) {
            Err(Error::Capacity(_)) | Ok(Recovery { status: Status::Inconsistent, .. }) => {
                self.attempt(outcomes, second)
            }
            done => done,
        };
        let is_blind = outcomes.unknown().count() * KNOWN_PER_UNKNOWN > self.shape.tests;
        match last {
            Err(Error::Capacity(_)) if is_blind => Err(outcomes.too_many_unknown()),
            last => last,
        }
    }
}
