//! A batch of keys and weights, each a list, a flat NumPy array or an Arrow column.

mod arrow;
mod chunk;
mod column;
mod numbers;
pub mod objects;

use std::ops::Range;

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyList;
use sparserec::Result;
use sparserec::runtime::memory;
use sparserec::sketches::{Block, Form, Keys, Kind, Rows, Value};

use column::{Column, Fault, ToKeys, ToWeights};

use crate::host::Raise;

enum KeySource {
    Encoded(Block),
    Column(Column),
}

enum WeightSource {
    Same(i64),
    Listed(Vec<i64>),
    Column(Column),
}

/// Rows that can be read without the GIL.
pub struct Batch {
    count: usize,
    /// The number that errors give to the first row.
    first_row: usize,
    keys: KeySource,
    weights: WeightSource,
}

/// Refuses a form of key that the sketch's kind does not take.
#[inline]
fn check_form(keys: &Keys, form: Form) -> PyResult<()> {
    if keys.kind().accepts(form) { Ok(()) } else { Err(wrong_form(keys.kind(), form)) }
}

/// As [`check_form`]. NaN is how pandas marks a missing string, so it is not a wrong type.
#[inline(always)]
pub fn check_value(keys: &Keys, value: Value<'_>) -> PyResult<()> {
    match value {
        Value::Float(float, _) if float.is_nan() => Ok(()),
        _ => check_form(keys, value.form()),
    }
}

#[cold]
fn wrong_form(kind: Kind, form: Form) -> PyErr {
    let (given, fitting) = match form {
        Form::Number => ("numbers", "i64"),
        Form::Text => ("strings", "str"),
        Form::Bytes => ("bytes", "bytes"),
    };
    PyTypeError::new_err(format!(
        "a sketch with keys='{}' does not take {given}: convert them, or make the sketch with \
         another kind, such as keys='{fitting}'",
        kind.name()
    ))
}

impl KeySource {
    fn new(keys: &Keys, object: &Bound<'_, PyAny>, first_row: usize) -> PyResult<(Self, usize)> {
        let Ok(list) = object.cast::<PyList>() else {
            let column = Column::new(object, "key", first_row)?;
            column.form().map_or(Ok(()), |form| check_form(keys, form))?;
            let count = column.len();
            return Ok((Self::Column(column), count));
        };
        let mut block = Block::default();
        block.reserve(keys, list.len()).raise()?;
        objects::for_each_value(list, Some(keys.kind()), first_row, |value| {
            check_value(keys, value)?;
            keys.push(value, &mut block).raise()
        })?;
        let count = block.ids.len();
        Ok((Self::Encoded(block), count))
    }
}

impl WeightSource {
    /// The weights, and their number unless one serves for all.
    fn new(object: &Bound<'_, PyAny>, first_row: usize) -> PyResult<(Self, Option<usize>)> {
        if let Some(value) = objects::plain(object, Kind::I64)? {
            return Ok((Self::Same(objects::weight(value)?), None));
        }
        let Ok(list) = object.cast::<PyList>() else {
            let column = Column::new(object, "weight", first_row)?;
            if column.form().is_some_and(|form| form != Form::Number) {
                return Err(objects::not_weights());
            }
            let count = column.len();
            return Ok((Self::Column(column), Some(count)));
        };
        let mut weights = memory::with_capacity(list.len(), "the weights").raise()?;
        objects::for_each_value(list, None, first_row, |value| {
            objects::weight(value).map(|weight| weights.push(weight))
        })?;
        let count = weights.len();
        Ok((Self::Listed(weights), Some(count)))
    }
}

impl Batch {
    /// Rows of these keys and weights. `weights` may also be one number.
    pub fn new(
        encoding: &Keys,
        keys: &Bound<'_, PyAny>,
        weights: Option<&Bound<'_, PyAny>>,
        first_row: usize,
    ) -> PyResult<Self> {
        let (keys, count) = KeySource::new(encoding, keys, first_row)?;
        let weights = weights.map(|weights| WeightSource::new(weights, first_row)).transpose()?;
        let (weights, weight_count) = weights.unwrap_or((WeightSource::Same(1), None));
        if let Some(other) = weight_count.filter(|&other| other != count) {
            return Err(PyValueError::new_err(format!(
                "keys and weights differ in length: {} keys and {} weights",
                first_row + count,
                first_row + other
            )));
        }
        Ok(Self { count, first_row, keys, weights })
    }
}

impl Rows for Batch {
    fn count(&self) -> usize {
        self.count
    }

    fn read(&self, rows: Range<usize>, keys: &Keys, block: &mut Block) -> Result<()> {
        let in_row = |Fault(row, error)| error.in_row(self.first_row + row);
        let before = block.ids.len();
        match &self.keys {
            KeySource::Encoded(encoded) => encoded.read(rows.clone(), keys, block)?,
            KeySource::Column(column) => {
                column.read(rows.clone(), &mut ToKeys { keys, block }).map_err(in_row)?;
            }
        }
        if matches!(self.weights, WeightSource::Same(1)) && block.weights.is_empty() {
            return Ok(());
        }
        let weights = &mut block.weights;
        weights.resize(before, 1);
        memory::reserve(weights, rows.len(), "the weights")?;
        match &self.weights {
            WeightSource::Same(weight) => weights.resize(before + rows.len(), *weight),
            WeightSource::Listed(listed) => weights.extend_from_slice(&listed[rows]),
            WeightSource::Column(column) => {
                column.read(rows, &mut ToWeights(weights)).map_err(in_row)?
            }
        }
        Ok(())
    }
}
