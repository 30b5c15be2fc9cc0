//! Finite fields and polynomials over them.
