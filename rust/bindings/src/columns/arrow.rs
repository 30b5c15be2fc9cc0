//! Columns through the Arrow PyCapsule interface. No data is
//! copied. As the interface requires, a producer is trusted to describe its buffers truly.
#![allow(unsafe_code)]

use std::ffi::CStr;
use std::sync::Arc;

use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema, from_ffi};
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{ArrayRef, make_array};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

/// The chunks of a column.
pub fn chunks(column: &Bound<'_, PyAny>) -> PyResult<Vec<ArrayRef>> {
    if let Some(export) = column.getattr_opt("__arrow_c_array__")? {
        let (schema, array): (Bound<'_, PyCapsule>, Bound<'_, PyCapsule>) =
            export.call0()?.extract()?;
        let schema = schema.pointer_checked(Some(c"arrow_schema"))?.cast::<FFI_ArrowSchema>();
        let array = array.pointer_checked(Some(c"arrow_array"))?.cast::<FFI_ArrowArray>();
        // SAFETY: capsules of these names hold these structs, and both live to the end of the block.
        // The array is moved out, which leaves a released one for its capsule to drop.
        return Ok(vec![unsafe {
            import(FFI_ArrowArray::from_raw(array.as_ptr()), schema.as_ref())?
        }]);
    }
    let capsule = column.call_method0("__arrow_c_stream__")?.cast_into::<PyCapsule>()?;
    let stream =
        capsule.pointer_checked(Some(c"arrow_array_stream"))?.cast::<FFI_ArrowArrayStream>();
    // SAFETY: a capsule of this name holds this struct, which is moved out as above.
    drain(column.py(), unsafe { FFI_ArrowArrayStream::from_raw(stream.as_ptr()) })
}

/// Reads a stream to its end. Arrow's own reader takes only streams of tables.
fn drain(py: Python<'_>, mut stream: FFI_ArrowArrayStream) -> PyResult<Vec<ArrayRef>> {
    let (Some(get_schema), Some(get_next), Some(_)) =
        (stream.get_schema(), stream.get_next(), stream.release())
    else {
        return Err(PyValueError::new_err("the Arrow stream was read already"));
    };
    let (mut schema, mut chunks) = (FFI_ArrowSchema::empty(), Vec::new());
    // SAFETY: the callback belongs to this stream, which is live, and gets an empty struct to fill.
    let code = unsafe { get_schema(&raw mut stream, &raw mut schema) };
    check(&mut stream, code)?;
    if schema.format() == "+s" {
        return Err(PyTypeError::new_err("pass one column, not a table of them"));
    }
    loop {
        py.check_signals()?;
        let mut array = FFI_ArrowArray::empty();
        // SAFETY: as for the schema.
        let code = unsafe { get_next(&raw mut stream, &raw mut array) };
        check(&mut stream, code)?;
        if array.is_released() {
            return Ok(chunks);
        }
        // SAFETY: the arrays of a stream have its schema.
        chunks.push(unsafe { import(array, &schema)? });
    }
}

fn check(stream: &mut FFI_ArrowArrayStream, code: i32) -> PyResult<()> {
    if code == 0 {
        return Ok(());
    }
    // SAFETY: the last call failed, so this one may be made. It gives null, or a C string that
    // lasts until the next call.
    let cause = stream.get_last_error().and_then(|last_error| unsafe {
        let text = last_error(stream);
        (!text.is_null()).then(|| CStr::from_ptr(text).to_string_lossy().into_owned())
    });
    let cause = cause.unwrap_or_else(|| format!("error {code}"));
    Err(PyValueError::new_err(format!("the Arrow stream failed: {cause}")))
}

/// # Safety
/// `array` must follow the C data interface, and have the type that `schema` gives.
unsafe fn import(array: FFI_ArrowArray, schema: &FFI_ArrowSchema) -> PyResult<ArrayRef> {
    if schema.format() == "n" {
        return Ok(Arc::new(arrow_array::NullArray::new(array.len())));
    }
    if schema.format().starts_with('+') {
        return Err(PyTypeError::new_err("pass one flat column, not a table or a nested column"));
    }
    // SAFETY: the caller's promise.
    let data = unsafe { from_ffi(array, schema) };
    data.map(make_array).map_err(|error| {
        PyTypeError::new_err(format!("cannot read this column; cast it to a plainer type: {error}"))
    })
}
