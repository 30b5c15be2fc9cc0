//! Lists, structs and maps in text: as JSON, or as one of these *literals*.
//!
//! | Writer | List | Struct | Map |
//! |---|---|---|---|
//! | PostgreSQL | `{1,"a b",NULL}` | `(1,"a b",)` | |
//! | DuckDB | `[1, a b, NULL]` | `{'x': 1}` | `{a=1}` |
//! | Python and NumPy | `[1, 'a b', None]`, `[1 2]` | `{'x': 1}` | `[('a', 1)]` |
//!
//! A literal's parts may be bare text, so the type of the other side says how they are read.

use super::bytes::Notation;
use super::reading::{Reading, parse_boolean};
use super::value::{Value, kind};
use super::{floats, json, number};

/// Reads one JSON value. Text that is none stays text.
pub fn of_json<'a>(text: &'a [u8], reading: &Reading) -> Value<'a> {
    let text = text.trim_ascii();
    let value = match text {
        b"null" => Some(Value::Null),
        b"true" => Some(Value::Boolean(true)),
        b"false" => Some(Value::Boolean(false)),
        [b'"', inner @ .., b'"'] => Some(reading.string(json::unescaped(inner))),
        [b'[', ..] => {
            let mut items = Vec::new();
            let read = json::parts(text, &mut |_, item| items.push(of_json(item, reading.item())));
            read.ok().map(|()| reading.list(items))
        }
        [b'{', ..] => {
            let mut pairs = Vec::new();
            let read = json::parts(text, &mut |name, part| {
                let name = json::unescaped(name);
                let value = of_json(part, reading.field(&name));
                pairs.push((key_of(name.into_owned(), reading), value));
            });
            read.ok().map(|()| reading.object(pairs))
        }
        _ => match number::parse(text, false) {
            Some((number, _)) => Some(reading.number(number)),
            None => floats::parse_word(text).map(|(float, _)| Value::Double(float)),
        },
    };
    value.unwrap_or(Value::Text(text.into()))
}

/// The key of an object, which is text even where that of a map is not.
fn key_of(name: Vec<u8>, reading: &Reading) -> Value<'static> {
    let parsed = reading.key().and_then(|key| key.parse(&name, key.kinds, false));
    parsed.map_or(Value::Text(name.into()), |parsed| parsed.value)
}

/// Reads a list, a struct or a map that is `depth` levels down in its cell.
pub fn of_literal(text: &[u8], reading: &Reading, depth: usize) -> Option<Value<'static>> {
    let [open, inner @ .., close] = text else { return None };
    if depth > json::DEEPEST {
        return None;
    }
    let is_only_list = reading.kinds & kind::OBJECT == 0;
    match (open, close) {
        (b'{', b'}') if is_only_list => {
            let items = split(inner, Syntax::Postgres, b",")?.into_iter();
            let part = |item| part(item, reading.item(), Syntax::Postgres, depth);
            Some(Value::List(items.map(part).collect()))
        }
        (b'{', b'}') => object(inner, reading, depth),
        (b'[', b']') => list(inner, reading, depth),
        (b'(', b')') if !reading.fields.is_empty() => record(inner, reading, depth),
        _ => None,
    }
}

fn list(inner: &[u8], reading: &Reading, depth: usize) -> Option<Value<'static>> {
    let item = reading.item();
    let mut items = split(inner, Syntax::Brackets, b",")?;
    // NumPy leaves out the commas. Its strings are in quotes, and its other items have no spaces.
    if let [only] = items[..] {
        let spaced = split(only, Syntax::Brackets, b" \n")?;
        let is_marked = |part: &&[u8]| matches!(*part, [.., b'\'' | b'"' | b'}'] | b"None" | b"");
        let has_no_spaces = item.kinds & (kind::NUMBER | kind::BOOLEAN) != 0;
        if has_no_spaces || spaced.iter().all(is_marked) {
            items = spaced.into_iter().filter(|part| !part.is_empty()).collect();
        }
    }
    let part = |text| part(text, item, Syntax::Brackets, depth);
    Some(reading.list(items.into_iter().map(part).collect()))
}

