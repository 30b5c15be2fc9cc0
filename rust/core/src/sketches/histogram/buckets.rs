//! Which bucket a value is counted in. Stored histograms depend on every detail.
//!
//! A bucket is a float with a short mantissa, and a value goes to the nearest. With m bits after the
//! leading one, that is off by less than 2^-(m+1) of the value, and small integers are not off at
//! all. It takes an addition and a shift, with no logarithm, so it is the same on every CPU.

use crate::sketches::keys::{Kind, Measure};

/// Exponents are raised by this, which gives subnormal floats a full mantissa like any other.
const RAISE: u64 = 64 << 52;
const TWO_TO_THE_RAISE: f64 = (1u128 << 64) as f64;

const LEAST_NORMAL: u64 = f64::MIN_POSITIVE.to_bits();
const INFINITE: u64 = f64::INFINITY.to_bits();

/// Durations have buckets of their own, around this one. Those of numbers are around 0.
const DURATIONS: i64 = 1 << 32;

/// The buckets of one precision. They are numbered in the order of their values.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Buckets {
    /// The bits of a mantissa that are rounded away.
    shift: u32,
}

impl Buckets {
    /// The most bits of mantissa, which keeps a bucket within 2²⁹ of its middle one.
    pub const MOST_BITS: u32 = 16;

    /// Those that keep `bits` bits of the mantissa.
    pub fn new(bits: u32) -> Self {
        Self { shift: 52 - bits }
    }

    pub fn shift(self) -> u32 {
        self.shift
    }

    pub fn bits(self) -> u32 {
        52 - self.shift
    }

    /// The bucket of the value with this id.
    #[inline(always)]
    pub fn of(self, id: u64) -> i64 {
        let (Measure::Number(value) | Measure::Nanoseconds(value)) = Kind::measure_of(id);
        let bits = value.abs().to_bits();
        let raised = match bits {
            ..LEAST_NORMAL => (value.abs() * TWO_TO_THE_RAISE).to_bits(),
            // The largest floats round up to infinity, so that is moved on by one bucket.
            INFINITE.. => INFINITE + RAISE + (1 << self.shift),
            _ => bits + RAISE,
        };
        let size = ((raised + (1 << (self.shift - 1))) >> self.shift) as i64;
        let middle = if matches!(Kind::measure_of(id), Measure::Number(_)) { 0 } else { DURATIONS };
        if value < 0.0 { middle - size } else { middle + size }
    }

    /// The bucket of an id that [`Self::are_plain`] passed, in a third of the steps.
    #[inline(always)]
    pub fn of_plain(self, id: u64) -> i64 {
        // All ones for a negative value, whose size the last line then negates without a branch.
        let sign = !(id as i64 >> 63);
        let size = ((magnitude(id) + RAISE + (1 << (self.shift - 1))) >> self.shift) as i64;
        if magnitude(id) == 0 { 0 } else { (size ^ sign) - sign }
    }

    /// Whether all are numbers, and neither subnormal nor infinite.
    #[inline(always)]
    pub fn are_plain(ids: &[u64]) -> bool {
        // Nothing here branches or stops early, so that the loop vectorises.
        let is_odd = |id: u64| {
            let bits = magnitude(id) as i64;
            let is_subnormal = (bits > 0) & (bits < LEAST_NORMAL as i64);
            (bits >= INFINITE as i64) | is_subnormal
        };
        ids.iter().fold(0, |odd, &id| odd | u64::from(is_odd(id))) == 0
    }

    pub fn is_duration(bucket: i64) -> bool {
        bucket > DURATIONS / 2
    }

    /// Whether there is such a bucket.
    pub fn has(self, bucket: i64) -> bool {
        let most = ((INFINITE + RAISE) >> self.shift) + 1;
        bucket.unsigned_abs().min(bucket.abs_diff(DURATIONS)) <= most
    }

    /// The value that stands for a bucket.
    pub fn value(self, bucket: i64) -> Measure {
        let signed = if Self::is_duration(bucket) { bucket - DURATIONS } else { bucket };
        let raised = signed.unsigned_abs() << self.shift;
        let size = match raised.checked_sub(RAISE) {
            None | Some(..LEAST_NORMAL) => f64::from_bits(raised) / TWO_TO_THE_RAISE,
            Some(INFINITE) => f64::MAX,
            Some(bits) => f64::from_bits(bits.min(INFINITE)),
        };
        let value = if signed < 0 { -size } else { size };
        if Self::is_duration(bucket) { Measure::Nanoseconds(value) } else { Measure::Number(value) }
    }
}

/// The bits of the magnitude of the float with this id.
#[inline(always)]
fn magnitude(id: u64) -> u64 {
    // The id of a negative float has its top bit clear, and the others flipped.
    let flip = !(id as i64 >> 63) as u64;
    (id ^ flip) & (u64::MAX >> 1)
}
