//! The values of a typed Arrow array.

use super::number::Number;
use super::reading::Reading;
use super::span::{self, Span};
use super::value::{Value, kind};
use crate::arrow::{Array, Extents, Meaning, Numbers, Values};

/// The value in a row, or `None` if the array is broken or of a type that is not read.
pub fn value<'a>(array: &Array<'a>, row: usize, reading: &Reading) -> Option<Value<'a>> {
    if row >= array.len {
        return None;
    }
    if array.is_null(row) {
        return Some(Value::Null);
    }
    Some(match &array.values {
        Values::Numbers(Numbers::F64(floats)) => reading.float(floats[row], false),
        Values::Numbers(Numbers::F32(floats)) => reading.float(floats[row].into(), true),
        Values::Numbers(numbers) => counted(numbers.integer(row), array.meaning, reading),
        Values::Bools(bits) => Value::Boolean(bits.get(row)),
        Values::Decimals(width, all, scale) => {
            reading.number(Number::of_units(&all[row * width..][..*width], *scale))
        }
        Values::Dictionary(indices, entries) => {
            value(entries, indices.integer(row) as usize, reading)?
        }
        Values::Lists(extents, items) => {
            let rows = match *extents {
                Extents::Offsets(ends) => {
                    ends.integer(row) as usize..ends.integer(row + 1) as usize
                }
                Extents::Fixed(size, skipped) => (skipped + row) * size..(skipped + row + 1) * size,
            };
            if array.meaning == Meaning::Map {
                let pairs = rows.map(|row| entry(items, row, reading));
                reading.object(pairs.collect::<Option<_>>()?)
            } else {
                let values = rows.map(|row| value(items, row, reading.item()));
                reading.list(values.collect::<Option<_>>()?)
            }
        }
        Values::Fields(fields, skipped) => {
            let pairs = fields.iter().map(|(name, field)| {
                let own = value(field, skipped + row, reading.field(name.as_bytes()))?;
                Some((Value::Text(name.as_bytes().to_vec().into()), own))
            });
            reading.object(pairs.collect::<Option<_>>()?)
        }
        _ => string(array.string(row)?, array.meaning, reading)?,
    })
}

/// An integer, or the time that it counts.
fn counted(count: i128, meaning: Meaning, reading: &Reading) -> Value<'static> {
    match meaning {
        Meaning::Instants { tick, is_zoned } => reading.instant(count * i128::from(tick), is_zoned),
        Meaning::Spans(tick) => {
            Value::Span(Span { months: 0, nanoseconds: count * i128::from(tick) })
        }
        _ => reading.integer(count),
    }
}

fn entry<'a>(entries: &Array<'a>, row: usize, map: &Reading) -> Option<(Value<'a>, Value<'a>)> {
    let Values::Fields(fields, skipped) = &entries.values else { return None };
    let [(_, keys), (_, values)] = &fields[..] else { return None };
    let key = value(keys, skipped + row, map.key().unwrap_or(map.item()))?;
    let own = value(values, skipped + row, map.field(&key.spelled()))?;
    Some((key, own))
}

fn string<'a>(bytes: &'a [u8], meaning: Meaning, reading: &Reading) -> Option<Value<'a>> {
    Some(match meaning {
        Meaning::Plain => Value::Bytes(bytes.into()),
        Meaning::Uuid => Value::Uuid(bytes.try_into().ok()?),
        Meaning::Json => reading.json(bytes),
        Meaning::Intervals => {
            let (months, rest) = bytes.split_first_chunk()?;
            let (days, rest) = rest.split_first_chunk()?;
            let days = i128::from(i32::from_ne_bytes(*days));
            let rest = i128::from(i64::from_ne_bytes(rest.try_into().ok()?));
            let months = i32::from_ne_bytes(*months).into();
            Value::Span(Span { months, nanoseconds: days * span::DAY + rest })
        }
        // A column that was bytes and is strings is compared by its bytes.
        _ if reading.kinds & kind::BYTES != 0 => Value::Bytes(bytes.into()),
        _ => reading.string(bytes.into()),
    })
}
