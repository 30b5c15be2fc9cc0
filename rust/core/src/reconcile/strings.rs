//! Lists of byte strings. Every element is one, and a number is its id, big-endian.

use crate::Result;
use crate::runtime::{memory, sort};
use crate::sketches::{Key, Keys, Shape};

const WHAT: &str = "the elements";

/// Byte strings, end to end.
#[derive(Debug, Default)]
pub struct Strings {
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl Strings {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.ends.clear();
    }

    #[inline]
    pub fn get(&self, place: usize) -> &[u8] {
        let start = place.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.bytes[start..self.ends[place]]
    }

    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        let mut start = 0;
        self.ends.iter().map(move |&end| {
            let string = &self.bytes[start..end];
            start = end;
            string
        })
    }

    #[inline]
    pub fn push(&mut self, string: &[u8]) -> Result<()> {
        memory::reserve(&mut self.bytes, string.len(), WHAT)?;
        memory::reserve(&mut self.ends, 1, WHAT)?;
        self.bytes.extend_from_slice(string);
        self.ends.push(self.bytes.len());
        Ok(())
    }

    /// Appends the string that a whole key's record holds.
    pub fn push_record(&mut self, record: &[u64]) -> Result<()> {
        let end = self.bytes.len() + record[0] as usize;
        memory::reserve(&mut self.bytes, size_of_val(record), WHAT)?;
        record[1..].iter().for_each(|word| self.bytes.extend_from_slice(&word.to_le_bytes()));
        self.bytes.truncate(end);
        self.push(&[])
    }

    /// Appends a few numbers of `width` bytes each, which is 4 or 8.
    pub fn push_numbers(&mut self, numbers: &[u64], width: usize) {
        let start = self.bytes.len();
        self.bytes.resize(start + width * numbers.len(), 0);
        let to = &mut self.bytes[start..];
        if width == 4 {
            let (slots, _) = to.as_chunks_mut();
            for (slot, &number) in slots.iter_mut().zip(numbers) {
                *slot = (number as u32).to_be_bytes();
            }
        } else {
            let (slots, _) = to.as_chunks_mut();
            for (slot, number) in slots.iter_mut().zip(numbers) {
                *slot = number.to_be_bytes();
            }
        }
        self.ends.extend((1..numbers.len() + 1).map(|count| start + width * count));
    }
}

/// The first eight bytes as a number that keeps their order.
fn start_of(string: &[u8]) -> u64 {
    let mut eight = [0; 8];
    eight.iter_mut().zip(string).for_each(|(own, &byte)| *own = byte);
    u64::from_be_bytes(eight)
}

/// Elements, each with how many more times the sender has it than the receiver.
#[derive(Debug, Default)]
pub struct Tally {
    elements: Strings,
    counts: Vec<i64>,
}

impl Tally {
    pub(super) fn push(&mut self, element: &[u8], count: i64) -> Result<()> {
        memory::reserve(&mut self.counts, 1, WHAT)?;
        self.elements.push(element)?;
        self.counts.push(count);
        Ok(())
    }

    /// Each element once and in order, without those whose counts add up to 0.
    pub(super) fn net(&self) -> Result<Self> {
        let mut net = Self::default();
        let get = |place| self.elements.get(place);
        let mut order = memory::with_capacity(self.counts.len(), WHAT)?;
        order.extend(self.elements.iter().map(start_of).zip(0..));
        sort(&mut order, &|&(start_a, a), &(start_b, b)| {
            start_a.cmp(&start_b).then_with(|| get(a).cmp(get(b)))
        })?;
        let runs =
            order.chunk_by(|&(start_a, a), &(start_b, b)| start_a == start_b && get(a) == get(b));
        for copies in runs {
            let counts = copies.iter().map(|&(_, place)| self.counts[place]);
            let count = counts.fold(0, i64::wrapping_add);
            if count != 0 {
                let (_, place) = copies[0];
                net.push(get(place), count)?;
            }
        }
        Ok(net)
    }

    /// The elements with their counts.
    pub fn iter(&self) -> impl Iterator<Item = (&[u8], i64)> {
        self.elements.iter().zip(self.counts.iter().copied())
    }

    /// The elements whose counts have this sign, as keys of a shape.
    pub fn keys(&self, shape: Shape, sign: i64) -> Result<Vec<Key>> {
        let mut keys = Vec::new();
        let is_named = Keys::whole(shape).is_named();
        for (element, _) in self.iter().filter(|(_, count)| count.signum() == sign) {
            memory::reserve(&mut keys, 1, WHAT)?;
            keys.push(match is_named {
                true => Key { bytes: memory::copied(element, WHAT)?, ..Key::default() },
                false => Key { id: number_of(element), ..Key::default() },
            });
        }
        Ok(keys)
    }

    /// The elements as numbers, and their counts.
    pub fn numbers(&self) -> Result<(Vec<u64>, Vec<i64>)> {
        let mut numbers = memory::with_capacity(self.counts.len(), WHAT)?;
        numbers.extend(self.elements.iter().map(number_of));
        Ok((numbers, memory::copied(&self.counts, WHAT)?))
    }
}

fn number_of(element: &[u8]) -> u64 {
    element.iter().fold(0, |number, &byte| (number << 8) | u64::from(byte))
}
