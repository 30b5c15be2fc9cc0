//! Giving a new Python object its sketch.

use pyo3::prelude::*;
use sparserec::field::BinaryField;
use sparserec::sketches::{
    self, AmsNorm, CodeKind, CountSketch, HeavyChanges, HeavyHitters, Histogram, Keys, Quantiles,
    SetSketch, Shape, Sketch, SparseVector, TopKeys,
};
use sparserec::{Promise, Result};

use super::base::Base;
use crate::host::functions;

/// The kind of key, `max_key_bytes` and the seed.
type KeyArguments = (String, u64, u64);

/// Starts a sketch whose constructor takes its keys.
fn start<S: Sketch>(
    sketch: &Bound<'_, Base>,
    (kind, max_key_bytes, seed): KeyArguments,
    build: impl FnOnce(Keys) -> Result<S> + Send,
) -> PyResult<()> {
    sketch.get().start(sketch.py(), || {
        let keys = Keys::new(Shape::named(&kind)?, max_key_bytes, seed)?;
        Ok(Box::new(build(keys)?))
    })
}

#[pyfunction]
fn start_stored(py: Python<'_>, sketch: &Base, data: &[u8]) -> PyResult<()> {
    sketch.start(py, || sketches::from_bytes(data))
}

#[pyfunction]
fn start_heavy_hitters(
    sketch: &Bound<'_, Base>,
    k: u64,
    delta: f64,
    guarantee: &str,
    code: &str,
    keys: KeyArguments,
) -> PyResult<()> {
    start(sketch, keys, |keys| {
        HeavyHitters::with_code(k, delta, Promise::named(guarantee)?, CodeKind::named(code)?, keys)
    })
}

/// Defines a function for each sketch that is sized by one number and by delta.
macro_rules! sized {
    ($($name:ident: $class:ident($size:ident: $type:ty)),+) => {$(
        #[pyfunction]
        fn $name(sketch: &Bound<'_, Base>, $size: $type, delta: f64, keys: KeyArguments) -> PyResult<()> {
            start(sketch, keys, |keys| $class::new($size, delta, keys))
        }
    )+};
}

sized!(
    start_heavy_changes: HeavyChanges(k: u64),
    start_vector: SparseVector(k: u64),
    start_count_sketch: CountSketch(eps: f64),
    start_ams_norm: AmsNorm(eps: f64),
    start_quantiles: Quantiles(eps: f64)
);

#[pyfunction]
fn start_top_keys(
    py: Python<'_>,
    sketch: &Base,
    k: u64,
    keys: &str,
    memory: Option<u64>,
) -> PyResult<()> {
    sketch.start(py, || Ok(Box::new(TopKeys::new(k, Shape::named(keys)?, memory)?)))
}

#[pyfunction]
fn start_histogram(py: Python<'_>, sketch: &Base, error: f64) -> PyResult<()> {
    sketch.start(py, || Ok(Box::new(Histogram::new(error)?)))
}

#[pyfunction]
fn start_set(py: Python<'_>, sketch: &Base, capacity: u64, bits: u32) -> PyResult<()> {
    sketch.start(py, || Ok(Box::new(SetSketch::new(capacity, BinaryField::new(bits)?)?)))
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

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    functions!(module: start_stored, start_heavy_hitters, start_heavy_changes, start_quantiles)?;
    functions!(module: start_count_sketch, start_ams_norm, start_top_keys, start_histogram)?;
    functions!(module: start_set, start_minisketch, start_vector)
}
