//! Designs for all inputs and for wrong outcomes, with sublinear decoding.

use pyo3::prelude::*;
use sparserec::decoders::tolerant::Errors;
use sparserec::designs::classical::Tolerance;
use sparserec::designs::sublinear::{Goal, Grouped, Layered, NoisyPrefix, Scope};

use crate::designs::Design;

/// The fields of the Python class `Problem`, in order.
type Asked = (u128, u64, u64, u64, f64, f64);

fn parts((n, k, false_positives, false_negatives, noise, delta): Asked) -> (u128, u64, Tolerance) {
    (n, k, Tolerance { errors: Errors { false_positives, false_negatives }, noise, delta })
}

fn goal(problem: Asked, for_all: bool, list_size: Option<u64>) -> sparserec::Result<Goal> {
    let (n, k, tolerance) = parts(problem);
    let exact = if for_all { Scope::ForAll } else { Scope::ForEach };
    Goal::new(n, k, list_size.map_or(exact, Scope::List), tolerance)
}

#[pyfunction]
fn walked(
    py: Python<'_>,
    problem: Asked,
    for_all: bool,
    list_size: Option<u64>,
    stride: Option<u32>,
    seed: u64,
) -> PyResult<Design> {
    Design::build(py, || Layered::new(goal(problem, for_all, list_size)?, stride, seed))
}

#[pyfunction]
fn scanned(
    py: Python<'_>,
    problem: Asked,
    for_all: bool,
    list_size: Option<u64>,
    seed: u64,
) -> PyResult<Design> {
    Design::build(py, || Layered::scanned(goal(problem, for_all, list_size)?, seed))
}

#[pyfunction]
fn explicit_prefix(py: Python<'_>, problem: Asked, stride: u32) -> PyResult<Design> {
    let (n, k, tolerance) = parts(problem);
    Design::build(py, || Layered::explicit(n, k, tolerance.errors, stride))
}

#[pyfunction]
fn grouped(
    py: Python<'_>,
    problem: Asked,
    load: Option<u64>,
    linked: bool,
    seed: u64,
) -> PyResult<Design> {
    let (n, k, Tolerance { errors, delta, .. }) = parts(problem);
    Design::build(py, || Grouped::new((n, k), errors.false_negatives, delta, load, linked, seed))
}

#[pyfunction]
fn noisy_prefix(py: Python<'_>, problem: Asked, seed: u64) -> PyResult<Design> {
    let (n, k, tolerance) = parts(problem);
    Design::build(py, || NoisyPrefix::new(n, k, tolerance, seed))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(walked, module)?)?;
    module.add_function(wrap_pyfunction!(scanned, module)?)?;
    module.add_function(wrap_pyfunction!(explicit_prefix, module)?)?;
    module.add_function(wrap_pyfunction!(grouped, module)?)?;
    module.add_function(wrap_pyfunction!(noisy_prefix, module)?)
}
