//! The class under every sketch. `update` is native so that one key costs no Python frame.

use std::sync::{Arc, OnceLock};

use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyTypeError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyTuple};
use sparserec::Result;
use sparserec::sketches::{Argument, Block, Kind, Rows, Shape, Shared, Sketch};

use crate::columns::{self, Reading, objects};
use crate::host::{self, Raise};

#[pyclass(frozen, subclass, module = "sparserec._core.sketches")]
pub struct Base(OnceLock<Shared>);

impl Base {
    fn shared(&self) -> PyResult<&Shared> {
        self.0.get().ok_or_else(|| PyTypeError::new_err("the sketch was never initialised"))
    }

    /// Gives a new object its sketch, which is built with the GIL released.
    pub fn start(
        &self,
        py: Python<'_>,
        build: impl FnOnce() -> Result<Box<dyn Sketch>> + Send,
    ) -> PyResult<()> {
        self.adopt(host::run(py, build)?.into())
    }

    fn adopt(&self, sketch: Arc<dyn Sketch>) -> PyResult<()> {
        let adopted = self.0.set(Shared::new(sketch));
        adopted.map_err(|_| PyTypeError::new_err("the sketch is initialised already"))
    }

    /// Asks a snapshot of the sketch something, with the GIL released.
    pub fn query<R: Send>(
        &self,
        py: Python<'_>,
        ask: impl FnOnce(&dyn Sketch) -> Result<R> + Send,
    ) -> PyResult<R> {
        let shared = self.shared()?;
        host::run(py, || ask(&*shared.snapshot()?))
    }

    /// As [`Self::query`], about a column of keys.
    pub fn query_keys<R: Send>(
        &self,
        keys: &Bound<'_, PyAny>,
        ask: impl FnOnce(&dyn Sketch, &dyn Rows) -> Result<R> + Send,
    ) -> PyResult<R> {
        let rows = self.rows(keys)?;
        self.query(keys.py(), |sketch| ask(sketch, &rows))
    }

    /// As [`Self::query`], about two sketches.
    pub fn query_pair<R: Send>(
        &self,
        py: Python<'_>,
        other: &Self,
        ask: impl FnOnce(&dyn Sketch, &dyn Sketch) -> Result<R> + Send,
    ) -> PyResult<R> {
        let other = other.shared()?;
        self.query(py, |sketch| ask(sketch, &*other.snapshot()?))
    }

    /// A column of this sketch's keys.
    pub fn rows(&self, keys: &Bound<'_, PyAny>) -> PyResult<columns::Batch> {
        columns::Batch::new(self.shared()?.keys(), keys, None, Reading::default())
    }

    /// Takes one key and one weight, if that is what they are.
    #[inline]
    fn update_one(
        &self,
        key: &Bound<'_, PyAny>,
        weight: Option<&Bound<'_, PyAny>>,
    ) -> PyResult<bool> {
        let py = key.py();
        let shared = self.shared()?;
        if shared.keys().kind() == Kind::Tuple {
            return Ok(false);
        }
        let Some(value) = objects::plain(key, shared.keys().kind())? else { return Ok(false) };
        let weight = match weight.map(|weight| objects::plain(weight, Kind::I64)).transpose()? {
            None => 1,
            Some(Some(weight)) => objects::weight(weight)?,
            Some(None) => return Ok(false),
        };
        columns::check_value(shared.keys(), value)?;
        if !shared.try_push(value, weight).raise()? {
            let mut block = Block::default();
            shared.keys().push(value, &mut block).raise()?;
            block.weigh_last(weight);
            host::run(py, || shared.update(&block))?;
        }
        Ok(true)
    }
}

