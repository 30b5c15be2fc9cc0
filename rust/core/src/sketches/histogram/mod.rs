//! Quantiles within a relative error in value, under insertions and deletions.
//!
//! Each value is rounded to a few significant bits, and the rounded values are counted exactly, as in
//! HdrHistogram and DDSketch. Rounding keeps the order, so a quantile of the rounded values is the
//! rounded quantile: the promise is deterministic. Buckets are never joined, so the sketch is linear.
//! Counters come in pages, and only the pages that were touched exist.

mod buckets;
mod counting;

use std::collections::BTreeMap;

use buckets::Buckets;
use counting::Scratch;

use super::engine::counters::{LIMIT, overflow};
use super::engine::{Pace, Sketch, in_parts, rank_of_share};
use super::keys::{Argument, Arguments, Block, Keys, Kind, Measure, Rows, for_each_block};
use crate::codec::{Reader, Stored, Writer};
use crate::runtime::memory;
use crate::{Result, ensure};

/// The counters of a page: one doubling of the value, at an error of 1%.
const PAGE: usize = 64;

/// The fewest rows that are worth a thread.
const JOB_ROWS: usize = 1 << 19;

/// Gives quantiles of numbers or of durations, within a relative error in value.
///
/// ```
/// use sparserec::sketches::{Histogram, Measure, Sketch};
///
/// let mut delays = Histogram::new(0.01)?;
/// delays.update(&[-3.0, 20.0, 1001.0], None)?;
/// assert_eq!(delays.quantile(&[1.0])?, Some(vec![Measure::Number(1000.0)]));
/// # Ok::<(), sparserec::Error>(())
/// ```
pub struct Histogram {
    error: f64,
    buckets: Buckets,
    keys: Keys,
    /// Where each page starts in `counts`.
    pages: BTreeMap<i64, usize>,
    counts: Vec<i64>,
    total: i64,
    /// No counter has a larger magnitude, and neither has the total.
    reach: u64,
}

fn page_of(bucket: i64) -> i64 {
    bucket >> PAGE.ilog2()
}

impl Histogram {
    /// The smallest error.
    pub const MIN_ERROR: f64 = 1e-5;

    /// An empty histogram.
    pub fn new(error: f64) -> Result<Self> {
        let least = Self::MIN_ERROR;
        ensure!((least..1.0).contains(&error), Invalid, "error must be from {least} to below 1");
        let bits = (0..Buckets::MOST_BITS).take_while(|bits| error * f64::from(2 << bits) < 1.0);
        Ok(Self::of(error, Buckets::new(bits.count() as u32)))
    }

    fn of(error: f64, buckets: Buckets) -> Self {
        let keys = Keys::whole(Kind::Measure.into());
        let pages = BTreeMap::new();
        Self { error, buckets, keys, pages, counts: Vec::new(), total: 0, reach: 0 }
    }

    /// The place of a bucket's counter, which is made if need be.
    #[inline(never)]
    fn place(&mut self, bucket: i64) -> Result<usize> {
        if !self.pages.contains_key(&page_of(bucket)) {
            let len = self.counts.len();
            if len == self.counts.capacity() {
                // Doubling would leave up to half of a small sketch unused.
                let new_pages = len / 8 / PAGE + 1;
                let mut counts = memory::with_capacity(len + new_pages * PAGE, "the sketch")?;
                counts.extend_from_slice(&self.counts);
                self.counts = counts;
            }
            self.counts.resize(len + PAGE, 0);
            self.pages.insert(page_of(bucket), len);
        }
        Ok(self.pages[&page_of(bucket)] + bucket as usize % PAGE)
    }

    /// Adds a weight of any size to a sketch that is dropped on failure.
    fn add_checked(&mut self, bucket: i64, weight: i64) -> Result<()> {
        let place = self.place(bucket)?;
        self.counts[place] = self.checked_sum(self.counts[place], weight)?;
        Ok(())
    }

    fn checked_sum(&mut self, count: i64, weight: i64) -> Result<i64> {
        let sum = count.checked_add(weight).filter(|&sum| sum != i64::MIN).ok_or_else(overflow)?;
        self.reach = self.reach.max(sum.unsigned_abs());
        Ok(sum)
    }

    /// The buckets whose counts are not 0, in order, with those counts.
    fn filled(&self) -> impl Iterator<Item = (i64, i64)> {
        let page = |(&page, &start): (&i64, &usize)| {
            (page * PAGE as i64..).zip(self.counts[start..start + PAGE].iter().copied())
        };
        self.pages.iter().flat_map(page).filter(|&(_, count)| count != 0)
    }

    /// The buckets in use, each with the weight up to and including it.
    fn ranks(&self) -> Result<Vec<(i64, i64)>> {
        let mut ranks = memory::with_capacity(self.counts.len(), "the ranks")?;
        let mut rank = 0i64;
        for (bucket, count) in self.filled() {
            ensure!(
                count > 0,
                Invalid,
                "the count of the values near {} is negative: more were deleted than inserted",
                self.buckets.value(bucket)
            );
            rank = rank.saturating_add(count);
            ranks.push((bucket, rank));
        }
        let kind = |end: Option<&(i64, i64)>| end.map(|&(bucket, _)| Buckets::is_duration(bucket));
        ensure!(
            kind(ranks.first()) == kind(ranks.last()),
            Invalid,
            "the histogram holds both numbers and durations, which have no common order"
        );
        Ok(ranks)
    }

