//! The fields GF(2^m) for m from 2 to 64.
//!
//! Bit i of an element is the coefficient of xⁱ. The modulus is the irreducible polynomial of
//! degree m with the fewest terms, ties going to the smallest as an integer, as in minisketch.

mod coefficients;
mod euclid;
mod fft;
mod filters;
mod lanes;
mod polynomials;
mod power_sums;
mod roots;
mod schoolbook;
mod spectrum;

pub(crate) use lanes::{Lanes, for_vectors, in_field, zipped};
pub use power_sums::{add_power_sums, set_of_power_sums};

use crate::codec::{Reader, Stored, Writer};
use crate::runtime::interrupt;
use crate::{Result, ensure};

/// For each m from 2, the modulus without its leading term. None has a degree above m / 2.
const MODULI: [u32; 63] = [
    0x3, 0x3, 0x3, 0x5, 0x3, 0x3, 0x1B, 0x3, 0x9, 0x5, 0x9, 0x1B, 0x21, 0x3, 0x2B, 0x9, 0x9, 0x27,
    0x9, 0x5, 0x3, 0x21, 0x1B, 0x9, 0x1B, 0x27, 0x3, 0x5, 0x3, 0x9, 0x8D, 0x401, 0x81, 0x5, 0x201,
    0x53, 0x63, 0x11, 0x39, 0x9, 0x81, 0x59, 0x21, 0x1B, 0x3, 0x21, 0x2D, 0x201, 0x1D, 0x4B, 0x9,
    0x47, 0x201, 0x81, 0x95, 0x11, 0x80001, 0x95, 0x3, 0x27, 0x20000001, 0x3, 0x1B,
];

/// Elements that go through a chain of products together, sized to stay in the first-level cache.
const CHUNK: usize = 512;

/// GF(2^m). Addition is xor. Methods expect elements of the field: see [`Self::check`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct BinaryField {
    bits: u32,
    /// The exponents of the modulus's middle terms. A trinomial's one is there three times.
    taps: [u32; 3],
}

impl BinaryField {
    /// GF(2⁶⁴), modulo x⁶⁴ + x⁴ + x³ + x + 1.
    pub const WORD: Self = Self { bits: 64, taps: [1, 3, 4] };

    /// The field of 2^`bits` elements.
    pub fn new(bits: u32) -> Result<Self> {
        ensure!((2..=64).contains(&bits), Invalid, "bits must be from 2 to 64, not {bits}");
        let terms = MODULI[bits as usize - 2] - 1;
        let low = terms.trailing_zeros();
        let high = terms.ilog2();
        // A trinomial has only one middle term, which this clears and then sets again.
        let middle = (terms ^ (1 << low) ^ (1 << high)).ilog2();
        Ok(Self { bits, taps: [low, middle, high] })
    }

    /// m.
    pub fn bits(&self) -> u32 {
        self.bits
    }

    /// The largest element, 2^m − 1.
    #[inline(always)]
    pub fn mask(&self) -> u64 {
        u64::MAX >> (64 - self.bits)
    }

    /// The modulus, with its leading term.
    pub fn modulus(&self) -> u128 {
        (1 << self.bits) | u128::from(MODULI[self.bits as usize - 2])
    }

    /// Refuses values that are too wide for the field. `what` names one of them.
    pub fn check(&self, values: &[u64], what: &str) -> Result<()> {
        let bits = self.bits;
        let mask = self.mask();
        if bits < 64 && values.iter().fold(0, |all, value| all | value) > mask {
            let wide = values.iter().find(|&&value| value > mask).unwrap_or(&u64::MAX);
            let cause = format!("{what} {wide} is out of range: it does not fit in {bits} bits");
            return Err(crate::Error::Invalid(cause));
        }
        Ok(())
    }

    /// Masks for the low and the high word of an unreduced product. What they keep of it has the
    /// parity of what `mask` keeps of the product in the field.
    pub(crate) fn unreduced_masks(&self, mask: u64) -> [u64; 2] {
        let mut masks = 0u128;
        let mut power = 1u128;
        for exponent in 0..2 * self.bits - 1 {
            masks |= u128::from((power as u64 & mask).count_ones() % 2) << exponent;
            power <<= 1;
            if power >> self.bits == 1 {
                power ^= self.modulus();
            }
        }
        [masks as u64, (masks >> 64) as u64]
    }

    /// `a · b`. For many products [`Self::mul_each`] is several times faster.
    pub fn mul(&self, a: u64, b: u64) -> u64 {
        in_field!(f = self => f.mul_one(a, b))
    }

    /// `base` to the power `exponent`, with 0⁰ = 1.
    pub fn pow(&self, base: u64, exponent: u64) -> u64 {
        let bits = (0..u64::BITS - exponent.leading_zeros()).rev();
        bits.fold(1, |power, bit| match (exponent >> bit) & 1 {
            0 => self.mul(power, power),
            _ => self.mul(self.mul(power, power), base),
        })
    }

    /// `1 / a`, or 0 for 0: a^(2^m − 2) by the addition chain of Itoh and Tsujii.
    pub fn inv(&self, a: u64) -> u64 {
        let target = self.bits - 1;
        // `power` is a^(2^ones − 1).
        let mut power = a;
        let mut ones = 1;
        for bit in (0..target.ilog2()).rev() {
            power = self.mul(self.square_repeatedly(power, ones), power);
            ones *= 2;
            if (target >> bit) & 1 == 1 {
                power = self.mul(self.mul(power, power), a);
                ones += 1;
            }
        }
        self.mul(power, power)
    }

