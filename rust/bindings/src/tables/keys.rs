//! Columns as the text of keys.

use pyo3::prelude::*;
use sparserec::arrow::Values;
use sparserec::tables::keys::{self, Respelling};

use super::{Column, column};
use crate::columns;
use crate::host::{self, Array};

/// Spells the one column of a record batch, whose field says if it is JSON.
#[pyfunction]
fn spelled<'py>(batch: &Bound<'py, PyAny>) -> PyResult<(Column<'py>, Array<'py, u16>)> {
    let py = batch.py();
    let chunk = columns::nested(batch)?;
    let array = match &chunk.array().values {
        Values::Fields(fields, 0) if fields.len() == 1 => &fields[0].1,
        _ => chunk.array(),
    };
    let (texts, kinds) = host::run(py, || keys::spelled(array))?;
    Ok((column(py, texts), host::frozen(py, kinds)))
}

/// The styles that some string is not in, their decimal places, whether any is a word for a null,
/// and whether each is sure to stay as it is.
#[pyfunction]
fn survey(strings: &Bound<'_, PyAny>) -> PyResult<(u32, u64, bool, bool)> {
    let chunk = columns::nested(strings)?;
    let (facts, is_plain) = host::run(strings.py(), || keys::survey(chunk.array()))?;
    Ok((facts.misfits, facts.places, facts.bare_words != 0, is_plain))
}

#[pyfunction]
#[pyo3(signature = (strings, kinds, *, takes_any_style, has_null_words, has_commas))]
fn respelled<'py>(
    strings: &Bound<'py, PyAny>,
    kinds: u32,
    takes_any_style: bool,
    has_null_words: bool,
    has_commas: bool,
) -> PyResult<(Column<'py>, Option<usize>)> {
    let py = strings.py();
    let chunk = columns::nested(strings)?;
    let how = Respelling { kinds, takes_any_style, has_null_words, has_commas };
    let (texts, first) = host::run(py, || keys::respelled(chunk.array(), &how))?;
    Ok((column(py, texts), first))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    host::functions!(module: spelled, survey, respelled)
}
