//! Linear sketches: the base class, its input and its answers.

mod arrow;
pub mod base;
mod column;
mod fork;
pub mod input;
pub mod linear;
mod numbers;
mod objects;
pub mod output;

use pyo3::prelude::*;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<base::Base>()?;
    fork::install(module)?;
    linear::register(module)
}
