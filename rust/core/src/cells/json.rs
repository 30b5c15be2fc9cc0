//! Finding the parts of JSON, which stay text so that numbers keep every digit.
//!
//! It takes what Python's module does: `NaN` and `Infinity`, and control characters in strings.

use std::borrow::Cow;

use super::digits::{Rest, hexadecimal};

/// Values may be nested this deep, which bounds every recursion over them.
pub const DEEPEST: usize = 200;

fn skip_spaces(rest: &mut Rest<'_>) {
    rest.run(|byte| matches!(byte, b' ' | b'\t' | b'\n' | b'\r'));
}

/// Takes a string, and gives what stands between its quotes.
fn string<'a>(rest: &mut Rest<'a>) -> Option<&'a [u8]> {
    rest.expect(b"\"")?;
    let start = rest.0;
    loop {
        rest.run(|byte| !matches!(byte, b'"' | b'\\'));
        match rest.0 {
            [b'"', after @ ..] => {
                rest.0 = after;
                return Some(&start[..start.len() - after.len() - 1]);
            }
            [b'\\', b'u', after @ ..] => {
                code(after.get(..4)?)?;
                rest.0 = &after[4..];
            }
            [b'\\', b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't', after @ ..] => {
                rest.0 = after;
            }
            _ => return None,
        }
    }
}

fn number(rest: &mut Rest<'_>) -> Option<()> {
    rest.take(b"-");
    match rest.digits() {
        [] => return rest.expect(b"Infinity"),
        [b'0', _, ..] => return None,
        _ => {}
    }
    if rest.take(b".") {
        rest.digits().first()?;
    }
    if rest.take(b"e") || rest.take(b"E") {
        rest.sign();
        rest.digits().first()?;
    }
    Some(())
}

/// Takes a value, and gives its text. After a fault, `rest` starts where that is.
fn value<'a>(rest: &mut Rest<'a>, depth: usize) -> Option<&'a [u8]> {
    let start = rest.0;
    match start.first()? {
        b'"' => string(rest).map(|_| ()),
        b'{' | b'[' => container(rest, depth + 1, &mut |_, _| ()),
        b't' => rest.expect(b"true"),
        b'f' => rest.expect(b"false"),
        b'n' => rest.expect(b"null"),
        b'N' => rest.expect(b"NaN"),
        _ => number(rest),
    }?;
    Some(&start[..start.len() - rest.0.len()])
}

fn container<'a>(
    rest: &mut Rest<'a>,
    depth: usize,
    visit: &mut dyn FnMut(&'a [u8], &'a [u8]),
) -> Option<()> {
    let is_object = rest.0.split_off_first()? == &b'{';
    let end = if is_object { b"}" } else { b"]" };
    skip_spaces(rest);
    if rest.take(end) {
        return Some(());
    }
    if depth > DEEPEST {
        return None;
    }
    loop {
        let mut name: &[u8] = &[];
        if is_object {
            name = string(rest)?;
            skip_spaces(rest);
            rest.expect(b":")?;
            skip_spaces(rest);
        }
        visit(name, value(rest, depth)?);
        skip_spaces(rest);
        if !rest.take(b",") {
            return rest.expect(end);
        }
        skip_spaces(rest);
    }
}

/// Shows `visit` the name and the text of each part of an object, or of an array, whose parts have
/// empty names. Names still have their escapes. An error is the place where `text` stops being JSON.
pub fn parts<'a>(text: &'a [u8], visit: &mut dyn FnMut(&'a [u8], &'a [u8])) -> Result<(), usize> {
    let mut rest = Rest(text);
    skip_spaces(&mut rest);
    let taken = match rest.0 {
        [b'{' | b'[', ..] => container(&mut rest, 1, visit),
        _ => value(&mut rest, 0).map(|_| ()),
    };
    if taken.is_some() {
        skip_spaces(&mut rest);
    }
    if taken.is_some() && rest.0.is_empty() { Ok(()) } else { Err(text.len() - rest.0.len()) }
}

/// Whether text is one JSON value.
pub fn is_valid(text: &[u8]) -> bool {
    parts(text, &mut |_, _| ()).is_ok()
}

fn code(digits: &[u8]) -> Option<u32> {
    digits.iter().try_fold(0, |code, &digit| Some((code << 4) | u32::from(hexadecimal(digit)?)))
}

/// Undoes the escapes of a string of JSON, Python, PostgreSQL or DuckDB, none of which conflict.
#[inline]
pub fn unescaped(text: &[u8]) -> Cow<'_, [u8]> {
    if text.contains(&b'\\') { Cow::Owned(without_escapes(text)) } else { Cow::Borrowed(text) }
}

fn without_escapes(text: &[u8]) -> Vec<u8> {
    let mut rest = Rest(text);
    let mut out = Vec::with_capacity(text.len());
    loop {
        out.extend_from_slice(rest.run(|&byte| byte != b'\\'));
        let start = rest.0;
        let [_, escape, after @ ..] = start else {
            out.extend_from_slice(start);
            return out;
        };
        rest.0 = after;
        match escape {
            b'b' => out.push(8),
            b'f' => out.push(12),
            b'n' => out.push(b'\n'),
            b'r' => out.push(b'\r'),
            b't' => out.push(b'\t'),
            b'x' | b'u' | b'U' => match letter(*escape, &mut rest) {
                Some(letter) => out.extend_from_slice(letter.encode_utf8(&mut [0; 4]).as_bytes()),
                // Half of a pair of surrogates is no letter, so its escape stays.
                None => out.extend_from_slice(&start[..2]),
            },
            &other => out.push(other),
        }
    }
}

/// Takes the digits of an escaped letter, and those of its second half if it has one.
fn letter(escape: u8, rest: &mut Rest<'_>) -> Option<char> {
    let mut after = *rest;
    let count = match escape {
        b'x' => 2,
        b'u' => 4,
        _ => 8,
    };
    let mut number = code(after.0.split_off(..count)?)?;
    if (0xD800..0xDC00).contains(&number) {
        after.expect(b"\\u")?;
        let low = code(after.0.split_off(..4)?).filter(|low| (0xDC00..0xE000).contains(low))?;
        number = 0x10000 + ((number - 0xD800) << 10) + (low - 0xDC00);
    }
    let letter = char::from_u32(number)?;
    *rest = after;
    Some(letter)
}

/// Writes a string in quotes.
pub fn write_string(text: &[u8], out: &mut Vec<u8>) {
    out.push(b'"');
    for &byte in text {
        match byte {
            b'"' | b'\\' => out.extend_from_slice(&[b'\\', byte]),
            b'\n' => out.extend_from_slice(b"\\n"),
            b'\r' => out.extend_from_slice(b"\\r"),
            b'\t' => out.extend_from_slice(b"\\t"),
            ..b' ' => out.extend_from_slice(format!("\\u{byte:04x}").as_bytes()),
            _ => out.push(byte),
        }
    }
    out.push(b'"');
}
