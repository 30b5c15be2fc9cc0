//! A table of cells that a database can fill by grouping and adding, and that parts of a table can
//! fill apart.
//!
//! A row's name goes to one cell in each of three columns. A cell holds the number of its names, and
//! their sum modulo a prime, so copies of a row can be divided out. Names must be random. As in
//! `cells.rs`, the table may have any size and grows by splitting, and as in `peeling.rs`, a cell has
//! no check of its own: the caller checks the answer. `tables/_diff/postgres_sql.py` has the same
//! arithmetic.

use std::collections::{BTreeMap, VecDeque};

use crate::runtime::{interrupt, memory};
use crate::{Result, ensure};

const WHAT: &str = "the cells";

/// The largest prime of 64 bits.
const PRIME: u64 = u64::MAX - 58;

/// A prime for each column, just under 2³¹.
const MODULI: [u64; 3] = [2_147_483_647, 2_147_483_629, 2_147_483_587];
const COLUMNS: usize = MODULI.len();

/// The product that chooses a cell has this many good bits.
const MOST_SIZE: usize = 1 << 28;

#[derive(Clone, Copy, Default, PartialEq, Debug)]
struct Cell {
    sum: u64,
    count: i64,
}

impl Cell {
    #[inline(always)]
    fn add(&mut self, other: Self) {
        let (sum, has_wrapped) = self.sum.overflowing_add(other.sum);
        self.sum = if has_wrapped || sum >= PRIME { sum.wrapping_sub(PRIME) } else { sum };
        self.count = self.count.wrapping_add(other.count);
    }

    fn negated(self) -> Self {
        Self { sum: (PRIME - self.sum) % PRIME, count: self.count.wrapping_neg() }
    }

    /// The name that it would hold, if all its names were one.
    fn mean(self) -> Option<u64> {
        let sum = if self.count < 0 { self.negated().sum } else { self.sum };
        match self.count.unsigned_abs() {
            0 => None,
            1 => Some(sum),
            count => Some(divided(sum, count)),
        }
    }
}

/// `sum / count` modulo the prime, by Euclid's algorithm, which is quick for a small count.
fn divided(sum: u64, count: u64) -> u64 {
    let mut larger = i128::from(PRIME);
    let mut smaller = i128::from(count);
    // Modulo the prime, each of those is `count` times its factor.
    let mut larger_factor: i128 = 0;
    let mut smaller_factor: i128 = 1;
    while smaller > 1 {
        let times = larger / smaller;
        larger -= times * smaller;
        larger_factor -= times * smaller_factor;
        std::mem::swap(&mut larger, &mut smaller);
        std::mem::swap(&mut larger_factor, &mut smaller_factor);
    }
    let inverse = smaller_factor.rem_euclid(i128::from(PRIME)) as u128;
    (u128::from(sum) * inverse % u128::from(PRIME)) as u64
}

/// The line that `line` is split off: the same number without its top bit.
fn parent(line: usize) -> usize {
    line - (1 << line.ilog2())
}

/// The names of a table's rows, or those of a difference, summed in lines of three cells.
#[derive(Clone, PartialEq, Debug)]
pub struct Sums {
    lines: Vec<[Cell; COLUMNS]>,
    /// How many of the low bytes of each count are known.
    count_bytes: usize,
}

impl Sums {
    /// A table of `size` lines, with no names.
    pub fn new(size: usize) -> Result<Self> {
        ensure!((1..=MOST_SIZE).contains(&size), Invalid, "a table cannot have {size} lines");
        Ok(Self { lines: memory::filled(size, Default::default(), WHAT)?, count_bytes: 8 })
    }

    /// The number of its lines.
    pub fn size(&self) -> usize {
        self.lines.len()
    }

    /// The line of a name in one column. The middle of a product is not linear in the name, so the
    /// mean of several names seldom falls in their own cell.
    #[inline(always)]
    fn line_of(&self, name: u64, column: usize) -> usize {
        let product = (name % MODULI[column]) * (name >> 32);
        self.folded_line((product >> 20) as usize)
    }

    #[inline(always)]
    fn folded_line(&self, line: usize) -> usize {
        let mask = self.size().next_power_of_two() - 1;
        // A line that is not yet split off is still part of its parent.
        if line & mask < self.size() { line & mask } else { line & (mask >> 1) }
    }

