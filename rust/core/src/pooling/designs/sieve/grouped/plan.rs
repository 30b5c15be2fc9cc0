//! Sizing the groups, their repetitions and the design that each of them gets.

use libm::{exp, log};

use super::chunks::{CHUNKS, Chunks, FATAL_LOSSES};
use crate::bounds::{ln_binomial_tail, ln_sets};
use crate::codec::{Reader, Writer};
use crate::pooling::designs::sieve::stack::{self, SieveLayer};
use crate::pooling::designs::sieve::{goal, plan};
use crate::pooling::model::{Errors, Request, Shape};
use crate::{Promise, Result, ensure};

/// The most defectives that one group's design may be sized for.
const MAX_LOAD: u64 = 256;

/// The groups that are tried, in quarters of the fewest that could hold k defectives.
const QUARTERS: [u64; 7] = [5, 6, 8, 11, 16, 24, 40];

/// The first layer of hashing, and what each group must withstand.
#[derive(Debug, Clone, Copy)]
pub(super) struct GroupPlan {
    pub repeats: u32,
    pub groups: u32,
    /// The defectives that a group's design is sized for.
    pub load: u64,
    /// The false negatives that it is sized for.
    pub misses: u64,
}

impl GroupPlan {
    /// The plan with the fewest tests, and the layers of each group's design.
    pub fn new(
        request: Request,
        load: u64,
        chunks: Option<&Chunks>,
    ) -> Result<(Self, Vec<SieveLayer>)> {
        let fatal = chunks.map_or(1, |_| FATAL_LOSSES);
        let errors = request.errors().false_negatives;
        let k = request.k;
        let mut plans = Vec::new();
        let mut wanted = 1;
        loop {
            // The errors cannot spoil all of `sound` repetitions.
            let misses = errors / (fatal * wanted);
            let sound = errors / (fatal * (misses + 1)) + 1;
            let options = QUARTERS.map(|quarters| (quarters * k).div_ceil(4 * load));
            let counted = options.iter().map(|&groups| if load < k { groups } else { 1 });
            let sized =
                counted.filter_map(|groups| Some((repeats(request, groups, load, sound)?, groups)));
            if let Some((repeats, groups)) = sized.min_by_key(|(repeats, groups)| repeats * groups)
            {
                let plan = Self { repeats: repeats as u32, groups: groups as u32, load, misses };
                plans.push((plan, plan::walked(plan.inner(request, chunks)?, None)?));
            }
            if misses == 0 {
                break;
            }
            wanted *= 4;
        }
        let tests =
            |(plan, layers): &(Self, Vec<SieveLayer>)| plan.blocks(chunks) * stack::tests(layers);
        plans.into_iter().min_by_key(tests).ok_or_else(|| plan::refusal(request))
    }

    /// The load that suits `request`: log n as in the paper, or all k if that is less.
    pub fn load(request: Request, given: Option<u64>) -> Result<u64> {
        let load = given.unwrap_or(request.bits().max(1).into());
        let is_valid = (1..=MAX_LOAD).contains(&load);
        ensure!(is_valid, Invalid, "load must be from 1 to {MAX_LOAD}, not {load}");
        Ok(load.min(request.k))
    }

    /// Names this long make a false link between two lists about as rare as one in eight.
    pub fn name_bits(load: u64) -> u32 {
        Shape::item_bits((2 * load).into()).div_ceil(2) + 2
    }

    /// What the design of each group promises.
    pub fn inner(self, request: Request, chunks: Option<&Chunks>) -> Result<Request> {
        let errors = Errors { false_positives: 0, false_negatives: self.misses };
        let n = chunks.map_or(request.n, Chunks::universe);
        let k = self.load;
        let inner = Request { n, k, promise: Promise::List, list_size: None, ..request };
        goal::checked(inner.with_errors(errors).with_share(1.0 / 3.0), false)
    }

    /// The copies of the inner design.
    pub fn blocks(self, chunks: Option<&Chunks>) -> u128 {
        u128::from(self.repeats) * u128::from(self.groups) * chunks.map_or(1, |_| CHUNKS as u128)
    }

    /// Writes the repetitions and groups (`u32`), then the load and the misses (`u64`).
    pub fn write(self, out: &mut Writer) {
        out.numbers(&[self.repeats, self.groups]);
        out.numbers(&[self.load, self.misses]);
    }

    pub fn read(request: Request, from: &mut Reader<'_>) -> Result<Self> {
        let repeats = from.get()?;
        let groups = from.get()?;
        ensure!(repeats >= 1 && groups >= 1, Invalid, "there are no groups");
        let load = Self::load(request, Some(from.get()?))?;
        Ok(Self { repeats, groups, load, misses: from.get()? })
    }
}

/// The repetitions that leave each member of each set `sound` of them in which its group holds at
/// most `load` defectives, except with a third of the chance that `request` allows.
fn repeats(request: Request, groups: u64, load: u64, sound: u64) -> Option<u64> {
    let n = request.n as f64;
    let k = request.k as f64;
    if load >= request.k {
        return Some(sound);
    }
    let crowded = exp(ln_binomial_tail(k - 1.0, 1.0 / groups as f64, load as f64));
    let ln_share = log(request.tolerance.delta) - log(3.0 * k) - ln_sets(n, k);
    plan::least_count(|repeats| {
        let too_many = repeats as f64 - sound as f64 + 1.0;
        ln_binomial_tail(repeats as f64, crowded.max(f64::MIN_POSITIVE), too_many) <= ln_share
    })
}
