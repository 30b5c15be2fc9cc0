//! Calling the core from Python: the GIL, errors, Ctrl-C and arrays.

use std::cell::RefCell;

use numpy::npyffi::{_PyArray_GET_ITEM_DATA, NPY_ARRAY_WRITEABLE};
use numpy::{Element, PyArray1, PyUntypedArrayMethods};
use pyo3::create_exception;
use pyo3::exceptions::{
    PyKeyboardInterrupt, PyMemoryError, PyOverflowError, PyRuntimeError, PyValueError,
};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use sparserec::runtime::interrupt;
use sparserec::{Error, Result};

create_exception!(
    sparserec,
    CapacityError,
    PyRuntimeError,
    "There was more to find than the object was sized for."
);
create_exception!(
    sparserec,
    FormatError,
    PyValueError,
    "Stored data is damaged, or newer than this release."
);

thread_local! {
    /// The exception behind an [`Error::Interrupted`] that is on its way out of the core.
    static PENDING: RefCell<Option<PyErr>> = const { RefCell::new(None) };
}

/// Adds the exceptions to the module, and lets signal handlers stop long calls.
pub fn install(module: &Bound<'_, PyModule>) -> PyResult<()> {
    interrupt::set_hook(|| {
        let handled = Python::try_attach(|py| py.check_signals().map_err(carry));
        handled.is_some_and(|result| result.is_err())
    });
    module.add("CapacityError", module.py().get_type::<CapacityError>())?;
    module.add("FormatError", module.py().get_type::<FormatError>())
}

/// Sends a Python exception through the core, to be raised unchanged on this same thread.
pub fn carry(exception: PyErr) -> Error {
    PENDING.set(Some(exception));
    Error::Interrupted
}

/// Turns the core's errors into Python's.
pub trait Raise<T> {
    fn raise(self) -> PyResult<T>;
}

impl<T> Raise<T> for Result<T> {
    #[inline]
    fn raise(self) -> PyResult<T> {
        self.map_err(exception)
    }
}

#[cold]
fn exception(error: Error) -> PyErr {
    match error {
        Error::Invalid(cause) => PyValueError::new_err(cause),
        Error::Capacity(cause) => CapacityError::new_err(cause),
        Error::Overflow(cause) => PyOverflowError::new_err(cause),
        Error::Format(cause) => FormatError::new_err(cause),
        Error::Memory(cause) => PyMemoryError::new_err(cause),
        Error::Interrupted => PENDING.take().unwrap_or_else(|| PyKeyboardInterrupt::new_err(())),
        Error::InRow(row, cause) => Python::attach(|py| in_row(py, exception(*cause), row)),
    }
}

/// An exception of the same type that blames `row`: in its message, and in its fields `row` and
/// `reason`.
#[cold]
pub fn in_row(py: Python<'_>, error: PyErr, row: usize) -> PyErr {
    let reason = error.value(py).to_string();
    let blamed = PyErr::from_type(error.get_type(py), format!("row {row}: {reason}"));
    let value = blamed.value(py);
    let marked = value.setattr("row", row).and_then(|()| value.setattr("reason", reason));
    match marked {
        Ok(()) => blamed,
        Err(failure) => failure,
    }
}

/// Calls the core with the GIL released.
///
/// Other threads may then write to any NumPy array that `work` reads. Copy the array first if a
/// check on its values has to stay true.
pub fn run<T: Send>(py: Python<'_>, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    py.detach(work).raise()
}

/// Calls the core for a `bytes` object.
pub fn run_for_bytes(
    py: Python<'_>,
    work: impl FnOnce() -> Result<Vec<u8>> + Send,
) -> PyResult<Bound<'_, PyBytes>> {
    let data = run(py, work)?;
    PyBytes::new_with(py, data.len(), |bytes| {
        bytes.copy_from_slice(&data);
        Ok(())
    })
}

/// Adds functions to a module: `functions!(module: first, second)`.
macro_rules! functions {
    ($module:ident: $($function:ident),+) => {
        Ok(())$(.and_then(|()| $module.add_function(pyo3::wrap_pyfunction!($function, $module)?)))+
    };
}

pub(crate) use functions;

/// A one-dimensional NumPy array.
pub type Array<'py, T> = Bound<'py, PyArray1<T>>;

/// `values` as a read-only array, for the fields of frozen results.
pub fn frozen<T: Element>(py: Python<'_>, values: Vec<T>) -> Array<'_, T> {
    let array = PyArray1::from_vec(py, values);
    // The safe way goes through a table of borrows, and takes a twentieth of a small decode.
    #[allow(unsafe_code)]
    // SAFETY: the array was just made, so nothing else can have borrowed it for writing.
    unsafe {
        (*_PyArray_GET_ITEM_DATA(array.as_array_ptr())).flags &= !NPY_ARRAY_WRITEABLE;
    }
    array
}
