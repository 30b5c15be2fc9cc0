//! Exact decimal numbers of any length.

use super::digits::{self, Rest, significant};
use super::{kind, style};

/// Past this power of ten, a number is spelled with an exponent.
const MOST_ZEROS: u32 = 1000;

/// Digits times a power of ten. Each number has one form, so equal numbers compare equal.
#[derive(Clone, Debug, PartialEq)]
pub struct Number {
    /// Whether it is below zero.
    pub is_negative: bool,
    /// The power of ten. It is 0 for a whole number whose digits are `Short`.
    pub exponent: i32,
    /// Its digits. They end in no zero, unless they are `Short` and the exponent is 0.
    pub digits: Digits,
}

/// The digits of a [`Number`].
#[derive(Clone, Debug, PartialEq)]
pub enum Digits {
    /// Any that fit, unless the number is a whole one that does not.
    Short(u64),
    /// The others, as text.
    Long(Box<[u8]>),
}

/// A number of few digits, which takes no memory of its own. No zero ends its fraction.
#[derive(Clone, Copy)]
pub struct Short {
    /// Whether it is below zero.
    pub is_negative: bool,
    /// Its digits.
    pub digits: u64,
    /// How many of them come after its point.
    pub places: u32,
}

impl Short {
    /// `digits` over ten to the power `places`.
    #[inline(always)]
    pub fn new(is_negative: bool, mut digits: u64, mut places: u32) -> Self {
        while places > 0 && digits.is_multiple_of(10) {
            digits /= 10;
            places -= 1;
        }
        Self { is_negative: is_negative && digits > 0, digits, places }
    }
}

/// How a number was written.
#[derive(Clone, Copy)]
pub struct Style {
    /// The [`style`]s that it is in.
    pub styles: u32,
    /// The digits after its point.
    pub places: usize,
    /// Whether that is its one spelling.
    pub is_plain: bool,
}

impl From<Short> for Number {
    fn from(Short { is_negative, digits, places }: Short) -> Self {
        Self { is_negative, exponent: -(places as i32), digits: Digits::Short(digits) }
    }
}

impl Number {
    /// It as a [`Short`], if it is one.
    #[inline]
    pub fn short(&self) -> Option<Short> {
        let Digits::Short(digits) = self.digits else { return None };
        Some(Short { is_negative: self.is_negative, digits, places: self.exponent.unsigned_abs() })
    }

    /// Any digits times any power of ten.
    #[inline(never)]
    fn of_digits(is_negative: bool, all: &[u8], exponent: i32) -> Self {
        let kept = significant(all);
        let exponent = exponent + (all.len() - kept.len()) as i32;
        let Some(first) = kept.iter().position(|&digit| digit != b'0') else {
            return Short::new(false, 0, 0).into();
        };
        let kept = &kept[first..];
        let push =
            |value: u64, digit: &u8| value.checked_mul(10)?.checked_add((digit - b'0').into());
        let zeros = std::iter::repeat_n(&b'0', exponent.max(0) as usize);
        match kept.iter().chain(zeros).try_fold(0, push) {
            Some(digits) => Short::new(is_negative, digits, exponent.min(0).unsigned_abs()).into(),
            None => Self { is_negative, exponent, digits: Digits::Long(kept.into()) },
        }
    }

    /// An Arrow decimal: a signed little-endian integer of up to 32 bytes, over ten to `scale`.
    pub fn of_units(bytes: &[u8], scale: i8) -> Self {
        if scale >= 0
            && let Ok(units) = bytes.try_into().map(i128::from_le_bytes)
            && let Ok(size) = u64::try_from(units.unsigned_abs())
        {
            return Short::new(units < 0, size, scale as u32).into();
        }
        Self::of_wide_units(bytes, scale)
    }

    #[inline(never)]
    fn of_wide_units(bytes: &[u8], scale: i8) -> Self {
        const STEP: u128 = 10u128.pow(19);
        let is_negative = bytes.last().is_some_and(|&last| last >= 128);
        let mut extended = [if is_negative { 255 } else { 0 }; 32];
        extended[..bytes.len()].copy_from_slice(bytes);
        let mut limbs = [0; 4];
        let mut carry = is_negative;
        for (limb, bytes) in limbs.iter_mut().zip(extended.as_chunks().0) {
            *limb = u64::from_le_bytes(*bytes);
            if is_negative {
                // In two's complement, the size is the inverted bits plus one.
                (*limb, carry) = (!*limb).overflowing_add(carry.into());
            }
        }
        // Long division gives 19 digits at a time, from the last.
        let mut text = [b'0'; 5 * 19];
        let mut start = text.len();
        while limbs != [0; 4] {
            let mut rest = 0;
            for limb in limbs.iter_mut().rev().skip_while(|limb| **limb == 0) {
                let both = (rest << 64) | u128::from(*limb);
                *limb = (both / STEP) as u64;
                rest = both % STEP;
            }
            start -= 19;
            digits::fill(rest as u64, &mut text[start..start + 19]);
        }
        Self::of_digits(is_negative, &text[start..], -i32::from(scale))
    }

