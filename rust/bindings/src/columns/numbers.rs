//! Slices of numbers of any width, from NumPy.

use numpy::{PyArray1, PyArrayMethods};
use pyo3::prelude::*;
use sparserec::arrow::Numbers;

/// A NumPy array that is read without the GIL.
pub struct Held {
    /// Its lifetime is really that of `_owner`.
    numbers: Numbers<'static>,
    _owner: Py<PyAny>,
}

macro_rules! numbers {
    ($($name:ident $native:ty),+) => {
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

numbers!(U64 u64, I64 i64, F64 f64, U32 u32, I32 i32, F32 f32, U16 u16, I16 i16, U8 u8, I8 i8);
