//! What goes into a sketch: keys of each kind, their encoding, and batches of them with weights.

mod addresses;
mod arguments;
mod block;
mod encoding;
mod kind;
mod pushing;
mod shape;
mod strings;
mod time;
mod tuples;
mod words;

pub use arguments::{Argument, Arguments};
pub use block::{Block, Rows, Slices, Weights, for_each_block};
pub use encoding::Keys;
pub use kind::{Form, Key, Kind, Value};
pub use shape::Shape;
pub use time::Measure;
pub use words::{short_masks, word_of};
