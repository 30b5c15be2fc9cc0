//! Approximate identification: isolation tensored with the bit test (Gilbert and Strauss, section 4).
//!
//! Each round hashes the items into buckets, and each bucket gets a 1-disjunct bit test. A defective
//! that is alone in a bucket is spelled out, and a bucket with several shows that it has. So no
//! false item is ever read, and the rounds decide how many true ones are.

use libm::{ceil, log};

use crate::codec::{Reader, Writer};
use crate::pooling::decoders::{self, Rule};
use crate::pooling::designs::combinatorial::BitTest;
use crate::pooling::designs::combinatorial::bit_test::{paired_bits, spell};
use crate::pooling::model::{
    Basis, Columns, Design, Guarantee, Outcomes, Recovery, Request, Shape, Status, Tolerance,
    row_tensor, scan,
};
use crate::runtime::{Random, interrupt, memory, mix, reduce, sort_by_rank};
use crate::{BitSet, Error, Promise, Result, bounds, ensure};

/// Enough for the smallest `delta` that a float holds.
const MOST_ROUNDS: u32 = 1200;

/// Items that may be spelled out to list the survivors, for each test: it keeps decoding linear.
const SPELLED_PER_TEST: usize = 16;
const LEAST_SPELLED: usize = 1 << 14;

/// `salts.len()` rounds of `buckets` bit tests.
#[derive(Debug, Clone)]
pub struct Isolation {
    request: Request,
    shape: Shape,
    fraction: f64,
    buckets: u32,
    salts: Vec<u64>,
    bit_test: BitTest,
}

/// The rounds of `buckets` that keep the promise, by Markov's inequality on the items left unfound.
fn rounds(k: u64, fraction: f64, delta: f64, buckets: u32) -> u32 {
    let shared = bounds::occupied(k as f64 - 1.0, buckets.into());
    let ln_chance = log(delta) - log((1.0 / (1.0 - fraction)).min(k as f64));
    if shared >= 1.0 { u32::MAX } else { (ceil(ln_chance / log(shared)) as u32).max(1) }
}

impl Isolation {
    pub(crate) const KIND: &str = "Isolation";

    /// A design that finds at least `fraction` of the defectives with probability 1 − delta.
    pub fn new(request: Request, fraction: f64) -> Result<Self> {
        let Request { k, tolerance: Tolerance { delta, .. }, .. } =
            request.for_each_without_errors()?;
        // The best is near k / ln 2, give or take the rounding of the rounds.
        let choices = (8..=48).map(|sixteenths| (k * sixteenths).div_ceil(16) as u32);
        let sizes = choices.map(|buckets| (rounds(k, fraction, delta, buckets), buckets));
        let best = sizes.min_by_key(|&(rounds, buckets)| u64::from(rounds) * u64::from(buckets));
        let (count, buckets) = best.unwrap_or_default();
        Self::sized(request, fraction, count, buckets)
    }

    fn sized(request: Request, fraction: f64, count: u32, buckets: u32) -> Result<Self> {
        let Request { n, k, tolerance: Tolerance { delta, .. }, seed, .. } =
            request.for_random()?;
        ensure!(
            fraction > 0.0 && fraction <= 1.0,
            Invalid,
            "fraction must be above 0 and at most 1"
        );
        let bit_test = BitTest::new(n, true)?;
        ensure!(
            buckets > 0 && (rounds(k, fraction, delta, buckets)..=MOST_ROUNDS).contains(&count),
            Invalid,
            "{count} rounds of {buckets} buckets do not keep the promise"
        );
        let tests = u128::from(count) * u128::from(buckets) * bit_test.shape().tests as u128;
        let mut random = Random::new(seed, "isolation");
        let salts = (0..count).map(|_| random.word()).collect();
        Ok(Self { request, shape: request.shape(tests)?, fraction, buckets, salts, bit_test })
    }

    pub(crate) fn read(from: &mut Reader<'_>) -> Result<Self> {
        let (n, k) = Shape::read_problem(from)?;
        let fraction = from.get()?;
        let delta = from.get()?;
        let seed = from.get()?;
        let request = Request { seed, ..Request::new(n, k).with_delta(delta) };
        let count = from.get()?;
        let buckets = from.get()?;
        Self::sized(request, fraction, count, buckets)
    }

    fn bits(&self) -> u32 {
        self.bit_test.shape().tests as u32 / 2
    }

    /// The bucket of `item`, counted through all the rounds.
    fn bucket(&self, item: u64, round: usize) -> u32 {
        round as u32 * self.buckets
            + reduce(mix(mix(item) ^ self.salts[round]), self.buckets.into()) as u32
    }

    /// The buckets of `round` that have an open test for every bit, with the bits that they allow.
    fn occupied(&self, open: &BitSet, round: usize) -> impl Iterator<Item = (u32, [u64; 2])> {
        let first = round as u32 * self.buckets;
        let bits = self.bits();
        let read =
            move |bucket: u32| (bucket, paired_bits(open, bits, (bucket * 2 * bits) as usize));
        (first..first + self.buckets)
            .map(read)
            .filter(move |(_, [zeros, ones])| (zeros | ones).count_ones() == bits)
    }

