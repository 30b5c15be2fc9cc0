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
    /// Whether some time or interval is past what Arrow holds, so that its value here is wrong.
    pub is_too_far: bool,
}

#[cold]
fn damaged() -> Error {
    Error::Invalid("the server's rows are not in the format that was asked for".into())
}

impl Column {
    fn with_capacity(own: Type, rows: usize, bytes: usize) -> Result<Self> {
        let values = match own.width() {
            Some(width) => Texts::with_capacity(0, rows * width)?,
            None => Texts::with_capacity(rows, bytes)?,
        };
        Ok(Self { values, nulls: memory::with_capacity(rows, WHAT)?, is_too_far: false })
    }

    /// Takes one field from the front of `data`.
    #[inline(always)]
    fn push(&mut self, data: &mut &[u8], own: Type) -> Result<()> {
        let length = usize::try_from(i32::from_be_bytes(take(data)?)).ok();
        self.nulls.push(length.is_none());
        match length {
            Some(length) => self.convert(data.split_off(..length).ok_or_else(damaged)?, own)?,
            None => self.values.bytes.extend(std::iter::repeat_n(0, own.width().unwrap_or(0))),
        }
        if own.width().is_none() { self.values.end() } else { Ok(()) }
    }

    /// An infinite date or timestamp becomes the largest or its negative, as DuckDB has it.
    #[inline(always)]
    fn convert(&mut self, mut field: &[u8], own: Type) -> Result<()> {
        if own.width().is_some_and(|width| width != field.len()) {
            return Err(damaged());
        }
        let field = &mut field;
        let out = &mut self.values.bytes;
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
                    days => days.saturating_add(EPOCH_DAYS),
                };
                out.extend(days.to_ne_bytes());
            }
            Type::Timestamp | Type::Timestamptz => {
                let count = match i64::from_be_bytes(take(field)?) {
                    i64::MAX => i64::MAX,
                    i64::MIN => -i64::MAX,
                    count => {
                        self.is_too_far |= count >= i64::MAX - EPOCH_MICROSECONDS;
                        count.saturating_add(EPOCH_MICROSECONDS)
                    }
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
                    let has_wrapped;
                    (days, has_wrapped) = days.overflowing_add((microseconds / DAY) as i32);
                    self.is_too_far |= has_wrapped;
                    nanoseconds = Some(microseconds % DAY * 1000);
                }
                out.extend(months.to_ne_bytes());
                out.extend(days.to_ne_bytes());
                out.extend(nanoseconds.unwrap_or_default().to_ne_bytes());
            }
        }
        Ok(())
    }
}

/// Splits so many whole rows.
pub fn columns(mut data: &[u8], rows: usize, types: &[Type]) -> Result<Vec<Column>> {
    let empty = |&own| Column::with_capacity(own, rows, data.len() / types.len());
    let mut columns = types.iter().map(empty).collect::<Result<Vec<_>>>()?;
    for _ in 0..rows {
        if usize::from(u16::from_be_bytes(take(&mut data)?)) != types.len() {
            return Err(damaged());
        }
        for (column, &own) in columns.iter_mut().zip(types) {
            column.push(&mut data, own)?;
        }
    }
    if data.is_empty() { Ok(columns) } else { Err(damaged()) }
}

/// The arrays of one column.
pub struct Arrays {
    /// The items of all, with the last dimension running fastest.
    pub items: Column,
    /// Where the items of each start, and where the last end.
    pub ends: Vec<i32>,
    /// The row, the length and the first index of each dimension, for the arrays that have several
    /// or do not start at 1.
    pub odd: Vec<[i32; 3]>,
}

/// Splits arrays of one type. That of a null has no bytes.
///
/// An array is its number of dimensions, a flag and its type, then the length and the first index of
/// each dimension, and then its items as fields.
pub fn arrays<'a>(cells: impl Iterator<Item = &'a [u8]>, own: Type) -> Result<Arrays> {
    let mut items = Column::with_capacity(own, 0, 0)?;
    let mut ends = vec![0];
    let mut odd = Vec::new();
    for (row, mut cell) in (0..).zip(cells) {
        let mut dimensions = 0;
        if !cell.is_empty() {
            dimensions = i32::from_be_bytes(take(&mut cell)?);
            take::<8>(&mut cell)?;
        }
        for _ in 0..dimensions {
            let length = i32::from_be_bytes(take(&mut cell)?);
            let first = i32::from_be_bytes(take(&mut cell)?);
            if dimensions > 1 || first != 1 {
                odd.push([row, length, first]);
            }
        }
        while !cell.is_empty() {
            items.push(&mut cell, own)?;
        }
        ends.push(items.nulls.len().try_into().map_err(|_| damaged())?);
    }
    Ok(Arrays { items, ends, odd })
}

#[inline(always)]
fn take<const N: usize>(data: &mut &[u8]) -> Result<[u8; N]> {
    let (first, rest) = data.split_first_chunk().ok_or_else(damaged)?;
    *data = rest;
    Ok(*first)
}
