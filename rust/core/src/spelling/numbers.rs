//! Numbers, with the fewest digits and no exponent.

use super::{digits, fraction, padded, significant};

/// Writes a whole number.
#[inline(always)]
pub fn unsigned(number: u64, out: &mut Vec<u8>) {
    // Room for a fixed number of bytes is cheaper to make than a copy of a varying number.
    let (start, len) = (out.len(), (number | 1).ilog10() as usize + 1);
    out.extend_from_slice(&[0; 20]);
    out.truncate(start + len);
    padded(number, &mut out[start..]);
}

/// Writes `units` over ten to the power `scale`, which is at most 18.
#[inline(always)]
pub fn decimal(units: i64, scale: u32, out: &mut Vec<u8>) {
    if units < 0 {
        out.push(b'-');
    }
    if scale == 0 {
        return unsigned(units.unsigned_abs(), out);
    }
    let places = &mut [0; 18][..scale as usize];
    unsigned(units.unsigned_abs() / 10u64.pow(scale), out);
    padded(units.unsigned_abs(), places);
    fraction(places, out);
}

/// Writes a float. NaN is a null, which is empty.
#[inline(always)]
pub fn float64(number: f64, out: &mut Vec<u8>) {
    float(number, f64::MANTISSA_DIGITS, out);
}

/// As [`float64`], with the fewest digits that tell it from the other 32-bit floats.
#[inline(always)]
pub fn float32(number: f32, out: &mut Vec<u8>) {
    float(number, f32::MANTISSA_DIGITS, out);
}

#[inline(always)]
fn float<F: ryu::Float + Into<f64>>(number: F, precision: u32, out: &mut Vec<u8>) {
    let wide: f64 = number.into();
    if wide as i64 as f64 == wide && wide.abs() < (1u64 << precision) as f64 {
        decimal(wide as i64, 0, out);
    } else if wide.is_infinite() {
        out.extend_from_slice(&b"-Infinity"[usize::from(wide > 0.0)..]);
    } else if !wide.is_nan() {
        let mut buffer = ryu::Buffer::new();
        match buffer.format_finite(number) {
            text if text.contains('e') => without_exponent(text, out),
            text => out.extend_from_slice(text.trim_end_matches(".0").as_bytes()),
        }
    }
}

/// Writes out a number such as `-1.5e-7`, which has one digit before its point.
#[cold]
fn without_exponent(text: &str, out: &mut Vec<u8>) {
    let (mantissa, exponent) = text.split_once('e').unwrap_or_default();
    let own: Vec<u8> = mantissa.bytes().filter(u8::is_ascii_digit).collect();
    let whole = exponent.parse::<isize>().unwrap_or_default() + 1;
    let zeros = |count: isize| std::iter::repeat_n(b'0', count.max(0) as usize);
    let all: Vec<u8> = zeros(1 - whole)
        .chain(own.iter().copied())
        .chain(zeros(whole - own.len() as isize))
        .collect();
    let (before, after) = all.split_at(whole.max(1) as usize);
    out.extend(mantissa.bytes().take_while(|&byte| byte == b'-').chain(before.iter().copied()));
    fraction(after, out);
}

/// Respells a number such as `-12.50`. It writes nothing for any other text.
#[inline(always)]
pub fn renumber(text: &[u8], out: &mut Vec<u8>) -> Option<()> {
    let (whole, rest) = digits(text.strip_prefix(b"-").unwrap_or(text));
    let kept = match rest {
        [] => 0,
        [b'.', places @ ..] if !places.is_empty() && digits(places).1.is_empty() => {
            significant(places).len() + usize::from(!significant(places).is_empty())
        }
        _ => return None,
    };
    match whole {
        [] | [b'0', _, ..] => return None,
        [b'0'] if kept == 0 => out.push(b'0'),
        _ => out.extend_from_slice(&text[..text.len() - rest.len() + kept]),
    }
    Some(())
}
