//! Keys and weights that are Python objects.

use pyo3::exceptions::{PyOverflowError, PyTypeError};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBytes, PyFloat, PyInt, PyList, PyString, PyType};
use sparserec::sketches::{Form, Value};

use crate::host::Raise;

/// Objects between two looks for Ctrl-C.
const OBJECTS_PER_CHECK: usize = 1 << 14;

/// An integer. One that is too large for any key or weight comes back as another such.
#[inline]
fn integer(object: &Bound<'_, PyAny>) -> PyResult<Value<'static>> {
    // A conversion that fails is slow, so the sign chooses which to try.
    let narrow = match object.lt(0)? {
        true => object.extract::<i64>().map(i128::from),
        false => object.extract::<u64>().map(i128::from),
    };
    if let Ok(narrow) = narrow {
        return Ok(Value::Integer(narrow));
    }
    match object.extract::<i128>() {
        Err(error) if error.is_instance_of::<PyOverflowError>(object.py()) => {
            Ok(Value::Integer(i128::MAX))
        }
        wide => wide.map(Value::Integer),
    }
}

/// The value of an integer, a float, a string or bytes, and `None` for anything else.
#[inline]
pub fn plain<'a>(object: &'a Bound<'_, PyAny>) -> PyResult<Option<Value<'a>>> {
    static NUMPY_INTEGER: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    Ok(Some(if object.is_exact_instance_of::<PyInt>() {
        integer(object)?
    } else if let Ok(text) = object.cast::<PyString>() {
        Value::Text(text.to_str()?.as_bytes())
    } else if let Ok(bytes) = object.cast::<PyBytes>() {
        Value::Bytes(bytes.as_bytes())
    } else if let Ok(float) = object.cast::<PyFloat>() {
        Value::Float(float.value(), f64::MANTISSA_DIGITS)
    } else if object.get_type().is_subclass(NUMPY_INTEGER.import(
        object.py(),
        "numpy",
        "integer",
    )?)? {
        integer(object)?
    } else {
        return Ok(None);
    }))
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
    PyTypeError::new_err("weights must be whole numbers, not strings or bytes")
}

/// Shows `take` the value of each object. Python's `simplified` deals with the unusual ones.
pub fn for_each_value(
    list: &Bound<'_, PyList>,
    role: &str,
    first_row: usize,
    mut take: impl FnMut(Value<'_>) -> PyResult<()>,
) -> PyResult<()> {
    let py = list.py();
    let simplified = py.import(intern!(py, "sparserec.sketches._inputs"))?.getattr("simplified")?;
    for (row, object) in list.iter().enumerate() {
        if row % OBJECTS_PER_CHECK == OBJECTS_PER_CHECK - 1 {
            py.check_signals()?;
        }
        let taken = plain(&object).and_then(|value| match value {
            Some(value) => take(value),
            None => {
                let simple = simplified.call1((&object, role))?;
                take(plain(&simple)?.unwrap_or(Value::Float(f64::NAN, 0)))
            }
        });
        taken.map_err(|error| in_row(py, error, first_row + row))?;
    }
    Ok(())
}

/// Puts the row's number before the message of one of the errors that bad input causes.
#[cold]
fn in_row(py: Python<'_>, error: PyErr, row: usize) -> PyErr {
    let kind = error.get_type(py);
    let is_ours = kind.name().is_ok_and(|name| {
        ["ValueError", "TypeError", "OverflowError"].iter().any(|ours| name == *ours)
    });
    if is_ours { PyErr::from_type(kind, format!("row {row}: {}", error.value(py))) } else { error }
}
