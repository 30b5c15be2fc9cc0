//! The classical and algebraic designs.

use super::Design;
use crate::Result;
use crate::codec::Reader;

/// Reads a design of this module, or gives `None` if `kind` names none.
pub(super) fn read(_kind: &str, _from: &mut Reader<'_>) -> Result<Option<Box<dyn Design>>> {
    Ok(None)
}
