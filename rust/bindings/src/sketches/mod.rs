//! Sketches: the base class, the constructors and the queries.

mod base;
mod constructors;
mod fork;
mod output;
mod queries;

pub use output::key_array;
use pyo3::prelude::*;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<base::Base>()?;
    fork::install(module)?;
    constructors::register(module)?;
    queries::register(module)
}
