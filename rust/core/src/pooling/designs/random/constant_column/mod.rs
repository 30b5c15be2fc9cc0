//! The constant-column design: every item is in the same number of tests, all of one size.
//!
//! Each round shuffles the items into equal tests. It is the Bernoulli design of Gilbert, Hemenway,
//! Rudra, Strauss and Wootters (Corollary 5) without the spread in column weights, which saves a
//! quarter of the tests. With more rounds it tolerates wrong outcomes or is list-disjunct
//! (Cheraghchi and Nakos, Theorem 9.1). It is decoded by a vectorised scan.

mod sizing;

use sizing::RoundSizes;

use crate::codec::{Reader, Writer};
use crate::hash::mix_lanes;
use crate::pooling::decoders::noisy;
use crate::pooling::model::{
    Columns, Design, Guarantee, Outcomes, Recovery, Request, Shape, load, scan,
};
use crate::runtime::{Random, interrupt, memory};
use crate::simd::{MAX_LANES, Portable, Simd};
use crate::{BitSet, Promise, Result, dispatch, ensure};

/// Items scanned at once. They and their slack stay in L1.
const BATCH: usize = 1024;

/// Rounds of equal tests.
#[derive(Debug, Clone)]
pub struct ConstantColumn {
    request: Request,
    shape: Shape,
    sizes: RoundSizes,
    /// The first salt. Each step of each round adds 1 to its high half.
    salt: u64,
    depth: u64,
}

/// `value` plus a hash of `other`, modulo `modulus`: a Feistel step. All are below 2³².
#[inline(always)]
fn shift<S: Simd>(s: S, value: S::V, other: S::V, salt: u64, modulus: u64) -> S::V {
    let hash = mix_lanes(s, s.xor(other, s.splat(salt)));
    let modulus = s.splat(modulus);
    let step = s.shr(s.mul32(s.shr(hash, 32), modulus), 32);
    let over = s.sub(s.add(value, step), modulus);
    // If subtracting the modulus went below 0, the sign bit adds it back.
    s.add(over, s.mul32(s.shr(over, 63), modulus))
}

impl ConstantColumn {
    pub(crate) const KIND: &str = "ConstantColumn";

    /// The smallest design within the limits: for each set, or with a list of 2k for all sets.
    pub fn new(request: Request) -> Result<Self> {
        Self::sized(request, sizing::smallest)
    }

    /// The strongest design within the limit on tests, whatever it can promise.
    pub fn filling(request: Request) -> Result<Self> {
        Self::sized(request, sizing::strongest)
    }

    fn sized(request: Request, sizes: impl FnOnce(Request) -> Option<RoundSizes>) -> Result<Self> {
        let request = Request { list_size: None, ..request.for_random()? };
        scan::check_scan(request.shape(1)?)?;
        ensure!(request.promise != Promise::ForAll, Invalid, "it cannot promise every set");
        ensure!(
            request.promise != Promise::List || request.tolerance.is_none(),
            Invalid,
            "its list allows no wrong outcomes"
        );
        let sizes = sizes(request).ok_or_else(|| request.refusal("constant-column design"))?;
        let shape = request.shape(sizes.tests().into())?;
        let is_sound =
            sizes.rounds <= sizing::MOST_ROUNDS && u128::from(sizes.buckets) <= request.n;
        ensure!(is_sound, Invalid, "the design has too many rounds or buckets");
        let salt = Random::new(request.seed, "constant column").word();
        Ok(Self { request, shape, sizes, salt, depth: sizes.depth(request.n) })
    }

    pub(crate) fn read(from: &mut Reader<'_>) -> Result<Self> {
        let request = Request::read(from)?;
        let seed = from.get()?;
        let sizes = RoundSizes { rounds: from.get()?, buckets: from.get()? };
        let promise = if from.flag()? { Promise::List } else { Promise::ForEach };
        Self::sized(Request { promise, seed, ..request }, |_| Some(sizes))
    }

    /// An item as its place before any shuffle: its row in the high half, its bucket in the low.
    fn place(&self, item: u64) -> u64 {
        let buckets = u64::from(self.sizes.buckets);
        ((item / buckets) << 32) | (item % buckets)
    }

