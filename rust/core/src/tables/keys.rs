//! Columns as the text of keys. A null and NaN are the empty key.

use super::facts::{Facts, null_word};
use super::texts::Texts;
use super::unreadable;
use crate::Result;
use crate::arrow::{Array, Meaning};
use crate::cells::bytes::Notation;
use crate::cells::{Reading, Value, instant, kind, style, typed};

/// The kinds that have styles.
const STYLED: u32 = kind::NUMBER | kind::BOOLEAN | kind::INSTANT | kind::SPAN | kind::UUID;

fn spell(value: &Value<'_>, texts: &mut Texts) -> Result<()> {
    if !value.is_nan() {
        value.spell(&mut texts.bytes);
    }
    texts.end()
}

/// The spelling of each value of a typed array or one of JSON, and the kind of each.
pub fn spelled(array: &Array<'_>) -> Result<(Texts, Vec<u16>)> {
    let reading = Reading::default();
    let mut texts = Texts::with_capacity(array.len, 8 * array.len)?;
    let mut kinds = Vec::with_capacity(array.len);
    let is_json = array.meaning == Meaning::Json;
    for row in 0..array.len {
        let value = match typed::value(array, row, &reading).ok_or_else(unreadable)? {
            // Programs read a fraction in JSON as a double, and write it back with any digits.
            Value::Number(number) if is_json && number.has_fraction() => {
                number.double().map_or(Value::Number(number), Value::Double)
            }
            Value::Text(_) if is_json && array.string(row) == Some(b"") => Value::Null,
            value => value,
        };
        kinds.push(value.kind() as u16);
        spell(&value, &mut texts)?;
    }
    Ok((texts, kinds))
}

/// What a column of strings shows of its style, and whether each is sure to stay as it is.
///
/// It stops once no style is left.
pub fn survey(array: &Array<'_>) -> Result<(Facts, bool)> {
    let reading = Reading::default();
    let mut facts = Facts::default();
    let mut is_plain = true;
    for row in 0..array.len {
        let text = array.string(row).ok_or_else(unreadable)?;
        facts.bare_words |= null_word(text);
        if text.is_empty() || null_word(text) != 0 {
            continue;
        }
        match reading.parse(text, STYLED, false) {
            Some(parsed) => {
                facts.saw(parsed.kind, parsed.styles, parsed.places);
                is_plain &= parsed.is_plain && !parsed.value.is_nan();
            }
            None => {
                facts.misfits |= style::ALL & !other_styles(text);
                is_plain = false;
            }
        }
        if facts.misfits == style::ALL {
            return Ok((facts, false));
        }
    }
    Ok((facts, is_plain))
}

/// The styles of text that is of no [`STYLED`] kind. MySQL's `0000-00-00` looks like a date.
fn other_styles(text: &[u8]) -> u32 {
    match instant::parse(text) {
        Some(written) => written.styles,
        None => Notation::Python.parse(text).map_or(0, |_| style::PYTHON),
    }
}

/// How a column of strings is respelled.
pub struct Respelling {
    /// The kinds that each is tried as.
    pub kinds: u32,
    /// Whether a text need not be in any style.
    pub takes_any_style: bool,
    /// Whether words such as `NA` are a null.
    pub has_null_words: bool,
    /// Whether a number may have a decimal comma.
    pub has_commas: bool,
}

/// The strings as keys, and the first row that changed.
pub fn respelled(array: &Array<'_>, how: &Respelling) -> Result<(Texts, Option<usize>)> {
    let reading = Reading::default();
    let mut texts = Texts::with_capacity(array.len, 8 * array.len)?;
    let mut first = None;
    for row in 0..array.len {
        let text = array.string(row).ok_or_else(unreadable)?;
        let parsed = reading.parse(text, how.kinds, how.has_commas).filter(|parsed| {
            parsed.styles != 0 || (how.takes_any_style && parsed.kind != kind::BYTES)
        });
        match parsed {
            _ if how.has_null_words && null_word(text) != 0 => texts.end()?,
            Some(parsed) => spell(&parsed.value, &mut texts)?,
            None => spell(&Value::Text(text.into()), &mut texts)?,
        }
        if first.is_none() && texts.get(row) != text {
            first = Some(row);
        }
    }
    Ok((texts, first))
}
