//! Linear sketches of streams with deletions.

pub mod exact;
