//! Compressed sensing.
