//! What an Arrow field's type and metadata say of its values.

use arrow_schema::{DataType, Field};
use sparserec::arrow::Meaning;

use super::types::{Tick, nanoseconds_in};

/// The key under which `_io/arrow/forms.py` says that a column of bytes is text or JSON.
const FORM: &str = "sparserec:form";

pub fn of(field: &Field) -> Meaning {
    match field.metadata().get(FORM).map(String::as_str) {
        Some("json") => return Meaning::Json,
        Some(form) if form.starts_with("text") => {
            let marks_quotes = form.contains("quotes");
            let has_commas = form.contains("commas");
            return Meaning::Written { marks_quotes, has_commas };
        }
        _ => {}
    }
    match (field.extension_type_name(), field.data_type()) {
        (Some("arrow.json"), _) => Meaning::Json,
        (Some("arrow.uuid"), _) => Meaning::Uuid,
        (_, DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View) => Meaning::Text,
        (_, DataType::Map(..)) => Meaning::Map,
        (_, DataType::Interval(_)) => Meaning::Intervals,
        (_, DataType::Time32(unit) | DataType::Time64(unit) | DataType::Duration(unit)) => {
            Meaning::Spans(nanoseconds_in(unit))
        }
        (_, DataType::Dictionary(..)) => Meaning::Plain,
        (_, other) => Tick::of(other).map_or(Meaning::Plain, |tick| {
            let is_zoned = matches!(other, DataType::Timestamp(_, Some(_)));
            Meaning::Instants { tick: tick.nanoseconds, is_zoned }
        }),
    }
}
