//! Columns through the Arrow PyCapsule interface, which hands over structs of the C data interface.
//!
//! `arrow-schema` reads the types. The two other structs are declared here, as the interface invites:
//! the crates that have them took a quarter of the build, for buffers that are plain slices.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr;

use arrow_schema::Field;
use arrow_schema::ffi::FFI_ArrowSchema;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use super::chunk::{ArrowArray, Chunk};

/// `struct ArrowArrayStream`. All zeros is a released one.
#[repr(C)]
#[derive(Default)]
struct Stream {
    get_schema: Option<unsafe extern "C" fn(*mut Self, *mut FFI_ArrowSchema) -> c_int>,
    get_next: Option<unsafe extern "C" fn(*mut Self, *mut ArrowArray) -> c_int>,
    get_last_error: Option<unsafe extern "C" fn(*mut Self) -> *const c_char>,
    release: Option<unsafe extern "C" fn(*mut Self)>,
    private_data: *mut c_void,
}

impl Drop for Stream {
    fn drop(&mut self) {
        if let Some(release) = self.release {
            // SAFETY: the stream is live, and this is its own callback.
            unsafe { release(self) }
        }
    }
}

type Import = unsafe fn(ArrowArray, &FFI_ArrowSchema) -> PyResult<Chunk>;

/// An array of any type, or a record batch as an array of structs.
pub fn nested(array: &Bound<'_, PyAny>) -> PyResult<Chunk> {
    exported(&array.getattr("__arrow_c_array__")?, import)
}

fn exported(export: &Bound<'_, PyAny>, import: Import) -> PyResult<Chunk> {
    let (schema, array): (Bound<'_, PyCapsule>, Bound<'_, PyCapsule>) =
        export.call0()?.extract()?;
    let schema = schema.pointer_checked(Some(c"arrow_schema"))?.cast::<FFI_ArrowSchema>();
    let array = array.pointer_checked(Some(c"arrow_array"))?.cast::<ArrowArray>();
    // SAFETY: capsules of these names hold these structs, and both live to the end of the block.
    // The array is moved out, which leaves a released one for its capsule to drop.
    unsafe { import(ptr::replace(array.as_ptr(), ArrowArray::default()), schema.as_ref()) }
}

/// The chunks of a flat column.
pub fn chunks(column: &Bound<'_, PyAny>) -> PyResult<Vec<Chunk>> {
    if let Some(export) = column.getattr_opt("__arrow_c_array__")? {
        return Ok(vec![exported(&export, import_flat)?]);
    }
    let capsule = column.call_method0("__arrow_c_stream__")?.cast_into::<PyCapsule>()?;
    let stream = capsule.pointer_checked(Some(c"arrow_array_stream"))?.cast::<Stream>();
    // SAFETY: a capsule of this name holds this struct, which is moved out as above.
    drain(column.py(), unsafe { ptr::replace(stream.as_ptr(), Stream::default()) })
}

/// Reads a stream to its end.
fn drain(py: Python<'_>, mut stream: Stream) -> PyResult<Vec<Chunk>> {
    let read_already = || PyValueError::new_err("the Arrow stream was read already");
    let get_schema = stream.get_schema.ok_or_else(read_already)?;
    let get_next = stream.get_next.ok_or_else(read_already)?;
    if stream.release.is_none() {
        return Err(read_already());
    }
    let mut schema = FFI_ArrowSchema::empty();
    let mut chunks = Vec::new();
    // SAFETY: the callback belongs to this stream, which is live, and gets an empty struct to fill.
    let code = unsafe { get_schema(&raw mut stream, &raw mut schema) };
    check(&mut stream, code)?;
    if schema.format() == "+s" {
        return Err(PyTypeError::new_err("pass one column, not a table of them"));
    }
    loop {
        py.check_signals()?;
        let mut array = ArrowArray::default();
        // SAFETY: as for the schema.
        let code = unsafe { get_next(&raw mut stream, &raw mut array) };
        check(&mut stream, code)?;
        if array.is_released() {
            return Ok(chunks);
        }
        // SAFETY: the arrays of a stream have its schema.
        chunks.push(unsafe { import_flat(array, &schema)? });
    }
}

fn check(stream: &mut Stream, code: c_int) -> PyResult<()> {
    if code == 0 {
        return Ok(());
    }
    // SAFETY: the last call failed, so this one may be made. It gives null, or a C string that
    // lasts until the next call.
    let cause = stream.get_last_error.and_then(|last_error| unsafe {
        let text = last_error(stream);
        (!text.is_null()).then(|| CStr::from_ptr(text).to_string_lossy().into_owned())
    });
    let cause = cause.unwrap_or_else(|| format!("error {code}"));
    Err(PyValueError::new_err(format!("the Arrow stream failed: {cause}")))
}

/// # Safety
/// As for [`import`].
unsafe fn import_flat(array: ArrowArray, schema: &FFI_ArrowSchema) -> PyResult<Chunk> {
    if schema.format().starts_with('+') {
        return Err(PyTypeError::new_err("pass one flat column, not a table or a nested column"));
    }
    // SAFETY: the caller's promise.
    unsafe { import(array, schema) }
}

/// # Safety
/// `array` must follow the C data interface, and have the type that `schema` gives.
unsafe fn import(array: ArrowArray, schema: &FFI_ArrowSchema) -> PyResult<Chunk> {
    let unreadable = |cause: &dyn std::fmt::Display| {
        PyTypeError::new_err(format!("cannot read this column; cast it to a plainer type: {cause}"))
    };
    let field = Field::try_from(schema).map_err(|error| unreadable(&error))?;
    // SAFETY: the caller's promise.
    let chunk = unsafe { Chunk::new(array, &field) };
    let mut chunk = chunk.ok_or_else(|| unreadable(&"a buffer is missing"))?;
    if let Some(entries) = schema.dictionary() {
        let mut metadata = entries.metadata().map_err(|error| unreadable(&error))?;
        chunk.extension = chunk.extension.take().or(metadata.remove("ARROW:extension:name"));
    }
    Ok(chunk)
}
