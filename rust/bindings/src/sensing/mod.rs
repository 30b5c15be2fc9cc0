//! Compressed sensing. Complex arrays pass as real ones of twice the length, with `complex` set.

mod recovery;

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use sparserec::sensing::{self, Plan, Recovered, SchemeKind, USUAL_DELTA};
use sparserec::spectral::Complex64;
use sparserec::{Stored, Value};

use crate::host::{self, Array, Raise};

/// Evaluates `body` with `values` bound to the real or the complex numbers in `flat`.
macro_rules! with_values {
    ($values:ident = ($flat:expr, $complex:expr) => $body:expr) => {
        match $complex {
            false => {
                let $values = $flat.as_chunks::<1>().0;
                $body
            }
            true => {
                let $values = $flat.as_chunks::<2>().0;
                $body
            }
        }
    };
}

/// The same for code that takes a [`Value`], which is `$type` in `body`.
macro_rules! with_type {
    ($type:ident = $complex:expr => $body:expr) => {
        match $complex {
            false => {
                type $type = f64;
                $body
            }
            true => {
                type $type = Complex64;
                $body
            }
        }
    };
}

fn joined<V: Value>(flat: &[f64]) -> Vec<V> {
    flat.chunks_exact(V::PARTS).map(|parts| V::from_parts(|which| parts[which])).collect()
}

fn flattened<V: Value>(values: &[V]) -> Vec<f64> {
    (0..values.len() * V::PARTS).map(|at| values[at / V::PARTS].part(at % V::PARTS)).collect()
}

/// The indices, the values, the residual, the held-out error and the outliers.
type Fields<'py> = (Array<'py, u64>, Array<'py, f64>, f64, Option<f64>, Array<'py, u64>);

fn fields<V>(
    py: Python<'_>,
    found: Recovered<V>,
    flatten: impl FnOnce(Vec<V>) -> Vec<f64>,
) -> Fields<'_> {
    let Recovered { indices, values, residual, held_out, outliers } = found;
    let values = host::frozen(py, flatten(values));
    (host::frozen(py, indices), values, residual, held_out, host::frozen(py, outliers))
}

#[pyclass(frozen, module = "sparserec._core.sensing")]
struct Scheme(sensing::Scheme);

#[pymethods]
impl Scheme {
    #[new]
    fn new(kind: &str, n: u128, k: u64, eps: f64, delta: Option<f64>, seed: u64) -> PyResult<Self> {
        let kind = SchemeKind::named(kind).raise()?;
        let delta = delta.unwrap_or(USUAL_DELTA);
        let plan = Plan::with_delta(kind, n, k, eps, delta, seed).raise()?;
        Ok(Self(sensing::Scheme::new(plan)))
    }

    fn repeated(&self, repeats: u64) -> PyResult<Self> {
        let plan = self.0.plan().clone().repeated(repeats).raise()?;
        Ok(Self(sensing::Scheme::new(plan)))
    }

    #[staticmethod]
    fn from_bytes(py: Python<'_>, data: &[u8]) -> PyResult<Self> {
        host::run(py, || Ok(Self(sensing::Scheme::new(Plan::from_bytes(data)?))))
    }

