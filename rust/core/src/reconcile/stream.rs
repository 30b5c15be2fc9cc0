//! The bytes of a stream. `docs/format.md` describes them for readers in other languages.
//!
//! A header is followed by *frames*: first of cells, then of the list of all the elements, then
//! empty ones. The header fixes the length of each, so frames need not say it.

use super::symbols::Layout;
use crate::codec::Number;
use crate::{Error, Result, ensure};

const MAGIC: &[u8; 4] = b"SPRR";
const VERSION: u16 = 1;

/// The bytes of the header. Equal sets need nothing else.
pub const HEADER_BYTES: usize = 61;

/// The header has this much of the name of the kind of key, and a checksum of all of it.
const NAME_BYTES: usize = 12;

/// A frame's number (u8) before its payload, and the checksum (u32) after.
pub const FRAME_BYTES: usize = 5;

/// A frame adds this share of the cells so far, so at most that share is sent in vain.
const FRAME_SHARE: usize = 64;
const LEAST_PAYLOAD: usize = 64;
const MOST_PAYLOAD: usize = 1 << 16;

/// Hashes have 32 bits.
const MOST_CELLS: usize = 1 << 31;

/// What a stream says first.
#[derive(Debug, Clone, Copy)]
pub struct Header {
    pub seed: u64,
    pub layout: Layout,
    /// The bytes of the list of all the elements.
    pub list_bytes: u64,
    pub digest: u128,
}

fn name_field(keys: &str) -> [u8; NAME_BYTES + 4] {
    let mut field = [0; NAME_BYTES + 4];
    field[..NAME_BYTES].iter_mut().zip(keys.bytes()).for_each(|(own, byte)| *own = byte);
    crc32fast::hash(keys.as_bytes()).encode(&mut field[NAME_BYTES..]);
    field
}

impl Header {
    /// Its bytes, and the place in the stream after them.
    pub fn write(&self, keys: &str) -> (Vec<u8>, Place) {
        let mut bytes = [
            &MAGIC[..],
            &VERSION.to_le_bytes(),
            &name_field(keys),
            &self.seed.to_le_bytes(),
            &[self.layout.code()],
            &(self.layout.width() as u16).to_le_bytes(),
            &self.list_bytes.to_le_bytes(),
            &self.digest.to_le_bytes(),
        ]
        .concat();
        let checksum = crc32fast::hash(&bytes);
        bytes.extend(checksum.to_le_bytes());
        (bytes, Place::first(checksum))
    }

    /// Refuses what cannot be the start of a header.
    pub fn check_start(bytes: &[u8]) -> Result<()> {
        ensure!(
            bytes.iter().zip(MAGIC).all(|(byte, own)| byte == own),
            Format,
            "this is not the start of a sender's stream: it does not begin with \"SPRR\""
        );
        let version = bytes.get(4..6).map_or(VERSION, u16::decode);
        ensure!(
            version == VERSION,
            Format,
            "the stream has version {version}, and this release reads {VERSION}: it is damaged, or \
             you need to upgrade sparserec"
        );
        Ok(())
    }

    /// Reads a whole header, which must be for these keys.
    pub fn read(bytes: &[u8], keys: &str) -> Result<(Self, Place)> {
        let (body, checksum) = bytes.split_at(HEADER_BYTES - 4);
        let mut rest = &body[6..];
        let checksum = u32::decode(checksum);
        let damaged = || Error::Format("the header of the stream is damaged".into());
        if checksum != crc32fast::hash(body) {
            return Err(damaged());
        }
        let mut take = |count: usize| rest.split_off(..count).unwrap_or_default();
        let name = take(NAME_BYTES + 4);
        if name != name_field(keys) {
            let theirs = String::from_utf8_lossy(&name[..NAME_BYTES]);
            let more = if theirs.ends_with(['\0', ')']) { "" } else { "..." };
            let theirs = theirs.trim_end_matches('\0').escape_debug();
            let cause = format!("the sender has keys {theirs}{more}, and the receiver {keys}");
            return Err(Error::Invalid(cause));
        }
        let seed = u64::decode(take(8));
        let code = take(1)[0];
        let width = u16::decode(take(2));
        let layout = Layout::of_code(code, width.into()).ok_or_else(damaged)?;
        let list_bytes = u64::decode(take(8));
        let digest = u128::decode(take(16));
        Ok((Self { seed, layout, list_bytes, digest }, Place::first(checksum)))
    }

