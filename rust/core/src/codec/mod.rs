//! The stored format. `docs/format.md` describes it for readers in other languages.
//!
//! ```text
//! "SPRC" | version: u16 | kind: u8 length, ASCII | payload | CRC-32 of all that came before: u32
//! ```
//!
//! Numbers are little-endian. A payload holds an object's parameters, and not just the arguments
//! they came from, so that a later release which sizes things differently still opens it.

mod packed;
mod reader;
mod writer;

pub(crate) use packed::encode_varint;
pub use reader::Reader;
pub use writer::Writer;

use crate::{Error, Result, ensure};

const MAGIC: &[u8; 4] = b"SPRC";

/// The newest format version that this release reads. An object is written in the oldest version that
/// has its layout, which is 1 unless it calls [`Writer::needs_version`].
pub const VERSION: u16 = 3;

/// The CRC-32 of some bytes, after those that gave `before`.
pub fn checksum(bytes: &[u8], before: u32) -> u32 {
    let mut hasher = crc32fast::Hasher::new_with_initial(before);
    hasher.update(bytes);
    hasher.finalize()
}

/// A type that can be stored.
pub trait Stored: Sized {
    /// The name under which it is stored: that of its Python class.
    const KIND: &'static str;

    /// Writes the payload.
    fn write(&self, out: &mut Writer);

    /// Reads the payload. It may hold anything, since a checksum is easy to forge: check every
    /// field, and allocate no more than a small multiple of the bytes that are really there.
    fn read(from: &mut Reader<'_>) -> Result<Self>;

    /// The stored form.
    fn to_bytes(&self) -> Result<Vec<u8>> {
        seal(Self::KIND, |out| self.write(out))
    }

    /// Opens the stored form.
    fn from_bytes(data: &[u8]) -> Result<Self> {
        open(data, |kind, from| {
            ensure!(kind == Self::KIND, Format, "expected a {}, found a {kind}", Self::KIND);
            Self::read(from)
        })
    }
}

/// A fixed-width number.
pub trait Number: Copy {
    /// Writes it into exactly `size_of::<Self>()` bytes.
    fn encode(self, bytes: &mut [u8]);
    /// Reads it from exactly `size_of::<Self>()` bytes.
    fn decode(bytes: &[u8]) -> Self;
}

macro_rules! numbers {
    ($($type:ty),+) => {$(
        impl Number for $type {
            #[inline]
            fn encode(self, bytes: &mut [u8]) {
                bytes.copy_from_slice(&self.to_le_bytes());
            }

            #[inline]
            fn decode(bytes: &[u8]) -> Self {
                let mut own = [0; size_of::<Self>()];
                own.copy_from_slice(bytes);
                Self::from_le_bytes(own)
            }
        }
    )+};
}

numbers!(u8, u16, u32, u64, u128, i32, i64, i128, f64);

/// Wraps a payload in the header and the checksum.
pub fn seal(kind: &str, payload: impl FnOnce(&mut Writer)) -> Result<Vec<u8>> {
    let mut out = Writer::new();
    out.numbers(MAGIC);
    out.put(1u16);
    out.name(kind);
    payload(&mut out);
    out.put(crc32fast::hash(out.written()));
    out.finish()
}

/// Checks the header and the checksum, and has `payload` read the rest, given its kind.
///
/// A parameter that a constructor refuses is reported as damage, as are bytes left over.
pub fn open<T>(data: &[u8], payload: impl FnOnce(&str, &mut Reader<'_>) -> Result<T>) -> Result<T> {
    let mut from = checked_body(data)?;
    let object = payload(from.name()?, &mut from).map_err(|error| match error {
        Error::Invalid(cause) | Error::Overflow(cause) | Error::Capacity(cause) => {
            Error::Format(format!("the stored data is damaged: {cause}"))
        }
        other => other,
    })?;
    let extra = from.remaining();
    ensure!(extra == 0, Format, "the stored data is damaged: {extra} bytes are left over");
    Ok(object)
}

/// The kind of object that `data` holds.
pub fn kind(data: &[u8]) -> Result<&str> {
    checked_body(data)?.name()
}

/// The kind and the payload, once all around them is known to be right.
fn checked_body(data: &[u8]) -> Result<Reader<'_>> {
    let mut header = Reader::of(data);
    ensure!(
        MAGIC.starts_with(&data[..data.len().min(MAGIC.len())]),
        Format,
        "this is not sparserec data: it does not start with \"SPRC\""
    );
    header.take(MAGIC.len())?;
    let version: u16 = header.get()?;
    ensure!(
        version <= VERSION,
        Format,
        "the data has format version {version}, which is newer than version {VERSION} that this \
         release reads: upgrade sparserec"
    );
    let body = header.take(header.remaining().saturating_sub(4))?;
    let stored_checksum: u32 = header.get()?;
    ensure!(
        stored_checksum == crc32fast::hash(&data[..data.len() - 4]) && version > 0,
        Format,
        "the stored data is damaged or cut short: its checksum does not match"
    );
    Ok(Reader::new(body, version))
}
