//! Sparse recovery: find the few items that matter among up to 2⁶⁴ from a short summary.
//!
//! One idea runs through the crate: hash the prefixes of each key into small tables, then walk the
//! prefix tree and drop every branch whose table entry says "nothing here". With bits in the tables
//! that is group testing, with counters it is heavy hitters, and with signed sums it is compressed
//! sensing.
//!
//! The Python package is the stable interface. This crate's names may change between releases.

pub mod bits;
pub mod bounds;
pub mod codec;
pub mod decoders;
pub mod designs;
mod error;
pub mod field;
pub mod hash;
pub mod interrupt;
pub mod memory;
pub mod search;
pub mod sensing;
pub mod simd;
pub mod sketches;
pub mod spectral;
pub mod threads;
pub mod tree;

pub use error::{Error, Result};
