//! Reading text as the kind of value that its column is compared as.

use std::borrow::Cow;

use super::bytes::{self, Notation};
use super::number::{self, Number, Short, Style};
use super::value::{Value, kind};
use super::{floats, instant, json, nested, span, style};

/// The widest floats in a pair of columns. Other numbers are compared with them as they are.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[allow(missing_docs)]
pub enum Floats {
    #[default]
    None,
    Single,
    Double,
}

/// How the cells of a column, or their parts, are read.
#[derive(Clone, Debug, Default)]
pub struct Reading {
    /// The [`kind`]s that text with no type is tried as.
    pub kinds: u32,
    /// Those that a string is tried as. JSON, for one, has no other way to write a time.
    pub string_kinds: u32,
    /// What numbers are compared as.
    pub floats: Floats,
    /// How text stands for bytes.
    pub notation: Notation,
    /// Whether a time with no zone is in UTC.
    pub assumes_utc: bool,
    /// Whether the numbers 0 and 1 are booleans.
    pub counts_booleans: bool,
    /// Whether `1.10` stays text, as a version would. `1.0` is how many programs write a float.
    pub keeps_zeros: bool,
    /// Whether lists are maps. Their items are then structs of a key and a value.
    pub is_map: bool,
    /// Whether JSON's `null` is a value, and not the null of its column.
    pub keeps_json_null: bool,
    /// That of a list's items.
    pub item: Option<Box<Self>>,
    /// Those of a struct's fields.
    pub fields: Vec<(String, Self)>,
}

/// How the parts of a value are read when no type says what they are.
static ANY: Reading = Reading {
    kinds: kind::NUMBER | kind::JSON | kind::LIST | kind::OBJECT,
    string_kinds: 0,
    floats: Floats::None,
    notation: Notation::Usual,
    assumes_utc: false,
    counts_booleans: false,
    keeps_zeros: false,
    is_map: false,
    keeps_json_null: false,
    item: None,
    fields: Vec::new(),
};

/// A value that was read from text.
pub struct Parsed<'a> {
    /// The value.
    pub value: Value<'a>,
    /// The [`kind`] that the text shows, whatever it is compared as.
    pub kind: u32,
    /// The [`style`]s that the text is in.
    pub styles: u32,
    /// The digits after the point of a number.
    pub places: usize,
    /// Whether the text is known to be the value's one spelling.
    pub is_plain: bool,
}

impl<'a> Parsed<'a> {
    fn new(value: Value<'a>, styles: u32, is_plain: bool) -> Self {
        Self { kind: value.kind(), value, styles, places: 0, is_plain }
    }

    fn of(value: Value<'a>, styles: u32, text: &[u8]) -> Self {
        let is_plain = value.spelled() == text;
        Self::new(value, styles, is_plain)
    }
}

impl Reading {
    /// The reading of the items of a list.
    pub fn item(&self) -> &Self {
        self.item.as_deref().unwrap_or(&ANY)
    }

    fn of_entries(&self, place: usize) -> Option<&Self> {
        let (_, reading) = self.item().fields.get(place).filter(|_| self.is_map)?;
        Some(reading)
    }

    /// The reading of the keys of a map.
    pub fn key(&self) -> Option<&Self> {
        self.of_entries(0)
    }

    /// The reading of the part of an object that has this name.
    pub fn field(&self, name: &[u8]) -> &Self {
        match self.fields.iter().find(|(own, _)| own.as_bytes() == name) {
            Some((_, reading)) => reading,
            None => self.of_entries(1).unwrap_or(&ANY),
        }
    }

