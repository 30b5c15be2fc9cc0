//! The kinds of key, and keys as they go into a sketch and come back.

use crate::{Error, Result, ensure};

const TOP_BIT: u64 = 1 << 63;

/// A kind of key.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Kind {
    U32,
    U64,
    I64,
    F64,
    Ipv4,
    Ipv6,
    Uuid,
    Str,
    Bytes,
    Datetime,
    /// Several fields, whose kinds a [`Shape`](super::Shape) gives.
    Tuple,
    /// What a histogram takes: a number, as for `F64`, or a duration.
    Measure,
}

/// The type of a [`Value`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Form {
    Number,
    Text,
    Bytes,
    Instant,
    Duration,
}

/// A key or a weight as the user gave it.
#[derive(Debug, Clone, Copy)]
pub enum Value<'a> {
    /// An integer.
    Integer(i128),
    /// A float, and the bits of precision of the type that held it.
    Float(f64, u32),
    /// UTF-8.
    Text(&'a [u8]),
    /// Raw bytes.
    Bytes(&'a [u8]),
    /// Nanoseconds since 1970 began in UTC.
    Instant(i128),
    /// Nanoseconds.
    Duration(i128),
}

/// A key as it comes back from a sketch.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub struct Key {
    /// Its id.
    pub id: u64,
    /// Its bytes, if its kind is named.
    pub bytes: Vec<u8>,
    /// Whether `bytes` is only the start of it.
    pub cut: bool,
}

impl Kind {
    /// Those that are asked for by name.
    const ALL: [Self; 10] = {
        use Kind::*;
        [U32, U64, I64, F64, Ipv4, Ipv6, Uuid, Str, Bytes, Datetime]
    };

    /// The name that users see.
    pub fn name(self) -> &'static str {
        let names = "u32 u64 i64 f64 ipv4 ipv6 uuid str bytes datetime tuple f64";
        names.split(' ').nth(self as usize).unwrap_or_default()
    }

    /// The kind of that name.
    pub fn named(name: &str) -> Result<Self> {
        let found = Self::ALL.into_iter().find(|kind| kind.name() == name);
        found.ok_or_else(|| Error::Invalid(format!("unknown kind of key {name:?}")))
    }

    /// Whether a key of this kind can be given in that form.
    #[inline]
    pub fn accepts(self, form: Form) -> bool {
        match self {
            Self::U32 | Self::U64 | Self::I64 | Self::F64 => form == Form::Number,
            Self::Ipv4 => matches!(form, Form::Number | Form::Text | Form::Bytes),
            Self::Ipv6 | Self::Uuid => matches!(form, Form::Text | Form::Bytes),
            Self::Str => form == Form::Text,
            Self::Bytes => form == Form::Bytes,
            Self::Datetime => form == Form::Instant,
            Self::Tuple => false,
            Self::Measure => matches!(form, Form::Number | Form::Duration),
        }
    }

    /// Whether a number is taken as a float.
    #[inline(always)]
    pub fn takes_floats(self) -> bool {
        matches!(self, Self::F64 | Self::Measure)
    }

    /// The least and the greatest key, for the kinds that are integers.
    #[inline(always)]
    pub(super) fn range(self) -> Option<(i128, i128)> {
        match self {
            Self::U32 | Self::Ipv4 => Some((0, u32::MAX.into())),
            Self::U64 => Some((0, u64::MAX.into())),
            Self::I64 => Some((i64::MIN.into(), i64::MAX.into())),
            _ => None,
        }
    }

    /// The key of kind `I64` that has this id.
    pub fn signed_of(id: u64) -> i64 {
        (id ^ TOP_BIT) as i64
    }

    /// The id of a key of kind `F64` that is not NaN. The two zeros are one key.
    #[inline(always)]
    pub fn float_id(float: f64) -> u64 {
        let bits = (float + 0.0).to_bits();
        // A negative float has all its bits flipped, and another only its sign.
        let if_negative = (bits as i64 >> 63) as u64;
        bits ^ (if_negative | TOP_BIT)
    }

    /// The key of kind `F64` that has this id, or the nearest id that is not that of a NaN.
    pub fn float_of(id: u64) -> f64 {
        let id = id.clamp(Self::float_id(f64::NEG_INFINITY), Self::float_id(f64::INFINITY));
        f64::from_bits(if id >= TOP_BIT { id ^ TOP_BIT } else { !id }) + 0.0
    }
}

