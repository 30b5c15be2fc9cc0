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

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(ln_choose, module)?)?;
    module.add_function(wrap_pyfunction!(ln_sets, module)?)?;
    module.add_function(wrap_pyfunction!(catalan_budget, module)?)
}
