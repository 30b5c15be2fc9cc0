//! What the x86-64 backends share: the token type and the wrapping of intrinsics.

/// Defines a token that can only exist if the CPU has `features`.
macro_rules! token {
    ($(#[$doc:meta])* $name:ident, $($feature:tt),+) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy)]
        pub struct $name(());

        impl $name {
            pub(super) fn is_supported() -> bool {
                $(std::is_x86_feature_detected!($feature))&&+
            }

            /// # Safety
            /// `is_supported` must be true.
            pub(super) unsafe fn assume() -> Self {
                Self(())
            }

            #[inline(always)]
            pub(super) fn enter<R>(self, kernel: impl FnOnce() -> R) -> R {
                $(#[target_feature(enable = $feature)])+
                fn with_features<R>(kernel: impl FnOnce() -> R) -> R {
                    kernel()
                }
                // SAFETY: the token proves that the CPU has these features.
                unsafe { with_features(kernel) }
            }
        }
    };
}

/// Defines methods of a token from intrinsics that touch no memory.
macro_rules! register_ops {
    ($(fn $name:ident($($arg:ident: $type:ty),*) -> $result:ty = $body:expr;)+) => {$(
        #[inline(always)]
        fn $name(self, $($arg: $type),*) -> $result {
            // SAFETY: the token proves the CPU features, and the intrinsics need nothing else.
            unsafe { $body }
        }
    )+};
}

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

pub(super) use {multiply_low_halves, register_ops, token};
