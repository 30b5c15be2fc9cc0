//! How keys are encoded. Stored sketches depend on every detail.
//!
//! Each key has a 64-bit *id*. For numbers, instants and IPv4 addresses it is the key itself, in a form that
//! keeps their order. Wider keys are *named*: the id is a seeded hash of a *record* of words,
//!
//! ```text
//! length | the bytes, little-endian and padded with zeros
//! max_bytes + 1 | the first max_bytes bytes, padded | a hash of all the bytes     (a cut key)
//! ```
//!
//! so a record that was read back from a sketch can be checked against its id.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::words::{SHORT_WORDS, short_id, short_words};
use super::{Argument, Arguments, Key, Kind, Shape};
use crate::codec::{Reader, Writer};
use crate::runtime::{Random, mix};
use crate::{Result, ensure};

/// The largest `max_key_bytes`. Keys themselves may be of any length.
pub const MAX_KEY_BYTES: u64 = 4096;

/// How the keys of one sketch are encoded.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Keys {
    pub(super) kind: Kind,
    shape: Shape,
    /// `max_key_bytes` where it matters, which for a tuple is the share of each string.
    given_bytes: usize,
    pub(super) max_bytes: usize,
    seed: u64,
    pub(super) salt: u64,
    /// The top bits of an integer key that must be 0.
    pub(super) spare_bits: u32,
    is_whole: bool,
}

impl Keys {
    /// `max_key_bytes` matters only to strings and bytes. `seed` is that of the whole sketch.
    pub fn new(shape: impl Into<Shape>, max_key_bytes: u64, seed: u64) -> Result<Self> {
        let shape = shape.into();
        ensure!(
            !shape.has_strings() || (1..=MAX_KEY_BYTES).contains(&max_key_bytes),
            Invalid,
            "max_key_bytes must be from 1 to {MAX_KEY_BYTES}, not {max_key_bytes}"
        );
        Ok(Self::of(shape, max_key_bytes as usize, seed))
    }

    /// Keys that are never cut, for a sketch that compares records and does not rely on their ids.
    pub fn whole(shape: Shape) -> Self {
        Self { is_whole: true, ..Self::of(shape, usize::MAX >> 6, 0) }
    }

    #[inline(always)]
    pub(super) fn is_whole(&self) -> bool {
        self.is_whole
    }

    fn of(shape: Shape, string_bytes: usize, seed: u64) -> Self {
        let max_bytes = shape.bytes(string_bytes);
        let salt = Random::new(seed, "key ids").word();
        let given_bytes = if shape.has_strings() { string_bytes } else { max_bytes };
        Self {
            kind: shape.kind,
            shape,
            given_bytes,
            max_bytes,
            seed,
            salt,
            spare_bits: 0,
            is_whole: false,
        }
    }

    /// Unsigned integers of up to 64 `bits`.
    pub(crate) fn elements(bits: u32) -> Result<Self> {
        Ok(Self { spare_bits: 64 - bits, ..Self::new(Kind::U64, 0, 0)? })
    }

    /// The least and the greatest key, if keys are integers. An id is the key less the least key.
    #[inline(always)]
    pub fn range(&self) -> Option<(i128, i128)> {
        self.kind.range().map(|(least, most)| (least, most >> self.spare_bits))
    }

    /// The kind of key.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// The kind of key, with those of its fields.
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// The seed of the sketch.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// Fails for the kind `F64`, which is only for sketches that order their keys.
    pub fn refuse_floats(&self, sketch: &str) -> Result<()> {
        ensure!(self.kind != Kind::F64, Invalid, "{sketch} does not take keys='f64'");
        Ok(())
    }

    /// The width of an id: 32 or 64.
    pub fn bits(&self) -> u32 {
        if matches!(self.kind, Kind::U32 | Kind::Ipv4) { 32 } else { 64 }
    }

    /// Whether keys have records beside their ids.
    #[inline]
    pub fn is_named(&self) -> bool {
        self.max_bytes > 0
    }

    /// Whether keys vary in length. If not, each record starts with [`Self::max_bytes`].
    pub fn is_ragged(&self) -> bool {
        matches!(self.kind, Kind::Str | Kind::Bytes | Kind::Tuple)
    }

    /// The most bytes of a key that a record holds.
    pub fn max_bytes(&self) -> usize {
        self.max_bytes
    }

    /// How many words a record has, its first included, given that first word.
    #[inline]
    pub fn record_len(&self, first: u64) -> usize {
        let length = first.min(self.max_bytes as u64) as usize;
        let is_cut = first > self.max_bytes as u64;
        let digest_words = if is_cut { 1 } else { 0 };
        1 + length.div_ceil(8) + digest_words
    }

    /// The most words that a record can have. It is 0 if keys are not named.
    pub fn max_record_len(&self) -> usize {
        // The longest is that of a cut key, and only keys that vary in length are ever cut.
        let max = self.max_bytes as u64;
        let first = if self.is_ragged() { max + 1 } else { max };
        if self.is_named() { self.record_len(first) } else { 0 }
    }

    /// `keys`, `max_key_bytes` where it matters, and `seed`.
    pub fn arguments(&self) -> Arguments {
        let mut arguments = vec![("keys", Argument::Keys(self.shape))];
        if self.shape.has_strings() {
            arguments.push(("max_key_bytes", Argument::Count(self.given_bytes as u64)));
        }
        arguments.push(("seed", Argument::Count(self.seed)));
        arguments
    }

    /// Writes the kind's name, `max_key_bytes` or else the bytes of a named key (u16), and the seed (u64).
    pub fn write(&self, out: &mut Writer) {
        out.name(&self.shape.name());
        out.put(self.given_bytes as u16);
        out.put(self.seed);
    }

    /// Reads what [`Self::write`] wrote.
    pub fn read(from: &mut Reader<'_>) -> Result<Self> {
        let shape = Shape::named(from.name()?)?;
        let max_bytes = from.get::<u16>()?;
        let keys = Self::new(shape, max_bytes.into(), from.get()?)?;
        ensure!(keys.given_bytes == max_bytes.into(), Invalid, "its keys have the wrong width");
        Ok(keys)
    }

    /// The bytes of the key that has this record and was not cut. An empty record has none.
    pub(crate) fn bytes_of(record: &[u64]) -> impl Iterator<Item = u8> {
        let length = record.first().map_or(0, |&length| length as usize);
        record.iter().skip(1).flat_map(|word| word.to_le_bytes()).take(length)
    }

    #[inline(always)]
    pub(super) fn id_of_name(&self, kept: &[u8], digest: Option<u64>) -> u64 {
        if self.is_whole && kept.len() <= 8 * SHORT_WORDS {
            return short_id(short_words(kept, kept.len()), kept.len());
        }
        xxh3_64_with_seed(kept, digest.map_or(self.salt, |digest| mix(digest) ^ self.salt))
    }

    /// The named key that a record spells, with the id that the record hashes to, or `None` if no
    /// key has that record. Words past its end are ignored.
    pub fn key_of_record(&self, record: &[u64]) -> Option<Key> {
        let first = *record.first()?;
        let max = self.max_bytes as u64;
        let fits = if self.is_ragged() { first <= max + 1 } else { first == max };
        if !fits {
            return None;
        }
        let words = record.get(1..self.record_len(first))?;
        let length = first.min(max) as usize;
        let cut = first > max;
        let (words, digest) = words.split_at(length.div_ceil(8));
        let mut bytes: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
        let is_padded = bytes.drain(length..).all(|byte| byte == 0);
        is_padded.then(|| Key { id: self.id_of_name(&bytes, digest.first().copied()), bytes, cut })
    }
}
