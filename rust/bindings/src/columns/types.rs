//! What the values of each Arrow type stand for.

use arrow_schema::{DataType, TimeUnit};
use sparserec::cells::Number;
use sparserec::sketches::{Form, Value};

/// What the integers of a column of times count.
#[derive(Clone, Copy)]
pub struct Tick {
    pub is_duration: bool,
    pub nanoseconds: i64,
}

impl Tick {
    /// That of a date, a timestamp or a duration. A timestamp counts from 1970 in UTC in any zone.
    pub fn of(data_type: &DataType) -> Option<Self> {
        let nanoseconds = match data_type {
            DataType::Dictionary(_, values) => return Self::of(values),
            DataType::Date32 => 86_400_000_000_000,
            DataType::Date64 => 1_000_000,
            DataType::Timestamp(unit, _) | DataType::Duration(unit) => nanoseconds_in(unit),
            _ => return None,
        };
        Some(Self { is_duration: matches!(data_type, DataType::Duration(_)), nanoseconds })
    }

    #[inline(always)]
    pub fn times(self, ticks: i128) -> Value<'static> {
        let nanoseconds = ticks.wrapping_mul(self.nanoseconds.into());
        if self.is_duration { Value::Duration(nanoseconds) } else { Value::Instant(nanoseconds) }
    }
}

pub fn nanoseconds_in(unit: &TimeUnit) -> i64 {
    match unit {
        TimeUnit::Second => 1_000_000_000,
        TimeUnit::Millisecond => 1_000_000,
        TimeUnit::Microsecond => 1000,
        TimeUnit::Nanosecond => 1,
    }
}

/// The form of a type's values, if they can be keys or weights.
pub fn form_of(data_type: &DataType) -> Option<Form> {
    use DataType::*;
    match data_type {
        Float32 | Float64 | Boolean => Some(Form::Number),
        Utf8 | LargeUtf8 | Utf8View => Some(Form::Text),
        Binary | LargeBinary | BinaryView | FixedSizeBinary(_) => Some(Form::Bytes),
        Dictionary(_, values) if !matches!(**values, Dictionary(..)) => form_of(values),
        Dictionary(..) => None,
        other if other.is_integer() || other.is_decimal() => Some(Form::Number),
        other => Tick::of(other).map(|tick| tick.times(0).form()),
    }
}

/// A decimal, given its digits as a little-endian integer: an integer if it is whole, and else a float.
pub fn decimal(bytes: &[u8], scale: i8) -> Value<'static> {
    let number = Number::of_units(bytes, scale);
    if let Some(whole) = number.whole() {
        return Value::Integer(whole);
    }
    let float = number.nearest();
    // Rounding must not make a fraction pass for a whole number.
    let is_disguised = float.fract() == 0.0 && number.has_fraction();
    Value::Float(if is_disguised { float.next_up() } else { float }, 0)
}
