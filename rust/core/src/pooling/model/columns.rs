//! Columns of a 0/1 matrix, as lists of tests.

use crate::Result;
use crate::runtime::{interrupt, memory};

const WHAT: &str = "the columns of the design";

/// For each of some items, the tests that hold it, in rising order.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Columns {
    ends: Vec<usize>,
    tests: Vec<u32>,
}

impl Columns {
    /// No columns yet, with room for `columns` of them and `entries` tests in all.
    pub fn with_capacity(columns: usize, entries: usize) -> Result<Self> {
        let ends = memory::with_capacity(columns, WHAT)?;
        Ok(Self { ends, tests: memory::with_capacity(entries, WHAT)? })
    }

    /// `columns` columns of `weight` tests each. `fill` writes them, one column after another.
    pub fn regular(
        columns: usize,
        weight: usize,
        fill: impl FnOnce(&mut [u32]) -> Result<()>,
    ) -> Result<Self> {
        let mut all = Self::with_capacity(columns, columns.saturating_mul(weight))?;
        all.ends.extend((1..=columns).map(|column| column * weight));
        all.tests.resize(columns * weight, 0);
        fill(&mut all.tests)?;
        Ok(all)
    }

    /// Adds a column.
    #[inline]
    pub fn push(&mut self, tests: impl IntoIterator<Item = u32>) -> Result<()> {
        let tests = tests.into_iter();
        match tests.size_hint() {
            (_, Some(most)) => {
                memory::reserve(&mut self.tests, most, WHAT)?;
                self.tests.extend(tests);
            }
            (_, None) => {
                for test in tests {
                    memory::reserve(&mut self.tests, 1, WHAT)?;
                    self.tests.push(test);
                }
            }
        }
        memory::reserve(&mut self.ends, 1, WHAT)?;
        self.ends.push(self.tests.len());
        Ok(())
    }

    /// Adds a copy of a column.
    #[inline]
    pub fn push_slice(&mut self, tests: &[u32]) -> Result<()> {
        memory::reserve(&mut self.tests, tests.len(), WHAT)?;
        self.tests.extend_from_slice(tests);
        self.push([])
    }

    /// The number of columns.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Whether there are no columns.
    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    /// One column.
    #[inline]
    pub fn get(&self, column: usize) -> &[u32] {
        let start = column.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.tests[start..self.ends[column]]
    }

    /// Each column in turn.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u32]> {
        (0..self.len()).map(|column| self.get(column))
    }

    /// All the columns, end to end.
    pub fn entries(&self) -> &[u32] {
        &self.tests
    }

    /// Where each column ends in [`Self::entries`].
    pub fn ends(&self) -> &[usize] {
        &self.ends
    }

    /// For each of `tests` tests, the columns that hold it.
    pub fn transpose(&self, tests: usize) -> Result<Self> {
        let mut next = memory::filled(tests, 0, WHAT)?;
        self.tests.iter().for_each(|&test| next[test as usize] += 1);
        let mut total = 0;
        for place in &mut next {
            let count = *place;
            *place = total;
            total += count;
        }
        let mut members = memory::filled(total, 0, WHAT)?;
        for (column, tests) in self.iter().enumerate() {
            if column % (1 << 14) == (1 << 14) - 1 {
                interrupt::check()?;
            }
            for &test in tests {
                members[next[test as usize]] = column as u32;
                next[test as usize] += 1;
            }
        }
        Ok(Self { ends: next, tests: members })
    }
}
