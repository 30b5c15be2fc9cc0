//! Reading a payload. Nothing is allocated for bytes that are not there.

use super::Number;
use crate::runtime::memory;
use crate::{Result, ensure};

/// The unread part of a payload. Each method mirrors one of [`super::Writer`].
#[derive(Clone)]
pub struct Reader<'a> {
    pub(super) unread: &'a [u8],
    version: u16,
}

impl<'a> Reader<'a> {
    /// A reader of bytes that are not a stored object.
    pub(crate) fn of(data: &'a [u8]) -> Self {
        Self { unread: data, version: 0 }
    }

    pub(super) fn new(data: &'a [u8], version: u16) -> Self {
        Self { unread: data, version }
    }

    /// The format version of the data.
    pub fn version(&self) -> u16 {
        self.version
    }

    /// How many bytes are unread.
    pub fn remaining(&self) -> usize {
        self.unread.len()
    }

    /// The next `len` bytes.
    pub fn take(&mut self, len: usize) -> Result<&'a [u8]> {
        let left = self.remaining();
        ensure!(
            len <= left,
            Format,
            "the stored data is cut short: it calls for {len} more bytes and has {left}"
        );
        let (taken, rest) = self.unread.split_at(len);
        self.unread = rest;
        Ok(taken)
    }

    /// One number.
    pub fn get<T: Number>(&mut self) -> Result<T> {
        self.take(size_of::<T>()).map(T::decode)
    }

    /// A `u8` that is 0 or 1.
    pub fn flag(&mut self) -> Result<bool> {
        let byte: u8 = self.get()?;
        ensure!(byte <= 1, Format, "the stored data is damaged: {byte} stands for a yes or no");
        Ok(byte == 1)
    }

    /// `count` numbers.
    pub fn numbers<T: Number>(&mut self, count: usize) -> Result<Vec<T>> {
        let bytes = self.take(count.saturating_mul(size_of::<T>()))?;
        let mut values = memory::with_capacity(count, "the stored object")?;
        values.extend(bytes.chunks_exact(size_of::<T>()).map(T::decode));
        Ok(values)
    }

    /// Numbers after their count.
    pub fn list<T: Number>(&mut self) -> Result<Vec<T>> {
        let count: u64 = self.get()?;
        self.numbers(count.try_into().unwrap_or(usize::MAX))
    }

    /// A short ASCII name.
    pub fn name(&mut self) -> Result<&'a str> {
        let len: u8 = self.get()?;
        let name = str::from_utf8(self.take(len.into())?).unwrap_or_default();
        ensure!(
            !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_graphic()),
            Format,
            "the stored data is damaged: a name in it is not text"
        );
        Ok(name)
    }
}
