//! A set as its BCH syndromes (Gilbert and Strauss, Lemma 5): one word for each element that can be
//! recovered. The sum of two sketches is that of the symmetric difference.
//!
//! A set within the capacity always decodes. The syndromes of a larger one may be those of a small
//! set, so the sketch also keeps the xor of a 64-bit hash of each element, and tests its answer.

use std::ops::Range;

use super::engine::{Pace, Sketch, in_parts};
use super::keys::{Argument, Arguments, Block, Keys, Rows, for_each_block};
use crate::bits::repack;
use crate::codec::{Reader, Stored, Writer};
use crate::field::binary::{BinaryField, add_power_sums, set_of_power_sums};
use crate::runtime::{memory, mix};
use crate::{Error, Result, ensure};

/// Elements times capacity that take about a millisecond: the most that a buffered row waits for,
/// and the least that is worth a thread.
const MILLISECOND: usize = 1 << 21;

/// The most rows that wait in a buffer.
const BUFFER: usize = 1024;

/// Keeps the hash of the element 0 from being 0. Stored sketches depend on it.
const SALT: u64 = u64::from_le_bytes(*b"set hash");

/// The stored flags.
const HAS_ZERO: u8 = 1;
const HAS_CHECK: u8 = 2;

/// A set of integers that can be read back whenever it has at most `capacity` elements.
///
/// An element that goes in twice is gone, so merging two sketches leaves what the sets differ in.
#[derive(Debug, PartialEq, Eq)]
pub struct SetSketch {
    field: BinaryField,
    keys: Keys,
    /// The power sums s₁, s₃, and so on.
    sums: Vec<u64>,
    /// Whether the set holds 0, which no power sum shows.
    has_zero: bool,
    /// Lost for good once minisketch's bytes have gone into the sketch.
    check: Option<u64>,
}

fn check_of(elements: &[u64]) -> u64 {
    elements.iter().fold(0, |check, element| check ^ mix(mix(element ^ SALT)))
}

impl SetSketch {
    /// The largest capacity.
    pub const MAX_CAPACITY: u64 = 1 << 20;

    fn check_capacity(capacity: u64) -> Result<usize> {
        let most = Self::MAX_CAPACITY;
        let is_allowed = (1..=most).contains(&capacity);
        ensure!(is_allowed, Invalid, "the capacity must be from 1 to {most}, not {capacity}");
        Ok(capacity as usize)
    }

    /// The sketch of the empty set.
    pub fn new(capacity: u64, field: BinaryField) -> Result<Self> {
        let sums = memory::filled(Self::check_capacity(capacity)?, 0, "the sketch")?;
        Ok(Self {
            field,
            keys: Keys::elements(field.bits())?,
            sums,
            has_zero: false,
            check: Some(0),
        })
    }

    fn blank(&self) -> Result<Self> {
        Self::new(self.sums.len() as u64, self.field)
    }

    /// Whether it has a check value.
    pub fn is_checked(&self) -> bool {
        self.check.is_some()
    }

    /// The elements, sorted.
    pub fn decode(&self) -> Result<Vec<u64>> {
        let capacity = self.sums.len();
        if let Some(mut elements) = set_of_power_sums(self.field, &self.sums)? {
            elements.extend(self.has_zero.then_some(0));
            if elements.len() <= capacity
                && self.check.is_none_or(|check| check == check_of(&elements))
            {
                elements.sort_unstable();
                return Ok(elements);
            }
        }
        Err(Error::Capacity(format!(
            "the set has more than the {capacity} elements that the sketch can hold"
        )))
    }

    /// The bytes that minisketch writes for the same set.
    pub fn to_minisketch(&self) -> Result<Vec<u8>> {
        ensure!(!self.has_zero, Invalid, "the set holds the element 0, which minisketch cannot");
        let mut bytes =
            memory::with_capacity(packed_len(self.sums.len(), self.field), "the bytes")?;
        bytes.extend(self.packed());
        Ok(bytes)
    }

    fn packed(&self) -> impl Iterator<Item = u8> {
        let bytes = repack(self.sums.iter().copied(), self.field.bits(), 8);
        bytes.take(packed_len(self.sums.len(), self.field)).map(|byte| byte as u8)
    }

    /// Opens minisketch's bytes. They have no check value, so the sketch has none.
    pub fn from_minisketch(data: &[u8], capacity: u64, field: BinaryField) -> Result<Self> {
        let bits = field.bits();
        let given = data.len();
        let expected = packed_len(Self::check_capacity(capacity)?, field);
        ensure!(
            given == expected,
            Format,
            "a sketch of capacity {capacity} and {bits} bits has {expected} bytes, not {given}"
        );
        let mut sketch = Self { check: None, ..Self::new(capacity, field)? };
        let mut words = repack(data.iter().map(|&byte| byte.into()), 8, bits);
        sketch.sums.iter_mut().zip(&mut words).for_each(|(sum, word)| *sum = word);
        let is_padded = words.take(4).all(|word| word == 0);
        ensure!(is_padded, Format, "the bytes are damaged: the unused bits of the last are not 0");
        Ok(sketch)
    }

