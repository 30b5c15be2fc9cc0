//! What each sketch can be asked.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use sparserec::Error;
use sparserec::runtime::memory;
use sparserec::sketches::{
    AmsNorm, CountSketch, HeavyChanges, HeavyHitters, Histogram, Hit, Key, Measure, Quantiles,
    SetSketch, Shape, SparseVector, TopKeys,
};

use super::base::Base;
use super::output::key_array;
use crate::host::{self, Array, Raise};

/// The fields of the Python class `Entries`, in order.
type EntriesFields<'py> = (Bound<'py, PyAny>, Array<'py, i64>, Array<'py, bool>);

/// The fields of the Python class `Hits`, in order.
type HitsFields<'py> =
    (Bound<'py, PyAny>, Array<'py, i64>, Array<'py, i64>, Array<'py, i64>, Array<'py, bool>);

type Bounds<'py> = (Array<'py, i64>, Array<'py, i64>);

#[pyfunction]
fn heavy<'py>(py: Python<'py>, sketch: &Base) -> PyResult<HitsFields<'py>> {
    let (shape, hits) = sketch.query(py, |sketch| {
        let hits = match sketch.downcast::<HeavyHitters>() {
            Ok(hitters) => hitters.heavy(),
            Err(_) => sketch.downcast::<HeavyChanges>()?.heavy(),
        };
        Ok((sketch.keys().shape(), hits?))
    })?;
    hits_fields(py, shape, hits)
}

#[pyfunction]
fn top<'py>(py: Python<'py>, sketch: &Base) -> PyResult<(HitsFields<'py>, bool)> {
    let (shape, hits, is_complete) = sketch.query(py, |sketch| {
        let (hits, is_complete) = sketch.downcast::<TopKeys>()?.top()?;
        Ok((sketch.keys().shape(), hits, is_complete))
    })?;
    Ok((hits_fields(py, shape, hits)?, is_complete))
}

#[pyfunction]
fn is_exact(py: Python<'_>, sketch: &Base) -> PyResult<bool> {
    sketch.query(py, |sketch| Ok(sketch.downcast::<TopKeys>()?.is_exact()))
}

fn hits_fields(py: Python<'_>, shape: Shape, hits: Vec<Hit>) -> PyResult<HitsFields<'_>> {
    let field = |of: fn(&Hit) -> i64| host::frozen(py, hits.iter().map(of).collect());
    let estimates = field(|h| h.estimate);
    let lower = field(|h| h.lower);
    let upper = field(|h| h.upper);
    let cut = host::frozen(py, hits.iter().map(|hit| hit.key.cut).collect());
    let keys: Vec<Key> = hits.into_iter().map(|hit| hit.key).collect();
    Ok((key_array(py, shape, &keys)?, estimates, lower, upper, cut))
}

#[pyfunction]
fn estimate<'py>(sketch: &Base, keys: &Bound<'py, PyAny>) -> PyResult<Array<'py, i64>> {
    let estimates =
        sketch.query_keys(keys, |sketch, rows| match sketch.downcast::<CountSketch>() {
            Ok(sketch) => sketch.estimate(rows),
            Err(_) => sketch.downcast::<HeavyChanges>()?.estimate(rows),
        })?;
    Ok(PyArray1::from_vec(keys.py(), estimates))
}

fn unzipped<T>(py: Python<'_>, pairs: Vec<T>, split: fn(T) -> (i64, i64)) -> PyResult<Bounds<'_>> {
    let room = || memory::with_capacity(pairs.len(), "the answers").raise();
    let mut halves = (room()?, room()?);
    halves.extend(pairs.into_iter().map(split));
    let (lower, upper) = halves;
    Ok((PyArray1::from_vec(py, lower), PyArray1::from_vec(py, upper)))
}

#[pyfunction]
fn count_bounds<'py>(sketch: &Base, keys: &Bound<'py, PyAny>) -> PyResult<Bounds<'py>> {
    let bounds =
        sketch.query_keys(keys, |sketch, rows| sketch.downcast::<HeavyHitters>()?.bounds(rows))?;
    unzipped(keys.py(), bounds, |pair| pair)
}

#[pyfunction]
fn inner(py: Python<'_>, sketch: &Base, other: &Base) -> PyResult<f64> {
    sketch.query_pair(py, other, |sketch, other| match sketch.downcast::<CountSketch>() {
        Ok(sketch) => sketch.inner(other),
        Err(_) => sketch.downcast::<AmsNorm>()?.inner(other),
    })
}

#[pyfunction]
fn norm(py: Python<'_>, sketch: &Base) -> PyResult<f64> {
    let square = sketch.query(py, |own| match own.downcast::<CountSketch>() {
        Ok(sketch) => sketch.inner(own),
        Err(_) => own.downcast::<AmsNorm>()?.inner(own),
    });
    square.map(f64::sqrt)
}

#[pyfunction]
fn rank_bounds<'py>(sketch: &Base, keys: &Bound<'py, PyAny>) -> PyResult<Bounds<'py>> {
    let ranks =
        sketch.query_keys(keys, |sketch, rows| sketch.downcast::<Quantiles>()?.rank(rows))?;
    unzipped(keys.py(), ranks, |rank| (rank.lower, rank.upper))
}

