//! Sparse spectra, interactions and tones.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use sparserec::Result;
use sparserec::runtime::memory;
use sparserec::spectral::{self, Blocks, Complex64, Fourier, Request, SampleBatch, Signal, Walsh};

use crate::host::{self, Array, Raise};

/// The indices, the values, the samples read, the residual and R².
type Spectrum<'py> = (Array<'py, u64>, Array<'py, Complex64>, u64, f64, f64);

/// A Python function from an array of points to their values and the precision of those.
struct Callback {
    read: Py<PyAny>,
    is_array: bool,
}

impl Signal for Callback {
    fn read(&mut self, points: &[u64]) -> Result<SampleBatch> {
        Python::attach(|py| {
            let answer = self.read.bind(py).call1((PyArray1::from_slice(py, points),))?;
            let (values, precision): (PyReadonlyArray1<'_, Complex64>, f64) = answer.extract()?;
            let values = memory::copied(values.as_slice()?, "the samples");
            Ok(values.map(|values| SampleBatch { values, precision }))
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
) -> PyResult<Spectrum<'_>> {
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
        found.r2,
    ))
}

/// Returns the terms, their values and R². `masks` is flat.
#[pyfunction]
fn fit_interactions<'py>(
    masks: PyReadonlyArray1<'py, u8>,
    values: PyReadonlyArray1<'py, f64>,
    aids: usize,
    max_degree: usize,
    seed: u64,
) -> PyResult<(Vec<Vec<u32>>, Array<'py, f64>, f64)> {
    let py = masks.py();
    let masks = masks.as_slice()?;
    let values = values.as_slice()?;
    let found =
        host::run(py, || spectral::fit_interactions(masks, values, aids, max_degree, seed))?;
    Ok((found.terms, host::frozen(py, found.values), found.r2))
}

#[pyfunction]
fn predict<'py>(
    terms: Vec<Vec<u32>>,
    values: PyReadonlyArray1<'py, f64>,
    masks: PyReadonlyArray1<'py, u8>,
    n: usize,
) -> PyResult<Array<'py, f64>> {
    let py = masks.py();
    let masks = masks.as_slice()?;
    let values = values.as_slice()?;
    Ok(PyArray1::from_vec(py, host::run(py, || spectral::predict(&terms, values, masks, n))?))
}

/// The frequencies, the amplitudes, which are steady, their reaches, the residual, the root mean square
/// of the samples, and how many those are.
type Tones<'py> =
    (Array<'py, f64>, Array<'py, Complex64>, Array<'py, bool>, Array<'py, f64>, f64, f64, usize);

/// `read` takes the starts of some blocks and their width, and returns their samples in one array,
/// real or complex. `request` is k, the precision of the samples, and the seed. Without `samples`,
/// more blocks are read if the first do not settle the answer.
#[pyfunction]
fn tones<'py>(
    read: Bound<'py, PyAny>,
    length: u64,
    request: (u64, f64, u64),
    samples: Option<u64>,
) -> PyResult<Tones<'py>> {
    let py = read.py();
    let (k, precision, seed) = request;
    let mut blocks = match samples {
        Some(samples) => Blocks::holding(samples, length, k, seed).raise()?,
        None => Blocks::new(length, k, seed).raise()?,
    };
    let mut found = tones_in(&blocks, &read, precision)?;
    if samples.is_none()
        && !found.is_settled
        && let Some(more) = blocks.widened()
    {
        blocks = more;
        found = tones_in(&blocks, &read, precision)?;
    }
    Ok((
        PyArray1::from_vec(py, found.frequencies),
        PyArray1::from_vec(py, found.amplitudes),
        PyArray1::from_vec(py, found.steady),
        PyArray1::from_vec(py, found.reaches),
        found.residual,
        found.size,
        blocks.samples(),
    ))
}

fn tones_in(blocks: &Blocks, read: &Bound<'_, PyAny>, precision: f64) -> PyResult<spectral::Tones> {
    let py = read.py();
    let samples = read.call1((PyArray1::from_iter(py, blocks.starts()), blocks.width()))?;
    if let Ok(real) = samples.extract::<PyReadonlyArray1<'_, f64>>() {
        let real = real.as_slice()?;
        return host::run(py, || spectral::tones(blocks, real, precision));
    }
    let complex = samples.extract::<PyReadonlyArray1<'_, Complex64>>()?;
    let complex = complex.as_slice()?;
    host::run(py, || spectral::tones(blocks, complex, precision))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    host::functions!(module: transform, fit_interactions, predict, tones)
}
