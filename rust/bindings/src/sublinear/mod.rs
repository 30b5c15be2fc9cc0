//! Designs for all inputs and for wrong outcomes, with sublinear decoding.

use pyo3::prelude::*;

pub fn register(_module: &Bound<'_, PyModule>) -> PyResult<()> {
    Ok(())
}
