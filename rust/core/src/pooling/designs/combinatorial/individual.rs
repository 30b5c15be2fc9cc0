//! Testing items singly, which nothing beats once k is near √n.

use crate::codec::{Reader, Writer};
use crate::pooling::decoders::noisy;
use crate::pooling::model::{
    Columns, Design, Guarantee, Outcomes, Recovery, Request, Shape, load, scan,
};
use crate::runtime::{interrupt, memory};
use crate::{BitSet, Result};

/// Each item alone in `repeats` consecutive tests.
#[derive(Debug, Clone)]
pub struct Individual {
    request: Request,
    shape: Shape,
    repeats: usize,
}

impl Individual {
    pub(crate) const KIND: &str = "Individual";

    /// The design with the fewest repeats that tolerate the wrong outcomes of `request`.
    pub fn new(request: Request) -> Result<Self> {
        let request = request.for_explicit()?;
        let repeats = request.weight(0).filter(|&repeats| repeats <= request.limits.splits);
        let repeats = repeats.ok_or_else(|| request.refusal("design of single tests"))?;
        Self::with_repeats(request, repeats)
    }

    fn with_repeats(request: Request, repeats: u64) -> Result<Self> {
        let shape = request.shape(request.n * u128::from(repeats))?;
        request.check_overlap(repeats, 0)?;
        Ok(Self { request, shape, repeats: repeats as usize })
    }

    pub(crate) fn read(from: &mut Reader<'_>) -> Result<Self> {
        Self::with_repeats(Request::read(from)?.for_explicit()?, from.get::<u32>()?.into())
    }

    fn tests_of(&self, item: u64) -> std::ops::Range<usize> {
        item as usize * self.repeats..(item as usize + 1) * self.repeats
    }
}

impl Design for Individual {
    kind_and_shape!();

    /// The [`Request`], then the repeats as a `u32`.
    fn write(&self, out: &mut Writer) {
        self.request.write(out);
        out.put(self.repeats as u32);
    }

    fn guarantee(&self) -> Guarantee {
        self.request.guarantee()
    }

    fn parameters(&self) -> Vec<(&'static str, u64)> {
        load::stating(1, self.repeats as u64)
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
        let mut survivors = Vec::new();
        let mut item = 0;
        let mut seen = 0;
        for (count, test) in open.ones().enumerate() {
            if count % (1 << 20) == 1 << 19 {
                interrupt::check()?;
            }
            let owner = test / self.repeats;
            seen = if owner == item { seen + 1 } else { 1 };
            item = owner;
            if seen == self.repeats - misses {
                memory::reserve(&mut survivors, 1, "the survivors")?;
                survivors.push(item as u64);
            }
        }
        Ok(survivors)
    }

    fn decode(&self, outcomes: &Outcomes) -> Result<Recovery> {
        noisy::decode(self, outcomes, self.request.tolerance, self.repeats as u64)
    }
}
