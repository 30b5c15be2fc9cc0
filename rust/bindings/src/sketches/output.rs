//! Keys on their way back to Python.

use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyString};
use sparserec::sketches::{Key, Kind};

use crate::host;

/// Keys in their own kind, as a read-only array: of numbers if they are numbers, else of objects.
pub fn key_array<'py>(py: Python<'py>, kind: Kind, keys: &[Key]) -> PyResult<Bound<'py, PyAny>> {
    let ids = keys.iter().map(|key| key.id);
    let class = |module, name| py.import(module)?.getattr(name);
    let class = match kind {
        Kind::U32 => return Ok(host::frozen(py, ids.map(|id| id as u32).collect()).into_any()),
        Kind::U64 => return Ok(host::frozen(py, ids.collect()).into_any()),
        Kind::I64 => return Ok(host::frozen(py, ids.map(Kind::signed_of).collect()).into_any()),
        Kind::F64 => return Ok(host::frozen(py, ids.map(Kind::float_of).collect()).into_any()),
        Kind::Ipv4 => class("ipaddress", "IPv4Address")?,
        Kind::Ipv6 => class("ipaddress", "IPv6Address")?,
        Kind::Uuid => class("uuid", "UUID")?,
        Kind::Str | Kind::Bytes => py.None().into_bound(py),
    };
    let object = |key: &Key| match kind {
        Kind::Ipv4 => class.call1((key.id,)),
        Kind::Ipv6 => class.call1((PyBytes::new(py, &key.bytes),)),
        Kind::Uuid => class.call1((py.None(), PyBytes::new(py, &key.bytes))),
        Kind::Str => Ok(PyString::new(py, &text(key)).into_any()),
        _ => Ok(PyBytes::new(py, &key.bytes).into_any()),
    };
    let objects = keys.iter().map(|key| object(key).map(Bound::unbind)).collect::<PyResult<_>>()?;
    Ok(host::frozen(py, objects).into_any())
}

/// A key's text. A character that the cut went through is left out.
fn text(key: &Key) -> std::borrow::Cow<'_, str> {
    let whole = match str::from_utf8(&key.bytes) {
        Err(error) if error.error_len().is_none() => error.valid_up_to(),
        _ => key.bytes.len(),
    };
    String::from_utf8_lossy(&key.bytes[..whole])
}
