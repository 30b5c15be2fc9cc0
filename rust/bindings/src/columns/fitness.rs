//! Which Arrow columns can be keys, and which weights.

use arrow_schema::DataType;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use sparserec::sketches::Kind;

use super::chunk::Chunk;
use super::types::form_of;

/// Refuses a chunk that cannot be keys of some kind, or else weights.
pub fn check(chunk: &Chunk, key_kind: Option<Kind>) -> PyResult<()> {
    let role = if key_kind.is_some() { "keys" } else { "weights" };
    // The storage of another extension type need not mean what it seems to: a period is stored as
    // the number of periods since 1970, of whatever length.
    match (chunk.extension.as_deref(), key_kind) {
        (None, _)
        | (Some("arrow.uuid"), Some(Kind::Uuid))
        | (Some("arrow.json"), Some(Kind::Str)) => {}
        (Some(name), _) => {
            let advice = if name == "arrow.uuid" { "use keys='uuid'" } else { "convert it" };
            return Err(PyTypeError::new_err(format!(
                "a column of the extension type {name} cannot be these {role}: {advice}, or cast it \
                 to its storage type, {}, if that is what you mean",
                chunk.data_type
            )));
        }
    }
    let values = match &chunk.data_type {
        DataType::Dictionary(_, values) => values,
        other => other,
    };
    let is_fit = form_of(&chunk.data_type).is_some() || values.is_null();
    if is_fit && (key_kind.is_none() || *values != DataType::Boolean) {
        return Ok(());
    }
    Err(PyTypeError::new_err(format!(
        "a column of {} cannot be {role}: cast it to integers or strings",
        chunk.data_type
    )))
}