#[pyfunction]
fn range_sum<'py>(
    sketch: &Base,
    low: &Bound<'py, PyAny>,
    high: &Bound<'py, PyAny>,
) -> PyResult<Array<'py, i64>> {
    let highs = sketch.rows(high)?;
    let sums = sketch
        .query_keys(low, |sketch, lows| sketch.downcast::<Quantiles>()?.range_sum(lows, &highs))?;
    Ok(PyArray1::from_vec(low.py(), sums))
}

#[pyfunction]
fn quantile<'py>(
    sketch: &Base,
    q: PyReadonlyArray1<'py, f64>,
) -> PyResult<Option<Bound<'py, PyAny>>> {
    let py = q.py();
    let shares = q.as_slice()?;
    let (shape, ids) = sketch.query(py, |sketch| {
        Ok((sketch.keys().shape(), sketch.downcast::<Quantiles>()?.quantile(shares)?))
    })?;
    let Some(ids) = ids else { return Ok(None) };
    let mut keys = memory::with_capacity(ids.len(), "the quantiles").raise()?;
    keys.extend(ids.into_iter().map(|id| Key { id, ..Key::default() }));
    key_array(py, shape, &keys).map(Some)
}

/// The quantiles, and whether they are the nanoseconds of durations.
#[pyfunction]
fn histogram_quantile<'py>(
    sketch: &Base,
    q: PyReadonlyArray1<'py, f64>,
) -> PyResult<Option<(Array<'py, f64>, bool)>> {
    let py = q.py();
    let shares = q.as_slice()?;
    let values = sketch.query(py, |sketch| sketch.downcast::<Histogram>()?.quantile(shares))?;
    Ok(values.map(|values| {
        let floats =
            values.iter().map(|&(Measure::Number(value) | Measure::Nanoseconds(value))| value);
        let are_durations = matches!(values[..], [Measure::Nanoseconds(_), ..]);
        (PyArray1::from_vec(py, floats.collect()), are_durations)
    }))
}

#[pyfunction]
fn histogram_rank<'py>(sketch: &Base, values: &Bound<'py, PyAny>) -> PyResult<Array<'py, i64>> {
    let ranks =
        sketch.query_keys(values, |sketch, rows| sketch.downcast::<Histogram>()?.rank(rows))?;
    Ok(PyArray1::from_vec(values.py(), ranks))
}

#[pyfunction]
fn to_minisketch<'py>(py: Python<'py>, sketch: &Base) -> PyResult<Bound<'py, PyBytes>> {
    let data = sketch.query(py, |sketch| sketch.downcast::<SetSketch>()?.to_minisketch())?;
    host::run_for_bytes(py, || Ok(data))
}

#[pyfunction]
fn is_checked(py: Python<'_>, sketch: &Base) -> PyResult<bool> {
    sketch.query(py, |sketch| Ok(sketch.downcast::<SetSketch>()?.is_checked()))
}

#[pyfunction]
fn decode_set<'py>(py: Python<'py>, sketch: &Base) -> PyResult<Array<'py, u64>> {
    Ok(host::frozen(py, sketch.query(py, |sketch| sketch.downcast::<SetSketch>()?.decode())?))
}

#[pyfunction]
fn vector_total(py: Python<'_>, sketch: &Base) -> PyResult<i128> {
    sketch.query(py, |sketch| Ok(sketch.downcast::<SparseVector>()?.sum()))
}

#[pyfunction]
fn decode_vector<'py>(py: Python<'py>, sketch: &Base) -> PyResult<EntriesFields<'py>> {
    let mut crowding = None;
    let decoded = sketch.query(py, |sketch| {
        let vector = sketch.downcast::<SparseVector>()?;
        let entries = vector.decode().inspect_err(|error| {
            crowding = matches!(error, Error::Capacity(_)).then(|| vector.crowding());
        })?;
        let mut values = memory::with_capacity(entries.len(), "the values")?;
        values.extend(entries.iter().map(|&(_, value)| value));
        let cut: Vec<bool> = entries.iter().map(|(key, _)| key.cut).collect();
        let mut keys = memory::with_capacity(entries.len(), "the keys")?;
        keys.extend(entries.into_iter().map(|(key, _)| key));
        Ok((sketch.keys().shape(), keys, values, cut))
    });
    if let Err(error) = &decoded
        && let Some(crowding) = crowding
    {
        error.value(py).setattr("estimated_k", crowding.k)?;
    }
    let (shape, keys, values, cut) = decoded?;
    Ok((key_array(py, shape, &keys)?, host::frozen(py, values), host::frozen(py, cut)))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    host::functions!(module: heavy, top, is_exact, estimate, count_bounds, inner, norm)?;
    host::functions!(module: rank_bounds, range_sum, quantile, histogram_quantile, histogram_rank)?;
    host::functions!(module: to_minisketch, is_checked, decode_set, vector_total, decode_vector)
}
