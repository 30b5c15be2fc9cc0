//! Keys of one column or of several. Stored sketches depend on how several are joined.
//!
//! A *tuple* is spelt as one string of bytes, field after field, in a way that keeps the order of
//! tuples. A number is its id, big-endian. A string has each 0 byte written as 0, 255, and ends in
//! 0, 0, except that the last field is written as it is.

use std::fmt;

use super::{Key, Kind};
use crate::{Result, ensure};

/// The most fields of a tuple.
const MAX_FIELDS: usize = 16;

/// The kind of a sketch's keys, and if they are tuples the kind of each field.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Shape {
    pub(super) kind: Kind,
    fields: [Kind; MAX_FIELDS],
    count: u8,
}

impl From<Kind> for Shape {
    fn from(kind: Kind) -> Self {
        Self { kind, fields: [kind; MAX_FIELDS], count: 0 }
    }
}

/// The bytes of a field of this kind, unless they vary.
pub(super) fn width(kind: Kind) -> Option<usize> {
    match kind {
        Kind::Str | Kind::Bytes => None,
        Kind::U32 | Kind::Ipv4 => Some(4),
        Kind::Ipv6 | Kind::Uuid => Some(16),
        _ => Some(8),
    }
}

impl Shape {
    /// The shape that is called `str`, say, or `(ipv4,str)`.
    pub fn named(name: &str) -> Result<Self> {
        let Some(names) = name.strip_prefix('(').and_then(|name| name.strip_suffix(')')) else {
            return Kind::named(name).map(Self::from);
        };
        let mut shape = Self::from(Kind::Tuple);
        for (place, name) in names.split(',').enumerate() {
            ensure!(place < MAX_FIELDS, Invalid, "a key may have at most {MAX_FIELDS} columns");
            shape.fields[place] = Kind::named(name)?;
            shape.count = place as u8 + 1;
        }
        Ok(shape)
    }

    /// What [`Self::named`] takes.
    pub fn name(&self) -> String {
        let names: Vec<_> = self.fields().iter().map(|kind| kind.name()).collect();
        if names.is_empty() { self.kind.name().into() } else { format!("({})", names.join(",")) }
    }

    /// The kind of the key as a whole.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// The kind of each field. There are none unless keys are tuples.
    pub fn fields(&self) -> &[Kind] {
        &self.fields[..self.count.into()]
    }

    /// Whether a key is or has a string, of text or of bytes.
    pub(super) fn has_strings(&self) -> bool {
        [self.kind].iter().chain(self.fields()).any(|&kind| width(kind).is_none())
    }

    /// The bytes of a named key whose strings have `each`, or 0 if keys are not named.
    pub(super) fn bytes(&self, each: usize) -> usize {
        match self.kind {
            Kind::Tuple => self.fields().iter().map(|&kind| width(kind).unwrap_or(each + 2)).sum(),
            Kind::Str | Kind::Bytes => each,
            Kind::Ipv6 | Kind::Uuid => 16,
            _ => 0,
        }
    }

    /// The fields of a tuple. If it was cut, those that are missing or incomplete numbers are `None`.
    pub fn split(&self, key: &Key) -> Vec<Option<Key>> {
        let mut rest = Some(&key.bytes[..]);
        let mut field = |(place, &kind): (usize, &Kind)| {
            let bytes = rest.take()?;
            let Some(width) = width(kind) else {
                if place + 1 == self.fields().len() {
                    return Some(Key { bytes: bytes.to_vec(), ..Key::default() });
                }
                let (own, more) = split_string(bytes);
                rest = more;
                return Some(Key { bytes: own, ..Key::default() });
            };
            let (own, more) = bytes.split_at_checked(width)?;
            rest = Some(more);
            let id = own.iter().fold(0, |id, &byte| (id << 8) | u64::from(byte));
            Some(Key { id, bytes: own.to_vec(), cut: false })
        };
        self.fields().iter().enumerate().map(&mut field).collect()
    }
}

/// The string that `bytes` starts with, and what follows its end, unless that was cut off.
fn split_string(mut bytes: &[u8]) -> (Vec<u8>, Option<&[u8]>) {
    let mut string = Vec::new();
    loop {
        match bytes {
            [0, 255, more @ ..] => {
                string.push(0);
                bytes = more;
            }
            [0, _, more @ ..] => return (string, Some(more)),
            [] | [0] => return (string, None),
            [byte, more @ ..] => {
                string.push(*byte);
                bytes = more;
            }
        }
    }
}

/// As Python writes it.
impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<_> = self.fields().iter().map(|kind| kind.name()).collect();
        match names[..] {
            [] => write!(f, "'{}'", self.kind.name()),
            [name] => write!(f, "('{name}',)"),
            _ => write!(f, "('{}')", names.join("', '")),
        }
    }
}
