//! What every algorithm leans on: errors, memory, threads, Ctrl-C and seeded randomness.

pub(crate) mod error;
pub mod interrupt;
pub mod memory;
mod order;
mod random;
pub mod threads;

pub(crate) use order::{median, sort, sort_by_rank};
pub(crate) use random::GOLDEN;
pub use random::{MULTIPLIERS, Random, mix, reduce};
