//! Keys on their way back to Python.

use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyString, PyTuple};
use sparserec::sketches::{Key, Kind, Shape};

use crate::host;

/// Keys in their own kind, as a read-only array: of numbers or times, or else of objects.
pub fn key_array<'py>(py: Python<'py>, shape: Shape, keys: &[Key]) -> PyResult<Bound<'py, PyAny>> {
    let kind = shape.kind();
    let ids = keys.iter().map(|key| key.id);
    let import = |module, name| py.import(module)?.getattr(name);
    let class = match kind {
        Kind::U32 => return Ok(host::frozen(py, ids.map(|id| id as u32).collect()).into_any()),
        Kind::U64 => return Ok(host::frozen(py, ids.collect()).into_any()),
        Kind::I64 => return Ok(host::frozen(py, ids.map(Kind::signed_of).collect()).into_any()),
        Kind::F64 | Kind::Measure => {
            return Ok(host::frozen(py, ids.map(Kind::float_of).collect()).into_any());
        }
        Kind::Datetime => {
            let instants = ids.map(Kind::instant_of);
            let whole = instants.clone().map(|instant| instant.div_euclid(1000) as i64).collect();
            let rest = instants.map(|instant| instant.rem_euclid(1000) as i64).collect();
            let parts = (host::frozen(py, whole), host::frozen(py, rest));
            return import("sparserec.sketches._times", "instants")?.call1(parts);
        }
        Kind::Tuple => return tuple_array(py, shape, keys),
        Kind::Ipv4 => import("ipaddress", "IPv4Address")?,
        Kind::Ipv6 => import("ipaddress", "IPv6Address")?,
        Kind::Uuid => import("uuid", "UUID")?,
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

/// Keys of several fields. A field that was cut off is `None`.
fn tuple_array<'py>(py: Python<'py>, shape: Shape, keys: &[Key]) -> PyResult<Bound<'py, PyAny>> {
    let mut rows = keys.iter().map(|key| shape.split(key)).collect::<Vec<_>>();
    let mut columns = Vec::new();
    for (place, &kind) in shape.fields().iter().enumerate() {
        let field = |row: &mut Vec<Option<Key>>| row[place].as_mut().map(std::mem::take);
        let column: Vec<Key> = rows.iter_mut().filter_map(field).collect();
        columns.push(key_array(py, kind.into(), &column)?.call_method0("tolist")?.try_iter()?);
    }
    let tuple = |row: &Vec<Option<Key>>| {
        let mut fields = Vec::with_capacity(row.len());
        for (field, column) in row.iter().zip(&mut columns) {
            // A column has only the fields that were not cut off.
            let object = if field.is_some() { column.next() } else { None };
            fields.push(object.transpose()?);
        }
        Ok(PyTuple::new(py, fields)?.into_any().unbind())
    };
    Ok(host::frozen(py, rows.iter().map(tuple).collect::<PyResult<_>>()?).into_any())
}

/// A key's text. A character that the cut went through is left out.
fn text(key: &Key) -> std::borrow::Cow<'_, str> {
    let whole = match str::from_utf8(&key.bytes) {
        Err(error) if error.error_len().is_none() => error.valid_up_to(),
        _ => key.bytes.len(),
    };
    String::from_utf8_lossy(&key.bytes[..whole])
}
