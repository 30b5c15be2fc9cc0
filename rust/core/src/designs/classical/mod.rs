//! The classical and algebraic designs.

pub mod code;
pub mod galois;
mod individual;
mod kautz_singleton;
mod problem;
mod tolerance;

pub use individual::Individual;
pub use kautz_singleton::KautzSingleton;
pub use problem::{Limits, Problem};
pub use tolerance::Tolerance;

use super::Design;
use crate::Result;
use crate::codec::Reader;

/// Reads a design of this module, or gives `None` if `kind` names none.
pub(super) fn read(kind: &str, from: &mut Reader<'_>) -> Result<Option<Box<dyn Design>>> {
    Ok(Some(match kind {
        Individual::KIND => Box::new(Individual::read(from)?),
        KautzSingleton::KIND => Box::new(KautzSingleton::read(from)?),
        _ => return Ok(None),
    }))
}
