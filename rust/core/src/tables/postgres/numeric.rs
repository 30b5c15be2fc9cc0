//! The type `numeric`: a count of digits, the power of the first, a sign, the decimal places, and
//! then the digits. Each of those has 16 bits, and the base is 10,000.

use crate::cells::{Number, significant};

const NEGATIVE: u16 = 0x4000;
const NAN: u16 = 0xC000;
const INFINITY: u16 = 0xD000;
const NEGATIVE_INFINITY: u16 = 0xF000;

/// The server sends this as the decimal places of an infinity.
const INFINITE_PLACES: u16 = 32;

/// Writes a value as text, with no zero at the end of its fraction.
pub fn spell(bytes: &[u8], out: &mut Vec<u8>) -> Option<()> {
    let (pairs, []) = bytes.as_chunks() else { return None };
    let [count, power, sign, _, digits @ ..] = pairs else { return None };
    if usize::from(u16::from_be_bytes(*count)) != digits.len() {
        return None;
    }
    let word: &[u8] = match u16::from_be_bytes(*sign) {
        NAN => b"NaN",
        INFINITY => b"Infinity",
        NEGATIVE_INFINITY => b"-Infinity",
        _ if digits.is_empty() => b"0",
        _ => b"",
    };
    if !word.is_empty() {
        out.extend_from_slice(word);
        return Some(());
    }
    if u16::from_be_bytes(*sign) == NEGATIVE {
        out.push(b'-');
    }
    let first = i32::from(i16::from_be_bytes(*power));
    let last = first + 1 - digits.len() as i32;
    for power in (last.min(0)..=first.max(0)).rev() {
        let stored = usize::try_from(first - power).ok().and_then(|place| digits.get(place));
        let digit = stored.map_or(0, |pair| u16::from_be_bytes(*pair));
        let text = [1000, 100, 10, 1].map(|unit| b'0' + (digit / unit % 10) as u8);
        if power == -1 {
            out.push(b'.');
        }
        let mut shown = &text[..];
        if power == first.max(0) {
            let leading_zeros = 3 - digit.max(1).ilog10().min(3) as usize;
            shown = &shown[leading_zeros..];
        }
        if power == last && power < 0 {
            let last_nonzero = shown.iter().rposition(|&letter| letter != b'0')?;
            shown = &shown[..=last_nonzero];
        }
        out.extend_from_slice(shown);
    }
    Some(())
}

fn write_head(count: u16, power: i16, sign: u16, places: u16, out: &mut Vec<u8>) {
    out.extend([count, power as u16, sign, places].into_iter().flat_map(u16::to_be_bytes));
}

/// Writes NaN or an infinity.
pub fn write_special(float: f64, out: &mut Vec<u8>) {
    if float.is_nan() {
        write_head(0, 0, NAN, 0, out);
    } else if float > 0.0 {
        write_head(0, 0, INFINITY, INFINITE_PLACES, out);
    } else {
        write_head(0, 0, NEGATIVE_INFINITY, INFINITE_PLACES, out);
    }
}

/// Writes a number with the fewest decimal places, as `trim_scale` leaves it, if it can be one.
pub fn write(number: &Number, out: &mut Vec<u8>) -> Option<()> {
    number.with_text(|text| {
        let kept = significant(text);
        if kept.is_empty() {
            write_head(0, 0, 0, 0, out);
            return Some(());
        }
        // The powers of ten of the last decimal digit and of the first.
        let low = i64::from(number.exponent) + (text.len() - kept.len()) as i64;
        let high = low + kept.len() as i64 - 1;
        let first = high.div_euclid(4);
        let last = low.div_euclid(4);
        let count = (first - last + 1).try_into().ok()?;
        let places = (-low).max(0).try_into().ok()?;
        let sign = if number.is_negative { NEGATIVE } else { 0 };
        write_head(count, first.try_into().ok()?, sign, places, out);
        let decimal = |power: i64| {
            let letter = usize::try_from(high - power).ok().and_then(|place| kept.get(place));
            letter.map_or(0, |letter| u16::from(letter - b'0'))
        };
        for power in (last..=first).rev() {
            let digit = (0..4).rev().fold(0, |all, place| 10 * all + decimal(4 * power + place));
            out.extend_from_slice(&digit.to_be_bytes());
        }
        Some(())
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cells::number;

    fn written(text: &str) -> Vec<u8> {
        let mut bytes = Vec::new();
        write(&number::parse(text.as_bytes(), false).unwrap().0, &mut bytes).unwrap();
        bytes
    }

    #[test]
    fn numbers_have_the_bytes_that_a_server_gave() {
        assert_eq!(written("0.00"), [0; 8]);
        assert_eq!(written("1e20"), [0, 1, 0, 5, 0, 0, 0, 0, 0, 1]);
        assert_eq!(written("0.00001"), [0, 1, 255, 254, 0, 0, 0, 5, 3, 232]);
        assert_eq!(written("120000.000100"), [0, 3, 0, 1, 0, 0, 0, 4, 0, 12, 0, 0, 0, 1]);
    }

    #[test]
    fn a_number_that_is_written_is_spelled_as_it_was() {
        for digits in ["1", "-9", "1002", "-100200030004", "123456789012345678901234567891"] {
            for exponent in -40..40 {
                let text = format!("{digits}e{exponent}");
                let mut expected = Vec::new();
                number::parse(text.as_bytes(), false).unwrap().0.spell(&mut expected);
                let mut found = Vec::new();
                spell(&written(&text), &mut found).unwrap();
                assert_eq!(found, expected, "{text}");
            }
        }
    }
}
