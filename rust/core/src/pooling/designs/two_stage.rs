//! Conservative two-stage testing (Aldridge, "Conservative two-stage group testing"): pool once,
//! then test singly every item that no negative pool clears.
//!
//! The items lie in rows as wide as the pools of one split are many. Each split turns each row by a
//! shift of its own and pools the columns, so pools differ in size by one at most. Items of two rows
//! meet in the splits where the rows' shifts differ by the same amount, and the shifts are chosen to
//! keep those few. The mean number of tests is exact. The design is the best that a search finds.

use libm::pow;

use crate::codec::{Reader, Writer};
use crate::pooling::decoders::{self, Rule};
use crate::pooling::model::{Columns, Design, Guarantee, Outcomes, Recovery, Request, Shape, load};
use crate::runtime::{Random, interrupt, sort_by_rank};
use crate::{Promise, Result, ensure};

const MOST_ITEMS: u128 = 1 << 24;

/// Larger pools or more splits pay only below a prevalence of about 0.1%.
const LARGEST_POOL: usize = 1024;
const MOST_SPLITS: usize = 8;

/// Steps of the quick search, after which it tries no further size: about a tenth of a second.
const QUICK_WORK: usize = 1 << 27;

/// The full search has to save this share of the tests. So a design keeps its pools wherever the
/// quick search does well, and a cap lowers the mean by less than this if at all.
const LEAST_SAVING: f64 = 1e-3;

/// Passes over the shifts. A small design stops improving after about this many.
const MOST_SWEEPS: usize = 8;

/// The first stage: each item in one pool of each split.
#[derive(Debug, Clone)]
pub struct TwoStage {
    shape: Shape,
    prevalence: f64,
    /// The pools of one split.
    width: usize,
    splits: usize,
    /// For each row of items, its shift in each split.
    shifts: Vec<u32>,
}

impl TwoStage {
    pub(crate) const KIND: &str = "TwoStage";

    /// The design with the fewest tests on average, over both stages, for items that are each
    /// defective with chance `prevalence`. It reads the request's n, limits and seed.
    pub fn new(request: Request, prevalence: f64) -> Result<Self> {
        let Request { n, limits, seed, .. } = request.for_random()?;
        Self::check(n, prevalence)?;
        let n = n as usize;
        let largest = limits.pool.min(LARGEST_POOL as u128) as usize;
        let mut sizes = Vec::new();
        // In a large design, widths within half a percent of each other cost the same.
        let widths = std::iter::successors(Some(n.div_ceil(largest)), |w| Some(w + 1 + w / 200));
        for width in widths.take_while(|&width| width < n).chain([n]) {
            let counts = 1..=limits.splits.min(MOST_SPLITS as u64) as usize;
            sizes.extend(counts.map(|splits| Size { n, prevalence, width, splits }));
        }
        let quick = Self::search(&sizes, Size::without_overlaps, f64::INFINITY, QUICK_WORK, seed)?;
        let (tests, quick) = quick.ok_or_else(|| request.refusal("two-stage design"))?;
        let hope = |size: Size| size.without_overlaps().max(size.evenly_overlapping());
        let full = Self::search(&sizes, hope, tests * (1.0 - LEAST_SAVING), usize::MAX, seed)?;
        Ok(full.map_or(quick, |(_, design)| design))
    }

    /// The design with the fewest tests on average, if that is below `to_beat`. It builds `sizes` in
    /// the order of the least that they can `hope` for, until none can win or the work is spent.
    fn search(
        sizes: &[Size],
        hope: fn(Size) -> f64,
        mut to_beat: f64,
        most_work: usize,
        seed: u64,
    ) -> Result<Option<(f64, Self)>> {
        let mut sizes: Vec<_> = sizes.iter().map(|&size| (hope(size), size)).collect();
        // Positive floats are in the order of their bits.
        sort_by_rank(&mut sizes, |&(hope, _)| hope.to_bits() as i64);
        let mut best = None;
        let mut work = 0;
        for (hope, Size { n, prevalence, width, splits }) in sizes {
            if hope >= to_beat || work > most_work {
                break;
            }
            let rows = n.div_ceil(width);
            let sweep = (rows * splits).pow(2) * splits + n * splits;
            let sweeps = (QUICK_WORK / 32 / sweep).clamp(1, MOST_SWEEPS);
            work += sweep * sweeps;
            let shape = Shape::new(n as u128, None, (width * splits) as u128)?;
            let shifts = vec![0; rows * splits];
            let mut design = Self { shape, prevalence, width, splits, shifts };
            design.spread(sweeps, &mut Random::new(seed, "two-stage design"))?;
            let tests = design.expected_tests()?;
            if tests < to_beat {
                to_beat = tests;
                best = Some((tests, design));
            }
        }
        Ok(best)
    }

