//! Reading NumPy arrays and Arrow columns in place.

use std::ops::Range;

use arrow_schema::DataType;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use sparserec::sketches::{Block, Form, Keys, Value};
use sparserec::{Error, Result, dispatch};

use super::arrow;
use super::chunk::{Chunk, Flat, Values};
use super::numbers::{Held, Numbers, with_integers};
use crate::host::Raise;

/// An error, and the row that caused it.
pub struct Fault(pub usize, pub Error);

type Read = std::result::Result<(), Fault>;

/// Where the values of a column go.
pub trait Target {
    /// Takes one value.
    fn take(&mut self, value: Value<'_>) -> Result<()>;

    /// Takes all of some integers, if that is quick and they are all good, or else none.
    fn take_all<T: Integer>(&mut self, integers: &[T]) -> bool;
}

pub trait Integer: Copy + Ord + Into<i128> {}

impl<T: Copy + Ord + Into<i128>> Integer for T {}

/// Appends `convert` of each integer if all are within `range`. Each is read once, since another
/// thread may be writing to the array.
#[inline(always)]
fn convert_all<T: Integer, U: Copy + Default>(
    integers: &[T],
    range: (i128, i128),
    to: &mut Vec<U>,
    convert: impl Fn(i128) -> U,
) -> bool {
    let (before, Some(&first)) = (to.len(), integers.first()) else { return true };
    to.resize(before + integers.len(), U::default());
    let own = &mut to[before..];
    let (least, most) = dispatch!(_simd => {
        let (mut least, mut most) = (first, first);
        for (own, &integer) in own.iter_mut().zip(integers) {
            (least, most, *own) = (least.min(integer), most.max(integer), convert(integer.into()));
        }
        (least, most)
    });
    let fits = range.0 <= least.into() && most.into() <= range.1;
    to.truncate(if fits { usize::MAX } else { before });
    fits
}

pub struct ToKeys<'a> {
    pub keys: &'a Keys,
    pub block: &'a mut Block,
}

impl Target for ToKeys<'_> {
    #[inline(always)]
    fn take(&mut self, value: Value<'_>) -> Result<()> {
        self.keys.push(value, self.block)
    }

    fn take_all<T: Integer>(&mut self, integers: &[T]) -> bool {
        let Some(range) = self.keys.range() else { return false };
        let least = range.0 as u64;
        convert_all(integers, range, &mut self.block.ids, move |key| {
            (key as u64).wrapping_sub(least)
        })
    }
}

pub struct ToWeights<'a>(pub &'a mut Vec<i64>);

impl Target for ToWeights<'_> {
    #[inline(always)]
    fn take(&mut self, value: Value<'_>) -> Result<()> {
        value.weight().map(|weight| self.0.push(weight))
    }

    fn take_all<T: Integer>(&mut self, integers: &[T]) -> bool {
        convert_all(integers, ((-i64::MAX).into(), i64::MAX.into()), self.0, |weight| weight as i64)
    }
}

/// A column that has no nulls.
pub enum Column {
    Numpy(Held),
    /// Each chunk, with the row after its last.
    Arrow(Vec<(Chunk, usize)>),
}

fn form_of(data_type: &DataType, role: &str) -> Option<Form> {
    use DataType::*;
    match data_type {
        Float32 | Float64 => Some(Form::Number),
        Boolean if role == "weight" => Some(Form::Number),
        Utf8 | LargeUtf8 | Utf8View => Some(Form::Text),
        Binary | LargeBinary | BinaryView | FixedSizeBinary(_) => Some(Form::Bytes),
        Dictionary(_, values) if !matches!(**values, Dictionary(..)) => form_of(values, role),
        other => other.is_integer().then_some(Form::Number),
    }
}

