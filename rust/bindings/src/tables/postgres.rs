//! Reading PostgreSQL's rows, and hashing rows as it does.

use numpy::PyReadonlyArray1;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use sparserec::tables::postgres::{self, Field, Type};

use super::batches::{self, Places};
use super::rules::rules_of;
use super::{Column, column};
use crate::host::{self, Array, Raise};

type Hashes<'py> = (Array<'py, u64>, Array<'py, u64>);

/// A recorder, and some batches that it reads.
type Rows<'py> = (Bound<'py, Recorder>, Vec<(Bound<'py, PyAny>, Places)>);

/// A column's values, which of them are null, and whether any is past what Arrow holds.
type Values<'py> = (Column<'py>, Array<'py, bool>, bool);

fn values_of(py: Python<'_>, own: postgres::Column) -> Values<'_> {
    (column(py, own.values), host::frozen(py, own.nulls), own.is_too_far)
}

fn type_of(number: u32) -> PyResult<Type> {
    Type::of(number).ok_or_else(|| PyValueError::new_err("the type is not one that is read"))
}

fn arrays_of(py: Python<'_>, hashes: postgres::Hashes) -> Hashes<'_> {
    (host::frozen(py, hashes.names), host::frozen(py, hashes.checks))
}

#[pyclass(frozen, module = "sparserec._core.tables")]
struct Recorder(postgres::Recorder);

#[pymethods]
impl Recorder {
    #[new]
    fn new(rules: Vec<Bound<'_, PyAny>>, fields: Vec<(u32, i64)>, key: [u8; 16]) -> PyResult<Self> {
        let field = |(number, weight)| Ok(Field { written_as: type_of(number)?, weight });
        let fields = fields.into_iter().map(field).collect::<PyResult<_>>()?;
        Ok(Self(postgres::Recorder::new(rules_of(&rules)?, fields, &key).raise()?))
    }

    fn hashes<'py>(&self, batch: &Bound<'py, PyAny>, places: Places) -> PyResult<Hashes<'py>> {
        let py = batch.py();
        let chunk = crate::columns::nested(batch)?;
        let batch = batches::batch_of(&chunk, &places)?;
        Ok(arrays_of(py, host::run(py, || self.0.hashes(&batch))?))
    }
}

#[pyfunction]
fn split_copy<'py>(
    py: Python<'py>,
    data: &[u8],
    rows: usize,
    types: Vec<u32>,
) -> PyResult<Vec<Values<'py>>> {
    let types = types.into_iter().map(type_of).collect::<PyResult<Vec<_>>>()?;
    let columns = host::run(py, || postgres::columns(data, rows, &types))?;
    Ok(columns.into_iter().map(|own| values_of(py, own)).collect())
}

#[pyfunction]
fn split_arrays<'py>(
    py: Python<'py>,
    ends: PyReadonlyArray1<'py, i32>,
    data: PyReadonlyArray1<'py, u8>,
    number: u32,
) -> PyResult<(Values<'py>, Array<'py, i32>, Array<'py, i32>)> {
    let own = type_of(number)?;
    let data = data.as_slice()?;
    let cell = |ends: &[i32]| data.get(ends[0] as usize..ends[1] as usize).unwrap_or_default();
    let cells = ends.as_slice()?.windows(2).map(cell);
    let found = host::run(py, || postgres::arrays(cells, own))?;
    let odd = host::frozen(py, found.odd.into_flattened());
    Ok((values_of(py, found.items), host::frozen(py, found.ends), odd))
}

#[pyfunction]
fn guess_rows<'py>(
    py: Python<'py>,
    known: Rows<'py>,
    fetched: Rows<'py>,
    wanted: PyReadonlyArray1<'py, u64>,
) -> PyResult<(Vec<u8>, Hashes<'py>)> {
    let (known_recorder, known_batches) = known;
    let (fetched_recorder, fetched_batches) = fetched;
    let known_chunks = batches::chunks_of(&known_batches)?;
    let fetched_chunks = batches::chunks_of(&fetched_batches)?;
    let known = (&known_recorder.get().0, &batches::batches_of(&known_chunks)?[..]);
    let fetched = (&fetched_recorder.get().0, &batches::batches_of(&fetched_chunks)?[..]);
    let wanted = wanted.as_slice()?;
    let (rows, hashes) = host::run(py, || postgres::guess(known, fetched, wanted))?;
    Ok((rows, arrays_of(py, hashes)))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Recorder>()?;
    host::functions!(module: split_copy, split_arrays, guess_rows)
}
