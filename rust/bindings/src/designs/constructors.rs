//! A constructor for each kind of design.

use std::any::Any;

use numpy::{PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use sparserec::Error;
use sparserec::pooling::decoders::Gaps;
use sparserec::pooling::designs::{self, Hashing, Layered, Matrix, Prefix, TwoStage};
use sparserec::pooling::{Columns, plan_for_prevalence};

use super::Design;
use super::planner::Request;
use crate::host;

/// Defines a function for each `name(arguments) => design`, which takes the request first, and
/// `register_constructors`, which adds them all to a module.
macro_rules! constructors {
    ($request:ident; $($name:ident($($argument:ident: $type:ty),*) => $design:expr,)+) => {
        $(#[pyfunction]
        fn $name(py: Python<'_>, request: &Request $(, $argument: $type)*) -> PyResult<Design> {
            let $request = request.0;
            Design::build(py, || $design)
        })+

        fn register_constructors(module: &Bound<'_, PyModule>) -> PyResult<()> {
            host::functions!(module: $($name),+)
        }
    };
}

constructors! {
    request;
    individual() => designs::Individual::new(request),
    sperner() => designs::Sperner::new(request),
    bit_test(disjunct: bool) => designs::BitTest::new(request.n, disjunct),
    packing() => designs::Packing::new(request),
    kautz_singleton() => designs::KautzSingleton::new(request),
    concatenated() => designs::Concatenated::new(request),
    porat_rothschild() => designs::PoratRothschild::new(request),
    bch() => designs::Bch::new(request.n),
    bernoulli(tests: Option<u64>, density: Option<f64>) => {
        designs::Bernoulli::new(request, tests, density)
    },
    constant_column() => designs::ConstantColumn::new(request),
    filled_constant_column() => designs::ConstantColumn::filling(request),
    isolation(fraction: f64) => designs::Isolation::new(request, fraction),
    prefix() => Prefix::new(request, Hashing::Mixer),
    filled_prefix() => Prefix::filling(request),
    polynomial_prefix() => Prefix::new(request, Hashing::Polynomial),
    levels_prefix() => Prefix::new(request, Hashing::Levels),
    walked(stride: Option<u32>) => Layered::new(request, stride),
    scanned() => Layered::scanned(request),
    explicit_prefix(stride: u32) => Layered::explicit(request, stride),
    grouped(load: Option<u64>, linked: bool) => designs::Grouped::new(request, load, linked),
    noisy_prefix() => designs::NoisyPrefix::new(request),
    soft_prefix() => designs::SoftPrefix::new(request),
    blocks(prevalence: f64) => plan_for_prevalence(request, prevalence),
    two_stage(prevalence: f64) => TwoStage::new(request, prevalence),
}

#[pyfunction]
fn wide_prefix(py: Python<'_>, request: &Request, optimize: &str) -> PyResult<Design> {
    Design::build(py, || designs::WidePrefix::new(request.optimizing(optimize)?))
}

#[pyfunction]
fn dense_matrix(cells: PyReadonlyArray2<'_, u8>, k: Option<u64>) -> PyResult<Design> {
    let tests = cells.shape()[0];
    let n = cells.shape()[1];
    let flags = cells.as_slice()?;
    Design::build(cells.py(), || Matrix::from_dense(tests, n, flags, k))
}

#[pyfunction]
fn sparse_matrix(
    tests: usize,
    starts: PyReadonlyArray1<'_, usize>,
    entries: PyReadonlyArray1<'_, u32>,
    k: Option<u64>,
) -> PyResult<Design> {
    let py = starts.py();
    let starts = starts.as_slice()?;
    let entries = entries.as_slice()?;
    Design::build(py, || {
        let mut columns = Columns::with_capacity(starts.len(), entries.len())?;
        for &[start, end] in starts.array_windows() {
            let broken = || Error::Invalid("the sparse matrix has a broken index".into());
            columns.push(entries.get(start..end).ok_or_else(broken)?.iter().copied())?;
        }
        Matrix::new(tests, columns, k)
    })
}

#[pyfunction]
fn prefix_trace(design: &Design, outcomes: PyReadonlyArray1<'_, u8>) -> PyResult<Vec<(u32, u64)>> {
    let py = outcomes.py();
    let flags = outcomes.as_slice()?;
    let prefix = (&*design.0 as &dyn Any).downcast_ref::<Prefix>();
    let prefix = prefix.ok_or_else(|| PyTypeError::new_err("the design is not a Prefix"))?;
    host::run(py, || prefix.trace(Gaps::default().outcomes(design.0.shape(), flags)?.open()))
}

#[pyfunction]
fn two_stage_expected_tests(py: Python<'_>, design: &Design) -> PyResult<f64> {
    let staged = (&*design.0 as &dyn Any).downcast_ref::<TwoStage>();
    let staged = staged.ok_or_else(|| PyTypeError::new_err("the design is not a TwoStage"))?;
    host::run(py, || staged.expected_tests())
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    register_constructors(module)?;
    host::functions!(module: wide_prefix, dense_matrix, sparse_matrix)?;
    host::functions!(module: prefix_trace, two_stage_expected_tests)
}