    /// For each share from 0 to 1, the least value that has that share of the weight at or below it,
    /// rounded. `None` if there is no weight.
    pub fn quantile(&self, shares: &[f64]) -> Result<Option<Vec<Measure>>> {
        let ranks = self.ranks()?;
        let mut values = memory::with_capacity(shares.len(), "the quantiles")?;
        for &share in shares {
            let target = rank_of_share(share, self.total)?;
            let reached = ranks.get(ranks.partition_point(|&(_, rank)| rank < target));
            values.extend(reached.map(|&(bucket, _)| self.buckets.value(bucket)));
        }
        Ok((!ranks.is_empty()).then_some(values))
    }

    /// For each row, the weight of the values that are at most its own, once all are rounded.
    pub fn rank(&self, rows: &dyn Rows) -> Result<Vec<i64>> {
        let ranks = self.ranks()?;
        let mut answers = memory::with_capacity(rows.count(), "the answers")?;
        for_each_block(rows, 0..rows.count(), &self.keys, |block| {
            for bucket in block.ids.iter().map(|&id| self.buckets.of(id)) {
                let is_duration = Buckets::is_duration(bucket);
                ensure!(
                    ranks.first().is_none_or(|&(own, _)| Buckets::is_duration(own) == is_duration),
                    Invalid,
                    "x must be {}, as the values in the histogram are",
                    if is_duration { "a number" } else { "a duration" }
                );
                let below = &ranks[..ranks.partition_point(|&(own, _)| own <= bucket)];
                answers.push(below.last().map_or(0, |&(_, rank)| rank));
            }
            Ok(())
        })?;
        Ok(answers)
    }

    fn copied(&self) -> Result<Self> {
        let counts = memory::copied(&self.counts, "the sketch")?;
        Ok(Self { pages: self.pages.clone(), counts, ..*self })
    }
}

impl Sketch for Histogram {
    fn keys(&self) -> &Keys {
        &self.keys
    }

    fn arguments(&self) -> Arguments {
        vec![("error", Argument::Real(self.error))]
    }

    fn pace(&self) -> Pace {
        Pace { buffer: 256, stages: 1, in_place: 1 << 14 }
    }

    fn room(&self) -> u64 {
        LIMIT - self.reach
    }

    fn add(&mut self, block: &Block, _stage: usize) -> Result<()> {
        self.add_rows(&block.ids, &block.weights, &mut Scratch::new())?;
        self.tally(block);
        Ok(())
    }

    fn absorb(&mut self, rows: &dyn Rows) -> Result<()> {
        *self = in_parts(rows.count(), rows.count() / JOB_ROWS, |range| self.of_rows(rows, range))?;
        Ok(())
    }

    fn merge(&mut self, other: &dyn Sketch, subtract: bool) -> Result<()> {
        (self as &dyn Sketch).check_alike(other)?;
        let other: &Self = other.downcast()?;
        let sign = if subtract { -1 } else { 1 };
        ensure!(self.buckets == other.buckets, Invalid, "the histograms have different buckets");
        let mut sum = self.copied()?;
        sum.total = sum.checked_sum(self.total, sign * other.total)?;
        other.filled().try_for_each(|(bucket, count)| sum.add_checked(bucket, sign * count))?;
        *self = sum;
        Ok(())
    }

    fn equals(&self, other: &dyn Sketch) -> bool {
        let is_same =
            |other: &Self| self.buckets == other.buckets && self.filled().eq(other.filled());
        other.downcast().is_ok_and(is_same)
    }

    fn empty(&self) -> Result<Box<dyn Sketch>> {
        Ok(Box::new(Self::of(self.error, self.buckets)))
    }

    fn copy(&self) -> Result<Box<dyn Sketch>> {
        Ok(Box::new(self.copied()?))
    }

    fn nbytes(&self) -> usize {
        8 * self.counts.capacity() + 16 * self.pages.len()
    }

    fn stored(&self) -> Result<Vec<u8>> {
        self.to_bytes()
    }

    fn total(&self) -> Option<i64> {
        Some(self.total)
    }
}

impl Stored for Histogram {
    const KIND: &'static str = "Histogram";

    /// The error (f64) and the bits of mantissa (u8). Then signed varints, for the buckets in order:
    /// a count that is not 0; or 0 and how many buckets to move on, starting from bucket 0. Two
    /// zeros end it.
    fn write(&self, out: &mut Writer) {
        out.put(self.error);
        out.put(self.buckets.bits() as u8);
        let mut next = 0;
        for (bucket, count) in self.filled() {
            if bucket != next {
                out.signed(0);
                out.signed(bucket - next);
            }
            out.signed(count);
            next = bucket + 1;
        }
        out.numbers(&[0u8; 2]);
    }

    fn read(from: &mut Reader<'_>) -> Result<Self> {
        let error = Self::new(from.get()?)?.error;
        let bits = u32::from(from.get::<u8>()?);
        let is_sound = bits <= Buckets::MOST_BITS && error * f64::from(2 << bits) >= 1.0;
        ensure!(is_sound, Invalid, "its buckets do not suit its error");
        let mut sketch = Self::of(error, Buckets::new(bits));
        let mut bucket = 0i64;
        let mut total = 0i128;
        loop {
            match from.signed()? {
                0 => match from.signed()? {
                    0 => break,
                    step => bucket = bucket.saturating_add(step),
                },
                count => {
                    ensure!(sketch.buckets.has(bucket), Invalid, "a bucket is out of range");
                    sketch.add_checked(bucket, count)?;
                    bucket += 1;
                    total += i128::from(count);
                }
            }
        }
        sketch.total = sketch.checked_sum(0, total.try_into().map_err(|_| overflow())?)?;
        Ok(sketch)
    }
}