    /// Shows `visit` its digits as text.
    pub(crate) fn with_text<R>(&self, visit: impl FnOnce(&[u8]) -> R) -> R {
        match &self.digits {
            Digits::Long(text) => visit(text),
            &Digits::Short(number) => {
                let mut room = [0; 20];
                let text = &mut room[..(number | 1).ilog10() as usize + 1];
                digits::fill(number, text);
                visit(text)
            }
        }
    }

    /// Whether it is not a whole number.
    pub fn has_fraction(&self) -> bool {
        self.exponent < 0
    }

    /// It as an integer, if it is one that fits.
    pub fn whole(&self) -> Option<i128> {
        self.in_units(0)
    }

    /// It over ten to the power `exponent`, if that is an integer that fits.
    pub fn in_units(&self, exponent: i32) -> Option<i128> {
        let zeros = u32::try_from(self.exponent - exponent).ok()?;
        let unit = 10i128.checked_pow(zeros)?;
        let size: i128 = match &self.digits {
            &Digits::Short(number) => number.into(),
            Digits::Long(text) => str::from_utf8(text).ok()?.parse().ok()?,
        };
        size.checked_mul(if self.is_negative { -unit } else { unit })
    }

    /// Writes it with the fewest digits, and no exponent unless that would take [`MOST_ZEROS`].
    #[inline]
    pub fn spell(&self, out: &mut Vec<u8>) {
        if self.is_negative {
            out.push(b'-');
        }
        if self.exponent == 0
            && let Digits::Short(number) = self.digits
        {
            return digits::write(number, 1, out);
        }
        let places = self.exponent.unsigned_abs() as usize;
        self.with_text(|text| {
            if self.exponent.unsigned_abs() > MOST_ZEROS {
                out.extend_from_slice(text);
                out.extend_from_slice(format!("e{}", self.exponent).as_bytes());
            } else if self.exponent >= 0 {
                out.extend_from_slice(text);
                out.resize(out.len() + places, b'0');
            } else if text.len() > places {
                let (whole, fraction) = text.split_at(text.len() - places);
                out.extend_from_slice(whole);
                out.push(b'.');
                out.extend_from_slice(fraction);
            } else {
                out.extend_from_slice(b"0.");
                out.resize(out.len() + places - text.len(), b'0');
                out.extend_from_slice(text);
            }
        });
    }
}

/// Takes digits, and appends them to `value`. That wraps past 19 of them.
#[inline(always)]
fn accumulated<'a>(rest: &mut Rest<'a>, value: &mut u64) -> &'a [u8] {
    let mut count = 0;
    while let Some(digit @ b'0'..=b'9') = rest.0.get(count) {
        *value = value.wrapping_mul(10).wrapping_add((digit - b'0').into());
        count += 1;
    }
    let (digits, after) = rest.0.split_at(count);
    rest.0 = after;
    digits
}

/// The parts of a number's text, up to any exponent.
#[derive(Clone, Copy)]
struct Parts<'a> {
    is_negative: bool,
    whole: &'a [u8],
    has_point: bool,
    /// Whether it has a point or a comma.
    has_mark: bool,
    fraction: &'a [u8],
    /// The value of all those digits, if there are up to 19.
    digits: u64,
    rest: Rest<'a>,
}

impl<'a> Parts<'a> {
    #[inline(always)]
    fn of(text: &'a [u8], has_commas: bool) -> Option<Self> {
        let mut rest = Rest(text);
        let mut digits = 0;
        let is_negative = rest.take(b"-");
        let whole = accumulated(&mut rest, &mut digits);
        let has_point = rest.take(b".");
        let has_mark = has_point || (has_commas && rest.take(b","));
        let fraction = if has_mark { accumulated(&mut rest, &mut digits) } else { &[] };
        let is_number = !matches!(whole, [b'0', _, ..]) && whole.len() + fraction.len() > 0;
        is_number.then_some(Self {
            is_negative,
            whole,
            has_point,
            has_mark,
            fraction,
            digits,
            rest,
        })
    }

    #[inline(always)]
    fn style(&self, is_zero: bool) -> Style {
        let styles = match self.fraction {
            _ if self.whole.is_empty() => 0,
            [] if self.has_mark => 0,
            [] => style::BARE,
            [b'0'] => style::POINTED,
            [.., b'0'] => style::PADDED,
            [_] => style::BARE | style::POINTED,
            _ => style::NUMBERS,
        };
        let is_bare = styles & style::BARE != 0 && self.has_mark == self.has_point;
        Style {
            styles,
            places: self.fraction.len(),
            is_plain: is_bare && !(is_zero && self.is_negative),
        }
    }
}

