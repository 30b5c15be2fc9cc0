//! The constructions: which items go into which tests. [`plan`](super::plan) chooses among them.
//!
//! | Kind | Designs | Good for |
//! |---|---|---|
//! | Given | [`Matrix`] | Pools that were laid out elsewhere |
//! | Combinatorial | [`Individual`], [`Sperner`], [`BitTest`], [`Packing`] | Every set, at lab sizes or k = 1 |
//! | Algebraic | [`KautzSingleton`], [`Concatenated`], [`PoratRothschild`], [`Bch`] | Every set, from codes |
//! | Random | [`Bernoulli`], [`ConstantColumn`], [`Isolation`] | Any one set, in fewer tests |
//! | Prefix | [`Prefix`] | Any one set among 2⁶⁴ items, in microseconds |
//! | Sieves | [`Layered`], [`Grouped`], [`NoisyPrefix`] | The same n, for every set or with wrong outcomes |
//! | Soft | [`WidePrefix`], [`SoftPrefix`] | Any one set in the fewest tests, with or without noise |
//! | Repeated | [`Blocks`] | Any of those, with smaller pools |
//! | Staged | [`TwoStage`] | Far fewer tests, if some items can be tested again |

/// Defines [`Design::kind`] and [`Design::shape`] for a type with a `KIND` and a `shape`.
macro_rules! kind_and_shape {
    () => {
        fn kind(&self) -> &'static str {
            Self::KIND
        }

        fn shape(&self) -> Shape {
            self.shape
        }
    };
}

mod algebraic;
mod blocks;
mod combinatorial;
mod contest;
mod keys;
mod matrix;
mod prefix;
mod random;
mod sieve;
mod two_stage;
mod wide;

pub use algebraic::{Bch, Concatenated, KautzSingleton, PoratRothschild};
pub use blocks::Blocks;
pub use combinatorial::{BitTest, Individual, Packing, Sperner};
pub use matrix::Matrix;
pub use prefix::{Hashing, Prefix};
pub use random::{Bernoulli, ConstantColumn, Isolation};
pub use sieve::{Grouped, Layered, NoisyPrefix, SoftPrefix};
pub use two_stage::TwoStage;
pub use wide::WidePrefix;

pub(super) use sieve::MAX_ERRORS;

use std::sync::Arc;

use super::model::Design;
use crate::codec::{self, Reader};
use crate::{Error, Result};

/// Opens a stored design of any kind.
pub fn from_bytes(data: &[u8]) -> Result<Arc<dyn Design>> {
    codec::open(data, read)
}

/// Reads the payload of a design, under the rules of [`codec::Stored::read`].
pub(crate) fn read(kind: &str, from: &mut Reader<'_>) -> Result<Arc<dyn Design>> {
    Ok(match kind {
        Bch::KIND => Arc::new(Bch::read(from)?),
        Bernoulli::KIND => Arc::new(Bernoulli::read(from)?),
        BitTest::KIND => Arc::new(BitTest::read(from)?),
        Blocks::KIND => Arc::new(Blocks::read(from)?),
        Concatenated::KIND => Arc::new(Concatenated::read(from)?),
        ConstantColumn::KIND => Arc::new(ConstantColumn::read(from)?),
        Individual::KIND => Arc::new(Individual::read(from)?),
        Isolation::KIND => Arc::new(Isolation::read(from)?),
        KautzSingleton::KIND => Arc::new(KautzSingleton::read(from)?),
        Matrix::KIND => Arc::new(Matrix::read(from)?),
        NoisyPrefix::KIND => Arc::new(NoisyPrefix::read(from)?),
        Packing::KIND => Arc::new(Packing::read(from)?),
        PoratRothschild::KIND => Arc::new(PoratRothschild::read(from)?),
        Prefix::KIND => Arc::new(Prefix::read(from)?),
        SoftPrefix::KIND => Arc::new(SoftPrefix::read(from)?),
        Sperner::KIND => Arc::new(Sperner::read(from)?),
        TwoStage::KIND => Arc::new(TwoStage::read(from)?),
        WidePrefix::KIND => Arc::new(WidePrefix::read(from)?),
        _ if Layered::KINDS.contains(&kind) => Arc::new(Layered::read(kind, from)?),
        _ if Grouped::KINDS.contains(&kind) => Arc::new(Grouped::read(kind, from)?),
        _ => return Err(Error::Format(format!("a stored {kind} is not a known design"))),
    })
}
