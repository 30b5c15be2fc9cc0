//! The extension module `sparserec._core`. It converts arguments, releases the GIL, calls the core
//! and maps its errors. Each public Python module that needs the core has a submodule and a stub
//! of its name. `columns` reads the keys and weights that users pass.

mod adversaries;
mod bounds;
mod columns;
mod decoders;
mod designs;
mod hashing;
mod host;
mod lab;
mod reconcile;
mod search;
mod sensing;
mod sketches;
mod spectral;
mod tables;

use pyo3::prelude::*;
use sparserec::codec;
use sparserec::runtime::threads;
use sparserec::simd::{self, Backend};

use host::Raise;

#[pyfunction]
fn backend() -> &'static str {
    simd::backend().name()
}

#[pyfunction]
fn supported_backends() -> Vec<&'static str> {
    Backend::supported().into_iter().map(Backend::name).collect()
}

#[pyfunction]
fn set_backend(name: &str) -> PyResult<()> {
    Backend::named(name).and_then(simd::set_backend).raise()
}

#[pyfunction]
fn thread_count() -> usize {
    threads::count()
}

#[pyfunction]
fn set_thread_count(count: usize) -> PyResult<()> {
    threads::set_count(count).raise()
}

#[pyfunction]
fn stored_kind<'a>(py: Python<'_>, data: &'a [u8]) -> PyResult<&'a str> {
    host::run(py, || codec::kind(data))
}

#[pyfunction]
fn in_row(error: Bound<'_, PyAny>, row: usize) -> PyErr {
    host::in_row(error.py(), PyErr::from_value(error), row)
}

type Register = fn(&Bound<'_, PyModule>) -> PyResult<()>;

const SUBMODULES: [(&str, Register); 12] = [
    ("adversaries", adversaries::register),
    ("bounds", bounds::register),
    ("decoders", decoders::register),
    ("designs", designs::register),
    ("hashing", hashing::register),
    ("lab", lab::register),
    ("reconcile", reconcile::register),
    ("search", search::register),
    ("sensing", sensing::register),
    ("sketches", sketches::register),
    ("spectral", spectral::register),
    ("tables", tables::register),
];

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    let py = module.py();
    host::install(module)?;
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    host::functions!(module: backend, supported_backends, set_backend, stored_kind)?;
    host::functions!(module: thread_count, set_thread_count, in_row)?;
    for (name, register) in SUBMODULES {
        let path = format!("sparserec._core.{name}");
        let submodule = PyModule::new(py, &path)?;
        register(&submodule)?;
        // Nothing imports all of a submodule, and its stub would have to repeat the list.
        submodule.delattr("__all__")?;
        py.import("sys")?.getattr("modules")?.set_item(path, &submodule)?;
        module.setattr(name, submodule)?;
    }
    Ok(())
}
