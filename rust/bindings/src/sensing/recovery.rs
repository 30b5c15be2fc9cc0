//! `recover`, for a matrix in memory or one that Python multiplies by.

use numpy::{Element, PyArray1, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;
use sparserec::runtime::memory;
use sparserec::sensing::{self, LargeMatrix, Matrix, Operator, Recovered, Request, Verdict};
use sparserec::spectral::Complex64;
use sparserec::{Result, Value};

use super::flattened;
use crate::host::{self, Array};

/// The attributes of a Python object that make a [`Request`].
#[derive(FromPyObject)]
struct Options {
    k: Option<u64>,
    cosamp: bool,
    nonnegative: bool,
    noise: Option<f64>,
    max_iterations: Option<u64>,
    precision: f64,
    seed: u64,
}

impl From<Options> for Request {
    fn from(options: Options) -> Self {
        let Options { k, cosamp, nonnegative, noise, max_iterations, precision, seed } = options;
        Self { k, cosamp, nonnegative, noise, max_iterations, precision, seed }
    }
}

/// The indices, the flat values, the residual, the held-out error, the status and the doubtful.
type Answer<'py> =
    (Array<'py, u64>, Array<'py, f64>, f64, Option<f64>, &'static str, Array<'py, u64>);

/// A Python object with the methods of an [`Operator`], which take and return contiguous vectors.
struct Callback {
    matrix: Py<PyAny>,
    shape: (usize, usize),
    has_columns: bool,
}

impl Callback {
    fn new(matrix: &Bound<'_, PyAny>) -> PyResult<Self> {
        Ok(Self {
            matrix: matrix.clone().unbind(),
            shape: matrix.getattr("shape")?.extract()?,
            has_columns: matrix.getattr("has_columns")?.extract()?,
        })
    }

    fn call<T: Element, V: Value + Element>(&self, name: &str, argument: &[T]) -> Result<Vec<V>> {
        Python::attach(|py| {
            let argument = PyArray1::from_slice(py, argument);
            let answer = self.matrix.bind(py).call_method1(name, (argument,))?;
            let answer = answer.extract::<PyReadonlyArray1<'_, V>>()?;
            Ok(memory::copied(answer.as_slice()?, "a product with the matrix"))
        })
        .map_err(host::carry)?
    }
}

impl<V: Value + Element> Operator<V> for Callback {
    fn shape(&self) -> (usize, usize) {
        self.shape
    }

    fn forward(&mut self, x: &[V]) -> Result<Vec<V>> {
        self.call("forward", x)
    }

    fn adjoint(&mut self, y: &[V]) -> Result<Vec<V>> {
        self.call("adjoint", y)
    }

    fn adjoints(&mut self, vectors: &[V]) -> Result<Vec<V>> {
        self.call("adjoints", vectors)
    }

    fn columns(&mut self, indices: &[u64]) -> Result<Vec<V>> {
        self.call("columns", indices)
    }

    fn has_columns(&self) -> bool {
        self.has_columns
    }

    fn energies(&mut self, _: &[V]) -> Result<Option<Vec<f64>>> {
        Python::attach(|py| {
            let answer = self.matrix.bind(py).getattr("energies")?;
            let energies = answer.extract::<Option<PyReadonlyArray1<'_, f64>>>()?;
            Ok(energies.map(|energies| energies.as_array().to_vec()))
        })
        .map_err(host::carry)
    }
}

/// Answers for each row of `ys`. `matrix` is a contiguous array of the same type, or a [`Callback`].
/// An array that `is_small` is multiplied by for each term, and its problems share the threads.
#[pyfunction]
fn recover<'py>(
    matrix: Bound<'py, PyAny>,
    ys: Bound<'py, PyAny>,
    options: Options,
    is_small: bool,
) -> PyResult<Vec<Answer<'py>>> {
    match ys.extract::<PyReadonlyArray2<'py, f64>>() {
        Ok(real) => recover_as(&matrix, real, options.into(), is_small),
        Err(_) => recover_as::<Complex64>(&matrix, ys.extract()?, options.into(), is_small),
    }
}

fn recover_as<'py, V: Value + Element>(
    matrix: &Bound<'py, PyAny>,
    ys: PyReadonlyArray2<'py, V>,
    request: Request,
    is_small: bool,
) -> PyResult<Vec<Answer<'py>>> {
    let py = matrix.py();
    let rows = ys.shape()[1];
    let ys = ys.as_slice()?;
    let in_turn = |operator: &mut dyn Operator<V>| -> Result<Vec<_>> {
        ys.chunks(rows).map(|y| sensing::recover(operator, y, request)).collect()
    };
    let found = if let Ok(array) = matrix.extract::<PyReadonlyArray2<'py, V>>() {
        let n = array.shape()[1];
        let entries = array.as_slice()?;
        if is_small {
            host::run(py, || sensing::recover_each(&Matrix::new(entries, rows, n)?, ys, request))?
        } else {
            host::run(py, || in_turn(&mut LargeMatrix::new(entries, rows, n)?))?
        }
    } else {
        let mut operator = Callback::new(matrix)?;
        host::run(py, || in_turn(&mut operator))?
    };
    Ok(found.into_iter().map(|(signal, verdict)| answer(py, signal, verdict)).collect())
}

fn answer<V: Value>(py: Python<'_>, signal: Recovered<V>, verdict: Verdict) -> Answer<'_> {
    (
        host::frozen(py, signal.indices),
        host::frozen(py, flattened(&signal.values)),
        signal.residual,
        signal.held_out,
        verdict.status.name(),
        host::frozen(py, verdict.doubtful),
    )
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    host::functions!(module: recover)
}
