//! PostgreSQL's binary format, which no setting of a server changes.
//!
//! - [`columns`] splits the rows of a binary `COPY`, and [`arrays`] the items of their arrays.
//! - A [`Recorder`] hashes any table's rows as SQL hashes those of a database.
//! - [`guess`] makes rows of a database out of the other table's, so that they need not be sent.

mod copy;
mod guessing;
mod numeric;
mod recorder;

pub use copy::{Arrays, Column, arrays, columns};
pub use guessing::guess;
pub use recorder::{Field, Hashes, Recorder};

/// The days and microseconds from 1970 to 2000, where PostgreSQL counts from.
const EPOCH_DAYS: i32 = 10_957;
const EPOCH_MICROSECONDS: i64 = EPOCH_DAYS as i64 * 86_400_000_000;

/// The types that are read, each with its number in the catalog.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Type {
    Bool = 16,
    Bytea = 17,
    Int8 = 20,
    Int2 = 21,
    Int4 = 23,
    Text = 25,
    Float4 = 700,
    Float8 = 701,
    Date = 1082,
    Time = 1083,
    Timestamp = 1114,
    Timestamptz = 1184,
    Interval = 1186,
    Numeric = 1700,
    Uuid = 2950,
}

impl Type {
    /// The type of this number, if it is read.
    pub fn of(number: u32) -> Option<Self> {
        use Type::*;
        let numbers = [Bool, Int2, Int4, Int8, Float4, Float8, Numeric];
        let times = [Date, Time, Timestamp, Timestamptz, Interval];
        let strings = [Text, Bytea, Uuid];
        numbers.into_iter().chain(times).chain(strings).find(|&own| own as u32 == number)
    }

    /// The bytes of every value, unless they vary.
    fn width(self) -> Option<usize> {
        match self {
            Self::Bool => Some(1),
            Self::Int2 => Some(2),
            Self::Int4 | Self::Float4 | Self::Date => Some(4),
            Self::Int8 | Self::Float8 | Self::Time | Self::Timestamp | Self::Timestamptz => Some(8),
            Self::Interval | Self::Uuid => Some(16),
            Self::Text | Self::Bytea | Self::Numeric => None,
        }
    }
}
