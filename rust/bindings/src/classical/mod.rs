//! The classical designs, the planner and the checkers.

use std::time::Duration;

use pyo3::prelude::*;
use sparserec::Result;
use sparserec::decoders::tolerant::Errors;
use sparserec::designs::classical::check::{self as checker, Property, Verdict};
use sparserec::designs::classical::{self, Limits, Problem, Tolerance};

use crate::designs::Design;
use crate::host;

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
struct Caps(u128, u64, f64, u64);

impl From<Caps> for Limits {
    fn from(Caps(pool, splits, work, tests): Caps) -> Self {
        Self { pool: pool.max(1), splits, work, tests }
    }
}

#[pyfunction]
fn individual(py: Python<'_>, problem: Asked) -> PyResult<Design> {
    Design::build(py, || classical::Individual::new(problem.explicit()?, Limits::NONE))
}

#[pyfunction]
fn kautz_singleton(py: Python<'_>, problem: Asked, limits: Caps) -> PyResult<Design> {
    Design::build(py, || classical::KautzSingleton::within(problem.explicit()?, limits.into()))
}

#[pyfunction]
fn packing(py: Python<'_>, problem: Asked, limits: Caps) -> PyResult<Design> {
    Design::build(py, || classical::Packing::new(problem.explicit()?, limits.into()))
}

#[pyfunction]
fn concatenated(py: Python<'_>, problem: Asked, limits: Caps) -> PyResult<Design> {
    Design::build(py, || classical::Concatenated::new(problem.explicit()?, limits.into()))
}

#[pyfunction]
fn porat_rothschild(py: Python<'_>, problem: Asked) -> PyResult<Design> {
    Design::build(py, || classical::PoratRothschild::new(problem.explicit()?))
}

#[pyfunction]
fn sperner(py: Python<'_>, n: u128, limits: Caps) -> PyResult<Design> {
    Design::build(py, || classical::Sperner::new(n, limits.into()))
}

#[pyfunction]
fn explicit(
    py: Python<'_>,
    problem: Asked,
    limits: Caps,
    only_better: bool,
) -> PyResult<Vec<Design>> {
    let found =
        host::run(py, || classical::explicit(problem.explicit()?, limits.into(), only_better))?;
    Ok(found.into_iter().map(Design).collect())
}

#[pyfunction]
fn bit_test(py: Python<'_>, n: u128, disjunct: bool) -> PyResult<Design> {
    Design::build(py, || classical::BitTest::new(n, disjunct))
}

#[pyfunction]
fn bch(py: Python<'_>, n: u128) -> PyResult<Design> {
    Design::build(py, || classical::Bch::new(n))
}

#[pyfunction]
fn isolation(py: Python<'_>, problem: Asked, fraction: f64, seed: u64) -> PyResult<Design> {
    let Asked(n, k, .., delta) = problem;
    Design::build(py, || classical::Isolation::new(n, k, fraction, delta, seed))
}

#[pyfunction]
fn bernoulli(py: Python<'_>, problem: Asked, tests: Option<u64>, seed: u64) -> PyResult<Design> {
    let Asked(n, k, .., delta) = problem;
    Design::build(py, || classical::Bernoulli::new(n, k, delta, tests, seed))
}

#[pyfunction]
fn constant_column(
    py: Python<'_>,
    problem: Asked,
    limits: Caps,
    is_list: bool,
    fills: bool,
    seed: u64,
) -> PyResult<Design> {
    let build =
        if fills { classical::ConstantColumn::filling } else { classical::ConstantColumn::new };
    Design::build(py, || {
        build(
            Problem::random(problem.0, problem.1, problem.tolerance())?,
            is_list,
            limits.into(),
            seed,
        )
    })
}

#[pyfunction]
fn blocks(py: Python<'_>, problem: Asked, prevalence: f64, limits: Caps) -> PyResult<Design> {
    let Tolerance { errors, delta, .. } = problem.tolerance();
    Design::build(py, || {
        classical::Blocks::independent(problem.0, [prevalence, delta], errors, limits.into())
    })
}

#[pyfunction]
fn repeat(py: Python<'_>, n: u128, block: &Design) -> PyResult<Design> {
    Design::build(py, || classical::Blocks::repeating(n, block.0.clone()))
}

#[pyfunction]
fn splits(py: Python<'_>, design: &Design) -> PyResult<u64> {
    host::run(py, || classical::splits(&*design.0))
}

#[pyfunction]
fn load(py: Python<'_>, design: &Design) -> PyResult<(u128, u64)> {
    host::run(py, || classical::measure_load(&*design.0))
}

/// The fields of the Python class `Check`, in order.
type CheckFields = (&'static str, Option<&'static str>, Vec<usize>, Vec<usize>);

#[pyfunction]
fn check(
    py: Python<'_>,
    design: &Design,
    k: std::num::NonZeroUsize,
    errors: Option<usize>,
    list_size: Option<usize>,
    seconds: f64,
) -> PyResult<CheckFields> {
    let property = errors.map(Property::Disjunct).or(list_size.map(Property::ListDisjunct));
    let property = property.unwrap_or(Property::Separable);
    let time_limit = Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX);
    Ok(match host::run(py, || checker::check(&*design.0, property, k.get(), time_limit))? {
        Verdict::Overlap => ("proved", Some("overlap"), vec![], vec![]),
        Verdict::Exhaustion => ("proved", Some("exhaustion"), vec![], vec![]),
        Verdict::Refuted(defectives, others) => ("refuted", None, defectives, others),
        Verdict::Unknown => ("unknown", None, vec![], vec![]),
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(individual, module)?)?;
    module.add_function(wrap_pyfunction!(kautz_singleton, module)?)?;
    module.add_function(wrap_pyfunction!(packing, module)?)?;
    module.add_function(wrap_pyfunction!(concatenated, module)?)?;
    module.add_function(wrap_pyfunction!(porat_rothschild, module)?)?;
    module.add_function(wrap_pyfunction!(sperner, module)?)?;
    module.add_function(wrap_pyfunction!(explicit, module)?)?;
    module.add_function(wrap_pyfunction!(bit_test, module)?)?;
    module.add_function(wrap_pyfunction!(bch, module)?)?;
    module.add_function(wrap_pyfunction!(isolation, module)?)?;
    module.add_function(wrap_pyfunction!(bernoulli, module)?)?;
    module.add_function(wrap_pyfunction!(constant_column, module)?)?;
    module.add_function(wrap_pyfunction!(blocks, module)?)?;
    module.add_function(wrap_pyfunction!(repeat, module)?)?;
    module.add_function(wrap_pyfunction!(splits, module)?)?;
    module.add_function(wrap_pyfunction!(load, module)?)?;
    module.add_function(wrap_pyfunction!(check, module)?)?;
    Ok(())
}
