//! Reading NumPy arrays and Arrow columns in place.

use std::ops::Range;

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyType;
use sparserec::arrow::{Array, Numbers, Values, viewed};
use sparserec::sketches::{Form, Kind, Value};
use sparserec::{Error, with_integers};

use super::chunk::Chunk;
use super::numbers::Held;
use super::targets::Target;
use super::types::{self, Tick};
use super::{arrow, fitness};

/// An error, and the row that caused it.
pub struct Fault(pub usize, pub Error);

pub type Read = std::result::Result<(), Fault>;

/// A column of keys or of weights. Its null rows must not be read.
pub enum InputColumn {
    /// The values, perhaps a byte for each that marks the nulls, and perhaps what the values count.
    Numpy(Held, Option<Held>, Option<Tick>),
    /// Each chunk, with the row after its last.
    Arrow(Vec<(Chunk, usize)>),
}

/// The chunks that have some of `rows`, each with its own rows among them and its first row.
fn overlapping(
    chunks: &[(Chunk, usize)],
    rows: Range<usize>,
) -> impl Iterator<Item = (&Chunk, Range<usize>, usize)> {
    let first = chunks.partition_point(|&(_, end)| end <= rows.start);
    chunks[first..].iter().map_while(move |(chunk, end)| {
        let start = end - chunk.array().len;
        if start >= rows.end {
            return None;
        }
        let own = rows.start.saturating_sub(start)..rows.end.min(*end) - start;
        Some((chunk, own, start))
    })
}

impl InputColumn {
    /// A column of keys of some kind, or else of weights.
    pub fn new(object: &Bound<'_, PyAny>, key_kind: Option<Kind>) -> PyResult<Self> {
        static MARKED: PyOnceLock<Py<PyType>> = PyOnceLock::new();
        if let Some(held) = Held::new(object) {
            return Ok(Self::Numpy(held, None, None));
        }
        let marked = MARKED.import(object.py(), "sparserec.sketches._columns", "Marked")?;
        if object.is_instance(marked)? {
            let held = |name| {
                let held = Held::new(&object.getattr(name)?);
                held.ok_or_else(|| PyTypeError::new_err("the array is not one of plain numbers"))
            };
            let tick: Option<(bool, i64)> = object.getattr("tick")?.extract()?;
            let tick = tick.map(|(is_duration, nanoseconds)| Tick { is_duration, nanoseconds });
            return Ok(Self::Numpy(held("values")?, Some(held("nulls")?), tick));
        }
        let mut chunks = Vec::new();
        let mut end = 0;
        for chunk in arrow::chunks(object)?.into_iter().filter(|chunk| chunk.array().len > 0) {
            fitness::check(&chunk, key_kind)?;
            end += chunk.array().len;
            chunks.push((chunk, end));
        }
        Ok(Self::Arrow(chunks))
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Numpy(held, ..) => held.numbers().count(),
            Self::Arrow(chunks) => chunks.last().map_or(0, |&(_, end)| end),
        }
    }

    /// What its integers count, if it is of times.
    pub fn tick(&self) -> Option<Tick> {
        match self {
            Self::Numpy(_, _, tick) => *tick,
            Self::Arrow(chunks) => {
                let (chunk, _) = chunks.first()?;
                Tick::of(&chunk.data_type)
            }
        }
    }

    /// The form of its values, if it has any.
    pub fn form(&self) -> Option<Form> {
        match self {
            Self::Numpy(_, _, tick) => Some(tick.map_or(Form::Number, |tick| tick.times(0).form())),
            Self::Arrow(chunks) => {
                let (chunk, _) = chunks.iter().find(|(chunk, _)| !has_no_entries(chunk))?;
                types::form_of(&chunk.data_type)
            }
        }
    }

    /// Shows `visit` the null rows among `rows`. Reading a NaN fails, so those count only if asked.
    pub fn nulls(&self, rows: Range<usize>, with_nan: bool, visit: &mut dyn FnMut(usize)) {
        let chunks = match self {
            Self::Arrow(chunks) => chunks,
            Self::Numpy(held, marks, _) => {
                if let Some(Numbers::U8(marks)) = marks.as_ref().map(Held::numbers) {
                    rows.clone().filter(|&row| marks[row] != 0).for_each(&mut *visit);
                }
                return nans(held.numbers(), if with_nan { rows } else { 0..0 }, visit);
            }
        };
        for (chunk, own, start) in overlapping(chunks, rows) {
            let array = chunk.array();
            let mut visit = |row| visit(start + row);
            if array.may_have_nulls() {
                own.clone().filter(|&row| array.is_null(row)).for_each(&mut visit);
            }
            match &array.values {
                Values::Numbers(numbers) if with_nan => nans(*numbers, own, &mut visit),
                Values::Dictionary(indices, entries) if with_nan => {
                    let Values::Numbers(numbers) = entries.values else { continue };
                    for row in own {
                        let at = indices.integer(row) as usize;
                        if at < entries.len {
                            nans(numbers, at..at + 1, &mut |_| visit(row));
                        }
                    }
                }
                _ => {}
            }
        }
    }

    /// Gives some rows to `target`.
    pub fn read(&self, rows: Range<usize>, target: &mut impl Target) -> Read {
        let from = |first: usize| move |Fault(row, error)| Fault(first + row, error);
        match self {
            Self::Numpy(held, ..) => {
                read_run(held.numbers(), rows.clone(), target).map_err(from(rows.start))
            }
            Self::Arrow(chunks) => overlapping(chunks, rows).try_for_each(|(chunk, own, start)| {
                read_chunk(chunk, own.clone(), target).map_err(from(start + own.start))
            }),
        }
    }
}