/// The name of a kind of key, or a tuple of them.
fn kinds(py: Python<'_>, shape: Shape) -> PyResult<Bound<'_, PyAny>> {
    match shape.fields() {
        [] => shape.kind().name().into_bound_py_any(py),
        fields => PyTuple::new(py, fields.iter().map(|kind| kind.name())).map(Bound::into_any),
    }
}

#[pymethods]
impl Base {
    #[new]
    #[pyo3(signature = (*_args, **_options))]
    fn new(_args: &Bound<'_, PyTuple>, _options: Option<&Bound<'_, PyDict>>) -> Self {
        Self(OnceLock::new())
    }

    /// Add weights to the counts of keys. A negative weight deletes.
    ///
    /// The call happens whole or not at all: after an error or Ctrl-C the sketch is as it was.
    ///
    /// An Arrow extension type other than UUID and JSON is refused, since its storage need not mean
    /// what it seems to. NumPy drops the zero bytes that end an ``S16`` value. They are put back
    /// for "uuid" and "ipv6", and in ``S4`` for "ipv4". For "bytes" they look like padding: pass
    /// ``array.view("V16")`` to keep them.
    ///
    /// Args:
    ///     keys: One key, a list or any other iterable, a NumPy array, or a pandas, Polars or Arrow
    ///         column. Numeric and string columns are read in place. A mapping such as a
    ///         ``Counter`` gives both keys and weights. Keys of several columns are a table, a tuple
    ///         of columns, or tuples.
    ///     weights: A whole number for each key, or one for all. The default is 1. Floats must be
    ///         whole: count money in cents and time in milliseconds, and round.
    ///     nulls: With "skip", a row is left out if its key, a column of its key or its weight is
    ///         null, NaN or NaT. With "error", such a row is refused.
    ///
    /// Raises:
    ///     TypeError: The keys are not of the sketch's kind.
    ///     ValueError: A key or weight is null, NaN, fractional or out of range, or the lengths
    ///         differ.
    ///     OverflowError: A counter would pass 2**63 - 1 in magnitude.
    ///
    /// An error that one row of a batch caused has its number in ``row``, counted from 0, and the
    /// rest of its message in ``reason``.
    #[pyo3(signature = (keys, weights=None, *, nulls="error"))]
    fn update(
        slf: &Bound<'_, Self>,
        keys: &Bound<'_, PyAny>,
        weights: Option<&Bound<'_, PyAny>>,
        nulls: &str,
    ) -> PyResult<()> {
        if nulls != "error" || !slf.get().update_one(keys, weights)? {
            slf.call_method1(intern!(slf.py(), "_update_any"), (keys, weights, nulls))?;
        }
        Ok(())
    }

    fn _update_columns(
        &self,
        keys: &Bound<'_, PyAny>,
        weights: Option<&Bound<'_, PyAny>>,
        first_row: usize,
        skips_nulls: bool,
    ) -> PyResult<()> {
        let shared = self.shared()?;
        let rows =
            columns::Batch::new(shared.keys(), keys, weights, Reading { first_row, skips_nulls })?;
        host::run(keys.py(), || shared.update(&rows))
    }

    fn _merge(&self, py: Python<'_>, other: &Self, subtract: bool) -> PyResult<()> {
        let shared = self.shared()?;
        other.query(py, |other| shared.merge(other, subtract))
    }

    fn _equals(&self, py: Python<'_>, other: &Self) -> PyResult<bool> {
        self.query_pair(py, other, |a, b| Ok(a.check_alike(b).is_ok() && a.equals(b)))
    }

    fn _start_copy(&self, py: Python<'_>, other: &Self) -> PyResult<()> {
        let other = other.shared()?;
        self.adopt(host::run(py, || other.snapshot())?)
    }

    fn _start_empty(&self, py: Python<'_>, other: &Self) -> PyResult<()> {
        let other = other.shared()?;
        self.start(py, || other.empty())
    }

    fn _arguments<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let shared = self.shared()?;
        let arguments = PyDict::new(py);
        for (name, argument) in host::run(py, || Ok(shared.outline()?.arguments()))? {
            let value = match argument {
                Argument::Count(count) => count.into_bound_py_any(py),
                Argument::Real(real) => real.into_bound_py_any(py),
                Argument::Name(name) => name.into_bound_py_any(py),
                Argument::Keys(shape) => kinds(py, shape),
            };
            arguments.set_item(name, value?)?;
        }
        Ok(arguments)
    }

    fn _kinds<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        kinds(py, self.shared()?.keys().shape())
    }

    fn _nbytes(&self, py: Python<'_>) -> PyResult<usize> {
        let shared = self.shared()?;
        host::run(py, || Ok(shared.outline()?.nbytes()))
    }

    fn _total(&self, py: Python<'_>) -> PyResult<Option<i64>> {
        self.query(py, |sketch| Ok(sketch.total()))
    }

    fn _stored<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        let shared = self.shared()?;
        host::run_for_bytes(py, || shared.snapshot()?.stored())
    }
}
