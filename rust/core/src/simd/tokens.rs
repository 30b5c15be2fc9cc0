//! The proof that the CPU has some features, and the wrapping of the intrinsics that need them.

#[cfg(target_arch = "aarch64")]
pub(super) use std::arch::is_aarch64_feature_detected as is_detected;
#[cfg(target_arch = "x86_64")]
pub(super) use std::arch::is_x86_feature_detected as is_detected;

/// Defines a token that can only exist if the CPU has `features`.
macro_rules! token {
    ($(#[$doc:meta])* $name:ident, $($feature:tt),+) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy)]
        pub struct $name(());

        impl $name {
            pub(super) fn is_supported() -> bool {
                $($crate::simd::tokens::is_detected!($feature))&&+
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

pub(super) use {register_ops, token};
