//! What goes into a sketch: keys of each kind, their encoding, and batches of them with weights.

mod addresses;
mod arguments;
mod block;
mod encoding;
mod kind;
mod shape;
mod strings;
mod time;

pub use arguments::{Argument, Arguments};
pub use block::{Block, Rows, Slices, Weights, for_each_block};
pub use encoding::{Keys, word_of};
pub use kind::{Form, Key, Kind, Value};
pub use shape::Shape;
pub use strings::short_masks;
pub use time::Measure;
