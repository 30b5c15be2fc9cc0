//! The 2-separable BCH design (Gilbert and Strauss, section 2.2), in 4⌈log₂ n⌉ tests.
//!
//! Item x has a pair of tests for each bit of x and of x³ in GF(2ᵐ). Two items make both tests of a
//! pair positive just where they differ, so the outcomes give x + y and x³ + y³, which fix the two.
//! This does not extend to three items.

use crate::codec::{Reader, Writer};
use crate::field::BinaryField;
use crate::pooling::decoders::separable;
use crate::pooling::designs::combinatorial::bit_test::{paired_bits, paired_tests, spell};
use crate::pooling::model::{Columns, Design, Guarantee, Outcomes, Recovery, Shape, scan};
use crate::{BitSet, Promise, Result, ensure};

/// The most items that are spelled out by the tests of x, to be tried against those of x³.
const MOST_SPELLED: usize = 1 << 20;

/// The check matrix of a double-error-correcting BCH code, with each row and its complement.
#[derive(Debug, Clone, Copy)]
pub struct Bch {
    shape: Shape,
    field: BinaryField,
}

impl Bch {
    pub(crate) const KIND: &str = "Bch";

    /// The design for two defectives among `n` items.
    pub fn new(n: u128) -> Result<Self> {
        Shape::check_problem(n, 2)?;
        let bits = Shape::item_bits(n).max(2);
        Ok(Self {
            shape: Shape::new(n, Some(2), (4 * bits).into())?,
            field: BinaryField::new(bits)?,
        })
    }

    pub(crate) fn read(from: &mut Reader<'_>) -> Result<Self> {
        Self::new(u128::from(from.get::<u64>()?) + 1)
    }

    fn cube(&self, x: u64) -> u64 {
        self.field.mul(self.field.mul(x, x), x)
    }

    /// An x with x³ + (x + `sum`)³ = `cubes`. That is sum · x · (x + sum) = cubes + sum³, whose left
    /// side is linear over GF(2), so elimination solves it.
    fn solve(&self, sum: u64, cubes: u64) -> Option<u64> {
        // A row is an x and its image under the left side. It is added where it lowers the image.
        let step = |(image, x): (u64, u64), &(row_image, row_x): &(u64, u64)| {
            (image, x).min((image ^ row_image, x ^ row_x))
        };
        let reduce = |rows: &[(u64, u64)], start: (u64, u64)| rows.iter().fold(start, step);
        let mut rows = Vec::new();
        for x in (0..self.field.bits()).map(|bit| 1 << bit) {
            let image = self.field.mul(sum, self.field.mul(x, x ^ sum));
            let (image, x) = reduce(&rows, (image, x));
            if image != 0 {
                rows.push((image, x));
            }
        }
        let (left, x) = reduce(&rows, (cubes ^ self.cube(sum), 0));
        (left == 0).then_some(x)
    }

    fn name(&self, tests: &BitSet) -> Option<Vec<u64>> {
        let bits = self.field.bits();
        let [zeros, ones] = paired_bits(tests, bits, 0);
        let [cube_zeros, cube_ones] = paired_bits(tests, bits, 2 * bits as usize);
        if zeros == 0 && ones == 0 {
            return Some(Vec::new());
        }
        let has_every_bit = (zeros | ones) & (cube_zeros | cube_ones) == self.field.mask();
        if !has_every_bit {
            return None;
        }
        // A bit is seen as both 0 and 1 where the two items differ.
        let sum = zeros & ones;
        if sum == 0 {
            return Some(vec![ones]);
        }
        self.solve(sum, cube_zeros & cube_ones).map(|x| vec![x.min(x ^ sum), x.max(x ^ sum)])
    }
}

impl Design for Bch {
    kind_and_shape!();

    /// `n - 1` as a `u64`.
    fn write(&self, out: &mut Writer) {
        out.put(self.shape.last_item());
    }

    fn guarantee(&self) -> Guarantee {
        let note = "It is separable, not disjunct: only its own decoder finds the two.".into();
        Guarantee { note, ..Guarantee::deterministic(Promise::ForAll) }
    }

    fn columns(&self, items: &[u64]) -> Result<Columns> {
        let mut columns = Columns::default();
        let bits = self.field.bits();
        for &x in items {
            let of_cube = paired_tests(self.cube(x), bits, 2 * bits);
            columns.push(paired_tests(x, bits, 0).chain(of_cube))?;
        }
        Ok(columns)
    }

    fn survivors(&self, open: &BitSet, misses: usize) -> Result<Vec<u64>> {
        let mut spelled = Vec::new();
        let bits = self.field.bits();
        spell(paired_bits(open, bits, 0), bits, self.shape.last_item(), misses, &mut |item| {
            spelled.push(item);
            ensure!(
                spelled.len() <= MOST_SPELLED,
                Capacity,
                "the outcomes leave too many items to list"
            );
            Ok(())
        })?;
        scan::sift(self, spelled.into_iter(), open, misses)
    }

    fn decode(&self, outcomes: &Outcomes) -> Result<Recovery> {
        separable::decode(self, outcomes, |tests| self.name(tests))
    }
}
