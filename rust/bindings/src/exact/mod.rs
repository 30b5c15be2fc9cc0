//! The constructors and queries of the sketches that recover exactly.

use pyo3::prelude::*;
use pyo3::types::PyBytes;
use sparserec::codec::Stored;
use sparserec::field::BinaryField;
use sparserec::memory;
use sparserec::sketches::exact::{SetSketch, SparseVector};

use crate::host::{self, Array};
use crate::sketches::base::Base;
use crate::sketches::linear::{self, KeyArguments};
use crate::sketches::output::key_array;

/// The fields of the Python class `Entries`, in order.
type EntriesFields<'py> = (Bound<'py, PyAny>, Array<'py, i64>, Array<'py, bool>);

#[pyfunction]
fn start_set(py: Python<'_>, sketch: &Base, capacity: u64, bits: u32) -> PyResult<()> {
    sketch.start(py, || Ok(Box::new(SetSketch::new(capacity, BinaryField::new(bits)?)?)))
}

#[pyfunction]
fn start_stored_set(py: Python<'_>, sketch: &Base, data: &[u8]) -> PyResult<()> {
    sketch.start(py, || Ok(Box::new(SetSketch::from_bytes(data)?)))
}

#[pyfunction]
fn start_minisketch(
    py: Python<'_>,
    sketch: &Base,
    data: &[u8],
    capacity: u64,
    bits: u32,
) -> PyResult<()> {
    sketch.start(py, || {
        Ok(Box::new(SetSketch::from_minisketch(data, capacity, BinaryField::new(bits)?)?))
    })
}

#[pyfunction]
fn to_minisketch<'py>(py: Python<'py>, sketch: &Base) -> PyResult<Bound<'py, PyBytes>> {
    let data = sketch.query(py, |sketch| sketch.downcast::<SetSketch>()?.to_minisketch())?;
    host::run_for_bytes(py, || Ok(data))
}

#[pyfunction]
fn is_checked(py: Python<'_>, sketch: &Base) -> PyResult<bool> {
    sketch.query(py, |sketch| Ok(sketch.downcast::<SetSketch>()?.is_checked()))
}

#[pyfunction]
fn decode_set<'py>(py: Python<'py>, sketch: &Base) -> PyResult<Array<'py, u64>> {
    Ok(host::frozen(py, sketch.query(py, |sketch| sketch.downcast::<SetSketch>()?.decode())?))
}

#[pyfunction]
fn start_vector(sketch: &Bound<'_, Base>, k: u64, delta: f64, keys: KeyArguments) -> PyResult<()> {
    linear::start(sketch, keys, |keys| SparseVector::new(k, delta, keys))
}

#[pyfunction]
fn start_stored_vector(py: Python<'_>, sketch: &Base, data: &[u8]) -> PyResult<()> {
    sketch.start(py, || Ok(Box::new(SparseVector::from_bytes(data)?)))
}

#[pyfunction]
fn vector_total(py: Python<'_>, sketch: &Base) -> PyResult<i128> {
    sketch.query(py, |sketch| Ok(sketch.downcast::<SparseVector>()?.sum()))
}

#[pyfunction]
fn decode_vector<'py>(py: Python<'py>, sketch: &Base) -> PyResult<EntriesFields<'py>> {
    let (kind, keys, values, cut) = sketch.query(py, |sketch| {
        let entries = sketch.downcast::<SparseVector>()?.decode()?;
        let mut values = memory::with_capacity(entries.len(), "the values")?;
        values.extend(entries.iter().map(|&(_, value)| value));
        let cut: Vec<bool> = entries.iter().map(|(key, _)| key.cut).collect();
        let mut keys = memory::with_capacity(entries.len(), "the keys")?;
        keys.extend(entries.into_iter().map(|(key, _)| key));
        Ok((sketch.keys().kind(), keys, values, cut))
    })?;
    Ok((key_array(py, kind, &keys)?, host::frozen(py, values), host::frozen(py, cut)))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(start_set, module)?)?;
    module.add_function(wrap_pyfunction!(start_stored_set, module)?)?;
    module.add_function(wrap_pyfunction!(start_minisketch, module)?)?;
    module.add_function(wrap_pyfunction!(to_minisketch, module)?)?;
    module.add_function(wrap_pyfunction!(is_checked, module)?)?;
    module.add_function(wrap_pyfunction!(decode_set, module)?)?;
    module.add_function(wrap_pyfunction!(start_vector, module)?)?;
    module.add_function(wrap_pyfunction!(start_stored_vector, module)?)?;
    module.add_function(wrap_pyfunction!(vector_total, module)?)?;
    module.add_function(wrap_pyfunction!(decode_vector, module)?)
}