    /// The test of each of `places` in `round`.
    #[inline(always)]
    fn test<S: Simd>(&self, s: S, places: S::V, round: u32) -> S::V {
        let buckets = u64::from(self.sizes.buckets);
        let round = u64::from(round);
        let salt = self.salt.wrapping_add((3 * round) << 32);
        let row = s.shr(places, 32);
        let bucket = s.and(places, s.splat(u32::MAX.into()));
        // Three Feistel steps permute the places, so every test keeps its size.
        let bucket = shift(s, bucket, row, salt, buckets);
        let row = shift(s, row, bucket, salt.wrapping_add(1 << 32), self.depth);
        let bucket = shift(s, bucket, row, salt.wrapping_add(2 << 32), buckets);
        s.add(bucket, s.splat(round * buckets))
    }

    /// Moves to the front those of the first `len` places whose slack outlasts every round.
    #[inline(always)]
    fn sift<S: Simd>(
        &self,
        s: S,
        open: &BitSet,
        batch: &mut [Vec<u64>; 3],
        mut len: usize,
    ) -> usize {
        let [places, slacks, tests] = batch;
        for round in 0..self.sizes.rounds {
            for start in (0..len).step_by(S::LANES) {
                s.store(self.test(s, s.load(&places[start..]), round), &mut tests[start..]);
            }
            let mut kept = 0;
            for (at, &test) in tests[..len].iter().enumerate() {
                // Every place is written and only the living are kept: a branch would mispredict.
                let is_missed = !open.get(test as usize);
                let slack = slacks[at] - u64::from(is_missed);
                places[kept] = places[at];
                slacks[kept] = slack;
                let is_alive = slack > 0;
                kept += usize::from(is_alive);
            }
            len = kept;
            if len == 0 {
                break;
            }
        }
        len
    }
}

impl Design for ConstantColumn {
    kind_and_shape!();

    /// The [`Request`], the seed as a `u64`, the rounds and the tests in a round as `u32`, then a
    /// `u8` that is 1 if it promises a list.
    fn write(&self, out: &mut Writer) {
        self.request.write(out);
        out.put(self.request.seed);
        out.numbers(&[self.sizes.rounds, self.sizes.buckets]);
        out.put(u8::from(self.request.promise == Promise::List));
    }

    fn guarantee(&self) -> Guarantee {
        let misses = self.request.tolerance.misses(self.request.k, self.sizes.rounds.into());
        self.request.guarantee_at(self.sizes.ln_failure(self.request, misses))
    }

    fn parameters(&self) -> Vec<(&'static str, u64)> {
        load::stating(self.depth.into(), self.sizes.rounds.into())
    }

    fn columns(&self, items: &[u64]) -> Result<Columns> {
        let rounds = self.sizes.rounds as usize;
        Columns::regular(items.len(), rounds, |tests| {
            for (&item, column) in items.iter().zip(tests.chunks_exact_mut(rounds)) {
                let place = self.place(item);
                for (round, test) in (0..).zip(column) {
                    *test = self.test(Portable, place, round) as u32;
                }
            }
            Ok(())
        })
    }

    fn survivors(&self, open: &BitSet, misses: usize) -> Result<Vec<u64>> {
        let n = self.shape.n as u64;
        let buckets = u64::from(self.sizes.buckets);
        let mut found = Vec::new();
        let mut batch = [(); 3].map(|()| vec![0; BATCH + MAX_LANES]);
        for first in (0..n).step_by(BATCH) {
            interrupt::check()?;
            let len = BATCH.min((n - first) as usize);
            let [places, slacks, _] = &mut batch;
            let mut next = self.place(first);
            for place in &mut places[..len] {
                *place = next;
                let ends_row = (next + 1) as u32 == buckets as u32;
                next += if ends_row { (1 << 32) + 1 - buckets } else { 1 };
            }
            slacks.fill((misses as u64).min(u32::MAX.into()) + 1);
            let kept = dispatch!(simd => self.sift(simd, open, &mut batch, len));
            memory::reserve(&mut found, kept, "the survivors")?;
            let [places, ..] = &batch;
            let item_at = |&place: &u64| (place >> 32) * buckets + u64::from(place as u32);
            found.extend(places[..kept].iter().map(item_at));
            scan::check_survivors(self.shape, found.len())?;
        }
        Ok(found)
    }

    fn decode(&self, outcomes: &Outcomes) -> Result<Recovery> {
        noisy::decode(self, outcomes, self.request.tolerance, self.sizes.rounds.into())
    }
}