    fn check(n: u128, prevalence: f64) -> Result<()> {
        ensure!(n <= MOST_ITEMS, Invalid, "n = {n} is past the limit of {MOST_ITEMS}");
        ensure!(
            prevalence > 0.0 && prevalence < 1.0,
            Invalid,
            "prevalence must be between 0 and 1"
        );
        Ok(())
    }

    pub(crate) fn read(from: &mut Reader<'_>) -> Result<Self> {
        let n = u128::from(from.get::<u32>()?);
        let prevalence = f64::from_bits(from.get()?);
        let width = from.get::<u32>()? as usize;
        let splits = from.get::<u32>()? as usize;
        Self::check(n, prevalence)?;
        let shape = Shape::new(n, None, width as u128 * splits as u128)?;
        let rows = (n as usize).div_ceil(width);
        let is_small = width as u128 <= n && rows <= LARGEST_POOL && splits <= MOST_SPLITS;
        ensure!(is_small, Invalid, "{splits} splits into {width} pools are out of range");
        let shifts: Vec<u32> = from.numbers(rows * splits)?;
        ensure!(shifts.iter().all(|&s| (s as usize) < width), Invalid, "a shift is out of range");
        Ok(Self { shape, prevalence, width, splits, shifts })
    }

    fn rows(&self) -> usize {
        self.shifts.len() / self.splits
    }

    /// For each split, how many places on from an item of `row` its poolmate in `other` lies.
    fn offsets(&self, row: usize, other: usize) -> [usize; MOST_SPLITS] {
        let mut offsets = [0; MOST_SPLITS];
        for (split, offset) in offsets[..self.splits].iter_mut().enumerate() {
            let shift = |row: usize| self.shifts[row * self.splits + split] as usize;
            *offset = self.wrapped(shift(row) + self.width - shift(other));
        }
        offsets
    }

    /// A place below twice the width, taken round the row.
    fn wrapped(&self, place: usize) -> usize {
        if place < self.width { place } else { place - self.width }
    }

    /// Gives each shift in turn the value under which the fewest items meet again.
    fn spread(&mut self, sweeps: usize, random: &mut Random) -> Result<()> {
        let rows = self.rows();
        let splits = self.splits;
        let mut costs = vec![0u32; self.width];
        for (sweep, row) in (0..sweeps).flat_map(|sweep| (0..rows).map(move |row| (sweep, row))) {
            interrupt::check()?;
            for split in 1..splits {
                // The first sweep looks only at the shifts that it has set.
                let set_rows = if sweep == 0 { row } else { rows };
                let set_splits = if sweep == 0 { split } else { splits };
                costs.fill(0);
                for other in (0..set_rows).filter(|&other| other != row) {
                    let mut offsets = self.offsets(row, other);
                    offsets[split] = usize::MAX;
                    let theirs = self.shifts[other * splits + split] as usize;
                    for met in (0..set_splits).filter(|&met| met != split) {
                        // A third meeting of two items is worse than a second of two others.
                        let before = offsets[..met].iter().filter(|&&o| o == offsets[met]).count();
                        costs[self.wrapped(theirs + offsets[met])] += 1 + 2 * before as u32;
                    }
                }
                let start = random.below(self.width as u64) as usize;
                let cheapest = (start..self.width).chain(0..start).min_by_key(|&s| costs[s]);
                self.shifts[row * splits + split] = cheapest.unwrap_or(0) as u32;
            }
        }
        Ok(())
    }

    /// The mean number of tests over both stages.
    pub fn expected_tests(&self) -> Result<f64> {
        let n = self.shape.n as usize;
        let last = self.rows() - 1;
        let splits = self.splits;
        let in_last = n - last * self.width;
        let mut total = self.shape.tests as f64;
        for row in 0..=last {
            interrupt::check()?;
            // The items of a row have the same poolmates but for a turn, except in the last row,
            // which may be short.
            let mut in_full_rows = vec![0; 1 << splits];
            for other in (0..last).filter(|&other| other != row) {
                tally(&self.offsets(row, other)[..splits], usize::MAX, &mut in_full_rows);
            }
            let offsets = self.offsets(row, last);
            // Neighbouring items mostly meet the last row in the same splits, and share a chance.
            let mut last_there = usize::MAX;
            let mut chance = 0.0;
            for place in 0..self.width.min(n - row * self.width) {
                let is_there =
                    |&s: &usize| row != last && self.wrapped(place + offsets[s]) < in_last;
                let there = (0..splits).filter(is_there).map(|split| 1 << split).sum();
                if last_there != there {
                    let mut mates = in_full_rows.clone();
                    tally(&offsets[..splits], there, &mut mates);
                    last_there = there;
                    chance = self.chance_of_retest(mates);
                }
                total += chance;
            }
        }
        Ok(total)
    }