macro_rules! values {
    ($($type:ty: |$given:ident| $value:expr),+) => {$(
        impl<'a> From<$type> for Value<'a> {
            fn from($given: $type) -> Self {
                $value
            }
        }
    )+};
}

values!(
    u32: |number| Self::Integer(number.into()),
    u64: |number| Self::Integer(number.into()),
    i64: |number| Self::Integer(number.into()),
    f64: |number| Self::Float(number, f64::MANTISSA_DIGITS),
    &'a str: |text| Self::Text(text.as_bytes()),
    &'a [u8]: |bytes| Self::Bytes(bytes)
);

impl Value<'_> {
    /// Its type.
    #[inline]
    pub fn form(self) -> Form {
        match self {
            Self::Integer(_) | Self::Float(..) => Form::Number,
            Self::Text(_) => Form::Text,
            Self::Bytes(_) => Form::Bytes,
            Self::Instant(_) => Form::Instant,
            Self::Duration(_) => Form::Duration,
        }
    }

    /// Whether it is NaN, which stands for a null.
    #[inline]
    pub fn is_null(self) -> bool {
        matches!(self, Self::Float(float, _) if float.is_nan())
    }

    /// The integer that it is exactly. `what` names it in the error.
    #[inline(always)]
    pub(super) fn whole(self, what: &str) -> Result<i128> {
        match self {
            Self::Integer(integer) => Ok(integer),
            Self::Float(float, precision)
                if float.abs() <= (1u64 << precision) as f64 && float as i64 as f64 == float =>
            {
                Ok((float as i64).into())
            }
            _ => Err(self.not_whole(what)),
        }
    }

    /// What to say of a null. `what` is "key" or "weight".
    pub fn null_error(what: &str) -> String {
        format!("the {what} is NaN or null: update(..., nulls='skip') leaves such rows out")
    }

    #[cold]
    fn not_whole(self, what: &str) -> Error {
        Error::Invalid(match self {
            Self::Float(float, _) if float.is_nan() => Self::null_error(what),
            Self::Float(float, _) if float.fract() == 0.0 => {
                format!("the {what} is the float {float:e}, too large to be exact: use integers")
            }
            Self::Float(float, _) if what == "weight" && float.is_finite() => format!(
                "the weight {float} is not a whole number: count in a smaller unit, such as \
                 cents, and round"
            ),
            Self::Float(float, _) => format!("the {what} {float} is not a whole number"),
            _ => format!("the {what} is not a number"),
        })
    }

    /// The value as a weight: a whole number whose magnitude is below 2⁶³.
    #[inline(always)]
    pub fn weight(self) -> Result<i64> {
        let weight = self.whole("weight")?;
        ensure!(
            weight.unsigned_abs() <= i64::MAX as u128,
            Overflow,
            "the weight would overflow a counter, which holds up to 2**63 - 1 of either sign"
        );
        Ok(weight as i64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn float_ids_keep_the_order() {
        let floats = [f64::NEG_INFINITY, -1e300, -1.0, -5e-324, 0.0, 5e-324, 2.5, f64::INFINITY];
        let ids = floats.map(Kind::float_id);
        assert!(ids.is_sorted_by(|a, b| a < b));
        assert_eq!(ids.map(Kind::float_of), floats);
        assert_eq!(Kind::float_id(-0.0), Kind::float_id(0.0));
    }
}
