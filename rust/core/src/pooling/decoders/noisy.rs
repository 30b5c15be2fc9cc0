//! Decoding a design that was sized for random flips, as well as for worst-case errors.

use libm::log;

use super::private_tests;
use super::tolerant::{self, Tally};
use crate::Result;
use crate::pooling::model::{Design, Outcomes, Recovery, Shape, Status, Tolerance};

/// Decodes a design whose items are in at most `weight` tests.
pub fn decode(
    design: &dyn Design,
    outcomes: &Outcomes,
    tolerance: Tolerance,
    weight: u64,
) -> Result<Recovery> {
    if tolerance.noise == 0.0 {
        return tolerant::decode(design, outcomes, tolerance.errors);
    }
    let shape = design.shape();
    let misses = tolerance.misses(shape.most_items() as u64, weight);
    let possible = design.survivors(outcomes.open(), misses as usize)?;
    weigh(design, outcomes, tolerance, possible)
}

/// The answer under noise, where any set might have given any outcomes, so none is exact.
pub fn weigh(
    design: &dyn Design,
    outcomes: &Outcomes,
    tolerance: Tolerance,
    possible: Vec<u64>,
) -> Result<Recovery> {
    let Shape { n, tests, .. } = design.shape();
    let most_items = design.shape().most_items();
    let columns = design.columns(&possible)?;
    let mut items = possible.clone();
    if items.len() > most_items {
        let mut tally = Tally::new(&columns, outcomes)?;
        tally.descend(1)?;
        items = tolerant::picked(&possible, &tally.chosen());
    }
    let unexplained = outcomes.contradicted(&design.measure(&items)?)?;
    let believable = tolerance.errors.total() + tolerance.flips(tests as u64, log(tolerance.delta));
    let fits = items.len() <= most_items && unexplained.len() as u64 <= believable;

    // An item is certain if the tests that hold it alone favour it by odds of n / delta.
    let odds = log(n as f64) - log(tolerance.delta);
    let margin = odds / log((1.0 - tolerance.noise) / tolerance.noise)
        + 2.0 * tolerance.errors.total() as f64;
    let support = private_tests(&columns, outcomes.positive())?;
    let lead = |column: &[u32]| -> f64 {
        let tests = column.iter().map(|&test| test as usize);
        tests.map(|t| f64::from(support.get(t)) - f64::from(!outcomes.open().get(t))).sum()
    };
    let sure = possible.iter().zip(columns.iter()).filter(|(_, c)| fits && lead(c) >= margin);
    let certain = sure.map(|(&item, _)| item).filter(|i| items.binary_search(i).is_ok()).collect();
    let status = if fits { Status::Likely } else { Status::Inconsistent };
    Ok(Recovery { certain, items, possible, unexplained, status })
}