    /// The chance that all pools of an item are positive. `mates` counts the other items by the set
    /// of splits in which they share its pool.
    fn chance_of_retest(&self, mut mates: Vec<u32>) -> f64 {
        // Each set of splits comes to count the items of all its subsets.
        for bit in (0..self.splits).map(|split| 1 << split) {
            for set in (0..mates.len()).filter(|set| set & bit != 0) {
                mates[set] += mates[set ^ bit];
            }
        }
        // Inclusion and exclusion over the sets of its pools that hold no defective.
        let all = mates.len() - 1;
        let good = 1.0 - self.prevalence;
        let term = |set: usize| {
            let sign = if set.count_ones().is_multiple_of(2) { 1.0 } else { -1.0 };
            sign * pow(good, f64::from(mates[all] - mates[all ^ set]))
        };
        self.prevalence + good * (0..=all).map(term).sum::<f64>()
    }
}

/// Counts an item's poolmates in one other row, of the splits in `there`, by where they meet.
fn tally(offsets: &[usize], there: usize, mates: &mut [u32]) {
    for (split, offset) in offsets.iter().enumerate() {
        let same = offsets.iter().enumerate().filter(|(_, other)| *other == offset);
        let set: usize = same.map(|(split, _)| 1 << split).sum();
        if set.trailing_zeros() as usize == split && there & set != 0 {
            mates[set] += 1;
        }
    }
}

/// A size that a design may have.
#[derive(Clone, Copy)]
struct Size {
    n: usize,
    prevalence: f64,
    width: usize,
    splits: usize,
}

impl Size {
    /// The mean number of tests if no two items met twice. Meeting again only adds retests.
    fn without_overlaps(self) -> f64 {
        let Self { n, prevalence, width, splits } = self;
        let good = 1.0 - prevalence;
        let small = n / width;
        let in_larger = ((n % width) * (small + 1)) as f64 / n as f64;
        let is_clear = pow(good, small as f64 - 1.0) * (1.0 - in_larger * prevalence);
        let retested = prevalence + good * pow(1.0 - is_clear, splits as f64);
        (width * splits) as f64 + n as f64 * retested
    }

    /// The mean number of tests if the items were spread evenly over every choice of a pool from
    /// each split. With few pools they have to meet again, and then this is the higher figure. Pools
    /// of unequal size let a design beat either one by a little, which a test measures.
    fn evenly_overlapping(self) -> f64 {
        let Self { n, prevalence, width, splits } = self;
        // Inclusion and exclusion over how many of an item's pools hold no defective.
        let mut ways = 1.0;
        let mut retested = 0.0;
        for clear in 0..=splits {
            let share = 1.0 - pow(1.0 - 1.0 / width as f64, clear as f64);
            retested += ways * pow(1.0 - prevalence, n as f64 * share);
            ways *= -((splits - clear) as f64) / (clear + 1) as f64;
        }
        (width * splits) as f64 + n as f64 * retested
    }
}

impl Design for TwoStage {
    kind_and_shape!();

    /// n (`u32`), the bits of the prevalence (`u64`), then the pools of a split, the splits, and the
    /// shifts row by row (`u32`).
    fn write(&self, out: &mut Writer) {
        out.put(self.shape.n as u32);
        out.put(self.prevalence.to_bits());
        out.numbers(&[self.width as u32, self.splits as u32]);
        out.numbers(&self.shifts);
    }

    fn guarantee(&self) -> Guarantee {
        let note = "Every defective is in `possible`: test those singly.".into();
        Guarantee { note, ..Guarantee::deterministic(Promise::Approximate) }
    }

    fn parameters(&self) -> Vec<(&'static str, u64)> {
        load::stating(self.rows() as u128, self.splits as u64)
    }

    fn columns(&self, items: &[u64]) -> Result<Columns> {
        Columns::regular(items.len(), self.splits, |tests| {
            for (&item, column) in items.iter().zip(tests.chunks_exact_mut(self.splits)) {
                let row = item as usize / self.width;
                let place = item as usize % self.width;
                let shifts = &self.shifts[row * self.splits..];
                for (split, (test, &shift)) in column.iter_mut().zip(shifts).enumerate() {
                    *test = (split * self.width + self.wrapped(place + shift as usize)) as u32;
                }
            }
            Ok(())
        })
    }

    fn decode(&self, outcomes: &Outcomes) -> Result<Recovery> {
        decoders::decode(self, outcomes, Rule::Best)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_design_does_much_better_than_the_hope_for_its_size() {
        for n in [5, 50, 384] {
            for prevalence in [1e-4, 2e-3, 0.03, 0.3] {
                for (width, splits) in (1..=5).flat_map(|w| (1..=8).map(move |s| (w * w, s))) {
                    let size = Size { n, prevalence, width: width.min(n), splits };
                    let built = TwoStage::search(&[size], |_| 0.0, f64::INFINITY, 0, 0).unwrap();
                    let hope = size.without_overlaps().max(size.evenly_overlapping());
                    let saving = 1.0 - built.unwrap().0 / hope;
                    assert!(saving < LEAST_SAVING / 3.0, "{n} {prevalence} {width} {splits}");
                }
            }
        }
    }
}
