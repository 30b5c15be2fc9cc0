//! The values in the cells of tables: how text is read as them, and their one spelling.
//!
//! A [`Value`] has no width, scale, unit or zone, so two cells are equal when their values are. The
//! parsers take the spellings that databases and data frames export, and nothing that loses a
//! digit. `docs/differences.md` lists them.

pub mod bytes;
mod digits;
pub mod floats;
pub mod instant;
pub mod json;
mod nested;
pub mod number;
mod reading;
pub mod span;
pub mod style;
pub mod typed;
mod value;

pub(crate) use digits::significant;
pub use number::Number;
pub use reading::{Floats, Parsed, Reading};
pub use value::{Value, kind};
