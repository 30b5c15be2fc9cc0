//! Writing a payload.

use super::{MAGIC, Number};
use crate::runtime::memory;
use crate::{Error, Result};

/// Collects stored bytes. If memory runs out, the failure is kept and reported at the end.
pub struct Writer(Result<Vec<u8>>);

impl Writer {
    pub(super) fn new() -> Self {
        Self(Ok(Vec::new()))
    }

    /// Marks the data with the format version that brought in the layout of its payload.
    pub fn needs_version(&mut self, version: u16) {
        if let Ok(bytes) = &mut self.0 {
            version.encode(&mut bytes[MAGIC.len()..][..2]);
        }
    }

    /// Gives up, for a reason that is reported at the end.
    pub fn fail(&mut self, error: Error) {
        self.0 = Err(error);
    }

    /// One number.
    pub fn put<T: Number>(&mut self, value: T) {
        self.numbers(&[value]);
    }

    /// Numbers whose count the reader can work out from what came before.
    pub fn numbers<T: Number>(&mut self, values: &[T]) {
        let Ok(bytes) = &mut self.0 else { return };
        let start = bytes.len();
        let extra = size_of_val(values);
        // The spare room saves doubling a large buffer for the few bytes that follow it.
        if let Err(error) = memory::reserve(bytes, extra + 64, "the stored bytes") {
            self.0 = Err(error);
            return;
        }
        bytes.resize(start + extra, 0);
        for (place, value) in bytes[start..].chunks_exact_mut(size_of::<T>()).zip(values) {
            value.encode(place);
        }
    }

    /// Numbers after their count, as a `u64`.
    pub fn list<T: Number>(&mut self, values: &[T]) {
        self.put(values.len() as u64);
        self.numbers(values);
    }

    /// One of the crate's own short ASCII names, after its length as a `u8`.
    pub fn name(&mut self, name: &str) {
        debug_assert!(name.is_ascii() && name.len() < 256);
        self.put(name.len() as u8);
        self.numbers(name.as_bytes());
    }

    pub(super) fn written(&self) -> &[u8] {
        self.0.as_deref().unwrap_or_default()
    }

    pub(super) fn finish(self) -> Result<Vec<u8>> {
        self.0
    }
}
