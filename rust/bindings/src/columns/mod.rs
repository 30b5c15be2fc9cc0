//! A batch of keys and weights, each a list, a flat NumPy array or an Arrow column. Keys that are
//! tuples are a Python tuple of those.

mod arrow;
mod chunk;
mod column;
mod fitness;
mod meanings;
mod numbers;
pub mod objects;
mod sources;
mod targets;
mod types;

use std::ops::Range;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use sparserec::sketches::{Block, Keys, Rows, Value};
use sparserec::{Error, Result};

pub use arrow::nested;
pub use chunk::Chunk;
use column::Fault;
pub use sources::check_value;
use sources::{KeySource, WeightSource};

/// How a batch is read.
#[derive(Clone, Copy, Default)]
pub struct Reading {
    /// The number that errors give to the first row.
    pub first_row: usize,
    /// Whether a row with a null in its key or weight is left out, and is not an error.
    pub skips_nulls: bool,
}

/// Rows that can be read without the GIL.
pub struct Batch {
    count: usize,
    reading: Reading,
    keys: KeySource,
    weights: WeightSource,
}

impl Batch {
    /// Rows of these keys and weights. `weights` may also be one number.
    pub fn new(
        encoding: &Keys,
        keys: &Bound<'_, PyAny>,
        weights: Option<&Bound<'_, PyAny>>,
        reading: Reading,
    ) -> PyResult<Self> {
        let (keys, count) = KeySource::new(encoding, keys, reading)?;
        let weights = weights.map(|weights| WeightSource::new(weights, reading)).transpose()?;
        let (weights, weight_count) = weights.unwrap_or((WeightSource::Same(1), None));
        if let Some(other) = weight_count.filter(|&other| other != count) {
            return Err(PyValueError::new_err(format!(
                "keys and weights differ in length: {} keys and {} weights",
                reading.first_row + count,
                reading.first_row + other
            )));
        }
        Ok(Self { count, reading, keys, weights })
    }

    /// Reads the runs of rows between the nulls, or fails at the first null.
    fn read_runs(
        &self,
        rows: Range<usize>,
        keys: &Keys,
        block: &mut Block,
    ) -> std::result::Result<(), Fault> {
        let skips = self.reading.skips_nulls;
        let mut nulls = Vec::new();
        self.keys.nulls(rows.clone(), skips, &mut |row| nulls.push(row));
        let of_keys = nulls.len();
        self.weights.nulls(rows.clone(), skips, &mut |row| nulls.push(row));
        if !skips && let Some((row, place)) = nulls.iter().zip(0..).min() {
            let role = if place < of_keys { "key" } else { "weight" };
            return Err(Fault(*row, Error::Invalid(Value::null_error(role))));
        }
        nulls.sort_unstable();
        let mut start = rows.start;
        for end in nulls.into_iter().chain([rows.end]) {
            if start < end {
                let before = block.ids.len();
                self.keys.read(start..end, keys, block)?;
                self.weights.read(start..end, before, &mut block.weights)?;
            }
            start = end + 1;
        }
        Ok(())
    }
}

impl Rows for Batch {
    fn count(&self) -> usize {
        self.count
    }

    fn read(&self, rows: Range<usize>, keys: &Keys, block: &mut Block) -> Result<()> {
        let in_row = |Fault(row, error)| error.in_row(self.reading.first_row + row);
        self.read_runs(rows, keys, block).map_err(in_row)
    }
}
