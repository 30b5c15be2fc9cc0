//! Adaptive search.

use std::sync::{Mutex, MutexGuard, PoisonError};

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use sparserec::Result;
use sparserec::Stored;
use sparserec::pooling::search::bisect::{Outcome, Settings};
use sparserec::pooling::search::{self, AdaptiveSearch, Method, Options};
use sparserec::runtime::memory;

use crate::designs::{RecoveryFields, recovery_fields};
use crate::host::{self, Array, Raise};

#[pyclass(frozen, module = "sparserec._core.search")]
struct Search(Mutex<AdaptiveSearch>);

impl Search {
    fn build(
        py: Python<'_>,
        build: impl FnOnce() -> Result<AdaptiveSearch> + Send,
    ) -> PyResult<Self> {
        host::run(py, || Ok(Self(Mutex::new(build()?))))
    }

    /// Call this only with the GIL released, since the holder of the lock may be waiting for it.
    fn lock(&self) -> MutexGuard<'_, AdaptiveSearch> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl Search {
    #[new]
    fn new(
        py: Python<'_>,
        problem: (u64, Option<u64>),
        method: &str,
        rounds: Option<u64>,
        prevalence: Option<f64>,
        seed: u64,
    ) -> PyResult<Self> {
        let options = Options { method: Method::named(method).raise()?, rounds, prevalence, seed };
        let (n, k) = problem;
        Self::build(py, || AdaptiveSearch::new(n, k, options))
    }

    #[staticmethod]
    fn from_bytes(py: Python<'_>, data: &[u8]) -> PyResult<Self> {
        Self::build(py, || AdaptiveSearch::from_bytes(data))
    }

    fn to_bytes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        host::run_for_bytes(py, || self.lock().to_bytes())
    }

    fn problem(&self, py: Python<'_>) -> (u64, Option<u64>) {
        py.detach(|| self.lock().problem())
    }

    fn spent(&self, py: Python<'_>) -> (u64, u64) {
        py.detach(|| self.lock().spent())
    }

    fn pools(&self, py: Python<'_>) -> usize {
        py.detach(|| self.lock().pools())
    }

    fn pool<'py>(&self, py: Python<'py>, place: usize) -> PyResult<Array<'py, u64>> {
        Ok(PyArray1::from_vec(py, host::run(py, || self.lock().pool(place))?))
    }

    fn tell(&self, outcomes: PyReadonlyArray1<'_, u8>) -> PyResult<()> {
        let py = outcomes.py();
        let flags = outcomes.as_slice()?;
        host::run(py, || {
            let mut outcomes = memory::with_capacity(flags.len(), "the outcomes")?;
            outcomes.extend(flags.iter().map(|&flag| flag != 0));
            self.lock().tell(&outcomes)
        })
    }

    fn result<'py>(&self, py: Python<'py>) -> PyResult<RecoveryFields<'py>> {
        Ok(recovery_fields(py, host::run(py, || self.lock().result())?))
    }
}

/// `test` takes an array of items, and returns whether they fail or `None`. `settings` is the
/// flakiness, the most calls and the seed.
#[pyfunction]
fn bisect(
    py: Python<'_>,
    test: Py<PyAny>,
    n: u64,
    settings: (f64, Option<u64>, u64),
) -> PyResult<(Vec<Vec<u64>>, u64, &'static str, f64)> {
    let (flaky, max_calls, seed) = settings;
    let mut run = |items: &[u64]| {
        let answer = Python::attach(|py| {
            test.bind(py).call1((PyArray1::from_slice(py, items),))?.extract::<Option<bool>>()
        });
        Ok(match answer.map_err(host::carry)? {
            Some(true) => Outcome::Fails,
            Some(false) => Outcome::Passes,
            None => Outcome::Unknown,
        })
    };
    let found =
        host::run(py, || search::bisect::bisect(n, &mut run, Settings { flaky, max_calls, seed }))?;
    Ok((found.culprits, found.calls, found.status.name(), found.confidence))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Search>()?;
    host::functions!(module: bisect)
}
