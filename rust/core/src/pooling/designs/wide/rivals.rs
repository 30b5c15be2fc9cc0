//! The ties that a search hides.
//!
//! Two leaves that share tests explain each other away, so sum-product may all but drop one of a
//! tied pair. The near relatives of the items that are not sure are therefore listed afresh.

use super::WidePrefix;
use crate::Result;
use crate::pooling::decoders::{private_tests, union};
use crate::pooling::model::{Design, Outcomes};

/// The items that could each take the place of one of the `doubtful` ones, if the outcomes are right.
/// `rest` is the outcomes without the tests of the answer's other items.
pub fn list(design: &WidePrefix, rest: &Outcomes, doubtful: &[u64]) -> Result<Vec<u64>> {
    if doubtful.is_empty() {
        return Ok(Vec::new());
    }
    // They part in the last two layers, or only in the last if two would be the whole tree.
    let layers = Vec::from_iter(design.layers());
    let top = layers[layers.len() - if layers.len() > 2 { 2 } else { 1 }][0].level;
    let ancestor = |key: u64| key.unbounded_shr(top.shift + top.stride);
    let ancestors = union(&[], design.keys.of(doubtful)?.into_iter().map(ancestor));
    let mut relatives = design.keys.items(design.walk(top.index, &ancestors, rest.open(), 0)?);
    relatives.retain(|item| doubtful.binary_search(item).is_err());

    let columns = design.columns(doubtful)?;
    let private = private_tests(&columns, rest.positive())?;
    let mut needs: Vec<Vec<u32>> = Vec::new();
    for column in columns.iter() {
        needs.push(column.iter().copied().filter(|&test| private.get(test as usize)).collect());
    }
    let has_all =
        |column: &[u32], need: &[u32]| need.iter().all(|test| column.binary_search(test).is_ok());
    let mut rivals = Vec::new();
    for (&item, column) in relatives.iter().zip(design.columns(&relatives)?.iter()) {
        if needs.iter().any(|need| has_all(column, need)) {
            rivals.push(item);
        }
    }
    Ok(rivals)
}
