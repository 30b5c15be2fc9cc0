//! Between floats and decimal numbers.
//!
//! A decimal number *prints* a float if it is that float's value, rounded to the number's own
//! digits, or is the shortest number that reads back as it. Every exporter writes such a number:
//! `0.1`, `0.10000000000000001` and `1.000000000000000056e-01` all print the double nearest to a
//! tenth. `9007199254740993` prints no double, so it equals none, though it rounds to one.

use super::digits::significant;
use super::number::{self, Number, Short};
use super::style;

/// Any number of so few digits prints its nearest float, unless that is subnormal.
const SAFE_DOUBLE: u64 = 10u64.pow(f64::DIGITS);
const SAFE_SINGLE: u64 = 10u64.pow(f32::DIGITS);

/// The powers of ten that a double holds exactly.
const POWERS: [f64; 23] = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16,
    1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
];

/// The double nearest to a number, if one division gives it: both are exact, so it rounds once.
#[inline(always)]
fn divided(short: Short) -> Option<f64> {
    if short.digits > (1 << f64::MANTISSA_DIGITS) {
        return None;
    }
    let power = POWERS.get(short.places as usize)?;
    let size = short.digits as i64 as f64 / power;
    Some(if short.is_negative { -size } else { size })
}

/// Whether a fraction is a float's value rounded to its places, if 128 bits can tell.
#[inline(always)]
fn is_rounding(short: Short, float: f64) -> Option<bool> {
    // The float times 10^places is `scaled` over 2^shift.
    let mantissa = (float.to_bits() & ((1 << 52) - 1)) | (1 << 52);
    let scaled = u128::from(mantissa) * u128::from(5u64.checked_pow(short.places)?);
    let biased_exponent = (float.abs().to_bits() >> 52) as i32;
    let shift = 1075 - biased_exponent - short.places as i32;
    if short.places == 0 || !(1..127).contains(&shift) {
        return None;
    }
    // Programs round a half up or to even, so either neighbour may stand for it.
    let half = 1 << (shift - 1);
    let up = (scaled + half) >> shift;
    let down = (scaled + half - 1) >> shift;
    Some((down..=up).contains(&short.digits.into()))
}

/// The double that a number prints, where that is quick to tell. Its `text` helps, if there is one.
#[inline(always)]
pub fn surely_double(short: Short, text: Option<&[u8]>) -> Option<f64> {
    if short.digits < SAFE_DOUBLE {
        return divided(short);
    }
    let float = divided(short).or_else(|| str::from_utf8(text?).ok()?.parse().ok())?;
    is_rounding(short, float)?.then_some(float)
}

/// The same for a 32-bit float. Both the digits and the power of ten are exact in one.
#[inline(always)]
pub fn surely_single(short: Short) -> Option<f32> {
    if short.digits >= SAFE_SINGLE {
        return None;
    }
    let power = POWERS[..=10].get(short.places as usize)?;
    let size = short.digits as f32 / *power as f32;
    Some(if short.is_negative { -size } else { size })
}

impl Number {
    /// The double nearest to it.
    pub fn nearest(&self) -> f64 {
        self.short().and_then(divided).unwrap_or_else(|| self.parsed())
    }

    #[inline(never)]
    fn parsed<F: std::str::FromStr + Default>(&self) -> F {
        let mut text = Vec::with_capacity(32);
        self.spell(&mut text);
        str::from_utf8(&text).ok().and_then(|text| text.parse().ok()).unwrap_or_default()
    }

    /// The double that it prints, if any.
    pub fn double(&self) -> Option<f64> {
        let float = self.nearest();
        let is_safe = self.short().is_some_and(|own| own.digits < SAFE_DOUBLE && own.places < 300);
        let prints = is_safe || self.is_rounding_of(float) || self.is_shortest_for(float);
        prints.then_some(float)
    }

