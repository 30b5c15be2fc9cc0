//! Decoding a design that was sized for random flips, as well as for worst-case errors.

use libm::log;

use super::likeliest::{LikeliestFit, Rules};
use super::{private_tests, tolerant};
use crate::Result;
use crate::pooling::model::{Design, Outcomes, Recovery, Scale, Tolerance};

/// Up to this many items, an answer is weighed against every set one step from it.
const MOST_WEIGHED: u128 = 1 << 10;

/// Up to this many, it is weighed against every set.
const MOST_SEARCHED: u128 = 32;

/// Decodes a design whose items are in at most `weight` tests.
pub fn decode(
    design: &dyn Design,
    outcomes: &Outcomes,
    tolerance: Tolerance,
    weight: u64,
) -> Result<Recovery> {
    if tolerance.noise.is_none() {
        return tolerant::decode(design, outcomes, tolerance.errors);
    }
    let shape = design.shape();
    let misses = tolerance.misses(shape.most_items() as u64, weight);
    let possible = design.survivors_of(outcomes, misses as usize)?;
    weigh(design, outcomes, tolerance, possible)
}

/// The answer under noise, among the sorted items that are `possible` by their count of misses.
pub fn weigh(
    design: &dyn Design,
    outcomes: &Outcomes,
    tolerance: Tolerance,
    possible: Vec<u64>,
) -> Result<Recovery> {
    let shape = design.shape();
    let rules = Rules::new(shape, tolerance, 0);
    let Scale { costs, unit } = tolerance.noise.scale();
    // The designs are proved to leave just the defectives possible, if every outcome is known.
    let is_as_proved = possible.len() <= shape.most_items() && outcomes.unknown().next().is_none();
    let fit = match is_as_proved {
        true => LikeliestFit { items: possible.clone(), ..LikeliestFit::default() },
        false => LikeliestFit::default().improved(design, outcomes, &possible, rules)?,
    };
    // An item with too many misses may still be as likely as one that has few results at all.
    let everyone = (shape.n <= MOST_WEIGHED).then(|| Vec::from_iter(0..=shape.last_item()));
    let rivals = everyone.as_ref().unwrap_or(&possible);
    let LikeliestFit { items, mut is_in_doubt, .. } =
        fit.judged(design, outcomes, rivals, rules, false)?;
    if !is_in_doubt && shape.n <= MOST_SEARCHED {
        is_in_doubt = !tolerant::is_best_of_all(design, outcomes, &items, costs)?;
    }

    // An item is certain if the tests that hold it alone favour it by odds of n / delta.
    let odds = log(shape.n as f64) - log(tolerance.delta);
    let margin = odds / unit + costs.swing() * tolerance.errors.total() as f64;
    let columns = design.columns(&possible)?;
    let support = private_tests(&columns, outcomes.positive())?;
    let lead = |column: &[u32]| -> f64 {
        let tests = column.iter().map(|&test| test as usize);
        let private = tests.clone().filter(|&test| support.get(test)).count();
        let negative = tests.filter(|&test| !outcomes.open().get(test)).count();
        costs.worth(private, negative) as f64
    };
    let leads = possible.iter().copied().zip(columns.iter().map(lead));
    let (chosen, left_out): (Vec<_>, Vec<_>) =
        leads.partition(|(item, _)| items.binary_search(item).is_ok());
    // One that was left out for want of room could take the place of any other.
    let bar = margin + left_out.iter().map(|&(_, lead)| lead).fold(0.0, f64::max);
    let certain = chosen.iter().filter(|&&(_, lead)| lead >= bar).map(|&(item, _)| item).collect();
    LikeliestFit { certain, items, possible, is_in_doubt }.answer(design, outcomes, tolerance)
}
