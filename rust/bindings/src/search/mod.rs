//! Adaptive search and the greedy adversary.

use std::sync::{Mutex, MutexGuard, PoisonError};

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use sparserec::codec::Stored;
use sparserec::search::{self, Method, adversary};
use sparserec::{Result, memory};

use crate::designs::{Design, RecoveryFields, recovery_fields};
use crate::host::{self, Array};

#[pyclass(frozen, module = "sparserec._core.search")]
struct Search(Mutex<search::Search>);

impl Search {
    fn build(
        py: Python<'_>,
        build: impl FnOnce() -> Result<search::Search> + Send,
    ) -> PyResult<Self> {
        host::run(py, || Ok(Self(Mutex::new(build()?))))
    }

    /// Call this only with the GIL released, since the holder of the lock may be waiting for it.
    fn lock(&self) -> MutexGuard<'_, search::Search> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl Search {
    #[staticmethod]
    fn splitting(py: Python<'_>, n: u64, k: Option<u64>, rounds: Option<u64>) -> PyResult<Self> {
        Self::build(py, || search::Search::new(n, k, Method::Splitting { rounds }))
    }

    #[staticmethod]
    fn groups(
        py: Python<'_>,
        n: u64,
        k: Option<u64>,
        rounds: u64,
        groups: u64,
        isolate: Option<u64>,
    ) -> PyResult<Self> {
        Self::build(py, || search::Search::new(n, k, Method::Groups { rounds, groups, isolate }))
    }

    #[staticmethod]
    fn staged(
        py: Python<'_>,
        n: u64,
        k: Option<u64>,
        design: &Design,
        confirm: bool,
    ) -> PyResult<Self> {
        Self::build(py, || {
            search::Search::new(n, k, Method::Staged { design: design.0.clone(), confirm })
        })
    }

    #[staticmethod]
    fn from_bytes(py: Python<'_>, data: &[u8]) -> PyResult<Self> {
        Self::build(py, || search::Search::from_bytes(data))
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
        let (py, flags) = (outcomes.py(), outcomes.as_slice()?);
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
        host::run(py, || adversary::greedy_cover(&*design.0, budget, victims, candidates, seed))?;
    Ok((cover.victim, cover.others, cover.uncovered))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Search>()?;
    module.add_function(wrap_pyfunction!(greedy_cover, module)?)
}
