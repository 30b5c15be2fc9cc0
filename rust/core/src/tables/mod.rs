//! The work on each cell and row of a table. Python's `_io` and `tables` hand it batches.
//!
//! - [`delimited`] and [`records`] split CSV and JSON Lines into columns.
//! - A [`Rule`] says how a column's cells are read, and reading them gathers the [`Facts`] that the
//!   rule was chosen by.
//! - A [`Namer`] hashes rows, and [`changes`] pairs the few that differ.
//! - [`keys`] spells a column for counting.
//! - [`postgres`] reads the rows of that database, and hashes rows as it can.

pub mod changes;
mod close;
pub mod delimited;
mod facts;
pub mod keys;
mod names;
pub mod postgres;
mod quick;
pub mod records;
mod rule;
mod texts;
mod words;

pub use facts::Facts;
pub use names::{Named, Namer, Use};
pub use rule::{Role, Rule};
pub use texts::Texts;

use crate::Error;
use crate::arrow::Array;

/// Some rows of a table.
pub struct RowBatch<'a> {
    /// How many there are.
    pub rows: usize,
    /// An array for each rule, unless the rows' file lacks that column.
    pub columns: Vec<Option<&'a Array<'a>>>,
}

impl RowBatch<'_> {
    /// Whether it has a place for each of so many rules, and every column has all its rows.
    fn fits(&self, rules: usize) -> bool {
        self.columns.len() == rules
            && self.columns.iter().flatten().all(|array| array.len == self.rows)
    }
}

#[cold]
fn unreadable() -> Error {
    Error::Invalid("a column is damaged, or of a type that cannot be read".into())
}
