//! Requests, the planner and the checkers.

use std::time::Duration;

use pyo3::prelude::*;
use sparserec::Promise;
use sparserec::pooling::check::{self as checker, CheckVerdict, Property};
use sparserec::pooling::load::{self as loads, Load};
use sparserec::pooling::{self, Errors, Limits, Noise, Optimize, Tolerance};

use super::Design;
use crate::host::{self, Raise};

#[pyclass(frozen, module = "sparserec._core.designs")]
pub struct Request(pub pooling::Request);

#[pymethods]
impl Request {
    /// `wrong` is the false positives, the false negatives, and the chances of a dropout and a stray.
    /// `caps` is on the items in a test, the tests of an item, and all tests.
    #[new]
    fn new(
        problem: (u128, u64),
        promise: &str,
        list_size: Option<u64>,
        wrong: (u64, u64, f64, f64),
        delta: f64,
        caps: (Option<u128>, Option<u64>, Option<u64>),
        seed: u64,
    ) -> PyResult<Self> {
        let (n, k) = problem;
        let promise = Promise::named(promise).raise()?;
        let (false_positives, false_negatives, dropout, stray) = wrong;
        let errors = Errors { false_positives, false_negatives };
        let noise = Noise { dropout, stray };
        let tolerance = Tolerance { errors, noise, delta };
        let (pool, splits, tests) = caps;
        let free = Limits::NONE;
        let limits = Limits {
            pool: pool.unwrap_or(free.pool),
            splits: splits.unwrap_or(free.splits),
            tests: tests.unwrap_or(free.tests),
            ..free
        };
        Ok(Self(pooling::Request {
            promise,
            list_size,
            tolerance,
            limits,
            seed,
            ..pooling::Request::new(n, k)
        }))
    }
}

impl Request {
    /// With a choice between tests and the time to decode.
    pub fn optimizing(&self, optimize: &str) -> sparserec::Result<pooling::Request> {
        Ok(pooling::Request { optimize: Optimize::named(optimize)?, ..self.0 })
    }

    /// With the options that only the planner takes.
    fn for_planner(&self, leaked_bits: f64, optimize: &str) -> sparserec::Result<pooling::Request> {
        pooling::against_leak(self.optimizing(optimize)?, leaked_bits)
    }
}

#[pyfunction]
fn plan(py: Python<'_>, request: &Request, leaked_bits: f64, optimize: &str) -> PyResult<Design> {
    host::run(py, || pooling::plan(request.for_planner(leaked_bits, optimize)?).map(Design))
}

#[pyfunction]
fn compare(
    py: Python<'_>,
    request: &Request,
    leaked_bits: f64,
    optimize: &str,
) -> PyResult<Vec<(Design, Load)>> {
    let found = host::run(py, || pooling::compare(request.for_planner(leaked_bits, optimize)?))?;
    Ok(found.into_iter().map(|(design, load)| (Design(design), load)).collect())
}

#[pyfunction]
fn load(py: Python<'_>, design: &Design) -> PyResult<Load> {
    host::run(py, || loads::measure(&*design.0))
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
        CheckVerdict::Overlap => ("proved", Some("overlap"), vec![], vec![]),
        CheckVerdict::Exhaustion => ("proved", Some("exhaustion"), vec![], vec![]),
        CheckVerdict::Refuted(defectives, others) => ("refuted", None, defectives, others),
        CheckVerdict::Unknown => ("unknown", None, vec![], vec![]),
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Request>()?;
    host::functions!(module: plan, compare, load, check)
}
