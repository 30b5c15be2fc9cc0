//! Vector backends and run-time dispatch. All of the crate's `unsafe` is in this module.
//!
//! A kernel is written once, as an `#[inline(always)]` function generic over [`Simd`], and called
//! through [`dispatch!`](crate::dispatch), which compiles it for each backend. Plain loops in such
//! a kernel are auto-vectorised for that backend too. A closure or function that is not inlined
//! into the kernel loses the backend's features and is very slow.
#![allow(unsafe_code)]

/// Defines methods that are one expression each, to be inlined into kernels.
macro_rules! inlined {
    ($(fn $name:ident($($arg:ident: $type:ty),*) -> $result:ty = $body:expr;)+) => {$(
        #[inline(always)]
        fn $name(self, $($arg: $type),*) -> $result {
            $body
        }
    )+};
}

mod ahead;
#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod backend;
pub mod carryless;
mod lanes;
mod modular;
#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod tokens;
#[cfg(target_arch = "x86_64")]
mod x86;

#[cfg(target_arch = "x86_64")]
pub use {avx2::Avx2, avx512::Avx512};

pub use ahead::Ahead;
#[cfg(test)]
pub(crate) use backend::on_each_backend;
pub use backend::{Backend, Token, backend, set_backend, token};
pub use lanes::{Aligned, Dealt, FLOAT_LANES, Floats, MAX_LANES, Places, Simd};
pub use modular::Modular;
#[cfg(target_arch = "aarch64")]
pub use neon::Neon;
pub use portable::Portable;

/// Evaluates `body` with `simd` bound to the current backend: `dispatch!(simd => sum(simd, xs))`.
#[macro_export]
macro_rules! dispatch {
    ($simd:ident => $body:expr) => {
        match $crate::simd::token() {
            $crate::simd::Token::Portable($simd) => $crate::dispatch!(@run $simd, $body),
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Token::Avx2($simd) => $crate::dispatch!(@run $simd, $body),
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Token::Avx512($simd) => $crate::dispatch!(@run $simd, $body),
            #[cfg(target_arch = "aarch64")]
            $crate::simd::Token::Neon($simd) => $crate::dispatch!(@run $simd, $body),
        }
    };
    (@run $simd:ident, $body:expr) => {
        $crate::simd::Simd::run($simd, #[inline(always)] || $body)
    };
}
