//! Adaptive search.