    /// Toggles the elements. If it fails, the sketch is to be dropped.
    fn toggle(&mut self, elements: &[u64]) -> Result<()> {
        add_power_sums(self.field, elements, &mut self.sums)?;
        self.has_zero ^= elements.iter().filter(|&&element| element == 0).count() % 2 == 1;
        self.check = self.check.map(|check| check ^ check_of(elements));
        Ok(())
    }

    /// Appends the elements of a block that have odd weights.
    fn gather(block: &Block, elements: &mut Vec<u64>) -> Result<()> {
        memory::reserve(elements, block.ids.len(), "the elements")?;
        if block.weights.is_empty() {
            elements.extend_from_slice(&block.ids);
        }
        let rows = block.ids.iter().zip(&block.weights);
        elements.extend(rows.filter(|&(_, weight)| weight % 2 != 0).map(|(id, _)| id));
        Ok(())
    }

    fn of_rows(&self, rows: &dyn Rows, range: Range<usize>) -> Result<Self> {
        let mut sketch = self.blank()?;
        let mut elements = Vec::new();
        for_each_block(rows, range, &self.keys, |block| {
            Self::gather(block, &mut elements)?;
            // At large capacities, the cost of an element falls until there are as many.
            if elements.len() >= self.sums.len() {
                sketch.toggle(&elements)?;
                elements.clear();
            }
            Ok(())
        })?;
        sketch.toggle(&elements)?;
        Ok(sketch)
    }
}

fn packed_len(capacity: usize, field: BinaryField) -> usize {
    (capacity * field.bits() as usize).div_ceil(8)
}

impl Sketch for SetSketch {
    fn keys(&self) -> &Keys {
        &self.keys
    }

    fn arguments(&self) -> Arguments {
        let capacity = self.sums.len() as u64;
        let bits = self.field.bits().into();
        vec![("capacity", Argument::Count(capacity)), ("bits", Argument::Count(bits))]
    }

    fn pace(&self) -> Pace {
        let buffer = (MILLISECOND / self.sums.len()).clamp(16, BUFFER);
        Pace { buffer, stages: 1, in_place: buffer }
    }

    fn room(&self) -> u64 {
        u64::MAX
    }

    fn add(&mut self, block: &Block, _stage: usize) -> Result<()> {
        let mut part = self.blank()?;
        let mut elements = Vec::new();
        Self::gather(block, &mut elements)?;
        part.toggle(&elements)?;
        self.merge(&part, false)
    }

    fn absorb(&mut self, rows: &dyn Rows) -> Result<()> {
        let count = rows.count();
        let capacity = self.sums.len();
        let rows_per_job = (MILLISECOND / capacity.max(32)).max(capacity);
        let jobs = count / rows_per_job;
        *self = in_parts(count, jobs, |range| self.of_rows(rows, range))?;
        Ok(())
    }

    fn merge(&mut self, other: &dyn Sketch, _subtract: bool) -> Result<()> {
        let other: &Self = other.downcast()?;
        self.sums.iter_mut().zip(&other.sums).for_each(|(sum, other)| *sum ^= other);
        self.has_zero ^= other.has_zero;
        self.check = self.check.zip(other.check).map(|(ours, theirs)| ours ^ theirs);
        Ok(())
    }

    fn equals(&self, other: &dyn Sketch) -> bool {
        other.downcast() == Ok(self)
    }

    fn empty(&self) -> Result<Box<dyn Sketch>> {
        Ok(Box::new(self.blank()?))
    }

    fn copy(&self) -> Result<Box<dyn Sketch>> {
        Ok(Box::new(Self { sums: memory::copied(&self.sums, "the sketch")?, ..*self }))
    }

    fn nbytes(&self) -> usize {
        size_of_val(&self.sums[..]) + size_of::<u64>()
    }

    fn stored(&self) -> Result<Vec<u8>> {
        self.to_bytes()
    }
}

impl Stored for SetSketch {
    const KIND: &'static str = "SetSketch";

    /// The bits of an element (u8), the capacity (u32), and flags (u8): 1 if the set holds 0, plus 2
    /// if there is a check value. Then that value (u64) if so, and the bytes that minisketch writes.
    fn write(&self, out: &mut Writer) {
        self.field.write(out);
        out.put(self.sums.len() as u32);
        let zero_flag = if self.has_zero { HAS_ZERO } else { 0 };
        let check_flag = if self.is_checked() { HAS_CHECK } else { 0 };
        out.put(zero_flag | check_flag);
        out.numbers(self.check.as_slice());
        self.packed().for_each(|byte| out.put(byte));
    }

    fn read(from: &mut Reader<'_>) -> Result<Self> {
        let field = BinaryField::read(from)?;
        let capacity = from.get::<u32>()?;
        let flags = from.get::<u8>()?;
        ensure!(flags <= (HAS_ZERO | HAS_CHECK), Invalid, "it has unknown flags");
        let check = if flags & HAS_CHECK != 0 { Some(from.get()?) } else { None };
        let sketch = Self::from_minisketch(from.take(from.remaining())?, capacity.into(), field)?;
        Ok(Self { has_zero: flags & HAS_ZERO != 0, check, ..sketch })
    }
}
