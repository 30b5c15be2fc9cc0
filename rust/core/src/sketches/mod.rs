//! Linear sketches of streams with deletions.
//!
//! Input of any form is read through [`Rows`] into a [`Block`] of encoded keys. A [`Sketch`] adds
//! blocks and merges, and [`Shared`] makes one safe to use from many threads, with calls that
//! happen whole or not at all. The sketches made of integer counters are each a [`Linear`] over a
//! plan that says which counters a key touches.

mod block;
mod changes;
mod counters;
pub mod exact;
pub mod gate;
mod hitters;
mod keys;
mod linear;
mod moments;
mod names;
mod quantiles;
mod readings;
mod repeats;
mod shared;
mod sink;
mod table;

use std::any::Any;
use std::fmt;

pub use block::{Block, Rows, for_each_block};
pub use changes::HeavyChanges;
pub use hitters::{Guarantee, HeavyHitters};
pub use keys::{Form, Key, Keys, Kind, Value};
pub use linear::Linear;
pub use moments::{AmsNorm, CountSketch};
pub use quantiles::{Quantiles, Rank};
pub use shared::Shared;

use crate::codec::{self, Stored};
use crate::{Error, Result, ensure};

/// The largest k of any sketch that lists heavy keys.
pub const MAX_K: u64 = 1_000_000;

/// The smallest chance of failure that a sketch can be sized for.
pub const MIN_DELTA: f64 = 1e-12;

/// The value of one of a sketch's arguments.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Argument {
    /// A whole number.
    Count(u64),
    /// A fraction.
    Real(f64),
    /// One of a few options.
    Name(&'static str),
}

impl fmt::Display for Argument {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Count(count) => write!(f, "{count}"),
            Self::Real(real) => write!(f, "{real}"),
            Self::Name(name) => write!(f, "'{name}'"),
        }
    }
}

/// The arguments that made a sketch, under their Python names.
pub type Arguments = Vec<(&'static str, Argument)>;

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
    fn sort(hits: &mut [Self]) {
        hits.sort_unstable_by(|a, b| {
            let by_key = || (&a.key.bytes, a.key.id).cmp(&(&b.key.bytes, b.key.id));
            b.estimate.unsigned_abs().cmp(&a.estimate.unsigned_abs()).then_with(by_key)
        });
    }
}

/// What every sketch can do. Any method that fails, except `absorb`, leaves the sketch unchanged.
pub trait Sketch: Any + Send + Sync {
    /// How its keys are encoded.
    fn keys(&self) -> &Keys;

    /// Its arguments. Only sketches of one type with equal arguments are merged or compared.
    fn arguments(&self) -> Arguments;

    /// How it likes to be fed.
    fn pace(&self) -> Pace;

    /// Weights whose magnitudes sum to at most this are sure not to overflow anything.
    fn room(&self) -> u64;

    /// Does one stage of adding a block whose [`Block::mass`] is within [`Self::room`].
    fn add(&mut self, block: &Block, stage: usize) -> Result<()>;

    /// Adds rows of any number and weight to this sketch, which is empty and is dropped on failure.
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
        let (ours, theirs) = (self.arguments(), other.arguments());
        let differences: Vec<String> = (ours.iter())
            .filter_map(|(name, a)| Some((name, a, theirs.iter().find(|b| b.0 == *name)?.1)))
            .filter(|(_, a, b)| *a != b)
            .map(|(name, a, b)| format!("{name} is {a} in one and {b} in the other"))
            .collect();
        let cause = if (self as &dyn Any).type_id() != (other as &dyn Any).type_id() {
            "they are of different types".into()
        } else if differences.is_empty() {
            return Ok(());
        } else {
            differences.join("; ")
        };
        Err(Error::Invalid(format!("the sketches cannot be combined: {cause}")))
    }
}

/// Opens any stored [`Linear`] sketch.
pub fn from_bytes(data: &[u8]) -> Result<Box<dyn Sketch>> {
    codec::open(data, |kind, from| -> Result<Box<dyn Sketch>> {
        Ok(match kind {
            HeavyHitters::KIND => Box::new(HeavyHitters::read(from)?),
            HeavyChanges::KIND => Box::new(HeavyChanges::read(from)?),
            CountSketch::KIND => Box::new(CountSketch::read(from)?),
            AmsNorm::KIND => Box::new(AmsNorm::read(from)?),
            Quantiles::KIND => Box::new(Quantiles::read(from)?),
            _ => return Err(Error::Format(format!("expected a sketch, found a {kind}"))),
        })
    })
}

fn check_k(k: u64) -> Result<()> {
    ensure!((1..=MAX_K).contains(&k), Invalid, "k must be from 1 to {MAX_K}, not {k}");
    Ok(())
}

fn check_eps(eps: f64) -> Result<()> {
    ensure!(eps > 0.0 && eps < 1.0, Invalid, "eps must be above 0 and below 1, not {eps}");
    Ok(())
}

fn check_delta(delta: f64) -> Result<()> {
    ensure!(
        (MIN_DELTA..1.0).contains(&delta),
        Invalid,
        "delta must be at least {MIN_DELTA:e} and below 1, not {delta:e}"
    );
    Ok(())
}
