//! An Arrow array, as slices of its buffers. The bindings open arrays, and this only reads them.
//!
//! Offsets and indices come from the producer, so they are checked when they are used.

/// A bit for each row.
#[derive(Clone, Copy)]
pub struct Bits<'a> {
    /// The bits, lowest first.
    pub bytes: &'a [u8],
    /// How many of them come before the first row's.
    pub skipped: usize,
}

impl Bits<'_> {
    /// The bit of one row.
    #[inline(always)]
    pub fn get(self, row: usize) -> bool {
        let bit = self.skipped + row;
        (self.bytes[bit / 8] >> (bit % 8)) & 1 == 1
    }
}

/// A slice of numbers of any width.
#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub enum Numbers<'a> {
    U64(&'a [u64]),
    I64(&'a [i64]),
    F64(&'a [f64]),
    U32(&'a [u32]),
    I32(&'a [i32]),
    F32(&'a [f32]),
    U16(&'a [u16]),
    I16(&'a [i16]),
    U8(&'a [u8]),
    I8(&'a [i8]),
}

/// Evaluates `$body` with `$values` bound to a slice of integers, or `$otherwise` for floats.
#[doc(hidden)]
#[macro_export]
macro_rules! with_integers {
    ($numbers:expr, $values:ident => $body:expr, $otherwise:expr) => {{
        use $crate::arrow::Numbers;
        match $numbers {
            Numbers::U64($values) => $body,
            Numbers::I64($values) => $body,
            Numbers::U32($values) => $body,
            Numbers::I32($values) => $body,
            Numbers::U16($values) => $body,
            Numbers::I16($values) => $body,
            Numbers::U8($values) => $body,
            Numbers::I8($values) => $body,
            Numbers::F64(_) | Numbers::F32(_) => $otherwise,
        }
    }};
}

impl Numbers<'_> {
    /// How many there are.
    pub fn count(self) -> usize {
        match self {
            Self::F64(floats) => floats.len(),
            Self::F32(floats) => floats.len(),
            _ => with_integers!(self, values => values.len(), 0),
        }
    }

    /// One of them, if they are integers.
    #[inline(always)]
    pub fn integer(self, row: usize) -> i128 {
        with_integers!(self, values => values[row].into(), 0)
    }
}

/// Where the items of each list are, in the array that holds them all.
#[derive(Clone, Copy)]
pub enum Extents<'a> {
    /// Between two offsets.
    Offsets(Numbers<'a>),
    /// Each has this many, and this many lists come before the first.
    Fixed(usize, usize),
}

/// How the values of an array are laid out.
pub enum Values<'a> {
    /// Numbers, and times that are counted in some unit.
    Numbers(Numbers<'a>),
    /// Booleans.
    Bools(Bits<'a>),
    /// Strings end to end, and the offsets between them.
    Joined(&'a [i32], &'a [u8]),
    /// The same with wider offsets.
    LongJoined(&'a [i64], &'a [u8]),
    /// For each string its length, and then either itself or where it is among the buffers.
    Views(&'a [[u8; 16]], Vec<&'a [u8]>),
    /// Strings of one width.
    Fixed(usize, &'a [u8]),
    /// Signed integers of one width, to be divided by ten to this power.
    Decimals(usize, &'a [u8], i8),
    /// Indices into another array.
    Dictionary(Numbers<'a>, Box<Array<'a>>),
    /// Lists, or the entries of maps.
    Lists(Extents<'a>, Box<Array<'a>>),
    /// The named fields of a struct, and how many of their rows come before its first.
    Fields(Vec<(String, Array<'a>)>, usize),
    /// No values, or ones of a type that is not read.
    Other,
}

/// What the values of an array stand for, where their layout does not say.
#[derive(Clone, Copy, PartialEq)]
pub enum Meaning {
    /// What the layout says: numbers, booleans, bytes, lists or structs.
    Plain,
    /// Strings.
    Text,
    /// Sixteen bytes each.
    Uuid,
    /// Lists of structs of a key and a value.
    Map,
    /// Dates or timestamps.
    Instants {
        /// The nanoseconds in one unit.
        tick: i64,
        /// Whether they count from 1970 in UTC, and not in an unknown zone.
        is_zoned: bool,
    },
    /// Durations or times of day, with the nanoseconds in one unit.
    Spans(i64),
    /// Months, days and nanoseconds, in 16 bytes.
    Intervals,
    /// Values as JSON. An empty one is a field that its object does not have.
    Json,
    /// The cells of a file of text, which may stand for values of any type.
    Written {
        /// Whether a cell that stood in quotes still has the first of them.
        marks_quotes: bool,
        /// Whether a number may have a decimal comma.
        has_commas: bool,
    },
}

/// An array.
pub struct Array<'a> {
    /// The number of rows.
    pub len: usize,
    /// Their values. That of a null row may be anything.
    pub values: Values<'a>,
    /// What the values stand for.
    pub meaning: Meaning,
    /// Which rows are not null, if any may be.
    pub valid: Option<Bits<'a>>,
    /// Whether it is of the type that has only nulls.
    pub is_all_null: bool,
}

impl<'a> Array<'a> {
    /// Whether a row is null.
    #[inline(always)]
    pub fn is_null(&self, row: usize) -> bool {
        if self.is_all_null || self.valid.is_some_and(|valid| !valid.get(row)) {
            return true;
        }
        let Values::Dictionary(indices, entries) = &self.values else { return false };
        (entries.valid.is_some() || entries.is_all_null)
            && entries.has_null_at(indices.integer(row) as usize)
    }

    fn has_null_at(&self, index: usize) -> bool {
        index < self.len && self.is_null(index)
    }

    /// Whether any row may be null.
    pub fn may_have_nulls(&self) -> bool {
        let in_entries = matches!(&self.values, Values::Dictionary(_, of) if of.may_have_nulls());
        self.is_all_null || self.valid.is_some() || in_entries
    }

    /// The bytes of a row, if it is a string that lies inside its buffer.
    #[inline(always)]
    pub fn string(&self, row: usize) -> Option<&'a [u8]> {
        match &self.values {
            Values::Joined(ends, all) => all.get(ends[row] as usize..ends[row + 1] as usize),
            Values::LongJoined(ends, all) => all.get(ends[row] as usize..ends[row + 1] as usize),
            Values::Views(views, buffers) => viewed(&views[row], buffers),
            Values::Fixed(width, all) => all.get(row * width..(row + 1) * width),
            _ => None,
        }
    }
}

/// The string of a view. Up to 12 bytes follow its length, and longer ones are elsewhere.
#[inline(always)]
pub fn viewed<'a>(view: &'a [u8; 16], buffers: &[&'a [u8]]) -> Option<&'a [u8]> {
    let field = |place: usize| u32::from_ne_bytes(view.as_chunks().0[place]) as usize;
    match field(0) {
        len @ ..=12 => Some(&view[4..4 + len]),
        len => {
            let buffer = buffers.get(field(2))?;
            let start = field(3);
            buffer.get(start..start + len)
        }
    }
}
