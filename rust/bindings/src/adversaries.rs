//! The search behind the greedy adversary.

use pyo3::prelude::*;
use sparserec::pooling::check;

use crate::designs::Design;
use crate::host;

#[pyfunction]
fn greedy_cover(
    py: Python<'_>,
    design: &Design,
    budget: usize,
    victims: usize,
    candidates: usize,
    seed: u64,
) -> PyResult<(u64, Vec<u64>, Vec<u32>)> {
    let cover =
        host::run(py, || check::greedy_cover(&*design.0, budget, victims, candidates, seed))?;
    Ok((cover.victim, cover.others, cover.uncovered))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    host::functions!(module: greedy_cover)
}
