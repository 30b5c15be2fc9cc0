//! Finite fields and polynomials over them.
//!
//! ```
//! let field = sparserec::field::BinaryField::new(8)?;
//! // Elements are polynomials over GF(2), so (x + 1)² is x² + 1.
//! assert_eq!(field.mul(0b11, 0b11), 0b101);
//! # Ok::<(), sparserec::Error>(())
//! ```

pub(crate) mod binary;
#[doc(hidden)]
pub mod prime;
pub(crate) mod small;

pub use binary::BinaryField;
