//! Record batches, with their columns in the order of some rules.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use sparserec::arrow::Values;
use sparserec::tables::RowBatch;

use crate::columns::{self, Chunk};

/// For each rule, the place of its column in a record batch that has it.
pub type Places = Vec<Option<usize>>;

pub fn batch_of<'a>(chunk: &'a Chunk, places: &Places) -> PyResult<RowBatch<'a>> {
    let array = chunk.array();
    let fields = match &array.values {
        Values::Fields(fields, 0) => &fields[..],
        _ => &[],
    };
    let mut columns = Vec::with_capacity(places.len());
    for place in places {
        let Some(place) = place.filter(|_| array.len > 0) else {
            columns.push(None);
            continue;
        };
        let missing = || PyValueError::new_err("the batch lacks a column");
        let (_, column) = fields.get(place).ok_or_else(missing)?;
        columns.push(Some(column));
    }
    Ok(RowBatch { rows: array.len, columns })
}

pub fn chunks_of<'p>(
    given: &'p [(Bound<'_, PyAny>, Places)],
) -> PyResult<Vec<(Chunk, &'p Places)>> {
    given.iter().map(|(batch, places)| Ok((columns::nested(batch)?, places))).collect()
}

pub fn batches_of<'a>(chunks: &'a [(Chunk, &Places)]) -> PyResult<Vec<RowBatch<'a>>> {
    chunks.iter().map(|(chunk, places)| batch_of(chunk, places)).collect()
}
