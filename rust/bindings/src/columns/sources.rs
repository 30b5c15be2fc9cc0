//! Where the keys and the weights of a batch come from.

use std::ops::Range;

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyList;
use sparserec::runtime::memory;
use sparserec::sketches::{Block, Form, Keys, Kind, Rows, Value};

use super::column::{Fault, InputColumn, Read};
use super::targets::{ToKeys, ToWeights};
use super::{Reading, objects};
use crate::host::Raise;

pub enum KeySource {
    /// The keys of a list, and its null rows in order.
    Encoded(Block, Vec<usize>),
    Column(InputColumn),
    /// Each field of a tuple, with its encoding.
    Table(Vec<(Self, Keys)>),
}

pub enum WeightSource {
    Same(i64),
    /// One null for all.
    Null,
    /// The weights of a list, and its null rows in order.
    Listed(Vec<i64>, Vec<usize>),
    Column(InputColumn),
}

/// Refuses a form of key that the sketch's kind does not take.
#[inline]
fn check_form(keys: &Keys, form: Form) -> PyResult<()> {
    if keys.kind().accepts(form) { Ok(()) } else { Err(wrong_form(keys.kind(), form)) }
}

/// As [`check_form`]. NaN is how pandas marks a missing string, so it is not a wrong type.
#[inline(always)]
pub fn check_value(keys: &Keys, value: Value<'_>) -> PyResult<()> {
    if value.is_null() { Ok(()) } else { check_form(keys, value.form()) }
}

#[cold]
fn wrong_form(kind: Kind, form: Form) -> PyErr {
    let another = |kind| format!("make the sketch with another kind, such as keys='{kind}'");
    let (given, remedy) = match form {
        Form::Number => ("numbers", another("i64")),
        Form::Text => ("strings", another("str")),
        Form::Bytes => ("bytes", another("bytes")),
        Form::Instant => ("dates or times", another("datetime")),
        Form::Duration => ("durations", "use a Histogram".into()),
    };
    PyTypeError::new_err(match kind {
        Kind::Measure => format!("a Histogram takes numbers or durations, not {given}"),
        _ => format!(
            "a sketch with keys='{}' does not take {given}: convert them, or {remedy}",
            kind.name()
        ),
    })
}

fn visit_within(sorted: &[usize], rows: Range<usize>, visit: &mut dyn FnMut(usize)) {
    let from_first = sorted[sorted.partition_point(|&row| row < rows.start)..].iter();
    from_first.copied().take_while(|&row| row < rows.end).for_each(visit);
}

impl KeySource {
    /// The keys and their number.
    pub fn new(
        keys: &Keys,
        object: &Bound<'_, PyAny>,
        reading: Reading,
    ) -> PyResult<(Self, usize)> {
        if keys.kind() == Kind::Tuple {
            return Self::table(keys, object, reading);
        }
        let Ok(list) = object.cast::<PyList>() else {
            let column = InputColumn::new(object, Some(keys.kind()))?;
            column.form().map_or(Ok(()), |form| check_form(keys, form))?;
            let count = column.len();
            return Ok((Self::Column(column), count));
        };
        let mut block = Block::default();
        let mut nulls = Vec::new();
        block.reserve(keys, list.len()).raise()?;
        objects::for_each_value(list, Some(keys.kind()), reading.first_row, |value| {
            if reading.skips_nulls && value.is_null() {
                nulls.push(block.ids.len());
                return block.push_gap(keys).raise();
            }
            check_value(keys, value)?;
            keys.push(value, &mut block).raise()
        })?;
        let count = block.ids.len();
        Ok((Self::Encoded(block, nulls), count))
    }

    fn table(keys: &Keys, object: &Bound<'_, PyAny>, reading: Reading) -> PyResult<(Self, usize)> {
        let shape = keys.shape();
        let mut fields = Vec::new();
        let mut count = None;
        for (place, &kind) in shape.fields().iter().enumerate() {
            let own = Keys::whole(kind.into());
            let (source, rows) = Self::new(&own, &object.get_item(place)?, reading)?;
            if let Some(other) = count.replace(rows).filter(|&other| other != rows) {
                let cause = format!("the columns of keys differ in length: {other} and {rows}");
                return Err(PyValueError::new_err(cause));
            }
            fields.push((source, own));
        }
        Ok((Self::Table(fields), count.unwrap_or(0)))
    }

