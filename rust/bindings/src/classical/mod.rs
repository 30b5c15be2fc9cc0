//! The classical designs, the planner and the checkers.

use pyo3::prelude::*;
use sparserec::Result;
use sparserec::decoders::tolerant::Errors;
use sparserec::designs::classical::{Individual, KautzSingleton, Limits, Problem, Tolerance};

use crate::designs::Design;

/// The fields of the Python class `Problem`, in order.
#[derive(FromPyObject, Clone, Copy)]
struct Asked(u128, u64, u64, u64, f64, f64);

impl Asked {
    fn tolerance(self) -> Tolerance {
        let errors = Errors { false_positives: self.2, false_negatives: self.3 };
        Tolerance { errors, noise: self.4, delta: self.5 }
    }

    fn explicit(self) -> Result<Problem> {
        Problem::explicit(self.0, self.1, self.tolerance())
    }
}

/// The fields of the Python class `Limits`, in order.
#[derive(FromPyObject, Clone, Copy)]
struct Caps(u128, u64, f64);

impl From<Caps> for Limits {
    fn from(Caps(pool, splits, work): Caps) -> Self {
        Self { pool: pool.max(1), splits, work }
    }
}

#[pyfunction]
fn individual(py: Python<'_>, problem: Asked) -> PyResult<Design> {
    Design::build(py, || Individual::new(problem.explicit()?))
}

#[pyfunction]
fn kautz_singleton(py: Python<'_>, problem: Asked, limits: Caps) -> PyResult<Design> {
    Design::build(py, || KautzSingleton::within(problem.explicit()?, limits.into()))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(individual, module)?)?;
    module.add_function(wrap_pyfunction!(kautz_singleton, module)?)
}
