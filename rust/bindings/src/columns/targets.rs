//! Where the values of a column go: into a block as keys, or into its weights.

use sparserec::simd::Ahead;
use sparserec::sketches::{Block, Keys, Kind, Value};
use sparserec::{Result, dispatch};

use super::types::Tick;

/// Where the values of a column go.
pub trait Target {
    /// Takes one value.
    fn take(&mut self, value: Value<'_>) -> Result<()>;

    /// Takes all of some integers, if that is quick and they are all good, or else none.
    fn take_all<T: Integer>(&mut self, integers: &[T]) -> bool;

    /// The same for floats.
    fn take_floats<T: Copy + Into<f64>>(&mut self, _floats: &[T]) -> bool {
        false
    }

    /// The same for strings.
    fn take_strings(&mut self, _strings: &[Option<&[u8]>]) -> bool {
        false
    }

    /// The same for strings that lie end to end, with `ends` between them.
    fn take_joined<T: Copy + Into<i64>>(&mut self, _ends: &[T], _all: &[u8]) -> bool {
        false
    }
}

pub trait Integer: Copy + Ord + Into<i128> {
    /// The least and the greatest.
    const RANGE: (i128, i128);
}

macro_rules! integers {
    ($($type:ty),+) => {$(
        impl Integer for $type {
            const RANGE: (i128, i128) = (Self::MIN as i128, Self::MAX as i128);
        }
    )+};
}

integers!(u8, u16, u32, u64, i8, i16, i32, i64);

/// Appends `convert` of each integer if all are within a range. Each is read once, since another
/// thread may be writing to the array.
#[inline(always)]
fn convert_all<T: Integer, U: Copy + Default>(
    integers: &[T],
    (least_allowed, most_allowed): (i128, i128),
    to: &mut Vec<U>,
    convert: impl Fn(i128) -> U,
) -> bool {
    let Some(&first) = integers.first() else { return true };
    let before = to.len();
    let (least_of_type, most_of_type) = T::RANGE;
    if least_allowed <= least_of_type && most_of_type <= most_allowed {
        dispatch!(_simd => to.extend(integers.iter().map(|&integer| convert(integer.into()))));
        return true;
    }
    to.resize(before + integers.len(), U::default());
    let own = &mut to[before..];
    let (least, most) = dispatch!(_simd => {
        let mut least = first;
        let mut most = first;
        for (own, &integer) in own.iter_mut().zip(integers) {
            least = least.min(integer);
            most = most.max(integer);
            *own = convert(integer.into());
        }
        (least, most)
    });
    let fits = least_allowed <= least.into() && most.into() <= most_allowed;
    if !fits {
        to.truncate(before);
    }
    fits
}

pub struct ToKeys<'a> {
    pub keys: &'a Keys,
    pub block: &'a mut Block,
    /// What an integer counts, if the column is of times.
    pub tick: Option<Tick>,
}

impl Target for ToKeys<'_> {
    #[inline(always)]
    fn take(&mut self, value: Value<'_>) -> Result<()> {
        match (self.tick, value) {
            (Some(tick), Value::Integer(ticks)) => self.keys.push(tick.times(ticks), self.block),
            _ => self.keys.push(value, self.block),
        }
    }

    fn take_all<T: Integer>(&mut self, integers: &[T]) -> bool {
        self.block.ahead = Ahead::after(integers, integers.len());
        if self.tick.is_none() && self.keys.kind().takes_floats() {
            let ids = &mut self.block.ids;
            ids.extend(integers.iter().map(|&integer| Kind::float_id(integer.into() as f64)));
            return true;
        }
        let Some((least, most)) = self.keys.range() else { return false };
        let offset = least as u64;
        let id_of = move |key: i128| (key as u64).wrapping_sub(offset);
        convert_all(integers, (least, most), &mut self.block.ids, id_of)
    }

    fn take_floats<T: Copy + Into<f64>>(&mut self, floats: &[T]) -> bool {
        if !self.keys.kind().takes_floats() {
            return false;
        }
        self.block.ahead = Ahead::after(floats, floats.len());
        let before = self.block.ids.len();
        let ids = &mut self.block.ids;
        ids.resize(before + floats.len(), 0);
        let own = &mut ids[before..];
        let nans = dispatch!(_simd => {
            let mut nans = 0;
            for (id, &float) in own.iter_mut().zip(floats) {
                let float: f64 = float.into();
                *id = Kind::float_id(float);
                // Stopping at a NaN would keep the loop from vectorising.
                nans |= u64::from(float.is_nan());
            }
            nans
        });
        if nans != 0 {
            ids.truncate(before);
        }
        nans == 0
    }

    fn take_strings(&mut self, strings: &[Option<&[u8]>]) -> bool {
        let bytes = strings.iter().flatten().map(|string| string.len()).sum();
        let strings = strings.iter().map(|string| string.map(|all| (all, all.len())));
        self.keys.is_ragged() && self.keys.push_strings(strings, bytes, self.block) == Ok(true)
    }

    fn take_joined<T: Copy + Into<i64>>(&mut self, ends: &[T], all: &[u8]) -> bool {
        self.keys.is_ragged() && self.keys.push_joined(ends, all, self.block) == Ok(true)
    }
}

pub struct ToWeights<'a>(pub &'a mut Vec<i64>);

impl Target for ToWeights<'_> {
    #[inline(always)]
    fn take(&mut self, value: Value<'_>) -> Result<()> {
        value.weight().map(|weight| self.0.push(weight))
    }

    fn take_all<T: Integer>(&mut self, integers: &[T]) -> bool {
        convert_all(integers, ((-i64::MAX).into(), i64::MAX.into()), self.0, |weight| weight as i64)
    }
}