    /// As [`InputColumn::nulls`]. A tuple is null if any field is, and may be shown more than once.
    pub fn nulls(&self, rows: Range<usize>, with_nan: bool, visit: &mut dyn FnMut(usize)) {
        match self {
            Self::Encoded(_, nulls) => visit_within(nulls, rows, visit),
            Self::Column(column) => column.nulls(rows, with_nan, visit),
            Self::Table(fields) => {
                fields.iter().for_each(|(field, _)| field.nulls(rows.clone(), with_nan, visit));
            }
        }
    }

    /// Appends some keys to a block.
    pub fn read(&self, rows: Range<usize>, keys: &Keys, block: &mut Block) -> Read {
        let at_start = |error| Fault(rows.start, error);
        match self {
            Self::Encoded(encoded, _) => encoded.read(rows.clone(), keys, block).map_err(at_start),
            Self::Column(column) => {
                column.read(rows, &mut ToKeys { keys, block, tick: column.tick() })
            }
            Self::Table(fields) => {
                let mut columns = vec![Block::default(); fields.len()];
                for ((field, own), column) in fields.iter().zip(&mut columns) {
                    field.read(rows.clone(), own, column)?;
                }
                keys.push_tuples(&columns, block).map_err(at_start)
            }
        }
    }
}

impl WeightSource {
    /// The weights, and their number unless one serves for all.
    pub fn new(object: &Bound<'_, PyAny>, reading: Reading) -> PyResult<(Self, Option<usize>)> {
        let is_skipped = |value: Value<'_>| reading.skips_nulls && value.is_null();
        if let Some(value) = objects::plain(object, Kind::I64)? {
            let same =
                if is_skipped(value) { Self::Null } else { Self::Same(objects::weight(value)?) };
            return Ok((same, None));
        }
        let Ok(list) = object.cast::<PyList>() else {
            let column = InputColumn::new(object, None)?;
            if column.form().is_some_and(|form| form != Form::Number) {
                return Err(objects::not_weights());
            }
            let count = column.len();
            return Ok((Self::Column(column), Some(count)));
        };
        let mut weights = memory::with_capacity(list.len(), "the weights").raise()?;
        let mut nulls = Vec::new();
        objects::for_each_value(list, None, reading.first_row, |value| {
            if is_skipped(value) {
                nulls.push(weights.len());
                weights.push(0);
            } else {
                weights.push(objects::weight(value)?);
            }
            Ok(())
        })?;
        let count = weights.len();
        Ok((Self::Listed(weights, nulls), Some(count)))
    }

    /// As [`InputColumn::nulls`].
    pub fn nulls(&self, rows: Range<usize>, with_nan: bool, visit: &mut dyn FnMut(usize)) {
        match self {
            Self::Same(_) => {}
            Self::Null => rows.for_each(visit),
            Self::Listed(_, nulls) => visit_within(nulls, rows, visit),
            Self::Column(column) => column.nulls(rows, with_nan, visit),
        }
    }

    /// Appends some weights to those of a block that had `before` rows.
    pub fn read(&self, rows: Range<usize>, before: usize, weights: &mut Vec<i64>) -> Read {
        if matches!(self, Self::Same(1)) && weights.is_empty() {
            return Ok(());
        }
        weights.resize(before, 1);
        memory::reserve(weights, rows.len(), "the weights").map_err(|e| Fault(rows.start, e))?;
        match self {
            Self::Same(weight) => weights.resize(before + rows.len(), *weight),
            Self::Null => {}
            Self::Listed(listed, _) => weights.extend_from_slice(&listed[rows]),
            Self::Column(column) => column.read(rows, &mut ToWeights(weights))?,
        }
        Ok(())
    }
}
