//! A column of strings that is being written, in Arrow's layout.

use crate::runtime::memory;
use crate::{Error, Result};

const WHAT: &str = "the text of a column";

/// Strings end to end.
pub struct Texts {
    /// Where each starts, and where the last ends.
    pub ends: Vec<i32>,
    /// Their bytes. Append a string here, and then call [`Self::end`].
    pub bytes: Vec<u8>,
}

impl Texts {
    /// No strings, with room for `count` of them and their `bytes`.
    pub fn with_capacity(count: usize, bytes: usize) -> Result<Self> {
        let mut ends = memory::with_capacity(count + 1, WHAT)?;
        ends.push(0);
        Ok(Self { ends, bytes: memory::with_capacity(bytes, WHAT)? })
    }

    /// Ends the string that was appended.
    #[inline(always)]
    pub fn end(&mut self) -> Result<()> {
        let end = self.bytes.len().try_into().map_err(|_| too_long())?;
        self.ends.push(end);
        Ok(())
    }

    /// One of the strings.
    pub fn get(&self, place: usize) -> &[u8] {
        &self.bytes[self.ends[place] as usize..self.ends[place + 1] as usize]
    }
}

#[cold]
pub fn too_long() -> Error {
    Error::Invalid("a batch of a column has over 2 GiB of text".into())
}