    /// A decimal number, which stands for the float that it prints if the column has floats.
    pub fn number(&self, number: Number) -> Value<'static> {
        if self.counts_booleans
            && let Some(bit @ (0 | 1)) = number.whole()
        {
            return Value::Boolean(bit == 1);
        }
        let float = match self.floats {
            Floats::None => None,
            Floats::Single => number.single().map(Value::Single),
            Floats::Double => number.double().map(Value::Double),
        };
        float.unwrap_or(Value::Number(number))
    }

    /// An integer, which equals only the float of exactly its value.
    pub fn integer(&self, integer: i128) -> Value<'static> {
        let size = integer.unsigned_abs() as u64;
        if self.counts_booleans && matches!(integer, 0 | 1) {
            return Value::Boolean(integer == 1);
        }
        // Its bits from the highest that is set to the lowest.
        let bits = 64u32.saturating_sub(size.leading_zeros() + size.trailing_zeros());
        if self.floats != Floats::None && bits <= f64::MANTISSA_DIGITS {
            let float = size as f64;
            return Value::Double(if integer < 0 { -float } else { float });
        }
        Value::Number(Short::new(integer < 0, size, 0).into())
    }

    /// A float of either width.
    pub fn float(&self, float: f64, is_single: bool) -> Value<'static> {
        if self.counts_booleans && (float == 0.0 || float == 1.0) {
            Value::Boolean(float == 1.0)
        } else if is_single && self.floats != Floats::Double {
            Value::Single(float as f32)
        } else {
            Value::Double(float)
        }
    }

    /// A timestamp. One that is read only to be spelled as a key stays as it is.
    pub fn instant(&self, mut nanoseconds: i128, is_zoned: bool) -> Value<'static> {
        if self.kinds & kind::INSTANT != 0 && instant::stands_for_infinity(nanoseconds) {
            nanoseconds = nanoseconds.signum() * instant::ENDLESS;
        }
        Value::Instant(nanoseconds, is_zoned || self.assumes_utc)
    }

    /// A list. Programs that have no maps write one as a list of its keys and values.
    pub fn list<'a>(&self, items: Vec<Value<'a>>) -> Value<'a> {
        let pair = |item: &Value<'a>| match item {
            Value::Object(named, _) => match &named[..] {
                [(first, key), (_, value)] if first.spelled() == b"key" => {
                    Some((key.clone(), value.clone()))
                }
                _ => None,
            },
            _ => None,
        };
        match self.key().and_then(|_| items.iter().map(pair).collect()) {
            Some(pairs) => self.object(pairs),
            None => Value::List(items),
        }
    }

    /// An object.
    pub fn object<'a>(&self, pairs: Vec<(Value<'a>, Value<'a>)>) -> Value<'a> {
        Value::Object(pairs, !self.fields.is_empty())
    }

    /// Reads text as a value of one of `kinds`.
    pub fn parse(&self, text: &[u8], kinds: u32, has_commas: bool) -> Option<Parsed<'static>> {
        if kinds & kind::NUMBER != 0
            && let Some((number, Style { styles, places, is_plain })) =
                number::parse(text, has_commas)
        {
            if self.keeps_zeros && styles == style::PADDED {
                return None;
            }
            let kind = number::kind_of(text);
            return Some(Parsed { value: self.number(number), kind, styles, places, is_plain });
        }
        if kinds == 0 { None } else { self.parse_other(text, kinds) }
    }

    fn parse_other(&self, text: &[u8], kinds: u32) -> Option<Parsed<'static>> {
        let tries = |kind: u32| kinds & kind != 0;
        if tries(kind::INSTANT)
            && let Some(written) = instant::parse(text)
        {
            let value = self.instant(written.nanoseconds?, written.is_zoned);
            let kind = if written.is_zoned { kind::ZONED } else { kind::NAIVE };
            return Some(Parsed { kind, ..Parsed::new(value, written.styles, written.is_plain) });
        }
        if tries(self.kinds & kind::INSTANT)
            && let Some(nanoseconds) = instant::parse_endless(text)
        {
            // The word does not show that its column is one of times.
            let value = self.instant(nanoseconds, self.kinds & kind::ZONED != 0);
            return Some(Parsed { kind: kind::TEXT, ..Parsed::new(value, 0, true) });
        }
        if tries(kind::BOOLEAN)
            && let Some((truth, styles)) = parse_boolean(text)
        {
            let kind = if text[0].is_ascii_digit() { kind::BIT } else { kind::BOOLEAN };
            let parsed = Parsed::new(Value::Boolean(truth), styles, styles == style::LOWER);
            return Some(Parsed { kind, ..parsed });
        }
        if tries(kind::NUMBER)
            && let Some((float, styles)) = floats::parse_word(text)
        {
            return Some(Parsed::of(Value::Double(float), styles, text));
        }
        if tries(kind::SPAN)
            && let Some((span, styles)) = span::parse(text)
        {
            return Some(Parsed::of(Value::Span(span), styles, text));
        }
        if tries(kind::UUID)
            && let Some(uuid) = bytes::parse_uuid(text)
        {
            let is_upper = !text.iter().any(u8::is_ascii_lowercase);
            let styles = if is_upper { style::UUID } else { style::KNOWN };
            let is_plain = !text.iter().any(u8::is_ascii_uppercase);
            return Some(Parsed::new(Value::Uuid(uuid), styles, is_plain));
        }
        if tries(kind::JSON) && json::is_valid(text) {
            return Some(Parsed::of(self.json(text).into_owned(), 0, text));
        }
        if tries(kind::LIST | kind::OBJECT)
            && let Some(value) = nested::of_literal(text, self, 0)
        {
            return Some(Parsed::of(value, 0, text));
        }
        if tries(kind::BYTES) {
            // Text that is in no notation is its own bytes.
            let parsed = self.notation.parse(text);
            let styles = if parsed.is_some() { style::KNOWN } else { 0 };
            let value = Value::Bytes(parsed.unwrap_or_else(|| text.to_vec()).into());
            return Some(Parsed::of(value, styles, text));
        }
        None
    }

    /// A string, or what it stands for where strings may stand for other values.
    pub fn string<'a>(&self, text: Cow<'a, [u8]>) -> Value<'a> {
        self.parse_string(&text).map_or(Value::Text(text), |parsed| parsed.value)
    }

    /// What a string stands for, if not for itself. Spark writes NaN in JSON as a string.
    pub fn parse_string(&self, text: &[u8]) -> Option<Parsed<'static>> {
        if self.floats != Floats::None
            && let Some((float, _)) = floats::parse_word(text)
        {
            return Some(Parsed::new(Value::Double(float), 0, false));
        }
        self.parse(text, self.string_kinds, false)
    }

    /// Reads one JSON value. Text that is none stays text.
    pub fn json<'a>(&self, text: &'a [u8]) -> Value<'a> {
        if self.keeps_json_null && text.trim_ascii() == b"null" {
            // No other JSON is read as bytes, and these are spelled as the word.
            return Value::Bytes(b"null".into());
        }
        nested::of_json(text, self)
    }
}

/// Reads a boolean, and gives its [`style`]s too.
pub(super) fn parse_boolean(text: &[u8]) -> Option<(bool, u32)> {
    let styles = match text {
        b"true" | b"false" => style::LOWER,
        b"True" | b"False" => style::TITLED,
        b"TRUE" | b"FALSE" => style::UPPER,
        b"t" | b"f" | b"T" | b"F" | b"1" | b"0" => 0,
        _ => return None,
    };
    Some((matches!(text[0], b't' | b'T' | b'1'), styles))
}
