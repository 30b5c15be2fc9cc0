//! The size of a design, and the checks on what is handed to one.

use crate::codec::{Reader, Writer};
use crate::{Result, ensure};

/// The most defectives that a design may be sized for.
pub const MAX_K: u64 = 1 << 25;

/// The most tests in a design. Tests are numbered with `u32`.
pub const MAX_TESTS: u128 = u32::MAX as u128;

/// `n` items, at most `k` of them defective, in `tests` tests.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Shape {
    /// From 1 to 2⁶⁴.
    pub n: u128,
    /// From 1 to `n`. A user's matrix may leave it open.
    pub k: Option<u64>,
    /// From 1 to [`MAX_TESTS`].
    pub tests: usize,
}

impl Shape {
    /// Checks all three.
    pub fn new(n: u128, k: Option<u64>, tests: u128) -> Result<Self> {
        Self::check_problem(n, k.unwrap_or(1))?;
        ensure!(tests >= 1, Invalid, "a design needs at least one test");
        ensure!(
            tests <= MAX_TESTS,
            Invalid,
            "this design would need {tests} tests, and the limit is {MAX_TESTS}"
        );
        Ok(Self { n, k, tests: tests as usize })
    }

    /// Checks `n` and `k`, before anything is sized from them.
    pub fn check_problem(n: u128, k: u64) -> Result<()> {
        ensure!((1..=1 << 64).contains(&n), Invalid, "n must be from 1 to 2**64, not {n}");
        ensure!(k >= 1, Invalid, "k must be at least 1");
        ensure!(u128::from(k) <= n, Invalid, "k = {k} is more than the n = {n} items");
        ensure!(k <= MAX_K, Invalid, "k = {k} is past the limit of {MAX_K}");
        Ok(())
    }

    /// The bits that it takes to write every item below `n`.
    pub fn item_bits(n: u128) -> u32 {
        n.next_power_of_two().ilog2()
    }

    /// The highest item.
    pub fn last_item(self) -> u64 {
        (self.n - 1) as u64
    }

    /// The most items that a fit may have.
    pub fn most_items(self) -> usize {
        self.k.map_or(usize::MAX, |k| k as usize)
    }

    /// Refuses items that are out of range.
    pub fn check_items(self, items: &[u64]) -> Result<()> {
        let highest = items.iter().copied().max().unwrap_or(0);
        let last = self.last_item();
        ensure!(highest <= last, Invalid, "item {highest} is out of range: items are 0 to {last}");
        Ok(())
    }

    /// Refuses a test that is out of range.
    pub fn check_test(self, test: u64) -> Result<usize> {
        let last = self.tests as u64 - 1;
        ensure!(test <= last, Invalid, "test {test} is out of range: tests are 0 to {last}");
        Ok(test as usize)
    }

    /// Writes `n - 1` and `k`, with 0 for none. The number of tests follows from what comes after.
    pub fn write_problem(self, out: &mut Writer) {
        out.put(self.last_item());
        out.put(self.k.unwrap_or(0));
    }

    /// Reads and checks `n` and `k`, for a design that needs a `k`.
    pub fn read_problem(from: &mut Reader<'_>) -> Result<(u128, u64)> {
        let n = u128::from(from.get::<u64>()?) + 1;
        let k = from.get()?;
        Self::check_problem(n, k)?;
        Ok((n, k))
    }
}
