//! What one side holds, and its digest.

use std::cmp::Ordering::Equal;
use std::ops::Range;

use xxhash_rust::xxh3::{xxh3_64, xxh3_128_with_seed};

use super::repeats::repeats;
use super::strings::Strings;
use super::symbols::Layout;
use crate::runtime::{interrupt, memory, mix};
use crate::sketches::{Keys, Kind, Rows, Shape, for_each_block};
use crate::{Result, ensure};

/// Elements are read this many at a time, which keeps them in the second-level cache.
pub const STEP: usize = 1 << 13;

/// The elements of one side. They are read several times, and must not change.
pub trait Elements: Send + Sync {
    /// How many there are.
    fn count(&self) -> usize;

    /// How they are best cut up for sending.
    #[doc(hidden)]
    fn layout(&self) -> Layout;

    /// Appends some of them.
    #[doc(hidden)]
    fn read(&self, places: Range<usize>, out: &mut Strings) -> Result<()>;
}

/// Shows `visit` all the elements, a few at a time.
pub fn scan(elements: &dyn Elements, visit: &mut dyn FnMut(&Strings) -> Result<()>) -> Result<()> {
    let mut some = Strings::default();
    for start in (0..elements.count()).step_by(STEP) {
        interrupt::check()?;
        some.clear();
        elements.read(start..elements.count().min(start + STEP), &mut some)?;
        visit(&some)?;
    }
    Ok(())
}

/// What an element adds to the digest of a set, which is a sum so that order does not matter.
#[inline(always)]
pub fn digest(element: &[u8], seed: u64) -> u128 {
    xxh3_128_with_seed(element, seed)
}

/// Ids, and the bytes that each takes.
struct Ids {
    ids: Vec<u64>,
    width: usize,
}

impl Elements for Ids {
    fn count(&self) -> usize {
        self.ids.len()
    }

    fn layout(&self) -> Layout {
        Layout::Fixed(self.width)
    }

    fn read(&self, places: Range<usize>, out: &mut Strings) -> Result<()> {
        out.push_numbers(&self.ids[places], self.width);
        Ok(())
    }
}

impl Elements for Strings {
    fn count(&self) -> usize {
        self.len()
    }

    fn layout(&self) -> Layout {
        Layout::best(self)
    }

    fn read(&self, mut places: Range<usize>, out: &mut Strings) -> Result<()> {
        places.try_for_each(|place| out.push(self.get(place)))
    }
}

/// Gathers keys into a set, in which a repeated one counts once.
pub struct SetBuilder {
    keys: Keys,
    ids: Vec<u64>,
    strings: Strings,
}

impl SetBuilder {
    /// An empty set of keys of this shape.
    pub fn new(shape: Shape) -> Self {
        Self { keys: Keys::whole(shape), ids: Vec::new(), strings: Strings::default() }
    }

    /// How its keys are encoded.
    pub fn keys(&self) -> &Keys {
        &self.keys
    }

    /// Adds keys. Their weights are ignored.
    pub fn add(&mut self, rows: &dyn Rows) -> Result<()> {
        let Self { keys, ids, strings } = self;
        memory::reserve(ids, if keys.is_named() { 0 } else { rows.count() }, "the elements")?;
        for_each_block(rows, 0..rows.count(), keys, |block| {
            if !keys.is_named() {
                ids.extend_from_slice(&block.ids);
                return Ok(());
            }
            (0..block.ids.len()).try_for_each(|row| strings.push_record(block.record(keys, row)))
        })
    }

    /// Adds keys of kind `Bytes` that have `width` each, and lie end to end.
    pub fn add_packed(&mut self, bytes: &[u8], width: usize) -> Result<()> {
        let fits =
            self.keys.kind() == Kind::Bytes && width > 0 && bytes.len().is_multiple_of(width);
        ensure!(fits, Invalid, "packed elements are whole ones of kind 'bytes'");
        bytes.chunks(STEP * width).try_for_each(|some| {
            interrupt::check()?;
            some.chunks_exact(width).try_for_each(|element| self.strings.push(element))
        })
    }

    /// The set, in the order in which its elements first came.
    pub fn finish(self) -> Result<Box<dyn Elements>> {
        let Self { keys, mut ids, strings } = self;
        if !keys.is_named() {
            // The mixer is a bijection, so ids with one hash are equal.
            let mut is_repeat = repeats(ids.len(), |row| mix(ids[row]), &|_, _| Equal)?.into_iter();
            ids.retain(|_| is_repeat.next() != Some(true));
            return Ok(Box::new(Ids { ids, width: keys.bits() as usize / 8 }));
        }
        let order = |a, b| strings.get(a).cmp(strings.get(b));
        let is_repeat = repeats(strings.len(), |row| xxh3_64(strings.get(row)), &order)?;
        if is_repeat.is_empty() {
            return Ok(Box::new(strings));
        }
        let mut distinct = Strings::default();
        for (element, _) in strings.iter().zip(is_repeat).filter(|&(_, is_repeat)| !is_repeat) {
            distinct.push(element)?;
        }
        Ok(Box::new(distinct))
    }
}
