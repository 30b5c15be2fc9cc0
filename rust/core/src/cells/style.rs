//! The *styles* in which a program writes a whole column of one type, as bits of a set.
//!
//! Keys are respelled only where a whole column is in one style. No style has both `1.1` and
//! `1.10`, or both `1` and `1.0`, so that never makes one key of two. Saved sketches hold keys that
//! were spelled by these styles, so none may change.

/// `1`, `1.5`: no zero ends a fraction.
pub const BARE: u32 = 1;
/// `1.0`, `1.5`: as Python writes floats.
pub const POINTED: u32 = 1 << 1;
/// `1.50`: two places or more. A column is in this style only if all its cells have as many.
pub const PADDED: u32 = 1 << 2;
/// `true`.
pub const LOWER: u32 = 1 << 3;
/// `True`.
pub const TITLED: u32 = 1 << 4;
/// `TRUE`.
pub const UPPER: u32 = 1 << 5;
/// `2024-01-01`, with or without a time to the second and a zone.
pub const ISO: u32 = 1 << 6;
/// `36:00:00`.
pub const CLOCK: u32 = 1 << 7;
/// `1 days 12:00:00`.
pub const DAYS: u32 = 1 << 8;
/// `P1DT12H0M0S`.
pub const PERIOD: u32 = 1 << 9;
/// A UUID in upper case.
pub const UUID: u32 = 1 << 10;
/// `b'a\x00'`.
pub const PYTHON: u32 = 1 << 11;
/// In no style, but respelled in a column of keys that is known to be of its kind.
pub const KNOWN: u32 = 1 << 12;

/// The styles of numbers. An exponent, an infinity or NaN fits them all.
pub const NUMBERS: u32 = BARE | POINTED | PADDED;
/// Every style.
pub const ALL: u32 = KNOWN - 1;
