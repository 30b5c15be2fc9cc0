//! Each value as one *word* of 128 bits. Equal values have one word.
//!
//! The top byte of a word says what kind of value it is. Numbers, times and strings of up to 15
//! bytes fit the rest whole, and anything longer is there by 120 bits of its keyed SipHash-1-3.

use siphasher::sip128::SipHasher13;

use crate::cells::Value;
use crate::cells::number::Short;

/// The top byte of a word.
#[derive(Clone, Copy)]
enum Tag {
    Boolean = 1,
    Number,
    LongNumber,
    Float,
    Naive,
    Zoned,
    Span,
    Interval,
    List,
    Object,
    Step,
    /// The next 16 are for text of each length, and the 17th for longer text. Bytes likewise.
    Text = 32,
    Bytes = 64,
}

const PAYLOAD: u128 = (1 << 120) - 1;

#[inline(always)]
fn tagged(tag: u8, payload: u128) -> u128 {
    (u128::from(tag) << 120) | (payload & PAYLOAD)
}

/// The word of a null.
pub const NULL: u128 = 0;

/// The word of a number of few digits.
#[inline(always)]
pub fn of_short(short: Short) -> u128 {
    let sign = u128::from(short.is_negative) << 96;
    let places = u128::from(short.places) << 64;
    tagged(Tag::Number as u8, sign | places | u128::from(short.digits))
}

/// The word of a timestamp.
#[inline(always)]
pub fn of_instant(nanoseconds: i128, is_zoned: bool) -> u128 {
    let tag = if is_zoned { Tag::Zoned } else { Tag::Naive };
    tagged(tag as u8, nanoseconds as u128)
}

/// The word of one step of a grid of close values.
pub fn of_step(step: i128) -> u128 {
    tagged(Tag::Step as u8, step as u128)
}

/// Makes words under one key.
#[derive(Clone, Copy)]
pub struct Words(SipHasher13);

impl Words {
    pub fn new(key: &[u8; 16]) -> Self {
        Self(SipHasher13::new_with_key(key))
    }

    /// The keyed hash of some bytes.
    #[inline]
    pub fn hash(&self, bytes: &[u8]) -> u128 {
        self.0.hash(bytes).as_u128()
    }

    /// The keyed hash of some words, in their order.
    pub fn hash_all(&self, words: impl IntoIterator<Item = u128>) -> u128 {
        self.hash(&words.into_iter().flat_map(u128::to_le_bytes).collect::<Vec<_>>())
    }

    /// The word of a string.
    #[inline(always)]
    pub fn of_text(&self, text: &[u8]) -> u128 {
        self.of_string(Tag::Text, text)
    }

    /// The word of a value.
    pub fn of(&self, value: &Value<'_>) -> u128 {
        match value {
            Value::Null => NULL,
            &Value::Boolean(truth) => tagged(Tag::Boolean as u8, truth.into()),
            Value::Number(number) => number.short().map_or_else(|| self.of_long(value), of_short),
            &Value::Double(float) => of_float(float),
            &Value::Single(float) => of_float(float.into()),
            Value::Text(text) => self.of_string(Tag::Text, text),
            Value::Bytes(bytes) => self.of_string(Tag::Bytes, bytes),
            &Value::Instant(nanoseconds, is_zoned) => of_instant(nanoseconds, is_zoned),
            Value::Span(span) if span.months == 0 => {
                tagged(Tag::Span as u8, span.nanoseconds as u128)
            }
            _ => self.of_long(value),
        }
    }

    #[inline(always)]
    fn of_string(&self, tag: Tag, bytes: &[u8]) -> u128 {
        let len = bytes.len();
        let payload = if len >= 16 { self.hash(bytes) } else { packed(bytes) };
        tagged(tag as u8 + len.min(16) as u8, payload)
    }

    #[inline(never)]
    fn of_long(&self, value: &Value<'_>) -> u128 {
        match value {
            Value::Uuid(uuid) => self.of_string(Tag::Bytes, uuid),
            Value::List(items) => {
                tagged(Tag::List as u8, self.hash_all(items.iter().map(|item| self.of(item))))
            }
            Value::Object(pairs, is_struct) => {
                let counts = |(_, own): &&(_, _)| !(*is_struct && matches!(own, Value::Null));
                let hashes = pairs.iter().filter(counts).map(|(key, own)| {
                    self.hash([self.of(key), self.of(own)].map(u128::to_le_bytes).as_flattened())
                });
                // A sum has no order.
                tagged(Tag::Object as u8, hashes.fold(0, u128::wrapping_add))
            }
            Value::Span(_) => tagged(Tag::Interval as u8, self.hash(&value.spelled())),
            _ => tagged(Tag::LongNumber as u8, self.hash(&value.spelled())),
        }
    }
}

/// A string of up to 15 bytes as a number. Two loads that overlap take any length without a loop.
#[inline(always)]
fn packed(bytes: &[u8]) -> u128 {
    if let Some(first) = bytes.first_chunk::<8>()
        && let Some(last) = bytes.last_chunk::<8>()
    {
        let last_seven = u64::from_le_bytes(*last) >> 8;
        return (u128::from(last_seven) << 64) | u128::from(u64::from_le_bytes(*first));
    }
    if let Some(first) = bytes.first_chunk::<4>()
        && let Some(last) = bytes.last_chunk::<4>()
    {
        let last_four = u32::from_le_bytes(*last);
        return (u128::from(last_four) << 32) | u128::from(u32::from_le_bytes(*first));
    }
    let len = bytes.len();
    if len == 0 {
        return 0;
    }
    u32::from_le_bytes([bytes[0], bytes[len / 2], bytes[len - 1], 0]).into()
}

/// The word of a float.
#[inline(always)]
pub fn of_float(float: f64) -> u128 {
    // Every NaN is one value, and adding 0 makes one of the two zeros.
    let plain = if float.is_nan() { f64::NAN } else { float + 0.0 };
    tagged(Tag::Float as u8, plain.to_bits().into())
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn a_change_to_any_byte_of_a_string_changes_its_word() {
        let words = Words::new(&[7; 16]);
        let mut seen = HashSet::new();
        for len in 0..40 {
            let zeros = vec![0; len];
            assert!(seen.insert(words.of(&Value::Text(zeros.clone().into()))));
            assert!(seen.insert(words.of(&Value::Bytes(zeros.clone().into()))));
            for bit in 0..8 * len {
                let mut text = zeros.clone();
                text[bit / 8] = 1 << (bit % 8);
                assert!(seen.insert(words.of(&Value::Text(text.into()))), "{len} {bit}");
            }
        }
    }
}
