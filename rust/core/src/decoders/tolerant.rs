//! Decoding with declared worst-case errors.
