//! Designs on the prefix tree that hold for all inputs, or with wrong outcomes.
//!
//! They share their parts. A *block* is hashed tables or a Reed-Solomon code. A *sieve* stacks
//! blocks on longer and longer prefixes, and its last block is a filter. [`Layered`] is one sieve.
//! [`Grouped`] repeats a small one for many groups of items, and [`NoisyPrefix`] walks one by
//! likelihood.

mod block;
mod goal;
mod grouped;
mod layered;
mod noisy;
mod plan;
mod sieve;
mod tables;

pub use goal::{Goal, MAX_ERRORS, Scope};
pub use grouped::{Grouped, MAX_LOAD};
pub use layered::Layered;
pub use noisy::NoisyPrefix;
pub use sieve::MAX_STRIDE;

use super::Design;
use crate::Result;
use crate::codec::Reader;

/// Reads a design of this module, or gives `None` if `kind` names none.
pub(super) fn read(kind: &str, from: &mut Reader<'_>) -> Result<Option<Box<dyn Design>>> {
    Ok(Some(match kind {
        _ if Layered::KINDS.contains(&kind) => Box::new(Layered::read(kind, from)?),
        _ if Grouped::KINDS.contains(&kind) => Box::new(Grouped::read(kind, from)?),
        NoisyPrefix::KIND => Box::new(NoisyPrefix::read(from)?),
        _ => return Ok(None),
    }))
}
