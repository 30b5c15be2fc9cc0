//! The work on each cell and row of a table. A column of strings goes to Python as its offsets and
//! its bytes, as in Arrow.

mod batches;
mod comparing;
mod keys;
mod postgres;
mod rules;
mod splitting;

use pyo3::prelude::*;
use sparserec::tables::Texts;

use crate::host::{self, Array};

pub type Column<'py> = (Array<'py, i32>, Array<'py, u8>);

pub fn column(py: Python<'_>, texts: Texts) -> Column<'_> {
    (host::frozen(py, texts.ends), host::frozen(py, texts.bytes))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    splitting::register(module)?;
    keys::register(module)?;
    postgres::register(module)?;
    comparing::register(module)
}
