//! Compressed sensing. Complex arrays pass as real ones of twice the length, with `complex` set.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use sparserec::sensing::{self, Kind, Plan};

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

#[pyclass(frozen, module = "sparserec._core.sensing")]
struct Scheme(sensing::Scheme);

#[pymethods]
impl Scheme {
    #[new]
    fn new(kind: &str, n: u128, k: u64, eps: f64, seed: u64) -> PyResult<Self> {
        let plan = Kind::named(kind).and_then(|kind| Plan::new(kind, n, k, eps, seed));
        Ok(Self(sensing::Scheme::new(plan.raise()?)))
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

    fn measure<'py>(
        &self,
        indices: Option<PyReadonlyArray1<'py, u64>>,
        values: PyReadonlyArray1<'py, f64>,
        complex: bool,
    ) -> PyResult<Array<'py, f64>> {
        let indices = indices.as_ref().map(PyReadonlyArray1::as_slice).transpose()?;
        let (py, flat) = (values.py(), values.as_slice()?);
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
        let (py, flat) = (y.py(), y.as_slice()?);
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
        let (py, flat) = (y.py(), y.as_slice()?);
        let list = host::run(py, || with_values!(y = (flat, complex) => self.0.candidates(y)))?;
        Ok(host::frozen(py, list))
    }

    fn decode<'py>(
        &self,
        y: PyReadonlyArray1<'py, f64>,
        complex: bool,
    ) -> PyResult<(Array<'py, u64>, Array<'py, f64>)> {
        let (py, flat) = (y.py(), y.as_slice()?);
        let (indices, values) = host::run(py, || {
            with_values!(y = (flat, complex) => {
                self.0.decode(y).map(|(indices, values)| (indices, values.into_flattened()))
            })
        })?;
        Ok((host::frozen(py, indices), host::frozen(py, values)))
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Scheme>()
}
