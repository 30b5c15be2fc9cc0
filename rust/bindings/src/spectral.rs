//! Sparse spectra.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use sparserec::Result;
use sparserec::runtime::memory;
use sparserec::spectral::{self, Batch, Complex64, Fourier, Request, Signal, Walsh};

use crate::host::{self, Array};

/// A Python function from an array of points to their values and the precision of those.
struct Callback {
    read: Py<PyAny>,
    is_array: bool,
}

impl Signal for Callback {
    fn read(&mut self, points: &[u64]) -> Result<Batch> {
        Python::attach(|py| {
            let answer = self.read.bind(py).call1((PyArray1::from_slice(py, points),))?;
            let (values, precision): (PyReadonlyArray1<'_, Complex64>, f64) = answer.extract()?;
            let values = memory::copied(values.as_slice()?, "the samples");
            Ok(values.map(|values| Batch { values, precision }))
        })
        .map_err(host::carry)?
    }

    fn is_array(&self) -> bool {
        self.is_array
    }
}

/// `request` is k, the most samples, whether they are costly, and the seed.
#[pyfunction]
fn transform(
    py: Python<'_>,
    read: Py<PyAny>,
    is_array: bool,
    walsh: bool,
    length: u128,
    request: (u64, u64, bool, u64),
) -> PyResult<(Array<'_, u64>, Array<'_, Complex64>, u64, f64)> {
    let (k, max_samples, costly, seed) = request;
    let request = Request { k, max_samples, costly, seed };
    let mut signal = Callback { read, is_array };
    let found = host::run(py, || match walsh {
        true => {
            spectral::sparse_transform(&Walsh::new(length.trailing_zeros())?, &mut signal, request)
        }
        false => spectral::sparse_transform(&Fourier::new(length)?, &mut signal, request),
    })?;
    Ok((
        host::frozen(py, found.indices),
        host::frozen(py, found.values),
        found.samples,
        found.residual,
    ))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    host::functions!(module: transform)
}
