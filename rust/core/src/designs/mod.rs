//! Non-adaptive group testing: which items go into which tests.
//!
//! A construction implements [`Design`]. It has to say only which tests hold given items; measuring,
//! scanning and decoding follow from that, and it overrides whichever it can do faster.

pub mod classical;
mod columns;
mod guarantee;
mod matrix;
pub mod prefix;
pub mod scan;
mod shape;
pub mod sublinear;

pub use columns::Columns;
pub use guarantee::{Basis, Guarantee, Promise};
pub use matrix::Matrix;
pub use prefix::Prefix;
pub use shape::{MAX_K, MAX_TESTS, Shape, check_delta};

use crate::bits::BitSet;
use crate::codec::{self, Reader, Writer};
use crate::decoders::{self, Outcomes, Recovery};
use crate::{Error, Result};

/// A tests-by-items matrix of 0s and 1s, stored or not.
///
/// Methods take items and tests that are in range, and bit sets with a bit per test. [`Shape`] has
/// the checks.
pub trait Design: Send + Sync + std::any::Any {
    /// The name under which it is stored: that of its Python class.
    fn kind(&self) -> &'static str;

    /// Writes its parameters. [`read`] is the inverse.
    fn write(&self, out: &mut Writer);

    /// Its size.
    fn shape(&self) -> Shape;

    /// What it promises.
    fn guarantee(&self) -> Guarantee;

    /// The numbers that users may want to see beside its shape.
    fn parameters(&self) -> Vec<(&'static str, u64)> {
        Vec::new()
    }

    /// The tests that hold each of `items`.
    fn columns(&self, items: &[u64]) -> Result<Columns>;

    /// Every column, if the design keeps them.
    fn stored_columns(&self) -> Option<&Columns> {
        None
    }

    /// The outcomes when `items` are the defectives.
    fn measure(&self, items: &[u64]) -> Result<BitSet> {
        scan::measure(self, items)
    }

    /// The items in `test`, in order.
    fn pool(&self, test: usize) -> Result<Vec<u64>> {
        scan::pool(self, test)
    }

    /// Every item that is in at most `misses` tests outside `open`, in order. With no misses this
    /// is the naive decoder. It must be complete, since statuses rest on it: if there are too many
    /// to list, fail with [`Error::Capacity`].
    fn survivors(&self, open: &BitSet, misses: usize) -> Result<Vec<u64>> {
        scan::survivors(self, open, misses)
    }

    /// Some of the definite defectives among `survivors`, in order, if the design has a way to find
    /// them that is quicker than listing every survivor's tests.
    fn quick_definite(&self, _outcomes: &Outcomes, _survivors: &[u64]) -> Result<Vec<u64>> {
        Ok(Vec::new())
    }

    /// The design's own decoder.
    fn decode(&self, outcomes: &Outcomes) -> Result<Recovery> {
        decoders::decode(self, outcomes, decoders::Rule::Best)
    }
}

/// The stored form of a design.
pub fn to_bytes(design: &dyn Design) -> Result<Vec<u8>> {
    codec::seal(design.kind(), |out| design.write(out))
}

/// Opens a stored design of any kind.
pub fn from_bytes(data: &[u8]) -> Result<Box<dyn Design>> {
    codec::open(data, read)
}

/// Reads the payload of a design, under the rules of [`codec::Stored::read`].
pub fn read(kind: &str, from: &mut Reader<'_>) -> Result<Box<dyn Design>> {
    match kind {
        Matrix::KIND => Ok(Box::new(Matrix::read(from)?)),
        Prefix::KIND => Ok(Box::new(Prefix::read(from)?)),
        _ => match classical::read(kind, from)? {
            Some(design) => Ok(design),
            None => sublinear::read(kind, from)?
                .ok_or_else(|| Error::Format(format!("a stored {kind} is not a known design"))),
        },
    }
}
