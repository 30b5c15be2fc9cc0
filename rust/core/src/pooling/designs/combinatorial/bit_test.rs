//! The bit test (Gilbert and Strauss, section 2.2): the outcomes spell out a lone defective.
//!
//! The plain form is 1-separable. Unlike the paper's, it starts with a test of every item, without
//! which item 0 would be in no test. The 1-disjunct form has two tests for each bit, one for the
//! items where it is 0 and one for those where it is 1.

use crate::codec::{Reader, Writer};
use crate::pooling::decoders::separable;
use crate::pooling::model::{Columns, Design, Guarantee, Outcomes, Recovery, Shape, scan};
use crate::{BitSet, Promise, Result};

/// A design for one defective, with tests for each bit of an item, lowest first.
#[derive(Debug, Clone, Copy)]
pub struct BitTest {
    shape: Shape,
    bits: u32,
    disjunct: bool,
}

/// The tests of `value` among `bits` pairs of tests from `start` on.
pub fn paired_tests(value: u64, bits: u32, start: u32) -> impl Iterator<Item = u32> {
    (0..bits).map(move |bit| start + 2 * bit + ((value >> bit) & 1) as u32)
}

/// The bits that some value has as 0, and as 1, by the `bits` pairs of `tests` from `start` on.
pub fn paired_bits(tests: &BitSet, bits: u32, start: usize) -> [u64; 2] {
    let words = [tests.word_at(start), tests.word_at(start + 64)];
    let seen = |bit: u32, value: u32| (words[bit as usize / 32] >> ((2 * bit) % 64 + value)) & 1;
    let seen_as = |value| (0..bits).fold(0, |all, bit| all | (seen(bit, value) << bit));
    [seen_as(0), seen_as(1)]
}

/// Shows `visit`, in order, the values up to `last` with at most `misses` bits that are not
/// `allowed` to be as they are.
pub fn spell(
    allowed: [u64; 2],
    bits: u32,
    last: u64,
    misses: usize,
    visit: &mut impl FnMut(u64) -> Result<()>,
) -> Result<()> {
    // The bits that may be neither 0 nor 1. Each costs every value a miss.
    let blocked = !(allowed[0] | allowed[1]) & !u64::MAX.unbounded_shl(bits);
    let mut pending = vec![(0u64, bits, misses)];
    while let Some((high, left, misses)) = pending.pop() {
        let Some(bit) = left.checked_sub(1) else {
            visit(high)?;
            continue;
        };
        let owed = (blocked & ((1 << bit) - 1)).count_ones() as usize;
        for value in [1, 0] {
            let high = high | (value << bit);
            let missed = (!allowed[value as usize] >> bit) & 1;
            let spare = misses.checked_sub(missed as usize);
            let spare = spare.filter(|&spare| spare >= owed && high <= last);
            pending.extend(spare.map(|spare| (high, bit, spare)));
        }
    }
    Ok(())
}

impl BitTest {
    pub(crate) const KIND: &str = "BitTest";

    /// The plain or the 1-disjunct form, for `n` items.
    pub fn new(n: u128, disjunct: bool) -> Result<Self> {
        Shape::check_problem(n, 1)?;
        let least_bits = if disjunct { 1 } else { 0 };
        let bits = Shape::item_bits(n).max(least_bits);
        let tests = if disjunct { 2 * bits } else { bits + 1 };
        Ok(Self { shape: Shape::new(n, Some(1), tests.into())?, bits, disjunct })
    }

    pub(crate) fn read(from: &mut Reader<'_>) -> Result<Self> {
        Self::new(u128::from(from.get::<u64>()?) + 1, from.flag()?)
    }

    /// The bits that may be 0, and those that may be 1.
    fn allowed(self, open: &BitSet) -> [u64; 2] {
        if self.disjunct { paired_bits(open, self.bits, 0) } else { [u64::MAX, open.word_at(1)] }
    }
}

impl Design for BitTest {
    kind_and_shape!();

    /// `n - 1` as a `u64`, then a `u8` that is 1 for the disjunct form.
    fn write(&self, out: &mut Writer) {
        out.put(self.shape.last_item());
        out.put(u8::from(self.disjunct));
    }

    fn guarantee(&self) -> Guarantee {
        let mut guarantee = Guarantee::deterministic(Promise::ForAll);
        if !self.disjunct {
            guarantee.note =
                "It is separable, not disjunct: two defectives read as one item.".into();
        }
        guarantee
    }

    fn parameters(&self) -> Vec<(&'static str, u64)> {
        let splits = if self.disjunct { self.bits } else { self.bits + 1 };
        vec![("splits", splits.into())]
    }

    fn columns(&self, items: &[u64]) -> Result<Columns> {
        let mut columns = Columns::default();
        for &item in items {
            let is_held = |&test: &u32| test == 0 || (item >> (test - 1)) & 1 == 1;
            match self.disjunct {
                true => columns.push(paired_tests(item, self.bits, 0))?,
                false => columns.push((0..=self.bits).filter(is_held))?,
            }
        }
        Ok(columns)
    }

    fn survivors(&self, open: &BitSet, misses: usize) -> Result<Vec<u64>> {
        let mut found = Vec::new();
        // In the plain form, test 0 holds every item.
        let missed_by_all = if self.disjunct || open.get(0) { 0 } else { 1 };
        if let Some(misses) = misses.checked_sub(missed_by_all) {
            spell(self.allowed(open), self.bits, self.shape.last_item(), misses, &mut |item| {
                found.push(item);
                scan::check_survivors(self.shape, found.len())
            })?;
        }
        Ok(found)
    }

    fn decode(&self, outcomes: &Outcomes) -> Result<Recovery> {
        separable::decode(self, outcomes, |tests| {
            if tests.count() == 0 {
                return Some(Vec::new());
            }
            let [_, ones] = self.allowed(tests);
            Some(vec![ones])
        })
    }
}
