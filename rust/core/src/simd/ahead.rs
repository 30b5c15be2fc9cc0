//! Asking for memory before it is needed.

/// The input that follows some rows, on the guess that it will be read next.
///
/// Reading a block from memory and counting it in the cache would otherwise take turns. A loop that
/// counts calls [`Self::fetch`] now and then, so that both happen at once.
#[derive(Debug, Clone, Copy, Default)]
pub struct Ahead {
    address: usize,
    row_bytes: usize,
}

impl Ahead {
    /// What follows `values`, which are `rows` rows.
    pub fn after<T>(values: &[T], rows: usize) -> Self {
        let row_bytes = size_of_val(values) / rows.max(1);
        Self { address: values.as_ptr_range().end.addr(), row_bytes }
    }

    /// Starts to load one cache line, and moves on by `rows` rows.
    #[inline(always)]
    pub fn fetch(&mut self, rows: usize) {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every x86-64 has the instruction. It reads nothing, and cannot fault anywhere.
        unsafe {
            use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
            _mm_prefetch::<_MM_HINT_T1>(std::ptr::without_provenance(self.address));
        }
        #[cfg(target_arch = "aarch64")]
        // SAFETY: every 64-bit ARM has the instruction. It reads nothing, and cannot fault anywhere.
        unsafe {
            std::arch::asm!("prfm pldl2keep, [{}]", in(reg) self.address, options(nomem, nostack, preserves_flags));
        }
        self.address = self.address.wrapping_add(rows * self.row_bytes);
    }
}
