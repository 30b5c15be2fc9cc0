//! Belief propagation. The other decoders are rules that a design's `decode` takes.

use numpy::PyReadonlyArray2;
use pyo3::prelude::*;
use sparserec::pooling::decoders::belief::{self, Model};

use crate::designs::{Design, RecoveryFields, recovery_fields};
use crate::host::{self, Array};

/// Decodes each row of `outcomes`.
#[pyfunction]
fn beliefs<'py>(
    design: &Design,
    outcomes: PyReadonlyArray2<'py, u8>,
    unknown: Vec<u64>,
    accuracy: (f64, f64),
    prevalence: Option<f64>,
    rounds: usize,
) -> PyResult<Vec<(RecoveryFields<'py>, Array<'py, f64>)>> {
    let (py, flags, design) = (outcomes.py(), outcomes.as_slice()?, &*design.0);
    let model = Model { sensitivity: accuracy.0, specificity: accuracy.1, prevalence, rounds };
    let decoded = host::run(py, || belief::decode_many(design, flags, &unknown, model))?;
    let convert = |(found, chances)| (recovery_fields(py, found), host::frozen(py, chances));
    Ok(decoded.into_iter().map(convert).collect())
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    host::functions!(module: beliefs)
}