    fn to_bytes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        host::run_for_bytes(py, || self.0.plan().to_bytes())
    }

    fn parameters(&self) -> (u128, u64, f64, u64, u128) {
        let plan = self.0.plan();
        (plan.n, plan.k, plan.eps, plan.seed, plan.rows())
    }

    fn delta(&self) -> f64 {
        self.0.plan().delta
    }

    fn repeats(&self) -> u64 {
        self.0.plan().repeats
    }

    fn measure<'py>(
        &self,
        indices: Option<PyReadonlyArray1<'py, u64>>,
        values: PyReadonlyArray1<'py, f64>,
        complex: bool,
    ) -> PyResult<Array<'py, f64>> {
        let indices = indices.as_ref().map(PyReadonlyArray1::as_slice).transpose()?;
        let py = values.py();
        let flat = values.as_slice()?;
        let y = host::run(
            py,
            || with_values!(x = (flat, complex) => Ok(self.0.measure(indices, x)?.into_flattened())),
        )?;
        Ok(PyArray1::from_vec(py, y))
    }

    fn transpose<'py>(
        &self,
        y: PyReadonlyArray1<'py, f64>,
        complex: bool,
    ) -> PyResult<Array<'py, f64>> {
        let py = y.py();
        let flat = y.as_slice()?;
        let x = host::run(
            py,
            || with_values!(y = (flat, complex) => Ok(self.0.transpose(y)?.into_flattened())),
        )?;
        Ok(PyArray1::from_vec(py, x))
    }

    fn candidates<'py>(
        &self,
        y: PyReadonlyArray1<'py, f64>,
        complex: bool,
    ) -> PyResult<Array<'py, u64>> {
        let py = y.py();
        let flat = y.as_slice()?;
        let list = host::run(py, || with_values!(y = (flat, complex) => self.0.candidates(y)))?;
        Ok(host::frozen(py, list))
    }

    fn decode<'py>(&self, y: PyReadonlyArray1<'py, f64>, complex: bool) -> PyResult<Fields<'py>> {
        let py = y.py();
        let flat = y.as_slice()?;
        with_values!(y = (flat, complex) => {
            Ok(fields(py, host::run(py, || self.0.decode(y))?, Vec::into_flattened))
        })
    }
}

#[pyclass(frozen, module = "sparserec._core.sensing")]
struct Dense(sensing::Dense);

#[pymethods]
impl Dense {
    #[new]
    fn new(n: u64, k: u64, rows: Option<u64>, seed: u64) -> PyResult<Self> {
        sensing::Dense::new(n, k, rows, seed).map(Self).raise()
    }

    #[staticmethod]
    fn from_bytes(data: &[u8]) -> PyResult<Self> {
        sensing::Dense::from_bytes(data).map(Self).raise()
    }

    fn to_bytes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        host::run_for_bytes(py, || self.0.to_bytes())
    }

    fn parameters(&self) -> (u64, u64, f64, u64, u64) {
        (self.0.n, self.0.k, f64::INFINITY, self.0.seed, self.0.rows())
    }

    fn measure<'py>(
        &self,
        indices: Option<PyReadonlyArray1<'py, u64>>,
        values: PyReadonlyArray1<'py, f64>,
        complex: bool,
    ) -> PyResult<Array<'py, f64>> {
        let indices = indices.as_ref().map(PyReadonlyArray1::as_slice).transpose()?;
        let py = values.py();
        let flat = values.as_slice()?;
        let y = host::run(
            py,
            || with_type!(V = complex => Ok(flattened(&self.0.measure::<V>(indices, &joined(flat))?))),
        )?;
        Ok(PyArray1::from_vec(py, y))
    }

    fn transpose<'py>(
        &self,
        y: PyReadonlyArray1<'py, f64>,
        complex: bool,
    ) -> PyResult<Array<'py, f64>> {
        let py = y.py();
        let flat = y.as_slice()?;
        let x = host::run(
            py,
            || with_type!(V = complex => Ok(flattened(&self.0.transpose::<V>(&joined(flat))?))),
        )?;
        Ok(PyArray1::from_vec(py, x))
    }

    fn decode<'py>(&self, y: PyReadonlyArray1<'py, f64>, complex: bool) -> PyResult<Fields<'py>> {
        let py = y.py();
        let flat = y.as_slice()?;
        with_type!(V = complex => {
            let found = host::run(py, || self.0.decode::<V>(&joined(flat)))?;
            Ok(fields(py, found, |values| flattened(&values)))
        })
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Scheme>()?;
    module.add_class::<Dense>()?;
    recovery::register(module)
}
