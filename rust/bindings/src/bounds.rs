//! Probability bounds.

use pyo3::prelude::*;
use sparserec::bounds;

#[pyfunction]
fn ln_choose(n: f64, k: f64) -> f64 {
    bounds::ln_choose(n, k)
}

#[pyfunction]
fn ln_sets(n: f64, k: f64) -> f64 {
    bounds::ln_sets(n, k)
}

#[pyfunction]
fn catalan_budget(roots: f64, arity: f64, survival: f64, ln_delta: f64) -> Option<u64> {
    bounds::catalan_budget(roots, arity, survival, ln_delta)
}

/// The least whole number from `low` to `high` for which `enough` is true, as it must stay.
#[pyfunction]
fn least(low: u64, high: u64, enough: &Bound<'_, PyAny>) -> PyResult<Option<u64>> {
    bounds::try_least(low, high, |value| enough.call1((value,))?.is_truthy())
}

/// The same among the floats from 0 up, whose bits are in the order of their values.
#[pyfunction]
fn least_float(low: f64, high: f64, enough: &Bound<'_, PyAny>) -> PyResult<Option<f64>> {
    let enough = |bits| enough.call1((f64::from_bits(bits),))?.is_truthy();
    Ok(bounds::try_least(low.to_bits(), high.to_bits(), enough)?.map(f64::from_bits))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    crate::host::functions!(module: ln_choose, ln_sets, catalan_budget, least, least_float)
}
