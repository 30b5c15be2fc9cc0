//! Slices of numbers of any width, from NumPy or from Arrow.

use arrow_schema::DataType;
use numpy::{PyArray1, PyArrayMethods};
use pyo3::prelude::*;
use sparserec::arrow::Numbers;

use super::chunk::{Buffers, Plain};

/// A NumPy array that is read without the GIL.
pub struct Held {
    /// Its lifetime is really that of `_owner`.
    numbers: Numbers<'static>,
    _owner: Py<PyAny>,
}

macro_rules! numbers {
    ($($name:ident $native:ty: $arrow:ident),+) => {
        $(impl Plain for $native {})+

        /// The values of an Arrow array if its type is a number, and then if it has its buffer.
        pub fn of(data_type: &DataType, from: &mut Buffers<'_>) -> Option<Option<Numbers<'static>>> {
            match data_type {
                $(DataType::$arrow => Some(from.rows(1, 0).map(Numbers::$name)),)+
                _ => None,
            }
        }

        impl Held {
            /// Holds a flat, contiguous and aligned NumPy array of numbers.
            #[allow(unsafe_code)]
            pub fn new(object: &Bound<'_, PyAny>) -> Option<Self> {
                $(if let Ok(array) = object.cast::<PyArray1<$native>>() {
                    let values = std::ptr::from_ref(array.try_readonly().ok()?.as_slice().ok()?);
                    // SAFETY: the array is kept alive beside the slice, which is only lent out for
                    // as long, and NumPy refuses to resize an array that is referred to. Any bits
                    // are a valid number, and no index rests on one unchecked.
                    let numbers = Numbers::$name(unsafe { &*values });
                    return Some(Self { numbers, _owner: object.clone().unbind() });
                })+
                None
            }

            pub fn numbers(&self) -> Numbers<'_> {
                self.numbers
            }
        }
    };
}

numbers!(
    U64 u64: UInt64, I64 i64: Int64, F64 f64: Float64, U32 u32: UInt32,
    I32 i32: Int32, F32 f32: Float32, U16 u16: UInt16, I16 i16: Int16,
    U8 u8: UInt8, I8 i8: Int8
);
