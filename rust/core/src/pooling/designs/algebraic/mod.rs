//! Designs made from error-correcting codes. They recover every set of at most k items.

mod bch;
mod concatenated;
mod kautz_singleton;
mod porat_rothschild;
mod recover;

pub use bch::Bch;
pub use concatenated::Concatenated;
pub use kautz_singleton::KautzSingleton;
pub use porat_rothschild::PoratRothschild;

use crate::Result;
use crate::codes::LinearCode;
use crate::pooling::model::Columns;

/// The tests that hold each of `items`: one for each symbol of its codeword.
fn columns(code: &LinearCode, items: &[u64]) -> Result<Columns> {
    Columns::regular(items.len(), code.length(), |tests| {
        code.encode(items, tests);
        Ok(())
    })
}
