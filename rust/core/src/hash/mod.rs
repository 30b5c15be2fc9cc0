//! Hash families of proved independence, and a seeded permutation of keys.
//!
//! A hash is *t-wise independent* if its values at any t points are as if drawn at random.
//!
//! ```
//! use sparserec::hash::PolynomialHash;
//!
//! // The polynomial 5 + 2x, which is one member of a 2-wise independent family.
//! let hash = PolynomialHash::from_coefficients(vec![5, 2])?;
//! let mut points = [0, 1, 10];
//! hash.hash(&mut points)?;
//! assert_eq!(points, [5, 7, 25]);
//! # Ok::<(), sparserec::Error>(())
//! ```

mod bch;
mod mixer;
mod packed;
mod permutation;
mod polynomial;

pub use bch::BchGenerator;
pub(crate) use bch::FourWiseSign;
pub(crate) use mixer::mix_lanes;
pub(crate) use packed::PackedHash;
pub use permutation::Permutation;
pub use polynomial::PolynomialHash;
