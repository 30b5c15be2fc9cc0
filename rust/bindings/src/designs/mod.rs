//! The one class behind every design, its constructors, the planner and the checkers.

mod constructors;
mod planner;

use std::sync::Arc;

use numpy::{PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyBytes;
use sparserec::pooling::decoders::{self, Gaps, Rule};
use sparserec::pooling::{self, Recovery, designs, scan};
use sparserec::runtime::memory;
use sparserec::{Error, Result};

use crate::host::{self, Array, Raise};

/// The fields of the Python class `Recovery`, in order.
pub type RecoveryFields<'py> =
    (Array<'py, u64>, Array<'py, u64>, Array<'py, u64>, Array<'py, u64>, &'static str);

/// The promise, its basis, delta, the list size, the false positives and negatives, the chances of a
/// dropout and a stray, and the note.
type GuaranteeFields = (&'static str, &'static str, f64, Option<u64>, u64, u64, (f64, f64), String);

/// The unknown tests and the doubtful ones, if there are any.
pub type GapLists = Option<(Vec<u64>, Vec<u64>)>;

pub fn gaps(lists: &GapLists) -> Gaps<'_> {
    lists.as_ref().map_or_else(Gaps::default, |(unknown, doubtful)| Gaps { unknown, doubtful })
}

/// Converts a decoder's answer. Lists that are equal share one read-only array.
pub fn recovery_fields(py: Python<'_>, found: Recovery) -> RecoveryFields<'_> {
    static NO_TESTS: PyOnceLock<Py<PyArray1<u64>>> = PyOnceLock::new();
    let count = found.items.len();
    let items = host::frozen(py, found.items);
    let nested = |list: Vec<u64>| match list.len() == count {
        true => items.clone(),
        false => host::frozen(py, list),
    };
    let certain = nested(found.certain);
    let possible = nested(found.possible);
    let unexplained = match found.unexplained.is_empty() {
        true => NO_TESTS.get_or_init(py, || host::frozen(py, Vec::new()).unbind()).bind(py).clone(),
        false => host::frozen(py, found.unexplained),
    };
    (certain, items, possible, unexplained, found.status.name())
}

#[pyclass(frozen, module = "sparserec._core.designs")]
pub struct Design(pub Arc<dyn pooling::Design>);

impl Design {
    /// Builds a design with the GIL released.
    fn build<D: pooling::Design>(
        py: Python<'_>,
        build: impl FnOnce() -> Result<D> + Send,
    ) -> PyResult<Self> {
        host::run(py, || Ok(Self(Arc::new(build()?))))
    }

    /// A private copy of `items`, checked against the design.
    pub fn checked_items(&self, items: &[u64]) -> Result<Vec<u64>> {
        let items = memory::copied(items, "the items")?;
        self.0.shape().check_items(&items)?;
        Ok(items)
    }
}

fn rule_named(name: &str) -> Result<Rule> {
    match name {
        "comp" => Ok(Rule::Comp),
        "definite" => Ok(Rule::Definite),
        "scomp" => Ok(Rule::Scomp),
        _ => Err(Error::Invalid(format!("unknown rule {name:?}"))),
    }
}

#[pymethods]
impl Design {
    #[staticmethod]
    fn from_bytes(py: Python<'_>, data: &[u8]) -> PyResult<Self> {
        host::run(py, || Ok(Self(designs::from_bytes(data)?)))
    }

    fn to_bytes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        host::run_for_bytes(py, || self.0.to_bytes())
    }

    fn kind(&self) -> &'static str {
        self.0.kind()
    }

    fn shape(&self) -> (u128, Option<u64>, usize) {
        let shape = self.0.shape();
        (shape.n, shape.k, shape.tests)
    }

    fn guarantee(&self) -> GuaranteeFields {
        let given = self.0.guarantee();
        (
            given.promise.name(),
            given.basis.name(),
            given.delta,
            given.list_size,
            given.false_positives,
            given.false_negatives,
            (given.noise.dropout, given.noise.stray),
            given.note,
        )
    }

    fn parameters(&self) -> Vec<(&'static str, u64)> {
        self.0.parameters()
    }

    fn measure<'py>(&self, items: PyReadonlyArray1<'py, u64>) -> PyResult<Array<'py, bool>> {
        let py = items.py();
        let items = items.as_slice()?;
        let outcomes = host::run(py, || self.0.measure(&self.checked_items(items)?)?.to_bools())?;
        Ok(PyArray1::from_vec(py, outcomes))
    }

    fn column<'py>(&self, py: Python<'py>, item: u64) -> PyResult<Array<'py, u64>> {
        let column = host::run(py, || self.0.columns(&self.checked_items(&[item])?))?;
        Ok(PyArray1::from_iter(py, column.entries().iter().map(|&test| test.into())))
    }

    fn pool<'py>(&self, py: Python<'py>, test: u64) -> PyResult<Array<'py, u64>> {
        let test = self.0.shape().check_test(test).raise()?;
        Ok(PyArray1::from_vec(py, host::run(py, || self.0.pool(test))?))
    }

    fn all_columns<'py>(&self, py: Python<'py>) -> PyResult<(Array<'py, usize>, Array<'py, u32>)> {
        let (ends, tests) = host::run(py, || {
            let all = scan::all_columns(&*self.0)?;
            let ends = memory::copied(all.ends(), "the matrix")?;
            let tests = memory::copied(all.entries(), "the matrix")?;
            Ok((ends, tests))
        })?;
        Ok((PyArray1::from_vec(py, ends), PyArray1::from_vec(py, tests)))
    }

    fn decode<'py>(
        &self,
        py: Python<'py>,
        outcomes: &[u8],
        lists: GapLists,
        rule: Option<&str>,
    ) -> PyResult<RecoveryFields<'py>> {
        let found = host::run(py, || {
            let outcomes = gaps(&lists).outcomes(self.0.shape(), outcomes)?;
            decoders::decode_by(&*self.0, &outcomes, rule.map(rule_named).transpose()?)
        })?;
        Ok(recovery_fields(py, found))
    }

    /// The items of the design's own decoder, which may be far quicker than all that is possible.
    fn best_items<'py>(
        &self,
        py: Python<'py>,
        outcomes: &[u8],
        lists: GapLists,
    ) -> PyResult<Array<'py, u64>> {
        let found =
            host::run(py, || self.0.decode(&gaps(&lists).outcomes(self.0.shape(), outcomes)?))?;
        Ok(host::frozen(py, found.items))
    }

    fn decode_many<'py>(
        &self,
        outcomes: PyReadonlyArray2<'py, u8>,
        lists: GapLists,
        rule: Option<&str>,
    ) -> PyResult<Vec<RecoveryFields<'py>>> {
        let py = outcomes.py();
        let flags = outcomes.as_slice()?;
        let rule = rule.map(rule_named).transpose().raise()?;
        let found = host::run(py, || decoders::decode_many(&*self.0, flags, gaps(&lists), rule))?;
        Ok(found.into_iter().map(|found| recovery_fields(py, found)).collect())
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Design>()?;
    planner::register(module)?;
    constructors::register(module)
}