    /// The items that are alone in a bucket, in order.
    fn isolated(&self, outcomes: &Outcomes) -> Result<Vec<u64>> {
        let mut found = Vec::new();
        for round in 0..self.salts.len() {
            interrupt::check()?;
            memory::reserve(&mut found, self.buckets as usize, "the items found")?;
            for (bucket, [zeros, item]) in self.occupied(outcomes.open(), round) {
                let start = (bucket * 2 * self.bits()) as usize;
                let is_alone = zeros & item == 0
                    && paired_bits(outcomes.positive(), self.bits(), start) != [0, 0];
                let is_here = item <= self.shape.last_item() && self.bucket(item, round) == bucket;
                if is_alone && is_here {
                    found.push(item);
                }
            }
            found.sort_unstable();
            found.dedup();
        }
        Ok(found)
    }
}

impl Design for Isolation {
    kind_and_shape!();

    /// `n - 1` and `k` as `u64`, the fraction and delta as `f64`, the seed as a `u64`, then the
    /// rounds and the buckets in a round as `u32`.
    fn write(&self, out: &mut Writer) {
        self.shape.write_problem(out);
        out.numbers(&[self.fraction, self.request.tolerance.delta]);
        out.put(self.request.seed);
        out.numbers(&[self.salts.len() as u32, self.buckets]);
    }

    fn guarantee(&self) -> Guarantee {
        let mut promise = Promise::ForEach;
        let mut note = String::new();
        if self.fraction != 1.0 {
            promise = Promise::Approximate;
            note = format!("It finds at least {} of the defectives. ", self.fraction);
        }
        note +=
            "Where too many items survive to list, `possible` holds only those that were found.";
        Guarantee { note, ..Guarantee::new(promise, Basis::Proved, self.request.tolerance.delta) }
    }

    fn parameters(&self) -> Vec<(&'static str, u64)> {
        vec![("rounds", self.salts.len() as u64), ("buckets", self.buckets.into())]
    }

    fn columns(&self, items: &[u64]) -> Result<Columns> {
        let mut buckets = Columns::default();
        for &item in items {
            buckets.push((0..self.salts.len()).map(|round| self.bucket(item, round)))?;
        }
        row_tensor(&buckets, &self.bit_test.columns(items)?, self.bit_test.shape().tests)
    }

    /// A survivor misses nothing in one of any `misses + 1` rounds, so it is spelled out there.
    fn survivors(&self, open: &BitSet, misses: usize) -> Result<Vec<u64>> {
        let mut rounds = Vec::new();
        for round in 0..self.salts.len() {
            interrupt::check()?;
            // Each bit that may be either 0 or 1 doubles the items that a bucket spells out.
            let spelled = self
                .occupied(open, round)
                .map(|(_, [zeros, ones])| 1u128 << (zeros & ones).count_ones());
            rounds.push((spelled.sum::<u128>(), round));
        }
        sort_by_rank(&mut rounds, |&(spelled, _)| spelled.try_into().unwrap_or(i64::MAX));
        let most = (self.shape.tests * SPELLED_PER_TEST).max(LEAST_SPELLED) as u128;
        let total = |rounds: &[(u128, usize)]| rounds.iter().map(|&(count, _)| count).sum::<u128>();
        let rounds = rounds.get(..=misses).filter(|rounds| total(rounds) <= most);
        let Some(rounds) = rounds else {
            ensure!(self.shape.n <= most, Capacity, "the outcomes leave too many items to list");
            return scan::survivors(self, open, misses);
        };
        let mut near = Vec::new();
        for &(_, round) in rounds {
            for (bucket, allowed) in self.occupied(open, round) {
                interrupt::check()?;
                spell(allowed, self.bits(), self.shape.last_item(), 0, &mut |item| {
                    memory::reserve(&mut near, 1, "the survivors")?;
                    if self.bucket(item, round) == bucket {
                        near.push(item);
                    }
                    Ok(())
                })?;
            }
        }
        scan::sift(self, decoders::union(&[], near).into_iter(), open, misses)
    }

    fn decode(&self, outcomes: &Outcomes) -> Result<Recovery> {
        let items = self.isolated(outcomes)?;
        let unexplained = outcomes.contradicted(&self.measure(&items)?)?;
        let fits = unexplained.is_empty() && items.len() <= self.shape.most_items();
        if fits && items.len() == self.shape.most_items() {
            return Ok(Recovery::exact(items));
        }
        match decoders::decode(self, outcomes, Rule::Best) {
            Err(Error::Capacity(_)) => {
                let status = if fits { Status::Likely } else { Status::Inconsistent };
                Ok(Recovery { unexplained, status, ..Recovery::exact(items) })
            }
            // A guess among the survivors would break the promise of no false item.
            Ok(found) if found.status == Status::Ambiguous => {
                Ok(Recovery { certain: items.clone(), items, unexplained, ..found })
            }
            other => other,
        }
    }
}