    /// Adds the names of some rows.
    pub fn add(&mut self, names: &[u64]) {
        for &name in names {
            for column in 0..COLUMNS {
                let line = self.line_of(name, column);
                self.lines[line][column].add(Cell { sum: name % PRIME, count: 1 });
            }
        }
    }

    /// Adds the names of another table, which has the same size or a larger power of two.
    pub fn merge(&mut self, other: &Self) -> Result<()> {
        let is_finer = other.size() > self.size() && other.size().is_power_of_two();
        ensure!(is_finer || other.size() == self.size(), Invalid, "the tables differ in size");
        self.count_bytes = self.count_bytes.min(other.count_bytes);
        for (line, cells) in other.lines.iter().enumerate() {
            let line = self.folded_line(line);
            for (own, &cell) in self.lines[line].iter_mut().zip(cells) {
                own.add(cell);
            }
        }
        Ok(())
    }

    /// Its names less those of another table of its size.
    pub fn minus(&self, other: &Self) -> Result<Self> {
        ensure!(other.size() == self.size(), Invalid, "the tables differ in size");
        let mut lines = memory::copied(&self.lines, WHAT)?;
        let count_bytes = self.count_bytes.min(other.count_bytes);
        let unknown_bits = 64 - 8 * count_bytes;
        for (own, cell) in lines.as_flattened_mut().iter_mut().zip(other.lines.as_flattened()) {
            own.add(cell.negated());
            // The top bit that is known gives the sign, and fills those that are not.
            own.count = (own.count << unknown_bits) >> unknown_bits;
        }
        Ok(Self { lines, count_bytes })
    }

    /// Reads cells that are big-endian: the sum less 2⁶³, then the low bytes of the count.
    ///
    /// With `are_births`, each line has what it had before any later line was split off it. So any
    /// start of those bytes is a whole table.
    pub fn from_bytes(bytes: &[u8], count_bytes: usize, are_births: bool) -> Result<Self> {
        ensure!((1..=8).contains(&count_bytes), Invalid, "a count has 1 to 8 bytes");
        let width = 8 + count_bytes;
        ensure!(bytes.len().is_multiple_of(COLUMNS * width), Invalid, "a line is cut short");
        let mut table = Self { count_bytes, ..Self::new(bytes.len() / (COLUMNS * width))? };
        let number = |digits: &[u8]| digits.iter().fold(0, |all, &low| (all << 8) | u64::from(low));
        for (cell, own) in table.lines.as_flattened_mut().iter_mut().zip(bytes.chunks(width)) {
            cell.sum = (number(&own[..8]) ^ (1 << 63)) % PRIME;
            cell.count = number(&own[8..]) as i64;
        }
        if are_births {
            for line in 1..table.size() {
                let child = table.lines[line];
                for (own, cell) in table.lines[parent(line)].iter_mut().zip(child) {
                    own.add(cell.negated());
                }
            }
        }
        Ok(table)
    }

