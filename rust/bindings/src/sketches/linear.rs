//! The constructors and queries of the sketches made of counters.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use sparserec::sketches::{
    self, AmsNorm, CountSketch, Guarantee, HeavyChanges, HeavyHitters, Hit, Key, Keys, Kind,
    Quantiles, Sketch,
};
use sparserec::{Result, memory};

use super::base::Base;
use super::output::key_array;
use crate::host::{self, Array, Raise};

/// The kind of key, `max_key_bytes` and the seed.
pub type KeyArguments = (String, u64, u64);

/// The fields of the Python class `Hits`, in order.
type HitsFields<'py> =
    (Bound<'py, PyAny>, Array<'py, i64>, Array<'py, i64>, Array<'py, i64>, Array<'py, bool>);

type Bounds<'py> = (Array<'py, i64>, Array<'py, i64>);

/// Starts a sketch whose constructor takes its keys.
pub fn start<S: Sketch>(
    sketch: &Bound<'_, Base>,
    (kind, max_key_bytes, seed): KeyArguments,
    build: impl FnOnce(Keys) -> Result<S> + Send,
) -> PyResult<()> {
    sketch.get().start(sketch.py(), || {
        Ok(Box::new(build(Keys::new(Kind::named(&kind)?, max_key_bytes, seed)?)?))
    })
}

#[pyfunction]
fn start_stored(py: Python<'_>, sketch: &Base, data: &[u8]) -> PyResult<()> {
    sketch.start(py, || sketches::from_bytes(data))
}

#[pyfunction]
fn start_heavy_hitters(
    sketch: &Bound<'_, Base>,
    k: u64,
    delta: f64,
    guarantee: &str,
    keys: KeyArguments,
) -> PyResult<()> {
    start(sketch, keys, |keys| HeavyHitters::new(k, delta, Guarantee::named(guarantee)?, keys))
}

#[pyfunction]
fn start_heavy_changes(
    sketch: &Bound<'_, Base>,
    k: u64,
    delta: f64,
    keys: KeyArguments,
) -> PyResult<()> {
    start(sketch, keys, |keys| HeavyChanges::new(k, delta, keys))
}

#[pyfunction]
fn start_count_sketch(
    sketch: &Bound<'_, Base>,
    eps: f64,
    delta: f64,
    keys: KeyArguments,
) -> PyResult<()> {
    start(sketch, keys, |keys| CountSketch::new(eps, delta, keys))
}

#[pyfunction]
fn start_ams_norm(
    sketch: &Bound<'_, Base>,
    eps: f64,
    delta: f64,
    keys: KeyArguments,
) -> PyResult<()> {
    start(sketch, keys, |keys| AmsNorm::new(eps, delta, keys))
}

#[pyfunction]
fn start_quantiles(
    sketch: &Bound<'_, Base>,
    eps: f64,
    delta: f64,
    keys: KeyArguments,
) -> PyResult<()> {
    start(sketch, keys, |keys| Quantiles::new(eps, delta, keys))
}

#[pyfunction]
fn heavy<'py>(py: Python<'py>, sketch: &Base) -> PyResult<HitsFields<'py>> {
    let (kind, hits) = sketch.query(py, |sketch| {
        let hits = match sketch.downcast::<HeavyHitters>() {
            Ok(hitters) => hitters.heavy(),
            Err(_) => sketch.downcast::<HeavyChanges>()?.heavy(),
        };
        Ok((sketch.keys().kind(), hits?))
    })?;
    let field = |of: fn(&Hit) -> i64| host::frozen(py, hits.iter().map(of).collect());
    let (estimates, lower, upper) = (field(|h| h.estimate), field(|h| h.lower), field(|h| h.upper));
    let cut = host::frozen(py, hits.iter().map(|hit| hit.key.cut).collect());
    let keys: Vec<Key> = hits.into_iter().map(|hit| hit.key).collect();
    Ok((key_array(py, kind, &keys)?, estimates, lower, upper, cut))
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
    Ok((PyArray1::from_vec(py, halves.0), PyArray1::from_vec(py, halves.1)))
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
    let (py, shares) = (q.py(), q.as_slice()?);
    let (kind, ids) = sketch.query(py, |sketch| {
        Ok((sketch.keys().kind(), sketch.downcast::<Quantiles>()?.quantile(shares)?))
    })?;
    let Some(ids) = ids else { return Ok(None) };
    let mut keys = memory::with_capacity(ids.len(), "the quantiles").raise()?;
    keys.extend(ids.into_iter().map(|id| Key { id, ..Key::default() }));
    key_array(py, kind, &keys).map(Some)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    macro_rules! add {
        ($($function:ident),+) => {
            $(module.add_function(wrap_pyfunction!($function, module)?)?;)+
        };
    }
    add!(start_stored, start_heavy_hitters, start_heavy_changes, start_count_sketch);
    add!(start_ams_norm, start_quantiles, heavy, estimate, count_bounds, inner, norm);
    add!(rank_bounds, range_sum, quantile);
    Ok(())
}
