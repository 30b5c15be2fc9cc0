//! Error-correcting codes, for designs and sketches alike.
//!
//! A key is written in digits and the digits are encoded. Each position of the codeword then has a
//! *cell* for each symbol: a test in a design, or a counter in a sketch. Two keys share as many
//! cells as their codewords share symbols, and a good code keeps that low for every pair at once.

mod evaluation;
mod linear;
mod reed_solomon;

pub use evaluation::Evaluation;
pub use linear::{LinearCode, MAX_DIMENSION, radices, root};
pub use reed_solomon::ReedSolomon;

/// The most cells of a code. They are numbered with `u32`.
const MAX_CELLS: u128 = u32::MAX as u128;
