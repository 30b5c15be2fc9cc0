//! Constructors of the stored matrix and the prefix design.

use std::any::Any;

use numpy::{PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use sparserec::Error;
use sparserec::designs::prefix::Hashing;
use sparserec::designs::{Columns, Matrix, Prefix};

use super::Design;
use crate::host;

#[pyfunction]
fn dense_matrix(cells: PyReadonlyArray2<'_, u8>, k: Option<u64>) -> PyResult<Design> {
    let (tests, n, flags) = (cells.shape()[0], cells.shape()[1], cells.as_slice()?);
    Design::build(cells.py(), || Matrix::from_dense(tests, n, flags, k))
}

#[pyfunction]
fn sparse_matrix(
    tests: usize,
    starts: PyReadonlyArray1<'_, usize>,
    entries: PyReadonlyArray1<'_, u32>,
    k: Option<u64>,
) -> PyResult<Design> {
    let (py, starts, entries) = (starts.py(), starts.as_slice()?, entries.as_slice()?);
    Design::build(py, || {
        let mut columns = Columns::with_capacity(starts.len(), entries.len())?;
        for &[start, end] in starts.array_windows() {
            let broken = || Error::Invalid("the sparse matrix has a broken index".into());
            columns.push(entries.get(start..end).ok_or_else(broken)?.iter().copied())?;
        }
        Matrix::new(tests, columns, k)
    })
}

#[pyfunction]
fn prefix(
    py: Python<'_>,
    n: u128,
    k: u64,
    delta: f64,
    seed: u64,
    polynomial: bool,
) -> PyResult<Design> {
    let hashing = if polynomial { Hashing::Polynomial } else { Hashing::Mixer };
    Design::build(py, || Prefix::new(n, k, delta, seed, hashing))
}

#[pyfunction]
fn prefix_trace(design: &Design, outcomes: PyReadonlyArray1<'_, u8>) -> PyResult<Vec<(u32, u64)>> {
    let (py, flags) = (outcomes.py(), outcomes.as_slice()?);
    let prefix = (&*design.0 as &dyn Any).downcast_ref::<Prefix>();
    let prefix = prefix.ok_or_else(|| PyTypeError::new_err("the design is not a Prefix"))?;
    host::run(py, || prefix.trace(design.checked_outcomes(flags, &[])?.open()))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(prefix, module)?)?;
    module.add_function(wrap_pyfunction!(prefix_trace, module)?)?;
    module.add_function(wrap_pyfunction!(dense_matrix, module)?)?;
    module.add_function(wrap_pyfunction!(sparse_matrix, module)?)
}
