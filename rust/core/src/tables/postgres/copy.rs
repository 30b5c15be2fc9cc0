//! The rows of a binary `COPY`, as Arrow's columns.
//!
//! A row is its number of fields (16 bits), and each field is its length (32 bits) and its bytes. A
//! null has the length -1. All numbers are big-endian.

use super::{EPOCH_DAYS, EPOCH_MICROSECONDS, Type, numeric};
use crate::runtime::memory;
use crate::tables::Texts;
use crate::{Error, Result};

const WHAT: &str = "the rows of a database";

/// The values of one column.
pub struct Column {
    /// Their bytes in Arrow's layout, except that a boolean has a byte and a `numeric` is text. The
    /// ends are there only if the values vary in width.
    pub values: Texts,
    /// Whether each is null.
    pub nulls: Vec<bool>,
}

#[cold]
fn damaged() -> Error {
    Error::Invalid("the server's rows are not in the format that was asked for".into())
}

/// Splits so many whole rows.
pub fn columns(mut data: &[u8], rows: usize, types: &[Type]) -> Result<Vec<Column>> {
    let mut columns = Vec::new();
    for own in types {
        let bytes = own.width().map_or(data.len() / types.len(), |width| rows * width);
        let ends = if own.width().is_some() { 0 } else { rows };
        let values = Texts::with_capacity(ends, bytes)?;
        columns.push(Column { values, nulls: memory::with_capacity(rows, WHAT)? });
    }
    for _ in 0..rows {
        if usize::from(u16::from_be_bytes(take(&mut data)?)) != types.len() {
            return Err(damaged());
        }
        for (column, &own) in columns.iter_mut().zip(types) {
            let length = usize::try_from(i32::from_be_bytes(take(&mut data)?)).ok();
            column.nulls.push(length.is_none());
            let out = &mut column.values.bytes;
            match length {
                Some(length) => convert(data.split_off(..length).ok_or_else(damaged)?, own, out)?,
                None => out.resize(out.len() + own.width().unwrap_or(0), 0),
            }
            if own.width().is_none() {
                column.values.end()?;
            }
        }
    }
    if data.is_empty() { Ok(columns) } else { Err(damaged()) }
}

#[inline(always)]
fn take<const N: usize>(data: &mut &[u8]) -> Result<[u8; N]> {
    let (first, rest) = data.split_first_chunk().ok_or_else(damaged)?;
    *data = rest;
    Ok(*first)
}

/// An infinite date or timestamp becomes the largest or its negative, as DuckDB has it.
#[inline(always)]
fn convert(mut field: &[u8], own: Type, out: &mut Vec<u8>) -> Result<()> {
    if own.width().is_some_and(|width| width != field.len()) {
        return Err(damaged());
    }
    let field = &mut field;
    let too_far = || Error::Invalid("a time or an interval is too large for Arrow".into());
    match own {
        Type::Bool | Type::Text | Type::Bytea | Type::Uuid => {
            memory::reserve(out, field.len(), WHAT)?;
            out.extend_from_slice(field);
        }
        Type::Numeric => numeric::spell(field, out).ok_or_else(damaged)?,
        Type::Int2 => out.extend(i16::from_be_bytes(take(field)?).to_ne_bytes()),
        Type::Int4 | Type::Float4 => out.extend(i32::from_be_bytes(take(field)?).to_ne_bytes()),
        Type::Int8 | Type::Float8 | Type::Time => {
            out.extend(i64::from_be_bytes(take(field)?).to_ne_bytes());
        }
        Type::Date => {
            let days = match i32::from_be_bytes(take(field)?) {
                i32::MAX => i32::MAX,
                i32::MIN => -i32::MAX,
                days => days.checked_add(EPOCH_DAYS).ok_or_else(too_far)?,
            };
            out.extend(days.to_ne_bytes());
        }
        Type::Timestamp | Type::Timestamptz => {
            let count = match i64::from_be_bytes(take(field)?) {
                i64::MAX => i64::MAX,
                i64::MIN => -i64::MAX,
                count => count.checked_add(EPOCH_MICROSECONDS).ok_or_else(too_far)?,
            };
            out.extend(count.to_ne_bytes());
        }
        Type::Interval => {
            const DAY: i64 = 86_400_000_000;
            let microseconds = i64::from_be_bytes(take(field)?);
            let mut days = i32::from_be_bytes(take(field)?);
            let months = i32::from_be_bytes(take(field)?);
            let mut nanoseconds = microseconds.checked_mul(1000);
            if nanoseconds.is_none() {
                days = days.checked_add((microseconds / DAY) as i32).ok_or_else(too_far)?;
                nanoseconds = Some(microseconds % DAY * 1000);
            }
            out.extend(months.to_ne_bytes());
            out.extend(days.to_ne_bytes());
            out.extend(nanoseconds.unwrap_or_default().to_ne_bytes());
        }
    }
    Ok(())
}
