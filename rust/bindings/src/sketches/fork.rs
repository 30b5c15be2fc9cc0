//! Forking while other threads use sketches.
//!
//! A child has only the thread that forked, so a lock that another thread held would stay locked
//! there for ever. A fork therefore waits until no other thread holds the lock of a sketch.

use pyo3::prelude::*;
use pyo3::types::IntoPyDict;
use sparserec::sketches::gate;

#[pyfunction]
fn before(py: Python<'_>) {
    py.detach(gate::close);
}

#[pyfunction]
fn after_in_parent() {
    gate::open();
}

#[pyfunction]
fn after_in_child() {
    gate::reset();
}

pub fn install(module: &Bound<'_, PyModule>) -> PyResult<()> {
    let py = module.py();
    let Some(register) = py.import("os")?.getattr_opt("register_at_fork")? else { return Ok(()) };
    let hooks = [
        ("before", wrap_pyfunction!(before, module)?),
        ("after_in_parent", wrap_pyfunction!(after_in_parent, module)?),
        ("after_in_child", wrap_pyfunction!(after_in_child, module)?),
    ];
    register.call((), Some(&hooks.into_py_dict(py)?)).map(drop)
}
