//! Signed 64-bit counters that refuse to overflow.
//!
//! Updates wrap, which is fast and makes their order irrelevant. They are safe because a running
//! bound on the counters' magnitudes says how much weight is sure to fit. The bound is not stored.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::runtime::{interrupt, memory};
use crate::{Error, Result, dispatch, ensure};

/// The most counters in one sketch: 4 GiB of them.
pub const MAX_COUNTERS: usize = 1 << 29;

/// The largest magnitude of a counter. The range is symmetric, so every counter can be negated.
pub const LIMIT: u64 = i64::MAX as u64;

/// Values zeroed between two checks for Ctrl-C.
const FILL_STEP: usize = 1 << 22;

const OVERFLOW: &str = "a counter would overflow: each holds up to 2**63 - 1 of either sign";

/// The error for a counter that would pass [`LIMIT`].
pub fn overflow() -> Error {
    Error::Overflow(OVERFLOW.into())
}

/// `len` zeros.
pub fn zeros<T: Clone + Default>(len: usize) -> Result<Vec<T>> {
    let mut values = memory::with_capacity(len, "the sketch")?;
    while len - values.len() > FILL_STEP {
        values.resize(values.len() + FILL_STEP, T::default());
        interrupt::check()?;
    }
    values.resize(len, T::default());
    Ok(values)
}

/// Adds or subtracts `other`, modulo 2⁶⁴.
pub fn combine(values: &mut [i64], other: &[i64], subtract: bool) {
    // With `flip` all ones, the loop negates each of `other`.
    let flip: i64 = if subtract { -1 } else { 0 };
    dispatch!(_simd => for (value, &other) in values.iter_mut().zip(other) {
        *value = value.wrapping_add((other ^ flip).wrapping_sub(flip));
    });
}

/// Fails unless `wrapped` holds true sums, and not just their residues modulo 2⁶⁴. `high` holds the
/// same sums of the weights divided by 2³², and `rows` is how many weights there were.
pub fn check_unwrapped(wrapped: &[i64], high: &[i64], rows: usize) -> Result<()> {
    // The remainders move a true sum by less than 2⁶³, and a wrap would move it by 2⁶⁴.
    let is_near = |(&value, &high): (&i64, &i64)| {
        ((i128::from(high) << 32) - i128::from(value)).unsigned_abs() < 1 << 63
    };
    ensure!(rows <= 1 << 31 && wrapped.iter().zip(high).all(is_near), Overflow, "{OVERFLOW}");
    Ok(())
}

/// The counters of a sketch, with a bound on their magnitude that spares most checks.
pub struct Counters {
    values: Vec<i64>,
    /// No magnitude is larger.
    bound: u64,
    /// Set only while no counter is negative.
    is_nonnegative: AtomicBool,
}

impl Counters {
    /// `len` counters at zero.
    pub fn new(len: usize) -> Result<Self> {
        Ok(Self { values: zeros(len)?, bound: 0, is_nonnegative: true.into() })
    }

    /// Counters with these values.
    pub fn of(values: Vec<i64>) -> Result<Self> {
        let bound = largest(&values);
        ensure!(bound <= LIMIT, Overflow, "{OVERFLOW}");
        Ok(Self { values, bound, is_nonnegative: false.into() })
    }

    /// A copy.
    pub fn copy(&self) -> Result<Self> {
        let mut values = memory::with_capacity(self.values.len(), "the sketch")?;
        for (index, part) in self.values.chunks(FILL_STEP).enumerate() {
            if index > 0 {
                interrupt::check()?;
            }
            values.extend_from_slice(part);
        }
        Ok(Self { values, bound: self.bound, is_nonnegative: self.known_nonnegative().into() })
    }

    /// The values.
    pub fn values(&self) -> &[i64] {
        &self.values
    }

    /// Takes the values out, and leaves no counters.
    pub fn take(&mut self) -> Vec<i64> {
        std::mem::take(&mut self.values)
    }

    /// The values, for changes that [`Self::allow`] is told of.
    pub fn values_mut(&mut self) -> &mut [i64] {
        &mut self.values
    }

    /// Notes that each counter moves by at most `mass`, which is within [`Self::room`].
    pub fn allow(&mut self, mass: u64) {
        self.bound += mass;
    }

    /// Notes that a counter may have gone down.
    pub fn may_have_fallen(&mut self) {
        *self.is_nonnegative.get_mut() = false;
    }

    /// How far every counter can move.
    pub fn room(&self) -> u64 {
        LIMIT - self.bound
    }

    fn known_nonnegative(&self) -> bool {
        self.is_nonnegative.load(Ordering::Relaxed)
    }

    /// Whether no counter is negative. A yes is remembered until one may have gone down.
    pub fn are_nonnegative(&self) -> bool {
        let are = self.known_nonnegative()
            || dispatch!(_simd => self.values.iter().fold(0, |signs, value| signs | value)) >= 0;
        self.is_nonnegative.store(are, Ordering::Relaxed);
        are
    }

    /// Adds or subtracts as many other counters.
    pub fn merge(&mut self, other: &Self, subtract: bool) -> Result<()> {
        let mut bound = self.bound + other.bound;
        if bound > LIMIT {
            let sign = if subtract { -1 } else { 1 };
            let sums = self.values.iter().zip(&other.values);
            let sums =
                sums.map(|(a, b)| a.checked_add(sign * b).map_or(u64::MAX, i64::unsigned_abs));
            bound = sums.max().unwrap_or(0);
            ensure!(bound <= LIMIT, Overflow, "{OVERFLOW}");
        }
        combine(&mut self.values, &other.values, subtract);
        self.bound = bound;
        *self.is_nonnegative.get_mut() &= !subtract && other.known_nonnegative();
        Ok(())
    }
}

fn largest(values: &[i64]) -> u64 {
    dispatch!(_simd => values.iter().fold(0, |most, value| value.unsigned_abs().max(most)))
}
