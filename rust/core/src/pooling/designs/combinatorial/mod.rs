//! Designs that are families of sets with small overlaps. They recover every set of at most k items.

pub(super) mod bit_test;
mod individual;
mod packing;
mod sperner;

pub use bit_test::BitTest;
pub use individual::Individual;
pub use packing::Packing;
pub use sperner::Sperner;
