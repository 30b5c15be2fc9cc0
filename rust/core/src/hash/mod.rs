//! Hashing: fast mixers, a key permutation, and families of proved independence.

mod mixer;
mod permutation;

pub use mixer::{Random, mix, mix_lanes, reduce};
pub use permutation::Permutation;
