//! Bytes and UUIDs as text.

use super::digits::{Rest, hexadecimal};

/// The ways in which programs write bytes. One text may fit several, so a column has one of them.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Notation {
    /// `Python` where it fits, and else `Escaped`.
    #[default]
    Usual,
    /// DuckDB's `a\x00`.
    Escaped,
    /// `b'a\x00'`, as pandas writes them.
    Python,
    /// PostgreSQL's `\x6100`.
    Postgres,
    /// MySQL's `0x6100`, SQLite's `X'6100'` or Spark's `[61 00]`.
    Marked,
    /// `6100`.
    Hex,
    /// `YQA=`, as JSON often has them.
    Base64,
}

impl Notation {
    /// Each of them. Python knows one by its place here.
    pub const ALL: [Self; 7] = [
        Self::Usual,
        Self::Escaped,
        Self::Python,
        Self::Postgres,
        Self::Marked,
        Self::Hex,
        Self::Base64,
    ];

    /// The bytes that `text` stands for.
    pub fn parse(self, text: &[u8]) -> Option<Vec<u8>> {
        match self {
            Self::Usual => python(text).or_else(|| escaped(text)),
            Self::Escaped => escaped(text),
            Self::Python => python(text),
            Self::Postgres => {
                let digits = text.strip_prefix(b"\\x")?;
                if digits.iter().any(u8::is_ascii_uppercase) { None } else { hex(digits) }
            }
            Self::Marked => match text {
                [b'0', b'x', digits @ ..] | [b'X' | b'x', b'\'', digits @ .., b'\''] => hex(digits),
                b"[]" => Some(Vec::new()),
                [b'[', spaced @ .., b']'] => spaced.split(|&byte| byte == b' ').map(byte).collect(),
                _ => None,
            },
            Self::Hex => hex(text),
            Self::Base64 => base64(text),
        }
    }
}

fn byte(pair: &[u8]) -> Option<u8> {
    let &[high, low] = pair else { return None };
    Some((hexadecimal(high)? << 4) | hexadecimal(low)?)
}

fn hex(digits: &[u8]) -> Option<Vec<u8>> {
    digits.chunks(2).map(byte).collect()
}

fn escaped(text: &[u8]) -> Option<Vec<u8>> {
    let mut rest = Rest(text);
    let mut bytes = Vec::new();
    loop {
        bytes.extend_from_slice(rest.run(|&byte| byte != b'\\'));
        if rest.0.is_empty() {
            return Some(bytes);
        }
        rest.expect(b"\\x")?;
        let pair = rest.0.split_off(..2).filter(|pair| !pair.iter().any(u8::is_ascii_lowercase))?;
        bytes.push(byte(pair)?);
    }
}

fn python(text: &[u8]) -> Option<Vec<u8>> {
    let [b'b', quote @ (b'\'' | b'"'), inner @ .., last] = text else { return None };
    let mut rest = Rest(inner);
    let mut bytes = Vec::new();
    loop {
        let is_plain = |byte: &u8| matches!(byte, b' '..=b'~') && byte != quote && *byte != b'\\';
        bytes.extend_from_slice(rest.run(is_plain));
        if rest.0.is_empty() {
            return (last == quote).then_some(bytes);
        }
        rest.expect(b"\\")?;
        bytes.push(match rest.0.split_off_first()? {
            b'x' => byte(rest.0.split_off(..2)?)?,
            b't' => b'\t',
            b'n' => b'\n',
            b'r' => b'\r',
            &same @ (b'\\' | b'\'') => same,
            _ => return None,
        });
    }
}

fn base64(text: &[u8]) -> Option<Vec<u8>> {
    let letters = text.strip_suffix(b"==").or(text.strip_suffix(b"=")).unwrap_or(text);
    let mut bytes = Vec::new();
    let mut held = 0u32;
    let mut bits = 0;
    for letter in letters {
        let six = match letter {
            b'A'..=b'Z' => letter - b'A',
            b'a'..=b'z' => letter - b'a' + 26,
            b'0'..=b'9' => letter - b'0' + 52,
            b'+' => 62,
            b'/' => 63,
            _ => return None,
        };
        held = (held << 6) | u32::from(six);
        bits += 6;
        if bits >= 8 {
            bits -= 8;
            bytes.push((held >> bits) as u8);
            held &= (1 << bits) - 1;
        }
    }
    (text.len().is_multiple_of(4) && held == 0).then_some(bytes)
}

/// Writes bytes as their text if they are legible UTF-8, and else as `a\x00\xFF`.
pub fn spell(bytes: &[u8], out: &mut Vec<u8>) {
    let is_legible = |text: &str| !text.chars().any(|letter| letter.is_control() || letter == '\\');
    if str::from_utf8(bytes).is_ok_and(is_legible) {
        return out.extend_from_slice(bytes);
    }
    for &byte in bytes {
        if matches!(byte, b' '..=b'~') && !b"\\'\"".contains(&byte) {
            out.push(byte);
        } else {
            out.extend_from_slice(b"\\x");
            out.extend(digits_of(byte).map(|digit| digit.to_ascii_uppercase()));
        }
    }
}

fn digits_of(byte: u8) -> [u8; 2] {
    [byte >> 4, byte & 15].map(|half| b"0123456789abcdef"[usize::from(half)])
}

/// Reads a UUID with its hyphens.
pub fn parse_uuid(text: &[u8]) -> Option<[u8; 16]> {
    if text.len() != 36 || [8, 13, 18, 23].iter().any(|&at| text[at] != b'-') {
        return None;
    }
    let mut uuid = [0; 16];
    let starts = [0, 2, 4, 6, 9, 11, 14, 16, 19, 21, 24, 26, 28, 30, 32, 34];
    for (own, start) in uuid.iter_mut().zip(starts) {
        *own = byte(&text[start..start + 2])?;
    }
    Some(uuid)
}

/// Writes a UUID in lower case, with hyphens.
pub fn spell_uuid(uuid: &[u8; 16], out: &mut Vec<u8>) {
    for (place, &byte) in uuid.iter().enumerate() {
        if matches!(place, 4 | 6 | 8 | 10) {
            out.push(b'-');
        }
        out.extend(digits_of(byte));
    }
}

#[cfg(test)]
mod tests {
    use super::Notation::*;

    #[test]
    fn each_notation_reads_its_own_text() {
        for (notation, text) in [
            (Escaped, r"a\x00\xFF"),
            (Python, r"b'a\x00\xff'"),
            (Postgres, r"\x6100ff"),
            (Marked, "0x6100FF"),
            (Marked, "X'6100FF'"),
            (Marked, "[61 00 FF]"),
            (Hex, "6100FF"),
            (Base64, "YQD/"),
        ] {
            assert_eq!(notation.parse(text.as_bytes()).as_deref(), Some(&b"a\0\xff"[..]), "{text}");
        }
        for (notation, text) in [(Postgres, r"\x610"), (Python, "b'a'b'"), (Base64, "YR==")] {
            assert_eq!(notation.parse(text.as_bytes()), None, "{text}");
        }
    }
}
