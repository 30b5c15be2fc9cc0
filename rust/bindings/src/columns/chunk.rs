//! One flat Arrow array, as slices of its buffers. Only a buffer that is not aligned is copied.
//!
//! As the interface requires, the producer is trusted for the length of each buffer. Offsets and
//! indices into them are checked when they are used.
#![allow(unsafe_code)]

use std::ffi::c_void;

use arrow_schema::DataType;

use super::numbers::{Numbers, with_integers};

/// `struct ArrowArray`. All zeros is a released one.
#[repr(C)]
#[derive(Default)]
pub struct ArrowArray {
    length: i64,
    null_count: i64,
    offset: i64,
    n_buffers: i64,
    n_children: i64,
    buffers: *const *const u8,
    children: *mut *mut Self,
    dictionary: *const Self,
    release: Option<unsafe extern "C" fn(*mut Self)>,
    private_data: *mut c_void,
}

// SAFETY: the buffers never change, and the interface lets any thread release them.
unsafe impl Send for ArrowArray {}
// SAFETY: as above.
unsafe impl Sync for ArrowArray {}

impl ArrowArray {
    pub fn is_released(&self) -> bool {
        self.release.is_none()
    }
}

impl Drop for ArrowArray {
    fn drop(&mut self) {
        if let Some(release) = self.release {
            // SAFETY: the array is live, and this is its own callback.
            unsafe { release(self) }
        }
    }
}

/// A bit for each row, from some bit of the bytes on.
#[derive(Clone, Copy)]
pub struct Bits<'a>(&'a [u8], usize);

impl Bits<'_> {
    pub fn get(self, row: usize) -> bool {
        self.0[(self.1 + row) / 8] >> ((self.1 + row) % 8) & 1 == 1
    }
}

/// How the values of an array are laid out.
pub enum Values<'a> {
    Numbers(Numbers<'a>),
    Bools(Bits<'a>),
    /// Strings end to end, and the offsets between them.
    Joined(&'a [i32], &'a [u8]),
    LongJoined(&'a [i64], &'a [u8]),
    /// For each string its length, and then either itself or where it is among the buffers.
    Views(&'a [[u8; 16]], Vec<&'a [u8]>),
    /// Strings of one width.
    Fixed(usize, &'a [u8]),
    /// Signed integers of one width, to be divided by ten to this power.
    Decimals(usize, &'a [u8], i8),
    /// Indices into another array.
    Dictionary(Numbers<'a>, Box<Flat<'a>>),
    /// A type that is neither keys nor weights.
    Other,
}

pub struct Flat<'a> {
    pub len: usize,
    pub values: Values<'a>,
    /// Which rows are not null, if any may be.
    valid: Option<Bits<'a>>,
    is_all_null: bool,
}

impl Flat<'_> {
    pub fn is_null(&self, row: usize) -> bool {
        let is_entry_null = |indices: Numbers<'_>, entries: &Flat<'_>| {
            let index = with_integers!(indices, all => i128::from(all[row]) as usize, 0);
            index < entries.len && entries.is_null(index)
        };
        self.is_all_null
            || self.valid.is_some_and(|valid| !valid.get(row))
            || matches!(&self.values, Values::Dictionary(at, entries) if is_entry_null(*at, entries))
    }

    pub fn may_have_nulls(&self) -> bool {
        let in_entries = matches!(&self.values, Values::Dictionary(_, of) if of.may_have_nulls());
        self.is_all_null || self.valid.is_some() || in_entries
    }
}

/// An array, and all that keeps its slices alive.
pub struct Chunk {
    pub data_type: DataType,
    /// The name of its extension type, of which `data_type` is only the storage.
    pub extension: Option<String>,
    /// Its lifetime is really that of the two fields below.
    flat: Flat<'static>,
    _array: ArrowArray,
    _copies: Vec<Vec<u64>>,
}

impl Chunk {
    /// Gives `None` if the array lacks a buffer that its type has.
    ///
    /// # Safety
    /// `array` must follow the C data interface, and have this type.
    pub unsafe fn new(array: ArrowArray, data_type: DataType) -> Option<Self> {
        let mut copies = Vec::new();
        let flat = Buffers { array: &array, copies: &mut copies }.flat(&data_type)?;
        Some(Self { data_type, extension: None, flat, _array: array, _copies: copies })
    }

    pub fn flat(&self) -> &Flat<'_> {
        &self.flat
    }
}

/// An array that is being opened under the promise of [`Chunk::new`].
pub struct Buffers<'a> {
    array: &'a ArrowArray,
    copies: &'a mut Vec<Vec<u64>>,
}

