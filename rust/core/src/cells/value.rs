//! The value of one cell.

use std::borrow::Cow;

use super::number::Number;
use super::span::Span;
use super::{bytes, floats, instant, json};

/// The kinds of value, as bits of a set. `_io/arrow/spelling.py` has the same.
#[allow(missing_docs)]
pub mod kind {
    pub const NUMBER: u32 = 1;
    pub const BOOLEAN: u32 = 1 << 1;
    /// A date, or a timestamp with no zone.
    pub const NAIVE: u32 = 1 << 2;
    pub const ZONED: u32 = 1 << 3;
    pub const SPAN: u32 = 1 << 4;
    pub const UUID: u32 = 1 << 5;
    pub const BYTES: u32 = 1 << 6;
    pub const LIST: u32 = 1 << 7;
    /// A struct, a map or a JSON object.
    pub const OBJECT: u32 = 1 << 8;
    pub const TEXT: u32 = 1 << 9;
    /// The text `0` or `1`, which may be a number or a boolean.
    pub const BIT: u32 = 1 << 10;
    /// Any value, written as JSON.
    pub const JSON: u32 = 1 << 11;

    pub const INSTANT: u32 = NAIVE | ZONED;
}

/// A value, with no width, scale, unit or zone.
#[derive(Clone, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Value<'a> {
    Null,
    Boolean(bool),
    Number(Number),
    Double(f64),
    /// It equals the double of the same value, and is spelled with fewer digits.
    Single(f32),
    Text(Cow<'a, [u8]>),
    Bytes(Cow<'a, [u8]>),
    /// It equals its sixteen bytes.
    Uuid([u8; 16]),
    /// Nanoseconds since 1970 began, and whether that is in UTC.
    Instant(i128, bool),
    Span(Span),
    List(Vec<Self>),
    /// Keys and values, whose order does not matter, and whether they are a struct's. A struct has
    /// all its fields, so one that is null equals one that is left out.
    Object(Vec<(Self, Self)>, bool),
}

impl Value<'_> {
    /// Its [`kind`], which is none for a null.
    #[inline(always)]
    pub fn kind(&self) -> u32 {
        match self {
            Self::Null => 0,
            Self::Boolean(_) => kind::BOOLEAN,
            Self::Number(_) | Self::Double(_) | Self::Single(_) => kind::NUMBER,
            Self::Text(_) => kind::TEXT,
            Self::Bytes(_) => kind::BYTES,
            Self::Uuid(_) => kind::UUID,
            Self::Instant(_, false) => kind::NAIVE,
            Self::Instant(_, true) => kind::ZONED,
            Self::Span(_) => kind::SPAN,
            Self::List(_) => kind::LIST,
            Self::Object(..) => kind::OBJECT,
        }
    }

    /// Whether it is NaN.
    #[inline(always)]
    pub fn is_nan(&self) -> bool {
        match self {
            Self::Double(float) => float.is_nan(),
            Self::Single(float) => float.is_nan(),
            _ => false,
        }
    }

    /// The same value, which borrows nothing.
    pub fn into_owned(self) -> Value<'static> {
        match self {
            Self::Null => Value::Null,
            Self::Boolean(truth) => Value::Boolean(truth),
            Self::Number(number) => Value::Number(number),
            Self::Double(float) => Value::Double(float),
            Self::Single(float) => Value::Single(float),
            Self::Text(text) => Value::Text(text.into_owned().into()),
            Self::Bytes(bytes) => Value::Bytes(bytes.into_owned().into()),
            Self::Uuid(uuid) => Value::Uuid(uuid),
            Self::Instant(nanoseconds, is_zoned) => Value::Instant(nanoseconds, is_zoned),
            Self::Span(span) => Value::Span(span),
            Self::List(items) => Value::List(items.into_iter().map(Self::into_owned).collect()),
            Self::Object(pairs, is_struct) => {
                let owned = |(key, value): (Self, Self)| (key.into_owned(), value.into_owned());
                Value::Object(pairs.into_iter().map(owned).collect(), is_struct)
            }
        }
    }

    /// Writes its one spelling. That of a null is empty, and a list or an object is JSON.
    pub fn spell(&self, out: &mut Vec<u8>) {
        match self {
            Self::Null => {}
            Self::Boolean(true) => out.extend_from_slice(b"true"),
            Self::Boolean(false) => out.extend_from_slice(b"false"),
            Self::Number(number) => number.spell(out),
            Self::Double(float) => floats::spell(*float, out),
            Self::Single(float) => floats::spell(*float, out),
            Self::Text(text) => out.extend_from_slice(text),
            Self::Bytes(all) => bytes::spell(all, out),
            Self::Uuid(uuid) => bytes::spell_uuid(uuid, out),
            Self::Instant(nanoseconds, is_zoned) => instant::spell(*nanoseconds, *is_zoned, out),
            Self::Span(span) => span.spell(out),
            Self::List(items) => joined(items, b"[]", out, Self::spell_as_json),
            Self::Object(pairs, _) => joined(pairs, b"{}", out, |(key, value), out| {
                json::write_string(&key.spelled(), out);
                out.extend_from_slice(b": ");
                value.spell_as_json(out);
            }),
        }
    }

    /// Its one spelling.
    pub fn spelled(&self) -> Vec<u8> {
        let mut text = Vec::new();
        self.spell(&mut text);
        text
    }

    fn spell_as_json(&self, out: &mut Vec<u8>) {
        match self.kind() {
            0 => out.extend_from_slice(b"null"),
            kind::NUMBER | kind::BOOLEAN | kind::LIST | kind::OBJECT => self.spell(out),
            _ => json::write_string(&self.spelled(), out),
        }
    }
}

fn joined<T>(parts: &[T], ends: &[u8; 2], out: &mut Vec<u8>, write: impl Fn(&T, &mut Vec<u8>)) {
    out.push(ends[0]);
    for (place, part) in parts.iter().enumerate() {
        if place > 0 {
            out.extend_from_slice(b", ");
        }
        write(part, out);
    }
    out.push(ends[1]);
}
