//! What every design can do.

use super::{Columns, Guarantee, Outcomes, Recovery, Shape, scan};
use crate::codec::{self, Writer};
use crate::{BitSet, Result};

/// A tests-by-items matrix of 0s and 1s, stored or not.
///
/// A construction has to say which tests hold given items, and which decoder suits it. Measuring
/// and scanning follow from that, and it overrides whichever it can do faster.
///
/// Methods take items and tests that are in range, and bit sets with a bit per test. [`Shape`] has
/// the checks.
pub trait Design: Send + Sync + std::any::Any + Erased {
    /// The name under which it is stored: that of its Python class.
    fn kind(&self) -> &'static str;

    /// Writes its parameters.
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
        scan::measure(self.erased(), items)
    }

    /// The items in `test`, in order.
    fn pool(&self, test: usize) -> Result<Vec<u64>> {
        scan::pool(self.erased(), test)
    }

    /// Every item that is in at most `misses` tests outside `open`, in order. With no misses this
    /// is the naive decoder. It must be complete, since statuses rest on it: if there are too many
    /// to list, fail with [`crate::Error::Capacity`].
    fn survivors(&self, open: &BitSet, misses: usize) -> Result<Vec<u64>> {
        scan::survivors(self.erased(), open, misses)
    }

    /// The [`Self::survivors`] of `outcomes`. If there are too many, the error says whether the
    /// positive tests or the unknown ones are the cause.
    fn survivors_of(&self, outcomes: &Outcomes, misses: usize) -> Result<Vec<u64>> {
        outcomes.list(|open| self.survivors(open, misses))
    }

    /// Some of the definite defectives among `survivors`, in order, if the design has a way to find
    /// them that is quicker than listing every survivor's tests.
    fn quick_definite(&self, _outcomes: &Outcomes, _survivors: &[u64]) -> Result<Vec<u64>> {
        Ok(Vec::new())
    }

    /// The design's own decoder.
    fn decode(&self, outcomes: &Outcomes) -> Result<Recovery>;

    /// Whether that decoder takes `outcomes` to be right, and keeps only their likely survivors.
    fn drops_survivors(&self, _outcomes: &Outcomes) -> bool {
        false
    }

    /// The stored form.
    fn to_bytes(&self) -> Result<Vec<u8>> {
        codec::seal(self.kind(), |out| self.write(out))
    }
}

/// Lets the methods of [`Design`] hand any design to code that is compiled once for them all.
pub trait Erased {
    /// The design, with its type forgotten.
    fn erased(&self) -> &dyn Design;
}

impl<D: Design> Erased for D {
    fn erased(&self) -> &dyn Design {
        self
    }
}