/// The [`kind`] of a number's text.
#[inline(always)]
pub fn kind_of(text: &[u8]) -> u32 {
    if matches!(text, b"0" | b"1") { kind::BIT } else { kind::NUMBER }
}

/// The text without its point, if that may mark thousands, as in `1.234`.
pub fn ungrouped(text: &[u8]) -> Option<Vec<u8>> {
    let parts = Parts::of(text, false)?;
    let is_grouped = matches!(parts.whole, [b'1'..=b'9', ..] if parts.whole.len() <= 3)
        && parts.fraction.len() == 3
        && parts.rest.0.is_empty();
    is_grouped.then(|| text.iter().copied().filter(|&byte| byte != b'.').collect())
}

/// As [`parse`], for a number of up to 19 digits and no exponent.
#[inline(always)]
pub fn parse_short(text: &[u8], has_commas: bool) -> Option<(Short, Style)> {
    let parts = Parts::of(text, has_commas)?;
    // A zero before the point adds nothing to the value.
    let count = parts.whole.strip_prefix(b"0").unwrap_or(parts.whole).len() + parts.fraction.len();
    if !parts.rest.0.is_empty() || count > 19 {
        return None;
    }
    let short = Short::new(parts.is_negative, parts.digits, parts.fraction.len() as u32);
    Some((short, parts.style(parts.digits == 0)))
}

/// Reads `-12.50`, `.25`, `5.` or `1e-05`. A plus or a zero in front makes a code, and no number.
pub fn parse(text: &[u8], has_commas: bool) -> Option<(Number, Style)> {
    if let Some((short, style)) = parse_short(text, has_commas) {
        return Some((short.into(), style));
    }
    let parts @ Parts { is_negative, whole, fraction, .. } = Parts::of(text, has_commas)?;
    if !parts.rest.0.is_empty() {
        return with_exponent(parts.rest, is_negative, whole, parts.has_mark.then_some(fraction));
    }
    let exponent = -(fraction.len() as i32);
    let number = Number::of_digits(is_negative, &[whole, fraction].concat(), exponent);
    let style = parts.style(number.digits == Digits::Short(0));
    Some((number, style))
}

#[inline(never)]
fn with_exponent(
    mut rest: Rest<'_>,
    is_negative: bool,
    whole: &[u8],
    fraction: Option<&[u8]>,
) -> Option<(Number, Style)> {
    let is_lower = rest.take(b"e");
    if !is_lower {
        rest.expect(b"E")?;
    }
    let is_signed = matches!(rest.0.first(), Some(b'+' | b'-'));
    let sign = rest.sign() as i32;
    let power = rest.digits();
    if !rest.0.is_empty() || !(1..=8).contains(&power.len()) {
        return None;
    }
    let places = fraction.unwrap_or_default();
    let exponent = sign * digits::value_of(power) as i32 - places.len() as i32;
    // 1e3 may be a code, unless its column is known to hold numbers.
    let styles = match whole {
        [_] if power.len() <= 3 && (is_signed || !places.is_empty()) => style::NUMBERS,
        [b'1'..=b'9'] if power.len() <= 2 && is_lower && fraction.is_none() => style::KNOWN,
        _ => 0,
    };
    let number = Number::of_digits(is_negative, &[whole, places].concat(), exponent);
    Some((number, Style { styles, places: 0, is_plain: false }))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn respelled(text: &str) -> Option<String> {
        let mut out = Vec::new();
        parse(text.as_bytes(), false)?.0.spell(&mut out);
        String::from_utf8(out).ok()
    }

    #[test]
    fn each_number_has_one_spelling() {
        let wide = "123456789012345678901234567890";
        for (text, spelled) in [
            ("-12.50", "-12.5"),
            (".25", "0.25"),
            ("5.", "5"),
            ("-0.0", "0"),
            ("1e-05", "0.00001"),
            ("1.5E3", "1500"),
            ("18446744073709551615.000", "18446744073709551615"),
            (&format!("{wide}.0"), wide),
            ("1e2000", "1e2000"),
        ] {
            assert_eq!(respelled(text).as_deref(), Some(spelled));
        }
        for text in ["", "-", ".", "007", "+1", "1e", "1 ", "1,5", "0x1f", "1.2.3"] {
            assert_eq!(respelled(text), None, "{text}");
        }
    }

    #[test]
    fn units_of_any_width_give_the_number_that_their_text_does() {
        for units in [0, 1, -1, 1500, i128::from(u64::MAX) + 1, 10i128.pow(37), i128::MIN] {
            for scale in [-3, 0, 2, 38] {
                let text = format!("{units}e{}", -scale);
                let expected = parse(text.as_bytes(), false).unwrap().0;
                let wide = [units.to_le_bytes(), (units >> 127).to_le_bytes()].concat();
                assert_eq!(Number::of_units(&units.to_le_bytes(), scale), expected);
                assert_eq!(Number::of_units(&wide, scale), expected);
            }
        }
    }
}
