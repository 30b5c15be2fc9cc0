//! Tables, whose rows may repeat and need not fit in memory. A row goes by a keyed hash, its *name*.

use std::ops::Range;

use super::elements::Elements;
use super::strings::Strings;
use super::symbols::Layout;
use crate::{Result, ensure};

/// The names of a table's rows, which `read` fetches from wherever they are kept.
pub struct Names<F> {
    /// How many rows there are.
    pub count: usize,
    /// Gives the names of some rows.
    pub read: F,
}

impl<F: Fn(Range<usize>) -> Result<Vec<u64>> + Send + Sync> Elements for Names<F> {
    fn count(&self) -> usize {
        self.count
    }

    fn layout(&self) -> Layout {
        Layout::Counted
    }

    fn read(&self, places: Range<usize>, out: &mut Strings) -> Result<()> {
        let count = places.len();
        let names = (self.read)(places)?;
        ensure!(names.len() == count, Invalid, "the names of some rows are missing");
        out.push_numbers(&names, 8);
        Ok(())
    }
}
