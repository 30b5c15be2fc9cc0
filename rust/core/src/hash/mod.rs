//! Hashing: fast mixers, a key permutation, and families of proved independence.

mod bch;
mod mixer;
mod packed;
mod permutation;
mod polynomial;

pub use bch::{BchGenerator, FourWiseSign};
pub use mixer::{Random, mix, mix_lanes, reduce};
pub use packed::PackedHash;
pub use permutation::Permutation;
pub use polynomial::PolynomialHash;
