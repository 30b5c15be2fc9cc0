//! Testing items singly, which nothing beats once k is near √n.

use super::{Limits, Problem};
use crate::bits::BitSet;
use crate::codec::{Reader, Writer};
use crate::decoders::{Outcomes, Recovery};
use crate::designs::{Columns, Design, Guarantee, Promise, Shape, scan};
use crate::{Result, interrupt, memory};

/// Each item alone in `repeats` consecutive tests.
#[derive(Debug, Clone)]
pub struct Individual {
    problem: Problem,
    shape: Shape,
    repeats: usize,
}

impl Individual {
    /// The name under which it is stored.
    pub const KIND: &str = "Individual";

    /// The design with the fewest repeats that tolerate the wrong outcomes of `problem`.
    pub fn new(problem: Problem, limits: Limits) -> Result<Self> {
        let repeats = problem.weight(0).filter(|&repeats| repeats <= limits.splits);
        let repeats = repeats.ok_or_else(|| problem.refusal("design of single tests"))?;
        Self::with_repeats(problem, repeats)
    }

    fn with_repeats(problem: Problem, repeats: u64) -> Result<Self> {
        let shape = problem.shape(problem.n * u128::from(repeats))?;
        problem.check_overlap(repeats, 0)?;
        Ok(Self { problem, shape, repeats: repeats as usize })
    }

    pub(super) fn read(from: &mut Reader<'_>) -> Result<Self> {
        Self::with_repeats(Problem::read(from, Problem::explicit)?, from.get::<u32>()?.into())
    }

    fn tests_of(&self, item: u64) -> std::ops::Range<usize> {
        item as usize * self.repeats..(item as usize + 1) * self.repeats
    }
}

impl Design for Individual {
    fn kind(&self) -> &'static str {
        Self::KIND
    }

    /// The [`Problem`], then the repeats as a `u32`.
    fn write(&self, out: &mut Writer) {
        self.problem.write(out);
        out.put(self.repeats as u32);
    }

    fn shape(&self) -> Shape {
        self.shape
    }

    fn guarantee(&self) -> Guarantee {
        self.problem.tolerance.guarantee(Promise::ForAll)
    }

    fn parameters(&self) -> Vec<(&'static str, u64)> {
        super::load(1, self.repeats as u64)
    }

    fn columns(&self, items: &[u64]) -> Result<Columns> {
        Columns::regular(items.len(), self.repeats, |places| {
            let tests = items.iter().flat_map(|&item| self.tests_of(item));
            places.iter_mut().zip(tests).for_each(|(place, test)| *place = test as u32);
            Ok(())
        })
    }

    fn pool(&self, test: usize) -> Result<Vec<u64>> {
        Ok(vec![(test / self.repeats) as u64])
    }

    fn survivors(&self, open: &BitSet, misses: usize) -> Result<Vec<u64>> {
        if misses >= self.repeats {
            return scan::survivors(self, open, misses);
        }
        let (mut survivors, mut item, mut seen) = (Vec::new(), 0, 0);
        for (count, test) in open.ones().enumerate() {
            if count % (1 << 20) == 1 << 19 {
                interrupt::check()?;
            }
            (item, seen) =
                (test / self.repeats, if test / self.repeats == item { seen + 1 } else { 1 });
            if seen == self.repeats - misses {
                memory::reserve(&mut survivors, 1, "the survivors")?;
                survivors.push(item as u64);
            }
        }
        Ok(survivors)
    }

    fn decode(&self, outcomes: &Outcomes) -> Result<Recovery> {
        self.problem.tolerance.decode(self, outcomes, self.repeats as u64)
    }
}
