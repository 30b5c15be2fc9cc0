//! Allocation that fails with an error. `Vec` would abort the host process instead.
//!
//! Every buffer whose size follows from an argument or from stored data comes from here.

use super::interrupt;
use crate::{Error, Result, ensure};

/// The largest single buffer that the crate will ask for: 16 GiB.
pub const MAX_BYTES: u128 = 1 << 34;

/// Refuses `len` values of type `T` if they pass [`MAX_BYTES`]. `what` names them in the error.
pub fn check<T>(len: u128, what: &str) -> Result<usize> {
    let bytes = len.saturating_mul(size_of::<T>() as u128);
    ensure!(
        bytes <= MAX_BYTES && len <= usize::MAX as u128,
        Invalid,
        "{what} would take {} GiB, and the limit is {} GiB",
        bytes.div_ceil(1 << 30),
        MAX_BYTES >> 30
    );
    Ok(len as usize)
}

/// Makes room for `extra` more values.
#[inline]
pub fn reserve<T>(values: &mut Vec<T>, extra: usize, what: &str) -> Result<()> {
    if values.capacity() - values.len() >= extra { Ok(()) } else { grow(values, extra, what) }
}

#[inline(never)]
fn grow<T>(values: &mut Vec<T>, extra: usize, what: &str) -> Result<()> {
    let len = check::<T>(values.len() as u128 + extra as u128, what)?;
    values.try_reserve(extra).map_err(|_| {
        let mebibytes = (len * size_of::<T>()).div_ceil(1 << 20);
        Error::Memory(format!("not enough memory for {what} ({mebibytes} MiB)"))
    })
}

/// An empty vector with room for `len` values.
pub fn with_capacity<T>(len: usize, what: &str) -> Result<Vec<T>> {
    let mut values = Vec::new();
    reserve(&mut values, len, what)?;
    Ok(values)
}

/// `len` copies of `value`.
pub fn filled<T: Clone>(len: usize, value: T, what: &str) -> Result<Vec<T>> {
    let mut values = with_capacity(len, what)?;
    values.resize(len, value);
    Ok(values)
}

/// A copy of `source`.
pub fn copied<T: Clone>(source: &[T], what: &str) -> Result<Vec<T>> {
    let mut values = with_capacity(source.len(), what)?;
    values.extend_from_slice(source);
    Ok(values)
}

/// A copy of what may be gigabytes, which Ctrl-C can stop.
pub fn copied_in_parts<T: Copy>(values: &[T], what: &str) -> Result<Vec<T>> {
    let mut copy = with_capacity(values.len(), what)?;
    for part in values.chunks(1 << 22) {
        interrupt::check()?;
        copy.extend_from_slice(part);
    }
    Ok(copy)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_huge_buffer_is_refused_by_name() {
        let refusal = filled(usize::MAX, 0u64, "the table").unwrap_err();
        assert!(refusal.to_string().starts_with("the table would take"));
    }
}