impl Column {
    /// `role` is "key" or "weight".
    pub fn new(object: &Bound<'_, PyAny>, role: &str, first_row: usize) -> PyResult<Self> {
        if let Some(held) = Held::new(object) {
            return Ok(Self::Numpy(held));
        }
        let (mut chunks, mut end) = (Vec::new(), 0);
        for chunk in arrow::chunks(object)?.into_iter().filter(|chunk| chunk.flat().len > 0) {
            if let Some(row) = chunk.flat().first_null().map(|row| first_row + end + row) {
                return Err(Error::Invalid(format!("the {role} is NaN or null")).in_row(row))
                    .raise();
            }
            if form_of(&chunk.data_type, role).is_none() {
                return Err(PyTypeError::new_err(format!(
                    "a column of {} cannot be {role}s: cast it to integers or strings",
                    chunk.data_type
                )));
            }
            end += chunk.flat().len;
            chunks.push((chunk, end));
        }
        Ok(Self::Arrow(chunks))
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Numpy(held) => held.numbers().len(),
            Self::Arrow(chunks) => chunks.last().map_or(0, |&(_, end)| end),
        }
    }

    /// The form of its values, if it has any.
    pub fn form(&self) -> Option<Form> {
        match self {
            Self::Numpy(_) => Some(Form::Number),
            Self::Arrow(chunks) => form_of(&chunks.first()?.0.data_type, "weight"),
        }
    }

    /// Gives some rows to `target`.
    pub fn read(&self, rows: Range<usize>, target: &mut impl Target) -> Read {
        let from = |first: usize| move |Fault(row, error)| Fault(first + row, error);
        let chunks = match self {
            Self::Arrow(chunks) => &chunks[chunks.partition_point(|c| c.1 <= rows.start)..],
            Self::Numpy(held) => {
                return read_run(held.numbers(), rows.clone(), target).map_err(from(rows.start));
            }
        };
        for (chunk, end) in
            chunks.iter().take_while(|(chunk, end)| end - chunk.flat().len < rows.end)
        {
            let start = end - chunk.flat().len;
            let own = rows.start.saturating_sub(start)..rows.end.min(*end) - start;
            read_chunk(chunk, own.clone(), target).map_err(from(start + own.start))?;
        }
        Ok(())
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
    if with_integers!(numbers, values => target.take_all(&values[rows.clone()]), false) {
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
        _ => Value::Integer(with_integers!(numbers, values => values[place].into(), 0)),
    };
    give(places.map(value), target)
}

fn read_chunk(chunk: &Chunk, rows: Range<usize>, target: &mut impl Target) -> Read {
    let is_text = form_of(&chunk.data_type, "key") == Some(Form::Text);
    let (flat, places): (_, Vec<usize>) = match &chunk.flat().values {
        Values::Numbers(numbers) => return read_run(*numbers, rows, target),
        Values::Dictionary(indices, entries) => {
            let listed = with_integers!(
                indices,
                indices => indices[rows].iter().map(|&index| i128::from(index) as usize).collect(),
                Vec::new()
            );
            (&**entries, listed)
        }
        _ => (chunk.flat(), rows.collect()),
    };
    if let Some(row) = places.iter().position(|&place| place >= flat.len) {
        return Err(Fault(row, Error::Invalid("the index is outside the dictionary".into())));
    }
    read_places(flat, is_text, &places, target)
}

fn read_places(flat: &Flat<'_>, is_text: bool, places: &[usize], target: &mut impl Target) -> Read {
    // Strings are found first and then given, so that the work on them is compiled once.
    let mut strings = Vec::with_capacity(places.len());
    let places = places.iter().copied();
    match &flat.values {
        Values::Numbers(numbers) => return read_numbers(*numbers, places, target),
        Values::Bools(bits) => {
            return give(places.map(|place| Value::Integer(bits.get(place).into())), target);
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
        Values::Dictionary(..) | Values::Other => strings.extend(places.map(|_| None)),
    }
    for (row, string) in strings.into_iter().enumerate() {
        let broken = || Error::Invalid("the string is outside its buffer".into());
        let value = string.map(|s| if is_text { Value::Text(s) } else { Value::Bytes(s) });
        value.ok_or_else(broken).and_then(|value| target.take(value)).map_err(|e| Fault(row, e))?;
    }
    Ok(())
}

/// The string of an Arrow view. Up to 12 bytes follow its length, and longer ones are elsewhere.
#[inline(always)]
fn viewed<'a>(view: &'a [u8; 16], buffers: &[&'a [u8]]) -> Option<&'a [u8]> {
    let field = |place: usize| u32::from_ne_bytes(view.as_chunks().0[place]) as usize;
    match field(0) {
        len @ ..=12 => Some(&view[4..4 + len]),
        len => buffers.get(field(2))?.get(field(3)..field(3) + len),
    }
}
