//! Sketches: small summaries of a stream of keys, which can delete, add and subtract. All but
//! [`TopKeys`] are linear.
//!
//! | Question | Sketch |
//! |---|---|
//! | Which k keys are the most frequent? | [`TopKeys`] |
//! | Which keys hold a large share of the total? | [`HeavyHitters`] |
//! | Which counts are largest, when they may be negative? | [`HeavyChanges`] |
//! | What is the median, or the rank of a value? | [`Histogram`], [`Quantiles`] |
//! | What is one key's count, or the size of a join? | [`CountSketch`], [`AmsNorm`] |
//! | Exactly what is left, if that is little? | [`SparseVector`], [`SetSketch`] |
//!
//! [`Keys`] says what kind of key a sketch takes, and [`Sketch`] has what they can all do.
//!
//! ```
//! use sparserec::Promise;
//! use sparserec::sketches::{HeavyHitters, Keys, Kind, Sketch};
//!
//! // Keys with at least a tenth of the total: strings of up to 64 bytes, hashed with seed 0.
//! let mut paths = HeavyHitters::new(10, 1e-3, Promise::ForEach, Keys::new(Kind::Str, 64, 0)?)?;
//! paths.update(&["/", "/login", "/about"], Some(&[500, 300, 1]))?;
//! paths.update(&["/"], Some(&[-500]))?;
//!
//! let hits = paths.heavy()?;
//! assert_eq!((hits.len(), &hits[0].key.bytes[..], hits[0].estimate), (1, &b"/login"[..], 300));
//! # Ok::<(), sparserec::Error>(())
//! ```

mod changes;
mod engine;
mod histogram;
mod hitters;
mod keys;
mod moments;
mod quantiles;
mod set;
mod top;
mod vector;

pub use changes::HeavyChanges;
pub use engine::{Hit, Linear, Sketch};
#[doc(hidden)]
pub use engine::{Shared, gate};
pub use histogram::Histogram;
pub use hitters::{CodeKind, HeavyHitters};
#[doc(hidden)]
pub use keys::{Argument, Block, Form};
pub use keys::{Key, Keys, Kind, Measure, Rows, Shape, Slices, Value};
pub(crate) use keys::{for_each_block, word_of};
pub use moments::{AmsNorm, CountSketch};
pub use quantiles::{Quantiles, Rank};
pub use set::SetSketch;
pub use top::TopKeys;
pub use vector::{Crowding, SparseVector};

use crate::codec::{self, Stored};
use crate::{Error, Result};

/// Opens a stored sketch of any kind.
pub fn from_bytes(data: &[u8]) -> Result<Box<dyn Sketch>> {
    codec::open(data, |kind, from| -> Result<Box<dyn Sketch>> {
        Ok(match kind {
            HeavyHitters::KIND => Box::new(HeavyHitters::read(from)?),
            HeavyChanges::KIND => Box::new(HeavyChanges::read(from)?),
            CountSketch::KIND => Box::new(CountSketch::read(from)?),
            AmsNorm::KIND => Box::new(AmsNorm::read(from)?),
            Quantiles::KIND => Box::new(Quantiles::read(from)?),
            TopKeys::KIND => Box::new(TopKeys::read(from)?),
            Histogram::KIND => Box::new(Histogram::read(from)?),
            SetSketch::KIND => Box::new(SetSketch::read(from)?),
            SparseVector::KIND => Box::new(SparseVector::read(from)?),
            _ => return Err(Error::Format(format!("expected a sketch, found a {kind}"))),
        })
    })
}
