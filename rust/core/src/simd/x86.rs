//! What the x86-64 backends share.

/// Defines the function behind `mul32`, in assembly. The compiler sees the intrinsic as a masked
/// 64-bit multiply, and once it has moved a mask out of a loop it emits one, at three times the cost.
macro_rules! multiply_low_halves {
    ($feature:literal, $register:ident) => {
        #[inline]
        #[target_feature(enable = $feature)]
        fn multiply_low_halves(a: V, b: V) -> V {
            let product;
            // SAFETY: the instruction belongs to the feature above, and touches only its registers.
            unsafe {
                std::arch::asm!(
                    "vpmuludq {}, {}, {}",
                    lateout($register) product,
                    in($register) a,
                    in($register) b,
                    options(pure, nomem, nostack, preserves_flags),
                );
            }
            product
        }
    };
}

pub(super) use multiply_low_halves;
