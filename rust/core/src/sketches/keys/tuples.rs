//! Joining the fields of tuples into keys, as `shape` describes.

use super::shape::width;
use super::{Block, Keys};
use crate::Result;
use crate::runtime::memory;

impl Keys {
    /// Appends tuples to a block, given a block of each field as [`Keys::whole`] encodes it.
    pub fn push_tuples(&self, columns: &[Block], block: &mut Block) -> Result<()> {
        let shape = self.shape();
        let mut bytes = Vec::new();
        for row in 0..columns.first().map_or(0, |column| column.ids.len()) {
            bytes.clear();
            for (place, (&kind, column)) in shape.fields().iter().zip(columns).enumerate() {
                if let Some(width @ ..=8) = width(kind) {
                    bytes.extend_from_slice(&column.ids[row].to_be_bytes()[8 - width..]);
                    continue;
                }
                let start = bytes.len();
                let record = &column.words[column.places[row]..];
                let length = record[0] as usize;
                memory::reserve(&mut bytes, 2 * length + 8, "the keys")?;
                for word in &record[1..=length.div_ceil(8)] {
                    bytes.extend_from_slice(&word.to_le_bytes());
                }
                bytes.truncate(start + length);
                if width(kind).is_none() && place + 1 < columns.len() {
                    if bytes[start..].contains(&0) {
                        for byte in bytes.split_off(start) {
                            bytes.push(byte);
                            if byte == 0 {
                                bytes.push(255);
                            }
                        }
                    }
                    bytes.extend_from_slice(&[0, 0]);
                }
            }
            self.push_stored(&bytes, block)?;
        }
        Ok(())
    }
}
