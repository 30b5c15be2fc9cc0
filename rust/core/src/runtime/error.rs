//! The one error type of the crate.

use std::fmt;

/// Why a call failed. A call that fails leaves its object unchanged.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Error {
    /// A bad argument, or one past a stated limit.
    Invalid(String),
    /// There was more to find than the object was sized for.
    Capacity(String),
    /// A counter would wrap.
    Overflow(String),
    /// Stored data is damaged, or newer than this release.
    Format(String),
    /// The system refused an allocation.
    Memory(String),
    /// The host asked the call to stop, through its interrupt hook or a failing callback.
    Interrupted,
    /// One of the others, caused by this row of the input.
    InRow(usize, Box<Error>),
}

impl Error {
    /// Blames `row` for it, unless the input was not at fault.
    #[cold]
    pub fn in_row(self, row: usize) -> Self {
        match self {
            Self::Memory(_) | Self::Interrupted => self,
            cause => Self::InRow(row, Box::new(cause)),
        }
    }
}

/// The result of any fallible call in the crate.
pub type Result<T> = std::result::Result<T, Error>;

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Invalid(cause)
            | Self::Capacity(cause)
            | Self::Overflow(cause)
            | Self::Format(cause)
            | Self::Memory(cause) => f.write_str(cause),
            Self::Interrupted => f.write_str("interrupted"),
            Self::InRow(row, cause) => write!(f, "row {row}: {cause}"),
        }
    }
}

impl std::error::Error for Error {}

/// Returns an error unless a condition holds: `ensure!(k > 0, Invalid, "k is {k}")`.
#[doc(hidden)]
#[macro_export]
macro_rules! ensure {
    ($condition:expr, $variant:ident, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::$variant(format!($($message)+)));
        }
    };
}
