//! Vector operations that only the sketches need.
