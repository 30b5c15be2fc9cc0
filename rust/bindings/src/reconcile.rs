//! Set reconciliation, and the names of a table's rows.

use std::ops::Range;
use std::sync::{Mutex, PoisonError, TryLockError};

use numpy::{PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use sparserec::reconcile::{self, Limits, Names, SetBuilder};
use sparserec::runtime::memory;
use sparserec::sketches::Shape;
use sparserec::{Error, Result};

use crate::columns::{Batch, Reading};
use crate::host::{self, Array, Raise};
use crate::sketches::key_array;

/// A stream has an order, so calls that overlap are a mistake. Waiting could also hang a signal
/// handler or a forked child.
fn alone<T, R>(state: &Mutex<T>, work: impl FnOnce(&mut T) -> Result<R>) -> Result<R> {
    let mut guard = match state.try_lock() {
        Ok(guard) => guard,
        Err(TryLockError::Poisoned(poisoned)) => poisoned.into_inner(),
        Err(TryLockError::WouldBlock) => {
            return Err(Error::Invalid("it is busy: one thread at a time may use a stream".into()));
        }
    };
    work(&mut guard)
}

/// One side's elements, until a sender or a receiver takes them, and the name of their kind.
#[pyclass(frozen, module = "sparserec._core.reconcile")]
struct Elements {
    held: Mutex<Option<Box<dyn reconcile::Elements>>>,
    keys: String,
}

impl Elements {
    fn of(elements: Box<dyn reconcile::Elements>, keys: String) -> Self {
        Self { held: Mutex::new(Some(elements)), keys }
    }

    fn take(&self) -> Result<Box<dyn reconcile::Elements>> {
        let taken = self.held.lock().unwrap_or_else(PoisonError::into_inner).take();
        taken.ok_or_else(|| Error::Invalid("the elements are in use already".into()))
    }
}

#[pyfunction]
fn set_of(pieces: &Bound<'_, PyAny>, keys: String, skips_nulls: bool) -> PyResult<Elements> {
    let py = pieces.py();
    let mut builder = SetBuilder::new(Shape::named(&keys).raise()?);
    for piece in pieces.try_iter()? {
        let (column, first_row): (Bound<'_, PyAny>, usize) = piece?.extract()?;
        if let Ok(matrix) = column.extract::<PyReadonlyArray2<'_, u8>>() {
            let bytes = matrix.as_slice()?;
            let width = matrix.shape()[1];
            host::run(py, || builder.add_packed(bytes, width))?;
            continue;
        }
        let rows = Batch::new(builder.keys(), &column, None, Reading { first_row, skips_nulls })?;
        host::run(py, || builder.add(&rows))?;
    }
    let set = host::run(py, || builder.finish())?;
    Ok(Elements::of(set, keys))
}

#[pyfunction]
fn rows_of(count: usize, read: Py<PyAny>) -> Elements {
    let read = move |rows: Range<usize>| {
        Python::attach(|py| {
            let names = read.bind(py).call1((rows.start, rows.end)).map_err(host::carry)?;
            let names: PyReadonlyArray1<'_, u64> = names.extract().map_err(host::carry)?;
            memory::copied(names.as_slice().unwrap_or_default(), "the names of rows")
        })
    };
    Elements::of(Box::new(Names { count, read }), "rows".into())
}

#[pyclass(frozen, module = "sparserec._core.reconcile")]
struct Sender(Mutex<reconcile::Sender>);

#[pymethods]
impl Sender {
    #[new]
    fn new(py: Python<'_>, elements: &Elements, seed: u64) -> PyResult<Self> {
        let start = || reconcile::Sender::new(elements.take()?, &elements.keys, seed);
        Ok(Self(Mutex::new(host::run(py, start)?)))
    }

    fn send<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        host::run_for_bytes(py, || alone(&self.0, reconcile::Sender::send))
    }

    fn sizes(&self) -> PyResult<(usize, u64)> {
        alone(&self.0, |sender| Ok((sender.count(), sender.sent()))).raise()
    }
}

#[pyclass(frozen, module = "sparserec._core.reconcile")]
struct Receiver(Mutex<reconcile::Receiver>);

#[pymethods]
impl Receiver {
    #[new]
    fn new(
        elements: &Elements,
        seed: Option<u64>,
        bytes: Option<u64>,
        memory: Option<u64>,
    ) -> PyResult<Self> {
        let own = elements.take().raise()?;
        let limits = Limits { bytes, memory };
        Ok(Self(Mutex::new(reconcile::Receiver::new(own, &elements.keys, seed, limits))))
    }

    fn receive(&self, py: Python<'_>, data: &[u8]) -> PyResult<bool> {
        host::run(py, || alone(&self.0, |receiver| receiver.receive(data)))
    }

    fn sizes(&self) -> PyResult<(usize, u64)> {
        alone(&self.0, |receiver| Ok((receiver.count(), receiver.received()))).raise()
    }

    fn keys<'py>(&self, py: Python<'py>, keys: &str, sign: i64) -> PyResult<Bound<'py, PyAny>> {
        let shape = Shape::named(keys).raise()?;
        let found = host::run(py, || alone(&self.0, |own| own.difference()?.keys(shape, sign)))?;
        key_array(py, shape, &found)
    }

    fn names<'py>(&self, py: Python<'py>) -> PyResult<(Array<'py, u64>, Array<'py, i64>)> {
        let (names, counts) = host::run(py, || alone(&self.0, |own| own.difference()?.numbers()))?;
        Ok((host::frozen(py, names), host::frozen(py, counts)))
    }
}

#[pyclass(module = "sparserec._core.reconcile")]
struct Sums(reconcile::Sums);

#[pymethods]
impl Sums {
    #[new]
    fn new(size: usize) -> PyResult<Self> {
        Ok(Self(reconcile::Sums::new(size).raise()?))
    }

    #[staticmethod]
    fn from_bytes(data: &[u8], count_bytes: usize, are_births: bool) -> PyResult<Self> {
        Ok(Self(reconcile::Sums::from_bytes(data, count_bytes, are_births).raise()?))
    }

    fn to_bytes(&self) -> PyResult<Vec<u8>> {
        self.0.to_bytes().raise()
    }

    fn add(&mut self, names: PyReadonlyArray1<'_, u64>) -> PyResult<()> {
        let py = names.py();
        let names = names.as_slice()?;
        host::run(py, || {
            self.0.add(names);
            Ok(())
        })
    }

    fn merge(&mut self, other: &Self) -> PyResult<()> {
        self.0.merge(&other.0).raise()
    }

    fn minus(&self, other: &Self) -> PyResult<Self> {
        Ok(Self(self.0.minus(&other.0).raise()?))
    }

    fn estimate(&self) -> PyResult<f64> {
        self.0.estimate().raise()
    }

    fn peel<'py>(&self, py: Python<'py>) -> PyResult<Option<(Array<'py, u64>, Array<'py, i64>)>> {
        let found = host::run(py, || self.0.peel())?;
        Ok(found.map(|(names, counts)| (host::frozen(py, names), host::frozen(py, counts))))
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Sums>()?;
    module.add_class::<Elements>()?;
    module.add_class::<Sender>()?;
    module.add_class::<Receiver>()?;
    host::functions!(module: set_of, rows_of)
}
