//! The ties that a search hides.
//!
//! Two leaves that share tests explain each other away, so sum-product may all but drop one of a
//! tied pair, or under noise the better one. Near relatives are therefore listed afresh.

use std::collections::BTreeMap;

use super::WidePrefix;
use super::pace::Budget;
use super::search::{Sweep, WideSearch};
use crate::Result;
use crate::pooling::decoders::{private_tests, union};
use crate::pooling::model::{Design, Noise, Outcomes};

/// A twin is in at most so many more negative tests than its item.
const MORE_MISSES: usize = 2;

/// A search for a stand-in opens prefixes with these odds, and keeps so many weak leaves.
const STAND_IN_THRESHOLD: f64 = 1e-5;
const WEAK_STAND_INS: usize = 32;

/// Under noise, the items that could best take the place of one of `items`, or join them.
///
/// It takes a search for each. That is for designs with so few defectives that their arcs are short,
/// where an item from anywhere in the tree can share most of its tests with a defective.
pub fn stand_ins(
    design: &WidePrefix,
    outcomes: &Outcomes,
    noise: Noise,
    items: &[u64],
    budget: &mut Budget,
) -> Result<Vec<u64>> {
    let sweep = Sweep { threshold: STAND_IN_THRESHOLD, rounds: 1, damping: 0.0, is_for_one: true };
    let mut keys = Vec::new();
    for place in 0..design.shape.most_items().min(items.len() + 1) {
        let mut others = items.to_vec();
        others.retain(|item| Some(item) != items.get(place));
        let rest = outcomes.without(&design.measure(&others)?)?;
        let mut search = WideSearch::new(design, &rest, noise, 1.0)?;
        search.descend(sweep, budget)?;
        keys.extend(search.leaves(WEAK_STAND_INS)?.possible);
    }
    Ok(design.keys.items(keys))
}

/// Under noise, the siblings of `items` in the last ring that the outcomes suit nearly as well.
pub fn twins(design: &WidePrefix, outcomes: &Outcomes, items: &[u64]) -> Result<Vec<u64>> {
    let last = &design.rings[design.rings.len() - 1];
    let open = outcomes.open();
    let mut parents_by_misses: BTreeMap<usize, Vec<u64>> = BTreeMap::new();
    for (key, column) in design.keys.of(items)?.into_iter().zip(design.columns(items)?.iter()) {
        let own = &column[column.len() - last.weight()..];
        let misses = own.iter().filter(|&&test| !open.get(test as usize)).count();
        parents_by_misses.entry(misses).or_default().push(key.unbounded_shr(last.level.stride));
    }
    let mut keys = Vec::new();
    for (misses, parents) in parents_by_misses {
        let parents = union(&[], parents);
        keys.extend(design.walk(last.level.index, &parents, open, misses + MORE_MISSES)?);
    }
    Ok(design.keys.items(keys))
}

/// The items that could each take the place of one of the `doubtful` ones, if the outcomes are right.
/// `rest` is the outcomes without the tests of the answer's other items.
pub fn list(design: &WidePrefix, rest: &Outcomes, doubtful: &[u64]) -> Result<Vec<u64>> {
    if doubtful.is_empty() {
        return Ok(Vec::new());
    }
    // They part in the last two layers, or only in the last if two would be the whole tree.
    let layers = Vec::from_iter(design.layers());
    let searched = if layers.len() > 2 { 2 } else { 1 };
    let top = layers[layers.len() - searched][0].level;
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