fn object(inner: &[u8], reading: &Reading, depth: usize) -> Option<Value<'static>> {
    let mut pairs = Vec::new();
    for entry in split(inner, Syntax::Brackets, b",")? {
        // DuckDB puts a key in quotes if it has either sign.
        let end = Syntax::Brackets.end_of_part(entry, b":=")?;
        let name = entry[..end].trim_ascii();
        let name = unquoted(name).map_or(name.into(), json::unescaped);
        let text = entry.get(end + 1..)?.trim_ascii();
        let value = part(text, reading.field(&name), Syntax::Brackets, depth);
        pairs.push((key_of(name.into_owned(), reading), value));
    }
    Some(reading.object(pairs))
}

/// Reads the fields of a struct by their places.
fn record(inner: &[u8], reading: &Reading, depth: usize) -> Option<Value<'static>> {
    let parts = split(inner, Syntax::Brackets, b",")?;
    if parts.len() != reading.fields.len() {
        return None;
    }
    let pairs = parts.into_iter().zip(&reading.fields).map(|(text, (name, field))| {
        let value = part(text, field, Syntax::Brackets, depth);
        (Value::Text(name.as_bytes().to_vec().into()), value)
    });
    Some(reading.object(pairs.collect()))
}

fn unquoted(text: &[u8]) -> Option<&[u8]> {
    match text {
        [b'"', inner @ .., b'"'] | [b'\'', inner @ .., b'\''] => Some(inner),
        _ => None,
    }
}

/// Reads an item, or the value of a field.
fn part(text: &[u8], reading: &Reading, syntax: Syntax, depth: usize) -> Value<'static> {
    let is_postgres = syntax == Syntax::Postgres;
    let is_null = match text {
        b"NULL" | b"" => true,
        b"null" | b"None" | b"<NA>" | b"NaT" => !is_postgres,
        _ => false,
    };
    if is_null {
        return Value::Null;
    }
    let inner = unquoted(text).filter(|_| !is_postgres || text[0] == b'"');
    let bare = inner.map_or(text.into(), json::unescaped);
    let is_untyped = reading.kinds & kind::JSON != 0;
    if is_untyped && inner.is_some() && !is_postgres {
        return Value::Text(bare.into_owned().into());
    }
    if is_untyped && let Some((truth, 1..)) = parse_boolean(&bare) {
        return Value::Boolean(truth);
    }
    if is_postgres
        && reading.kinds & kind::BYTES != 0
        && let Some(bytes) = Notation::Postgres.parse(&bare)
    {
        return Value::Bytes(bytes.into());
    }
    // The recursion goes through here, which counts its depth, and not through `parse`.
    let containers = kind::LIST | kind::OBJECT;
    if let Some(scalar) = reading.parse(&bare, reading.kinds & !containers, false) {
        return scalar.value;
    }
    match of_literal(&bare, reading, depth + 1) {
        Some(nested) if reading.kinds & containers != 0 => nested,
        _ => Value::Text(bare.to_vec().into()),
    }
}

/// Which characters group the parts of a literal.
#[derive(Clone, Copy, PartialEq)]
enum Syntax {
    /// Double quotes and braces.
    Postgres,
    /// Quotes of both kinds at the start of a part, and all brackets.
    Brackets,
}

impl Syntax {
    /// Where the first of `separators` stands outside quotes and brackets, or else the end.
    fn end_of_part(self, text: &[u8], separators: &[u8]) -> Option<usize> {
        let has_brackets = self == Self::Brackets;
        let mut depth = 0usize;
        let mut at = 0;
        while let Some(&byte) = text.get(at) {
            let starts_part = at == 0 || b" \n,:=[{(b".contains(&text[at - 1]);
            match byte {
                _ if depth == 0 && separators.contains(&byte) => return Some(at),
                b'"' | b'\'' if starts_part && (has_brackets || byte == b'"') => {
                    at += 1;
                    while *text.get(at)? != byte {
                        at += if text[at] == b'\\' { 2 } else { 1 };
                    }
                }
                b'{' => depth += 1,
                b'}' => depth = depth.checked_sub(1)?,
                b'[' | b'(' if has_brackets => depth += 1,
                b']' | b')' if has_brackets => depth = depth.checked_sub(1)?,
                _ => {}
            }
            at += 1;
        }
        (depth == 0).then_some(text.len())
    }
}

fn split<'a>(inner: &'a [u8], syntax: Syntax, separators: &[u8]) -> Option<Vec<&'a [u8]>> {
    let mut parts = Vec::new();
    let mut rest = Some(inner).filter(|_| !inner.is_empty());
    while let Some(text) = rest {
        let end = syntax.end_of_part(text, separators)?;
        parts.push(text[..end].trim_ascii());
        rest = text.get(end + 1..);
    }
    Some(parts)
}
