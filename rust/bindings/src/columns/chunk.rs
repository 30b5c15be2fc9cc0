//! One Arrow array, as slices of its buffers. Only a buffer that is not aligned is copied.
//!
//! As the interface requires, the producer is trusted for the length of each buffer. Offsets and
//! indices into them are checked when they are used.
#![allow(unsafe_code)]

use std::ffi::c_void;

use arrow_schema::{DataType, Field, Fields, IntervalUnit};
use sparserec::arrow::{Array, Bits, Extents, Numbers, Values};

use super::meanings;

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

/// An array, and all that keeps its slices alive.
pub struct Chunk {
    pub data_type: DataType,
    /// The name of its extension type, of which `data_type` is only the storage.
    pub extension: Option<String>,
    /// Its lifetime is really that of the two fields below.
    array: Array<'static>,
    _owner: ArrowArray,
    _copies: Vec<Vec<u64>>,
}

impl Chunk {
    /// Gives `None` if the array lacks a buffer that its type has.
    ///
    /// # Safety
    /// `owner` must follow the C data interface, and have the type of `field`.
    pub unsafe fn new(owner: ArrowArray, field: &Field) -> Option<Self> {
        let mut copies = Vec::new();
        let array = Buffers { array: &owner, copies: &mut copies }.opened(field)?;
        Some(Self {
            data_type: field.data_type().clone(),
            extension: field.extension_type_name().map(String::from),
            array,
            _owner: owner,
            _copies: copies,
        })
    }

    pub fn array(&self) -> &Array<'_> {
        &self.array
    }
}

/// An array that is being opened under the promise of [`Chunk::new`].
struct Buffers<'a> {
    array: &'a ArrowArray,
    copies: &'a mut Vec<Vec<u64>>,
}

