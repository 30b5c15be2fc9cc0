//! The arguments of a sketch, as users see them.

use std::fmt;

use super::Shape;

/// The value of one of a sketch's arguments.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Argument {
    /// A whole number.
    Count(u64),
    /// A fraction.
    Real(f64),
    /// One of a few options.
    Name(&'static str),
    /// A kind of key, or several.
    Keys(Shape),
}

impl fmt::Display for Argument {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Count(count) => write!(f, "{count}"),
            Self::Real(real) => write!(f, "{real}"),
            Self::Name(name) => write!(f, "'{name}'"),
            Self::Keys(shape) => write!(f, "{shape}"),
        }
    }
}

/// The arguments that made a sketch, under their Python names.
pub type Arguments = Vec<(&'static str, Argument)>;