/// Whether it is an empty dictionary. pandas gives one any type, since all its rows are null.
fn has_no_entries(chunk: &Chunk) -> bool {
    matches!(&chunk.array().values, Values::Dictionary(_, entries) if entries.len == 0)
}

fn nans(numbers: Numbers<'_>, rows: Range<usize>, visit: &mut dyn FnMut(usize)) {
    match numbers {
        Numbers::F64(floats) => rows.filter(|&row| floats[row].is_nan()).for_each(visit),
        Numbers::F32(floats) => rows.filter(|&row| floats[row].is_nan()).for_each(visit),
        _ => {}
    }
}

/// Gives values to `target`. Here and below, a fault's row counts from the first value read.
#[inline(always)]
fn give<'a>(values: impl Iterator<Item = Value<'a>>, target: &mut impl Target) -> Read {
    for (row, value) in values.enumerate() {
        target.take(value).map_err(|error| Fault(row, error))?;
    }
    Ok(())
}

fn read_run(numbers: Numbers<'_>, rows: Range<usize>, target: &mut impl Target) -> Read {
    let is_taken = match numbers {
        Numbers::F64(floats) => target.take_floats(&floats[rows.clone()]),
        Numbers::F32(floats) => target.take_floats(&floats[rows.clone()]),
        _ => with_integers!(numbers, values => target.take_all(&values[rows.clone()]), false),
    };
    if is_taken {
        return Ok(());
    }
    read_numbers(numbers, rows, target)
}

fn read_numbers(
    numbers: Numbers<'_>,
    places: impl Iterator<Item = usize>,
    target: &mut impl Target,
) -> Read {
    if let Numbers::F64(floats) = numbers {
        return give(places.map(|place| Value::Float(floats[place], f64::MANTISSA_DIGITS)), target);
    }
    let value = |place: usize| match numbers {
        Numbers::F32(floats) => Value::Float(floats[place].into(), f32::MANTISSA_DIGITS),
        _ => Value::Integer(numbers.integer(place)),
    };
    give(places.map(value), target)
}

fn read_chunk(chunk: &Chunk, rows: Range<usize>, target: &mut impl Target) -> Read {
    let is_text = types::form_of(&chunk.data_type) == Some(Form::Text);
    let is_taken = match &chunk.array().values {
        Values::Joined(ends, all) => target.take_joined(&ends[rows.start..=rows.end], all),
        Values::LongJoined(ends, all) => target.take_joined(&ends[rows.start..=rows.end], all),
        _ => false,
    };
    if is_taken {
        return Ok(());
    }
    let (array, places): (_, Vec<usize>) = match &chunk.array().values {
        Values::Numbers(numbers) => return read_run(*numbers, rows, target),
        Values::Dictionary(indices, entries) => {
            let listed = with_integers!(
                indices,
                indices => indices[rows].iter().map(|&index| i128::from(index) as usize).collect(),
                Vec::new()
            );
            (&**entries, listed)
        }
        _ => (chunk.array(), rows.collect()),
    };
    if let Some(row) = places.iter().position(|&place| place >= array.len) {
        return Err(Fault(row, Error::Invalid("the index is outside the dictionary".into())));
    }
    read_places(array, is_text, &places, target)
}

fn read_places(
    array: &Array<'_>,
    is_text: bool,
    places: &[usize],
    target: &mut impl Target,
) -> Read {
    // Strings are found first and then given, so that the work on them is compiled once.
    let mut strings = Vec::with_capacity(places.len());
    let places = places.iter().copied();
    match &array.values {
        Values::Numbers(numbers) => return read_numbers(*numbers, places, target),
        Values::Bools(bits) => {
            return give(places.map(|place| Value::Integer(bits.get(place).into())), target);
        }
        Values::Decimals(width, all, scale) => {
            return give(
                places.map(|at| types::decimal(&all[at * width..][..*width], *scale)),
                target,
            );
        }
        Values::Joined(ends, all) => {
            strings.extend(places.map(|at| all.get(ends[at] as usize..ends[at + 1] as usize)));
        }
        Values::LongJoined(ends, all) => {
            strings.extend(places.map(|at| all.get(ends[at] as usize..ends[at + 1] as usize)));
        }
        Values::Views(views, buffers) => {
            strings.extend(places.map(|at| viewed(&views[at], buffers)))
        }
        Values::Fixed(width, all) => {
            strings.extend(places.map(|at| all.get(at * width..(at + 1) * width)));
        }
        _ => strings.extend(places.map(|_| None)),
    }
    if target.take_strings(&strings) {
        return Ok(());
    }
    for (row, string) in strings.into_iter().enumerate() {
        let Some(string) = string else {
            return Err(Fault(row, Error::Invalid("the string is outside its buffer".into())));
        };
        let value = if is_text { Value::Text(string) } else { Value::Bytes(string) };
        target.take(value).map_err(|error| Fault(row, error))?;
    }
    Ok(())
}
