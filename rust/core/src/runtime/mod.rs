//! What every algorithm leans on: errors, memory, threads, Ctrl-C and seeded randomness.

pub(crate) mod error;
pub mod interrupt;
pub mod memory;
pub(crate) mod order;
pub mod random;
pub mod threads;
