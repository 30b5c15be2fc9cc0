//! Keys and weights that are Python objects.

use pyo3::exceptions::{PyOverflowError, PyTypeError};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBytes, PyFloat, PyInt, PyList, PyString, PyTuple, PyType};
use sparserec::sketches::{Form, Kind, Value};

use super::types::Tick;
use crate::host::{self, Raise};

/// Objects between two looks for Ctrl-C.
const OBJECTS_PER_CHECK: usize = 1 << 14;

/// An integer. One that is too large for any key or weight comes back as another such.
#[inline(always)]
fn integer(object: &Bound<'_, PyAny>, kind: Kind) -> PyResult<Value<'static>> {
    // A conversion that fails is slow, so try the one that good input passes.
    let narrow = match kind {
        Kind::U64 => object.extract::<u64>().map(i128::from),
        _ => object.extract::<i64>().map(i128::from),
    };
    narrow.map(Value::Integer).or_else(|_| wide_integer(object))
}

/// An exact `int`, if it fits. Python's unsigned conversion goes a byte at a time, and its usual
/// signed one raises for half of all 64-bit keys.
#[inline(always)]
#[allow(unsafe_code)]
fn signed(int: &Bound<'_, PyAny>) -> Option<i64> {
    let mut overflow = 0;
    // SAFETY: the object is alive and the thread is attached. On an `int` this sets no exception.
    let value = unsafe { pyo3::ffi::PyLong_AsLongLongAndOverflow(int.as_ptr(), &mut overflow) };
    (overflow == 0).then_some(value)
}

#[cold]
fn wide_integer(object: &Bound<'_, PyAny>) -> PyResult<Value<'static>> {
    match object.extract::<i128>() {
        Err(error) if error.is_instance_of::<PyOverflowError>(object.py()) => {
            Ok(Value::Integer(i128::MAX))
        }
        wide => wide.map(Value::Integer),
    }
}

/// The value of an integer, a float, a string or bytes, and `None` for anything else. `kind` is
/// that of the key, or `I64` for a weight.
#[inline(always)]
pub fn plain<'a>(object: &'a Bound<'_, PyAny>, kind: Kind) -> PyResult<Option<Value<'a>>> {
    Ok(Some(if object.is_exact_instance_of::<PyInt>() {
        match signed(object) {
            Some(small) => Value::Integer(small.into()),
            None => integer(object, kind)?,
        }
    } else if let Ok(text) = object.cast::<PyString>() {
        Value::Text(text.to_str()?.as_bytes())
    } else if let Ok(bytes) = object.cast::<PyBytes>() {
        Value::Bytes(bytes.as_bytes())
    } else if let Ok(float) = object.cast::<PyFloat>() {
        Value::Float(float.value(), f64::MANTISSA_DIGITS)
    } else if is_numpy_integer(object)? {
        integer(object, kind)?
    } else {
        return Ok(None);
    }))
}

/// NumPy counts its durations among the integers, and we do not.
fn is_numpy_integer(object: &Bound<'_, PyAny>) -> PyResult<bool> {
    static INTEGER: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    static DURATION: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    let py = object.py();
    let class = object.get_type();
    Ok(class.is_subclass(INTEGER.import(py, "numpy", "integer")?)?
        && !class.is(DURATION.import(py, "numpy", "timedelta64")?))
}

/// A value as a weight.
#[inline]
pub fn weight(value: Value<'_>) -> PyResult<i64> {
    if value.form() != Form::Number {
        return Err(not_weights());
    }
    value.weight().raise()
}

#[cold]
pub fn not_weights() -> PyErr {
    PyTypeError::new_err("weights must be whole numbers, not strings, bytes or times")
}

/// Shows `take` the value of each key of some kind, or else of each weight. Python's `simplified`
/// deals with the unusual objects, and gives a time as whether it is a duration and its nanoseconds.
pub fn for_each_value(
    list: &Bound<'_, PyList>,
    key_kind: Option<Kind>,
    first_row: usize,
    mut take: impl FnMut(Value<'_>) -> PyResult<()>,
) -> PyResult<()> {
    let py = list.py();
    let kind = key_kind.unwrap_or(Kind::I64);
    let role = key_kind.map_or("weight", Kind::name);
    static SIMPLIFIED: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let simplified = SIMPLIFIED.import(py, "sparserec.sketches._objects", "simplified")?;
    for (row, object) in list.iter().enumerate() {
        if row % OBJECTS_PER_CHECK == OBJECTS_PER_CHECK - 1 {
            py.check_signals()?;
        }
        let taken = plain(&object, kind).and_then(|value| match value {
            Some(value) => take(value),
            None => {
                let simple = simplified.call1((&object, role))?;
                if simple.is_instance_of::<PyTuple>() {
                    let (is_duration, nanoseconds) = simple.extract()?;
                    return take(Tick { is_duration, nanoseconds: 1 }.times(nanoseconds));
                }
                take(plain(&simple, kind)?.unwrap_or(Value::Float(f64::NAN, 0)))
            }
        });
        taken.map_err(|error| in_row(py, error, first_row + row))?;
    }
    Ok(())
}

/// Blames the row for one of the errors that bad input causes.
#[cold]
fn in_row(py: Python<'_>, error: PyErr, row: usize) -> PyErr {
    let is_ours = error.get_type(py).name().is_ok_and(|name| {
        ["ValueError", "TypeError", "OverflowError"].iter().any(|ours| name == *ours)
    });
    if is_ours { host::in_row(py, error, row) } else { error }
}
