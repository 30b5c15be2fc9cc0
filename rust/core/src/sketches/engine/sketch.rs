//! What every sketch can do.

use std::any::Any;

use crate::sketches::keys::{Arguments, Block, Key, Keys, Rows, Slices, Value};
use crate::{Error, Result};

/// How a sketch likes to be fed.
#[derive(Debug, Clone, Copy)]
pub struct Pace {
    /// How many rows wait in a buffer before they are added.
    pub buffer: usize,
    /// How many calls of [`Sketch::add`] make up the adding of one block.
    pub stages: usize,
    /// The most rows to add in place, which cannot be interrupted. A longer batch is absorbed by an
    /// empty sketch that is then merged in. With several stages, it must not pass `buffer`.
    pub in_place: usize,
}

/// A key that a sketch lists, and what the sketch knows of its count.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Hit {
    /// The key.
    pub key: Key,
    /// The best guess.
    pub estimate: i64,
    /// A bound from below.
    pub lower: i64,
    /// A bound from above.
    pub upper: i64,
}

impl Hit {
    /// Puts the largest in magnitude first, and ties in the order of their keys.
    pub(crate) fn sort(hits: &mut [Self]) {
        hits.sort_unstable_by(|a, b| {
            let by_key = || (&a.key.bytes, a.key.id).cmp(&(&b.key.bytes, b.key.id));
            b.estimate.unsigned_abs().cmp(&a.estimate.unsigned_abs()).then_with(by_key)
        });
    }
}

/// What every sketch can do. Any method that fails, except `absorb`, leaves the sketch unchanged.
pub trait Sketch: Any + Send + Sync {
    /// Adds `weights` to the counts of `keys`, or 1 to each. A negative weight deletes.
    fn update<'a, K>(&mut self, keys: &'a [K], weights: Option<&'a [i64]>) -> Result<()>
    where
        K: Copy + Sync + Into<Value<'a>>,
        Self: Sized,
    {
        let rows = Slices::new(keys, weights)?;
        let pace = self.pace();
        if keys.len() <= pace.in_place && pace.stages == 1 {
            let block = Block::of(&rows, self.keys())?;
            if block.mass() <= self.room() {
                return self.add(&block, 0);
            }
        }
        let mut part = self.empty()?;
        part.absorb(&rows)?;
        self.merge(&*part, false)
    }

    /// How its keys are encoded.
    fn keys(&self) -> &Keys;

    /// Its arguments. Only sketches of one type with equal arguments are merged or compared.
    fn arguments(&self) -> Arguments;

    /// How it likes to be fed.
    #[doc(hidden)]
    fn pace(&self) -> Pace;

    /// Weights whose magnitudes sum to at most this are sure not to overflow anything.
    #[doc(hidden)]
    fn room(&self) -> u64;

    /// Does one stage of adding a block whose [`Block::mass`] is within [`Self::room`].
    #[doc(hidden)]
    fn add(&mut self, block: &Block, stage: usize) -> Result<()>;

    /// Adds rows of any number and weight to this sketch, which is empty and is dropped on failure.
    #[doc(hidden)]
    fn absorb(&mut self, rows: &dyn Rows) -> Result<()>;

    /// Adds or subtracts a sketch of the same type and arguments.
    fn merge(&mut self, other: &dyn Sketch, subtract: bool) -> Result<()>;

    /// Whether a sketch of the same type and arguments has the same contents.
    fn equals(&self, other: &dyn Sketch) -> bool;

    /// A sketch like this one, of no rows.
    fn empty(&self) -> Result<Box<dyn Sketch>>;

    /// A copy.
    fn copy(&self) -> Result<Box<dyn Sketch>>;

    /// The bytes that it holds.
    fn nbytes(&self) -> usize;

    /// The stored form.
    fn stored(&self) -> Result<Vec<u8>>;

    /// The sum of all weights, if the sketch keeps it.
    fn total(&self) -> Option<i64> {
        None
    }
}

impl dyn Sketch {
    /// The sketch as its own type.
    pub fn downcast<S: Sketch>(&self) -> Result<&S> {
        let own = (self as &dyn Any).downcast_ref();
        own.ok_or_else(|| Error::Invalid("the sketches are of different types".into()))
    }

    /// Fails, naming each difference, unless `other` has the same type and arguments.
    pub fn check_alike(&self, other: &Self) -> Result<()> {
        let ours = self.arguments();
        let theirs = other.arguments();
        let mut differences = Vec::new();
        for (name, a) in &ours {
            if let Some((_, b)) = theirs.iter().find(|(other_name, _)| other_name == name)
                && a != b
            {
                differences.push(format!("{name} is {a} in one and {b} in the other"));
            }
        }
        let is_same_type = (self as &dyn Any).type_id() == (other as &dyn Any).type_id();
        if is_same_type && differences.is_empty() {
            return Ok(());
        }
        let cause = if is_same_type {
            differences.join("; ")
        } else {
            "they are of different types".into()
        };
        Err(Error::Invalid(format!("the sketches cannot be combined: {cause}")))
    }
}
