//! Naming the rows of a table, and pairing those that two tables do not share.

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use sparserec::tables::{self, Facts, changes};

use super::batches::{Places, batch_of, batches_of, chunks_of};
use super::rules::rules_of;
use super::{Column, column};
use crate::columns;
use crate::host::{self, Array};

type Hashes<'py> = Array<'py, u64>;

/// The column, the leniency, its count, its trace and an example.
type Use = (usize, usize, u64, u64, String);

#[pyclass(frozen, module = "sparserec._core.tables")]
struct Namer(tables::Namer);

#[pymethods]
impl Namer {
    #[new]
    fn new(rules: Vec<Bound<'_, PyAny>>, key: [u8; 16]) -> PyResult<Self> {
        Ok(Self(tables::Namer::new(rules_of(&rules)?, &key)))
    }

    fn add<'py>(
        &self,
        batch: &Bound<'py, PyAny>,
        places: Places,
        weights: Option<PyReadonlyArray1<'py, u64>>,
    ) -> PyResult<(Hashes<'py>, Hashes<'py>, Hashes<'py>)> {
        let py = batch.py();
        let chunk = columns::nested(batch)?;
        let batch = batch_of(&chunk, &places)?;
        let weights = weights.as_ref().map(|weights| weights.as_slice()).transpose()?;
        let named = host::run(py, || self.0.add(&batch, weights))?;
        Ok((
            host::frozen(py, named.names),
            host::frozen(py, named.keys),
            host::frozen(py, named.kins),
        ))
    }

    fn summary(&self) -> (u64, Vec<[u64; 9]>, Vec<Use>) {
        let (check, facts, uses) = self.0.summary();
        let mut listed = Vec::new();
        for (column, own) in uses.iter().enumerate() {
            for (leniency, used) in own.iter().enumerate().filter(|(_, used)| used.count > 0) {
                let example = String::from_utf8_lossy(&used.example).into_owned();
                listed.push((column, leniency, used.count, used.trace, example));
            }
        }
        (check, facts.iter().map(fields_of).collect(), listed)
    }
}

/// In the order of the fields of `Facts` in `tables/_diff/profiles.py`.
fn fields_of(facts: &Facts) -> [u64; 9] {
    [
        facts.flags.into(),
        facts.bare_words.into(),
        facts.string_words.into(),
        facts.kinds.into(),
        facts.json_kinds.into(),
        facts.misfits.into(),
        facts.places,
        facts.other_notations.into(),
        facts.longest as u64,
    ]
}

#[derive(IntoPyObject)]
struct FoundChanges<'py> {
    cells: Vec<Vec<(Column<'py>, Array<'py, u16>)>>,
    /// Two for each change, of which -1 stands for no row.
    places: Array<'py, i64>,
    differs: Array<'py, bool>,
    repeated: Option<usize>,
}

#[pyfunction]
fn find_changes<'py>(
    py: Python<'py>,
    sides: [Vec<(Bound<'py, PyAny>, Places)>; 2],
    rules: [Vec<Bound<'py, PyAny>>; 2],
    key: [u8; 16],
) -> PyResult<FoundChanges<'py>> {
    let rules = [rules_of(&rules[0])?, rules_of(&rules[1])?];
    let chunks = [chunks_of(&sides[0])?, chunks_of(&sides[1])?];
    let batches = [batches_of(&chunks[0])?, batches_of(&chunks[1])?];
    let find = || changes::find([&batches[0], &batches[1]], [&rules[0], &rules[1]], &key);
    let found = host::run(py, find)?;
    let shown = |own: changes::Column| (column(py, own.texts), host::frozen(py, own.kinds));
    let places = found.changes.as_flattened().iter().map(|row| row.map_or(-1, |row| row as i64));
    Ok(FoundChanges {
        places: host::frozen(py, places.collect()),
        cells: found.sides.into_iter().map(|side| side.into_iter().map(shown).collect()).collect(),
        differs: host::frozen(py, found.differs),
        repeated: found.repeated,
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Namer>()?;
    host::functions!(module: find_changes)
}