    /// The bytes after which the list takes over. The stream then costs at most 1.75 lists.
    fn patience(&self) -> u64 {
        self.list_bytes / 4 * 3
    }

    /// More cells than this are never sent.
    pub fn most_cells(&self) -> usize {
        (self.patience() / self.layout.width() as u64).min(MOST_CELLS as u64) as usize
    }
}

/// What a frame holds.
#[derive(Debug, Clone, Copy)]
pub enum Frame {
    /// This many more cells.
    Cells(usize),
    /// This many more bytes of the list, which are none once it has ended.
    List(usize),
}

/// How far a stream has come.
#[derive(Debug, Clone, Copy)]
pub struct Place {
    pub bytes: u64,
    pub cells: usize,
    pub listed: u64,
    number: u8,
    /// Each checksum starts from the one before, so it covers the order of the frames too.
    checksum: u32,
}

impl Place {
    fn first(checksum: u32) -> Self {
        Self { bytes: HEADER_BYTES as u64, cells: 0, listed: 0, number: 0, checksum }
    }

    /// The frame that comes next, and the bytes of its payload.
    pub fn next(&self, header: &Header) -> (Frame, usize) {
        let width = header.layout.width();
        let cells = (self.cells / FRAME_SHARE).min(MOST_PAYLOAD / width);
        let cells = cells.max(LEAST_PAYLOAD.div_ceil(width));
        let end = self.bytes + (cells * width + FRAME_BYTES) as u64;
        if end <= header.patience() && self.cells + cells <= MOST_CELLS && self.listed == 0 {
            return (Frame::Cells(cells), cells * width);
        }
        let bytes = (header.list_bytes - self.listed).min(MOST_PAYLOAD as u64) as usize;
        (Frame::List(bytes), bytes)
    }

    fn after(&self, frame: Frame, payload: &[u8]) -> Self {
        let mut checksum = crc32fast::Hasher::new_with_initial(self.checksum);
        checksum.update(&[self.number]);
        checksum.update(payload);
        let mut after = Self {
            bytes: self.bytes + (payload.len() + FRAME_BYTES) as u64,
            number: self.number.wrapping_add(1),
            checksum: checksum.finalize(),
            ..*self
        };
        match frame {
            Frame::Cells(cells) => after.cells += cells,
            Frame::List(bytes) => after.listed += bytes as u64,
        }
        after
    }

    /// The bytes of the next frame, and the place after it.
    pub fn seal(&self, frame: Frame, payload: &[u8]) -> (Vec<u8>, Self) {
        let after = self.after(frame, payload);
        ([&[self.number], payload, &after.checksum.to_le_bytes()].concat(), after)
    }

    /// Refuses what cannot be the start of the next frame.
    pub fn check_start(&self, bytes: &[u8]) -> Result<()> {
        if bytes.first().is_none_or(|&first| first == self.number) {
            return Ok(());
        }
        Err(self.damaged())
    }

    /// The payload of the next frame, and the place after it.
    pub fn open<'a>(&self, frame: Frame, bytes: &'a [u8]) -> Result<(&'a [u8], Self)> {
        let (payload, checksum) = bytes[1..].split_at(bytes.len() - FRAME_BYTES);
        let after = self.after(frame, payload);
        if u32::decode(checksum) != after.checksum {
            return Err(self.damaged());
        }
        Ok((payload, after))
    }

    fn damaged(&self) -> Error {
        Error::Format(format!(
            "the stream is damaged after byte {}: some bytes are changed, lost, repeated, out of \
             order or from another sender",
            self.bytes
        ))
    }
}

/// Appends an element to the list. Unless all have one width, its length comes first, as a varint.
pub fn list(element: &[u8], layout: Layout, out: &mut Vec<u8>) {
    if layout.element_width().is_none() {
        let mut length = [0; 10];
        let end = crate::codec::encode_varint(element.len() as u64, &mut length, 0);
        out.extend_from_slice(&length[..end]);
    }
    out.extend_from_slice(element);
}

/// The bytes that [`list`] appends.
#[inline]
pub fn listed_len(element: &[u8], layout: Layout) -> u64 {
    let length = element.len() as u64;
    if layout.element_width().is_some() {
        return length;
    }
    let varint_bytes = (length | 1).ilog2() / 7 + 1;
    length + u64::from(varint_bytes)
}
