//! Finite fields and polynomials over them.

pub mod binary;
pub mod prime;

pub use binary::BinaryField;