impl Buffers<'_> {
    fn flat(&mut self, data_type: &DataType) -> Option<Flat<'static>> {
        let (len, offset) = self.extent().filter(|_| !self.array.is_released())?;
        let values = match data_type {
            _ if len == 0 => Values::Other,
            DataType::Boolean => Values::Bools(self.bits(1)?),
            DataType::Utf8 | DataType::Binary => {
                let offsets: &[i32] = self.rows(1, 1)?;
                Values::Joined(offsets, self.slice(2, offsets[len].try_into().ok()?)?)
            }
            DataType::LargeUtf8 | DataType::LargeBinary => {
                let offsets: &[i64] = self.rows(1, 1)?;
                Values::LongJoined(offsets, self.slice(2, offsets[len].try_into().ok()?)?)
            }
            DataType::Utf8View | DataType::BinaryView => {
                // After the views come the buffers of long strings, and last their sizes.
                let count = usize::try_from(self.array.n_buffers).ok()?.checked_sub(3)?;
                let sizes: &[i64] = self.slice(count + 2, count)?;
                let buffers = (2..).zip(sizes).map(|(at, &n)| self.slice(at, n.try_into().ok()?));
                let buffers = buffers.collect::<Option<_>>()?;
                Values::Views(self.rows(1, 0)?, buffers)
            }
            &DataType::FixedSizeBinary(width) => {
                let width = usize::try_from(width).ok()?;
                Values::Fixed(width, &self.slice(1, (offset + len) * width)?[offset * width..])
            }
            &(DataType::Decimal32(_, scale)
            | DataType::Decimal64(_, scale)
            | DataType::Decimal128(_, scale)
            | DataType::Decimal256(_, scale)) => {
                let width = data_type.primitive_width()?;
                let bytes = &self.slice(1, (offset + len) * width)?[offset * width..];
                Values::Decimals(width, bytes, scale)
            }
            DataType::Date32 => Values::Numbers(Numbers::I32(self.rows(1, 0)?)),
            DataType::Date64 | DataType::Timestamp(..) | DataType::Duration(_) => {
                Values::Numbers(Numbers::I64(self.rows(1, 0)?))
            }
            DataType::Dictionary(index, entry) if index.is_integer() && !entry.is_nested() => {
                // SAFETY: this is null, or an array that lives as long as its parent.
                let array = unsafe { self.array.dictionary.as_ref() }?;
                let entries = Buffers { array, copies: self.copies }.flat(entry)?;
                Values::Dictionary(Numbers::of(index, self)??, Box::new(entries))
            }
            other => {
                Numbers::of(other, self).map_or(Some(Values::Other), |n| n.map(Values::Numbers))?
            }
        };
        let is_all_null = data_type.is_null();
        let valid = if self.array.null_count == 0 || is_all_null { None } else { self.bits(0) };
        Some(Flat { len, values, valid, is_all_null })
    }

    /// The number of rows, and how many come before them in the buffers.
    fn extent(&self) -> Option<(usize, usize)> {
        Some((self.array.length.try_into().ok()?, self.array.offset.try_into().ok()?))
    }

    fn bits(&mut self, buffer: usize) -> Option<Bits<'static>> {
        let (len, offset) = self.extent()?;
        Some(Bits(self.slice(buffer, (offset + len).div_ceil(8))?, offset))
    }

    /// A value for each row from a buffer, and `extra` more.
    pub fn rows<T: Plain>(&mut self, buffer: usize, extra: usize) -> Option<&'static [T]> {
        let (len, offset) = self.extent()?;
        Some(&self.slice(buffer, offset + len + extra)?[offset..])
    }

    /// The first `len` values of a buffer.
    fn slice<T: Plain>(&mut self, buffer: usize, len: usize) -> Option<&'static [T]> {
        if len == 0 {
            return Some(&[]);
        }
        // SAFETY: there are `n_buffers` pointers.
        let read = || unsafe { *self.array.buffers.add(buffer) };
        let mut start =
            ((buffer as i64) < self.array.n_buffers).then(read).filter(|p| !p.is_null())?;
        if !start.cast::<T>().is_aligned() {
            let bytes = len * size_of::<T>();
            let mut copy = Vec::<u64>::new();
            copy.try_reserve_exact(bytes.div_ceil(8)).ok()?;
            // SAFETY: the buffer has this many bytes, and the copy has room for them.
            unsafe { start.copy_to_nonoverlapping(copy.as_mut_ptr().cast(), bytes) };
            start = copy.as_ptr().cast();
            self.copies.push(copy);
        }
        // SAFETY: the buffer has `len` aligned values, of which any bits are valid. The chunk keeps
        // it alive, and lends the slice out for no longer.
        Some(unsafe { std::slice::from_raw_parts(start.cast(), len) })
    }
}

/// A type of which any bits are a value, and that is aligned to at most 8 bytes.
pub trait Plain: Copy {}

impl Plain for [u8; 16] {}
