//! Delimited text and JSON objects as rows or columns.

use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyString};
use sparserec::codec;
use sparserec::tables::delimited::{self, Misfit, Rows};
use sparserec::tables::records;

use super::{Column, column};
use crate::columns;
use crate::host::{self, Array};

#[derive(FromPyObject)]
struct Dialect {
    separator: char,
    has_quotes: bool,
    has_backslashes: bool,
    skips_spaces: bool,
    marks_quotes: bool,
}

impl From<Dialect> for delimited::Dialect {
    fn from(given: Dialect) -> Self {
        let Dialect { separator, has_quotes, has_backslashes, skips_spaces, marks_quotes } = given;
        Self { separator: separator as u8, has_quotes, has_backslashes, skips_spaces, marks_quotes }
    }
}

#[derive(FromPyObject)]
struct Shape {
    wanted: Vec<usize>,
    least: usize,
    most: usize,
    takes_ragged: bool,
    takes_blank_lines: bool,
    takes_blank_cells: bool,
}

/// Bytes that are not UTF-8 stay as lone surrogates.
fn decoded<'py>(py: Python<'py>, bytes: &[u8]) -> PyResult<Bound<'py, PyString>> {
    match str::from_utf8(bytes) {
        Ok(text) => Ok(PyString::new(py, text)),
        Err(_) => {
            let raw = PyBytes::new(py, bytes);
            PyString::from_encoded_object(&raw, Some(c"utf-8"), Some(c"surrogateescape"))
        }
    }
}

type Row<'py> = (u32, Vec<Bound<'py, PyString>>);

/// The line and the cells of up to `most` rows, and the line of a row that is not whole.
#[pyfunction]
fn split_rows<'py>(
    py: Python<'py>,
    data: &[u8],
    dialect: Dialect,
    most: usize,
) -> PyResult<(Vec<Row<'py>>, Option<u32>)> {
    let rows = host::run(py, || Rows::of(data, dialect.into()))?;
    let mut found = Vec::new();
    for (line, cells) in rows.iter().take(most) {
        found.push((line, cells.map(|cell| decoded(py, cell)).collect::<PyResult<_>>()?));
    }
    let is_cut_short = rows.taken < data.len();
    Ok((found, is_cut_short.then_some(rows.lines)))
}

/// The bytes of the whole rows, and how many of their cells go on after a closing quote.
#[pyfunction]
fn count_strays(py: Python<'_>, data: &[u8], dialect: Dialect) -> PyResult<(usize, usize)> {
    host::run(py, || Rows::of(data, dialect.into()).map(|rows| (rows.taken, rows.strays)))
}

/// The CRC-32 of some bytes, after those that gave `before`.
#[pyfunction]
fn checksum(py: Python<'_>, data: &[u8], before: u32) -> u32 {
    py.detach(|| codec::checksum(data, before))
}

#[derive(IntoPyObject)]
struct Split<'py> {
    cells: Column<'py>,
    row_lines: Array<'py, u32>,
    taken: usize,
    lines: u32,
    long_row: Option<(u32, u32)>,
    refused: (usize, u32, usize),
    ragged: (usize, u32, usize),
    blank: usize,
    is_utf8: bool,
}

#[pyfunction]
fn split_columns<'py>(
    py: Python<'py>,
    data: &[u8],
    dialect: Dialect,
    shape: Shape,
) -> PyResult<Split<'py>> {
    let Shape { wanted, least, most, takes_ragged, takes_blank_lines, takes_blank_cells } = shape;
    let shape = delimited::RowShape {
        wanted,
        least,
        most,
        takes_ragged,
        takes_blank_lines,
        takes_blank_cells,
    };
    let (rows, found, is_utf8) = host::run(py, || {
        let rows = Rows::of(data, dialect.into())?;
        let found = rows.columns(&shape)?;
        let is_utf8 = found.texts.bytes.is_ascii() || str::from_utf8(data).is_ok();
        Ok((rows, found, is_utf8))
    })?;
    let fields = |misfit: Misfit| (misfit.count, misfit.line, misfit.cells);
    Ok(Split {
        cells: column(py, found.texts),
        row_lines: host::frozen(py, found.lines),
        taken: rows.taken,
        lines: rows.lines,
        long_row: rows.long_row,
        refused: fields(found.refused),
        ragged: fields(found.ragged),
        blank: found.blank,
        is_utf8,
    })
}

#[pyclass(frozen, module = "sparserec._core.tables")]
struct Records(records::Records);

#[pymethods]
impl Records {
    #[new]
    fn new(array: &Bound<'_, PyAny>) -> PyResult<Self> {
        let chunk = columns::nested(array)?;
        host::run(array.py(), || records::Records::of(chunk.array()).map(Self))
    }

    fn count(&self) -> usize {
        self.0.count
    }

    fn names<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyString>>> {
        self.0.names().map(|name| decoded(py, name)).collect()
    }

    fn others(&self) -> Vec<(usize, Option<usize>)> {
        self.0.others.clone()
    }

    fn column<'py>(&self, py: Python<'py>, place: usize) -> PyResult<Column<'py>> {
        Ok(column(py, host::run(py, || self.0.column(place))?))
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Records>()?;
    host::functions!(module: split_rows, split_columns, count_strays, checksum)
}