impl Buffers<'_> {
    fn opened(&mut self, field: &Field) -> Option<Array<'static>> {
        let (len, _) = self.extent().filter(|_| !self.array.is_released())?;
        let values = self.values(field)?;
        let is_all_null = field.data_type().is_null();
        let valid = if self.array.null_count == 0 || is_all_null { None } else { self.bits(0) };
        Some(Array { len, values, meaning: meanings::of(field), valid, is_all_null })
    }

    fn child(&mut self, place: usize, field: &Field) -> Option<Array<'static>> {
        if place as i64 >= self.array.n_children {
            return None;
        }
        // SAFETY: there are `n_children` pointers, to arrays that live as long as their parent.
        let array = unsafe { (*self.array.children.add(place)).as_ref() }?;
        Buffers { array, copies: self.copies }.opened(field)
    }

    fn lists(&mut self, extents: Extents<'static>, item: &Field) -> Option<Values<'static>> {
        Some(Values::Lists(extents, Box::new(self.child(0, item)?)))
    }

    /// The bytes of values that have `width` each.
    fn fixed(&mut self, width: usize) -> Option<&'static [u8]> {
        let (len, offset) = self.extent()?;
        Some(&self.slice(1, (offset + len) * width)?[offset * width..])
    }

    fn values(&mut self, field: &Field) -> Option<Values<'static>> {
        let (len, offset) = self.extent()?;
        let data_type = field.data_type();
        Some(match data_type {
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
            DataType::Utf8View | DataType::BinaryView => self.views()?,
            &DataType::FixedSizeBinary(width) => {
                let width = usize::try_from(width).ok()?;
                Values::Fixed(width, self.fixed(width)?)
            }
            DataType::Interval(IntervalUnit::MonthDayNano) => Values::Fixed(16, self.fixed(16)?),
            &(DataType::Decimal32(_, scale)
            | DataType::Decimal64(_, scale)
            | DataType::Decimal128(_, scale)
            | DataType::Decimal256(_, scale)) => {
                let width = data_type.primitive_width()?;
                Values::Decimals(width, self.fixed(width)?, scale)
            }
            DataType::Date32 | DataType::Time32(_) => {
                Values::Numbers(Numbers::I32(self.rows(1, 0)?))
            }
            DataType::Date64
            | DataType::Time64(_)
            | DataType::Timestamp(..)
            | DataType::Duration(_) => Values::Numbers(Numbers::I64(self.rows(1, 0)?)),
            DataType::Dictionary(index, entry) if index.is_integer() => {
                // SAFETY: this is null, or an array that lives as long as its parent.
                let array = unsafe { self.array.dictionary.as_ref() }?;
                let entry = field.clone().with_data_type((**entry).clone());
                let entries = Buffers { array, copies: self.copies }.opened(&entry)?;
                Values::Dictionary(self.numbers(index)?, Box::new(entries))
            }
            DataType::List(item) | DataType::Map(item, _) => {
                let offsets = Numbers::I32(self.rows(1, 1)?);
                self.lists(Extents::Offsets(offsets), item)?
            }
            DataType::LargeList(item) => {
                let offsets = Numbers::I64(self.rows(1, 1)?);
                self.lists(Extents::Offsets(offsets), item)?
            }
            DataType::FixedSizeList(item, size) => {
                self.lists(Extents::Fixed((*size).try_into().ok()?, offset), item)?
            }
            DataType::Struct(fields) => self.fields(fields)?,
            DataType::Float32 | DataType::Float64 => Values::Numbers(self.numbers(data_type)?),
            other if other.is_integer() => Values::Numbers(self.numbers(other)?),
            _ => Values::Other,
        })
    }

    /// The values of an array of string views.
    fn views(&mut self) -> Option<Values<'static>> {
        // After the views come the buffers of long strings, and last their sizes.
        let count = usize::try_from(self.array.n_buffers).ok()?.checked_sub(3)?;
        let sizes: &[i64] = self.slice(count + 2, count)?;
        let buffers = (2..).zip(sizes).map(|(at, &size)| self.slice(at, size.try_into().ok()?));
        let buffers = buffers.collect::<Option<_>>()?;
        Some(Values::Views(self.rows(1, 0)?, buffers))
    }

    /// The values of an array of structs.
    fn fields(&mut self, fields: &Fields) -> Option<Values<'static>> {
        let (len, offset) = self.extent()?;
        let mut children = Vec::new();
        for (place, field) in fields.iter().enumerate() {
            let child = self.child(place, field).filter(|own| own.len >= offset + len)?;
            children.push((field.name().clone(), child));
        }
        Some(Values::Fields(children, offset))
    }

    /// The values of an array of integers or floats.
    fn numbers(&mut self, data_type: &DataType) -> Option<Numbers<'static>> {
        Some(match data_type {
            DataType::UInt8 => Numbers::U8(self.rows(1, 0)?),
            DataType::UInt16 => Numbers::U16(self.rows(1, 0)?),
            DataType::UInt32 => Numbers::U32(self.rows(1, 0)?),
            DataType::UInt64 => Numbers::U64(self.rows(1, 0)?),
            DataType::Int8 => Numbers::I8(self.rows(1, 0)?),
            DataType::Int16 => Numbers::I16(self.rows(1, 0)?),
            DataType::Int32 => Numbers::I32(self.rows(1, 0)?),
            DataType::Int64 => Numbers::I64(self.rows(1, 0)?),
            DataType::Float32 => Numbers::F32(self.rows(1, 0)?),
            DataType::Float64 => Numbers::F64(self.rows(1, 0)?),
            _ => return None,
        })
    }

    /// The number of rows, and how many come before them in the buffers.
    fn extent(&self) -> Option<(usize, usize)> {
        Some((self.array.length.try_into().ok()?, self.array.offset.try_into().ok()?))
    }

    fn bits(&mut self, buffer: usize) -> Option<Bits<'static>> {
        let (len, offset) = self.extent()?;
        Some(Bits { bytes: self.slice(buffer, (offset + len).div_ceil(8))?, skipped: offset })
    }

    /// A value for each row from a buffer, and `extra` more.
    fn rows<T: Plain>(&mut self, buffer: usize, extra: usize) -> Option<&'static [T]> {
        let (len, offset) = self.extent()?;
        Some(&self.slice(buffer, offset + len + extra)?[offset..])
    }

    /// The first `len` values of a buffer.
    fn slice<T: Plain>(&mut self, buffer: usize, len: usize) -> Option<&'static [T]> {
        if len == 0 {
            return Some(&[]);
        }
        if buffer as i64 >= self.array.n_buffers {
            return None;
        }
        // SAFETY: there are `n_buffers` pointers.
        let mut start = unsafe { *self.array.buffers.add(buffer) };
        if start.is_null() {
            return None;
        }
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
trait Plain: Copy {}

impl Plain for u8 {}
impl Plain for u16 {}
impl Plain for u32 {}
impl Plain for u64 {}
impl Plain for i8 {}
impl Plain for i16 {}
impl Plain for i32 {}
impl Plain for i64 {}
impl Plain for f32 {}
impl Plain for f64 {}
impl Plain for [u8; 16] {}
