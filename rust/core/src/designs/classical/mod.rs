//! The classical and algebraic designs, and checkers for any design.

mod bch;
mod bernoulli;
mod bit_test;
mod blocks;
pub mod check;
pub mod code;
mod concatenated;
mod constant_column;
mod explicit;
pub mod galois;
mod individual;
mod isolation;
mod kautz_singleton;
mod load;
mod packing;
mod porat_rothschild;
mod problem;
mod separable;
mod sperner;
mod tensor;
mod tolerance;

pub use bch::Bch;
pub use bernoulli::Bernoulli;
pub use bit_test::BitTest;
pub use blocks::Blocks;
pub use concatenated::Concatenated;
pub use constant_column::ConstantColumn;
pub use explicit::{explicit, smallest_explicit};
pub use individual::Individual;
pub use isolation::Isolation;
pub use kautz_singleton::KautzSingleton;
use load::load;
pub use load::{measure_load, splits};
pub use packing::Packing;
pub use porat_rothschild::PoratRothschild;
pub use problem::{Limits, Problem};
pub use sperner::Sperner;
pub use tensor::row_tensor;
pub use tolerance::Tolerance;
use tolerance::random_guarantee;

use super::Design;
use crate::Result;
use crate::codec::Reader;

/// Reads a design of this module, or gives `None` if `kind` names none.
pub(super) fn read(kind: &str, from: &mut Reader<'_>) -> Result<Option<Box<dyn Design>>> {
    Ok(Some(match kind {
        Bch::KIND => Box::new(Bch::read(from)?),
        Bernoulli::KIND => Box::new(Bernoulli::read(from)?),
        BitTest::KIND => Box::new(BitTest::read(from)?),
        Blocks::KIND => Box::new(Blocks::read(from)?),
        Concatenated::KIND => Box::new(Concatenated::read(from)?),
        ConstantColumn::KIND => Box::new(ConstantColumn::read(from)?),
        Individual::KIND => Box::new(Individual::read(from)?),
        Isolation::KIND => Box::new(Isolation::read(from)?),
        KautzSingleton::KIND => Box::new(KautzSingleton::read(from)?),
        Packing::KIND => Box::new(Packing::read(from)?),
        PoratRothschild::KIND => Box::new(PoratRothschild::read(from)?),
        Sperner::KIND => Box::new(Sperner::read(from)?),
        _ => return Ok(None),
    }))
}
