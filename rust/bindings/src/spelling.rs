//! Columns of values as text, for the command. A column is its offsets and its bytes, as in Arrow.

use numpy::{Element, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use sparserec::spelling::{self, Texts};

use crate::host::{self, Array};

type Column<'py> = (Array<'py, i32>, Array<'py, u8>);
type Nulls<'py> = Option<PyReadonlyArray1<'py, bool>>;

fn arrays(py: Python<'_>, (ends, bytes): Texts) -> Column<'_> {
    (host::frozen(py, ends), host::frozen(py, bytes))
}

/// Spells each value that is not null.
fn spelled<'py, T: Element + Copy + Sync>(
    values: &PyReadonlyArray1<'py, T>,
    nulls: &Nulls<'py>,
    write: impl Fn(T, &mut Vec<u8>) + Send + Sync,
) -> PyResult<Column<'py>> {
    let (py, values) = (values.py(), values.as_slice()?);
    let nulls = nulls.as_ref().map(|nulls| nulls.as_slice()).transpose()?.unwrap_or_default();
    let cell = |row: usize, out: &mut Vec<u8>| {
        if nulls.get(row) != Some(&true) {
            write(values[row], out);
        }
    };
    Ok(arrays(py, host::run(py, || spelling::column(values.len(), cell))?))
}

fn check_scale(scale: u32, most: u32) -> PyResult<()> {
    if scale > most { Err(PyValueError::new_err("the scale is too large")) } else { Ok(()) }
}

#[pyfunction]
fn decimals<'py>(
    units: PyReadonlyArray1<'py, i64>,
    nulls: Nulls<'py>,
    scale: u32,
) -> PyResult<Column<'py>> {
    check_scale(scale, 18)?;
    spelled(&units, &nulls, |units, out| spelling::decimal(units, scale, out))
}

#[pyfunction]
fn floats<'py>(values: &Bound<'py, PyAny>, nulls: Nulls<'py>) -> PyResult<Column<'py>> {
    match values.extract() {
        Ok(narrow) => spelled(&narrow, &nulls, spelling::float32),
        Err(_) => spelled(&values.extract()?, &nulls, spelling::float64),
    }
}

#[pyfunction]
fn timestamps<'py>(
    ticks: PyReadonlyArray1<'py, i64>,
    nulls: Nulls<'py>,
    scale: u32,
    is_zoned: bool,
) -> PyResult<Column<'py>> {
    check_scale(scale, 9)?;
    spelled(&ticks, &nulls, |ticks, out| spelling::timestamp(ticks, scale, is_zoned, out))
}

#[pyfunction]
fn respelled<'py>(
    ends: PyReadonlyArray1<'py, i32>,
    bytes: PyReadonlyArray1<'py, u8>,
    are_times: bool,
) -> PyResult<(Column<'py>, Array<'py, bool>)> {
    let (py, column) = (ends.py(), (ends.as_slice()?, bytes.as_slice()?));
    let (texts, is_odd) = host::run(py, || match are_times {
        true => spelling::respelled(column, spelling::retime),
        false => spelling::respelled(column, spelling::renumber),
    })?;
    Ok((arrays(py, texts), host::frozen(py, is_odd)))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    host::functions!(module: decimals, floats, timestamps, respelled)
}
