//! Belief propagation.

use numpy::{PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;
use sparserec::decoders::belief::{self, Model};
use sparserec::designs::scan;
use sparserec::threads;

use super::{Design, RecoveryFields, recovery_fields};
use crate::host::{self, Array};

/// Decodes each row of `outcomes`, with a prevalence of its own.
#[pyfunction]
fn beliefs<'py>(
    design: &Design,
    outcomes: PyReadonlyArray2<'py, u8>,
    unknown: Vec<u64>,
    accuracy: (f64, f64),
    prevalences: Vec<f64>,
    rounds: usize,
) -> PyResult<Vec<(RecoveryFields<'py>, Array<'py, f64>)>> {
    let (py, flags, width) = (outcomes.py(), outcomes.as_slice()?, outcomes.shape()[1].max(1));
    let (sensitivity, specificity) = accuracy;
    let decoded = host::run(py, || {
        let columns = scan::all_columns(&*design.0)?;
        threads::map(flags.chunks(width).zip(prevalences).collect(), |(row, prevalence)| {
            let outcomes = design.checked_outcomes(row, &unknown)?;
            let model = Model { sensitivity, specificity, prevalence, rounds };
            let beliefs = belief::beliefs(&columns, &outcomes, model)?;
            Ok((
                beliefs.recovery(design.0.shape(), &columns, &outcomes, model)?,
                beliefs.probabilities,
            ))
        })
    })?;
    let convert = |(found, chances)| (recovery_fields(py, found), host::frozen(py, chances));
    Ok(decoded.into_iter().map(convert).collect())
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(beliefs, module)?)
}