    /// Its cells as [`Self::from_bytes`] reads them, with counts of 8 bytes.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut bytes = memory::with_capacity(16 * COLUMNS * self.size(), WHAT)?;
        for cell in self.lines.as_flattened() {
            bytes.extend_from_slice(&(cell.sum ^ (1 << 63)).to_be_bytes());
            bytes.extend_from_slice(&cell.count.to_be_bytes());
        }
        Ok(bytes)
    }

    /// About how many names a difference has, if its size is a power of two. A count has the
    /// variance of one for each name, and the median keeps a few rows with many copies out of that.
    pub fn estimate(&self) -> Result<f64> {
        let mut counts = memory::with_capacity(COLUMNS * self.size(), WHAT)?;
        counts.extend(self.lines.as_flattened().iter().map(|cell| cell.count as f64));
        let middle = counts.len() / 2;
        let (_, &mut center, _) = counts.select_nth_unstable_by(middle, f64::total_cmp);
        counts.iter_mut().for_each(|count| *count = (*count - center).abs());
        let (_, &mut median_gap, _) = counts.select_nth_unstable_by(middle, f64::total_cmp);
        // About five standard deviations.
        let farthest = 7.0 * median_gap + 3.0;
        let squares: f64 = counts.iter().map(|gap| gap.min(farthest).powi(2)).sum();
        Ok(squares / COLUMNS as f64)
    }

    /// The names of a difference in order, and the count of each, unless it has too many.
    pub fn peel(&self) -> Result<Option<(Vec<u64>, Vec<i64>)>> {
        let mut lines = memory::copied(&self.lines, WHAT)?;
        let mut queue: VecDeque<usize> = memory::with_capacity(COLUMNS * self.size(), WHAT)?.into();
        queue.extend(0..COLUMNS * self.size());
        let mut found = BTreeMap::<u64, i64>::new();
        let mut steps = 0;
        while let Some(place) = queue.pop_front() {
            let line = place / COLUMNS;
            let column = place % COLUMNS;
            let cell = lines[line][column];
            let Some(name) = cell.mean().filter(|&name| self.line_of(name, column) == line) else {
                continue;
            };
            // A false name is found again with the other sign, and two can do so for ever.
            steps += 1;
            if steps > 2 * COLUMNS * self.size() + 16 {
                return Ok(None);
            }
            if steps % 4096 == 0 {
                interrupt::check()?;
            }
            let own_lines = (0..COLUMNS).map(|other| self.line_of(name, other));
            for (other, line) in own_lines.enumerate() {
                lines[line][other].add(cell.negated());
                queue.push_back(line * COLUMNS + other);
            }
            let count = found.entry(name).or_default();
            *count = count.wrapping_add(cell.count);
        }
        let is_done = lines.as_flattened().iter().all(|cell| *cell == Cell::default());
        Ok(is_done.then(|| found.into_iter().filter(|&(_, count)| count != 0).unzip()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Random;

    fn sums_of(names: &[u64], size: usize) -> Sums {
        let mut sums = Sums::new(size).unwrap();
        sums.add(names);
        sums
    }

    fn random_names(count: usize, seed: u64) -> Vec<u64> {
        let mut random = Random::new(seed, "names");
        (0..count).map(|_| random.word()).collect()
    }

    #[test]
    fn births_and_folding_give_the_table_of_any_smaller_size() {
        let names = random_names(300, 0);
        let mut births = sums_of(&names, 64);
        for line in 0..64 {
            births.lines[line] = sums_of(&names, line + 1).lines[line];
        }
        let bytes = births.to_bytes().unwrap();
        for size in 1..=64 {
            let direct = sums_of(&names, size);
            assert_eq!(Sums::from_bytes(&bytes[..48 * size], 8, true).unwrap(), direct);
            let mut folded = Sums::new(size).unwrap();
            folded.merge(&sums_of(&names, 64)).unwrap();
            assert_eq!(folded, direct);
        }
    }

    #[test]
    fn a_difference_with_copies_peels_at_three_cells_for_two_names() {
        let mut failures = 0;
        for seed in 0..200 {
            // The low bits may stand for a key, and be alike in every row.
            let names: Vec<u64> = random_names(700, seed).iter().map(|n| n >> 17 << 16).collect();
            let mut first = names[..450].to_vec();
            first.extend([names[0]; 999]);
            let mut second = names[250..].to_vec();
            second.extend([names[300]; 2]);
            let mut expected = BTreeMap::new();
            expected.extend(names[..250].iter().map(|&name| (name, -1)));
            expected.extend(names[450..].iter().map(|&name| (name, 1)));
            expected.extend([(names[0], -1000), (names[300], 2)]);
            let difference = sums_of(&second, 250).minus(&sums_of(&first, 250)).unwrap();
            match difference.peel().unwrap() {
                Some(found) => assert_eq!(found, expected.into_iter().unzip()),
                None => failures += 1,
            }
        }
        assert!(failures <= 6, "{failures}");
    }

    #[test]
    fn a_table_that_is_too_small_gives_no_answer_but_tells_the_size() {
        let mut names = random_names(50_000, 1);
        names.extend([names[0]; 100_000]);
        for cut in [1, 25_000] {
            let (second, first) = names.split_at(cut);
            let difference = sums_of(second, 512).minus(&sums_of(first, 512)).unwrap();
            assert_eq!(difference.peel().unwrap(), None);
            assert!((44_000.0..57_000.0).contains(&difference.estimate().unwrap()));
        }
    }
}
