//! The extension module `sparserec._core`. It converts arguments, releases the GIL, calls the core
//! and maps its errors. Each family is a submodule, with a stub of the same name.

mod bounds;
mod classical;
mod designs;
mod exact;
mod hashing;
mod host;
mod search;
mod sensing;
mod sketches;
mod spectral;
mod sublinear;

use pyo3::prelude::*;
use sparserec::simd::{self, Backend};
use sparserec::{codec, threads};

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

type Register = fn(&Bound<'_, PyModule>) -> PyResult<()>;

const SUBMODULES: [(&str, Register); 10] = [
    ("bounds", bounds::register),
    ("classical", classical::register),
    ("designs", designs::register),
    ("exact", exact::register),
    ("hashing", hashing::register),
    ("search", search::register),
    ("sensing", sensing::register),
    ("sketches", sketches::register),
    ("spectral", spectral::register),
    ("sublinear", sublinear::register),
];

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    let py = module.py();
    host::install(module)?;
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(backend, module)?)?;
    module.add_function(wrap_pyfunction!(supported_backends, module)?)?;
    module.add_function(wrap_pyfunction!(set_backend, module)?)?;
    module.add_function(wrap_pyfunction!(thread_count, module)?)?;
    module.add_function(wrap_pyfunction!(set_thread_count, module)?)?;
    module.add_function(wrap_pyfunction!(stored_kind, module)?)?;
    for (name, register) in SUBMODULES {
        let path = format!("sparserec._core.{name}");
        let submodule = PyModule::new(py, &path)?;
        register(&submodule)?;
        py.import("sys")?.getattr("modules")?.set_item(path, &submodule)?;
        module.setattr(name, submodule)?;
    }
    Ok(())
}
