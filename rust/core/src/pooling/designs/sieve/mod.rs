//! Designs on the prefix tree that hold for all inputs, or with wrong outcomes.
//!
//! They share their parts. A *block* is hashed tables or a Reed-Solomon code. A *sieve* stacks
//! blocks on longer and longer prefixes, and its last block is a filter. [`Layered`] is one sieve.
//! [`Grouped`] repeats a small one for many groups of items, and [`NoisyPrefix`] walks one by
//! likelihood.

mod block;
mod goal;
mod grouped;
mod layered;
mod noisy;
mod plan;
mod stack;
mod tables;

pub use grouped::Grouped;
pub use layered::Layered;
pub use noisy::NoisyPrefix;
