//! Belief propagation, the weighted search, and the judging of a user's decoder. The other decoders
//! are rules that a design's `decode` takes.

use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use sparserec::pooling::Costs;
use sparserec::pooling::decoders;
use sparserec::pooling::decoders::belief::{self, BeliefModel, Prior};
use sparserec::pooling::decoders::weighted::{self, Terms};

use crate::designs::{Design, GapLists, RecoveryFields, gaps, recovery_fields};
use crate::host::{self, Array};

/// The costs of a dropout and a stray, the wrong outcomes allowed, k, and whether k is trusted.
type TermFields = (usize, usize, Option<u64>, Option<u64>, bool);

fn terms((dropout, stray, errors, k, trusts_k): TermFields) -> Terms {
    Terms { costs: Costs { dropout, stray }, errors, k, trusts_k }
}

#[derive(FromPyObject)]
enum Prevalence<'py> {
    Each(PyReadonlyArray1<'py, f64>),
    Same(f64),
}

/// Decodes each row of `outcomes` by belief propagation.
#[pyfunction]
fn beliefs<'py>(
    design: &Design,
    outcomes: PyReadonlyArray2<'py, u8>,
    lists: GapLists,
    accuracy: (f64, f64),
    prevalence: Option<Prevalence<'py>>,
    rounds: usize,
) -> PyResult<Vec<(RecoveryFields<'py>, Array<'py, f64>)>> {
    let py = outcomes.py();
    let flags = outcomes.as_slice()?;
    let prior = match &prevalence {
        None => None,
        Some(Prevalence::Same(chance)) => Some(Prior::Same(*chance)),
        Some(Prevalence::Each(chances)) => Some(Prior::Each(chances.as_slice()?)),
    };
    let (sensitivity, specificity) = accuracy;
    let model = BeliefModel { sensitivity, specificity, prior, rounds };
    let decoded = host::run(py, || belief::decode_many(&*design.0, flags, gaps(&lists), model))?;
    let convert = |(found, chances)| (recovery_fields(py, found), host::frozen(py, chances));
    Ok(decoded.into_iter().map(convert).collect())
}

/// Decodes each row of `outcomes` by the weighted search.
#[pyfunction]
fn weigh<'py>(
    design: &Design,
    outcomes: PyReadonlyArray2<'py, u8>,
    lists: GapLists,
    fields: TermFields,
) -> PyResult<Vec<RecoveryFields<'py>>> {
    let py = outcomes.py();
    let flags = outcomes.as_slice()?;
    let decoded =
        host::run(py, || weighted::decode_many(&*design.0, flags, gaps(&lists), terms(fields)))?;
    Ok(decoded.into_iter().map(|found| recovery_fields(py, found)).collect())
}

/// The weighted search on one run: the answer, the suspect tests, whether the answer is the one best
/// set, and a bound on the defectives if they must be more than k.
#[pyfunction]
fn explain<'py>(
    py: Python<'py>,
    design: &Design,
    outcomes: &[u8],
    lists: GapLists,
    fields: TermFields,
) -> PyResult<(RecoveryFields<'py>, Vec<u64>, bool, Option<usize>)> {
    let found = host::run(py, || {
        let outcomes = gaps(&lists).outcomes(design.0.shape(), outcomes)?;
        weighted::explain(&*design.0, &outcomes, terms(fields))
    })?;
    Ok((recovery_fields(py, found.recovery), found.suspect, found.is_unique, found.excess))
}

/// The answer that `items` make.
#[pyfunction]
fn judge<'py>(
    design: &Design,
    outcomes: &[u8],
    lists: GapLists,
    items: PyReadonlyArray1<'py, u64>,
) -> PyResult<RecoveryFields<'py>> {
    let py = items.py();
    let items = items.as_slice()?;
    let found = host::run(py, || {
        let outcomes = gaps(&lists).outcomes(design.0.shape(), outcomes)?;
        decoders::judge(&*design.0, &outcomes, &design.checked_items(items)?)
    })?;
    Ok(recovery_fields(py, found))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    host::functions!(module: beliefs, weigh, explain, judge)
}
