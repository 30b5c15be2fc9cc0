//! The one tokenizer of delimited text.
//!
//! It reads what Python's `csv` module does, and is tested against that. It is our own since a
//! comparison must know which cells stood in quotes, a message must name the line of any row, and
//! the lab commands must run without Arrow. Neither that module nor Arrow's reader gives all
//! three.

mod columns;
mod rows;

pub use columns::{Columns, Misfit, RowShape};
pub use rows::{Dialect, Rows};
