//! Designs on the prefix tree that hold for all inputs, with wrong outcomes, or in fewer tests.
//!
//! They share their parts. A *block* is hashed tables or a Reed-Solomon code. A *sieve* stacks
//! blocks on longer and longer prefixes, and its last block is a filter. [`Layered`] is one sieve.
//! [`Grouped`] repeats a small one for many groups of items. [`NoisyPrefix`] walks one with a beam,
//! and [`SoftPrefix`] by sum-product.

mod beam;
mod block;
mod goal;
mod grouped;
mod layered;
mod noisy;
mod plan;
mod soft;
mod stack;
mod tables;

pub use grouped::Grouped;
pub use layered::Layered;
pub use noisy::NoisyPrefix;
pub use soft::SoftPrefix;

pub(crate) use goal::MAX_ERRORS;