    /// `a` to the power 2^`times`.
    pub fn square_repeatedly(&self, a: u64, times: u32) -> u64 {
        in_field!(f = self => {
            let mut power = f.splat(a);
            for _ in 0..times {
                power = f.mul_firsts(power, power);
            }
            f.first(power)
        })
    }

    /// Multiplies each of `values` by the factor in the same place.
    pub fn mul_each(&self, values: &mut [u64], factors: &[u64]) {
        in_field!(f = self => for_vectors!(f, values, |value, factor in factors| f.mul(value, factor)));
    }

    /// Squares each of `values`.
    pub fn square_each(&self, values: &mut [u64]) {
        in_field!(f = self => for_vectors!(f, values, |value| f.mul(value, value)));
    }

    /// Multiplies each of `values` by `factor`.
    pub fn scale(&self, values: &mut [u64], factor: u64) {
        in_field!(f = self => {
            let factor = f.splat(factor);
            for_vectors!(f, values, |value| f.mul(value, factor));
        });
    }

    /// Raises each of `bases` to the exponent in the same place.
    pub fn pow_each(&self, bases: &mut [u64], exponents: &[u64]) -> Result<()> {
        let mut own = [0; CHUNK];
        let mut factors = [0; CHUNK];
        for (powers, exponents) in bases.chunks_mut(CHUNK).zip(exponents.chunks(CHUNK)) {
            interrupt::check()?;
            own[..powers.len()].copy_from_slice(powers);
            powers.fill(1);
            let used = exponents.iter().fold(0, |all, exponent| all | exponent);
            for bit in (0..u64::BITS - used.leading_zeros()).rev() {
                self.square_each(powers);
                if (used >> bit) & 1 == 1 {
                    for ((factor, base), exponent) in factors.iter_mut().zip(&own).zip(exponents) {
                        // The base where the exponent has this bit, and else 1, without a branch.
                        let has_bit = ((exponent >> bit) & 1).wrapping_neg();
                        *factor = ((base ^ 1) & has_bit) ^ 1;
                    }
                    self.mul_each(powers, &factors);
                }
            }
        }
        Ok(())
    }

    /// Inverts each of `values`, for three products each and one inversion a chunk. Zeros stay.
    pub fn inv_each(&self, values: &mut [u64]) {
        for values in values.chunks_mut(CHUNK) {
            let mut units = [0; CHUNK];
            let units = &mut units[..values.len().next_power_of_two()];
            units.fill(1);
            // A zero goes in as 1, and its inverse is multiplied by 0 afterwards.
            units.iter_mut().zip(&*values).for_each(|(unit, &value)| *unit = value.max(1));
            self.invert_units(units, &mut [0; CHUNK]);
            values.iter_mut().zip(units).for_each(|(value, unit)| *value = (*value).min(1) * *unit);
        }
    }

    /// Montgomery's trick as a tree: 1/a = b/(ab), with a from one half and b from the other.
    fn invert_units(&self, units: &mut [u64], scratch: &mut [u64]) {
        if let [unit] = units {
            *unit = self.inv(*unit);
            return;
        }
        let (left, right) = units.split_at_mut(units.len() / 2);
        let (products, scratch) = scratch.split_at_mut(left.len());
        products.copy_from_slice(left);
        self.mul_each(products, right);
        self.invert_units(products, scratch);
        left.swap_with_slice(right);
        self.mul_each(left, products);
        self.mul_each(right, products);
    }
}

impl Stored for BinaryField {
    const KIND: &'static str = "BinaryField";

    /// m as a `u8`.
    fn write(&self, out: &mut Writer) {
        out.put(self.bits as u8);
    }

    fn read(from: &mut Reader<'_>) -> Result<Self> {
        Self::new(from.get::<u8>()?.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::Random;
    use crate::simd::carryless::on_each_multiplier;

    fn shift_and_add(field: &BinaryField, a: u64, b: u64) -> u64 {
        (0..field.bits).rev().fold(0u128, |sum, bit| {
            let sum = sum << 1 ^ u128::from(a * (b >> bit & 1));
            sum ^ (field.modulus() * (sum >> field.bits))
        }) as u64
    }

    #[test]
    fn every_multiplier_matches_shift_and_add_in_every_field() {
        assert_eq!(BinaryField::new(64), Ok(BinaryField::WORD));
        on_each_multiplier(|| {
            let mut random = Random::new(0, "binary field");
            for field in (2..=64).map(|bits| BinaryField::new(bits).unwrap()) {
                let edges = [0, 1, field.mask(), 1 << (field.bits - 1)];
                let mut draw = |edge: fn(usize) -> usize| -> Vec<u64> {
                    let rest = (0..field.bits).map(|_| random.word() & field.mask());
                    (0..16).map(|i| edges[edge(i)]).chain(rest).collect()
                };
                let a = draw(|i| i / 4);
                let b = draw(|i| i % 4);
                let mut products = a.clone();
                let mut inverses = a.clone();
                let mut powers = a.clone();
                field.mul_each(&mut products, &b);
                field.inv_each(&mut inverses);
                field.pow_each(&mut powers, &b).unwrap();
                for i in 0..a.len() {
                    assert_eq!(products[i], shift_and_add(&field, a[i], b[i]));
                    assert_eq!(field.mul(a[i], b[i]), products[i]);
                    assert_eq!(shift_and_add(&field, a[i], inverses[i]), a[i].min(1));
                    assert_eq!(powers[i], field.pow(a[i], b[i]));
                }
            }
        });
    }
}