    /// The 32-bit float that it prints, if any. A program may have widened it first.
    pub fn single(&self) -> Option<f32> {
        let float: f32 = self.parsed();
        let is_safe = self.short().is_some_and(|own| own.digits < SAFE_SINGLE && own.places < 30);
        let prints = is_safe
            || self.is_rounding_of(float.into())
            || self.is_shortest_for(float)
            || self.is_shortest_for(f64::from(float));
        prints.then_some(float)
    }

    fn is_shortest_for<F: ryu::Float>(&self, float: F) -> bool {
        shortest(float).as_ref() == Some(self)
    }

    fn is_rounding_of(&self, float: f64) -> bool {
        if let Some(answer) = self.short().and_then(|short| is_rounding(short, float)) {
            return answer;
        }
        let places = self.with_text(|text| significant(text).len()).saturating_sub(1);
        // No double has more than 767 digits.
        let rounded = format!("{float:.*e}", places.min(800));
        number::parse(rounded.as_bytes(), false).is_some_and(|(own, _)| own == *self)
    }
}

/// The number of the fewest digits that reads back as a float, if that is finite.
pub fn shortest<F: ryu::Float>(float: F) -> Option<Number> {
    number::parse(ryu::Buffer::new().format(float).as_bytes(), false).map(|(own, _)| own)
}

/// Writes a float with the fewest digits, and no exponent.
pub fn spell<F: ryu::Float + Into<f64>>(float: F, out: &mut Vec<u8>) {
    let wide: f64 = float.into();
    if wide.fract() == 0.0 && wide.abs() < SAFE_SINGLE as f64 {
        return Number::from(Short::new(wide < 0.0, wide.abs() as u64, 0)).spell(out);
    }
    match shortest(float) {
        Some(number) => number.spell(out),
        None if wide.is_nan() => out.extend_from_slice(b"NaN"),
        None if wide < 0.0 => out.extend_from_slice(b"-Infinity"),
        None => out.extend_from_slice(b"Infinity"),
    }
}

/// Reads an infinity or NaN, and gives its [`style`]s too.
pub fn parse_word(text: &[u8]) -> Option<(f64, u32)> {
    match text {
        b"inf" | b"Inf" | b"Infinity" => Some((f64::INFINITY, style::NUMBERS)),
        b"-inf" | b"-Inf" | b"-Infinity" => Some((f64::NEG_INFINITY, style::NUMBERS)),
        b"nan" | b"NaN" => Some((f64::NAN, style::NUMBERS)),
        b"-nan" => Some((f64::NAN, 0)),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Random;

    fn number(text: &str) -> Number {
        number::parse(text.as_bytes(), false).unwrap().0
    }

    #[test]
    fn every_way_of_printing_a_float_reads_back_as_it() {
        let mut random = Random::new(0, "floats");
        for round in 0..20_000 {
            let any = f64::from_bits(random.word());
            let double = if round % 2 == 0 { any } else { random.unit() * 1000.0 };
            if double.is_finite() {
                for text in
                    [format!("{double}"), format!("{double:.16e}"), format!("{double:.18e}")]
                {
                    assert_eq!(number(&text).double(), Some(double), "{text}");
                }
            }
            let single = double as f32;
            if single.is_finite() {
                let wide = f64::from(single);
                for text in [format!("{single}"), format!("{single:.8e}"), format!("{wide}")] {
                    assert_eq!(number(&text).single(), Some(single), "{text}");
                }
            }
        }
    }

    #[test]
    fn digits_that_a_float_does_not_have_are_not_rounded_away() {
        for text in ["9007199254740993", "0.30000000000000005", "0.10000000000000000001", "1e400"] {
            assert_eq!(number(text).double(), None, "{text}");
        }
        assert_eq!(number("1e-400").double(), None);
        for text in ["16777217", "0.100000002", "1e39", "1e-50"] {
            assert_eq!(number(text).single(), None, "{text}");
        }
    }
}
