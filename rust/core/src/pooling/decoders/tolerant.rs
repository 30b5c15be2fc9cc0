//! Decoding with declared worst-case errors, for any design.
//!
//! A set *fits* if it has at most k items, leaves at most e₀ positive tests empty and is in at most
//! e₁ negative ones. Every fit lies among the items that miss at most e₁ tests: the noisy naive
//! decoder of Cheraghchi and Nakos (Definition 2.6). What follows finds the fit with the fewest
//! errors, then the fewest items, and says whether it is the only one. The statuses rest on the
//! outcomes alone, not on the design's promise.

use super::explain::{self, Effect, Limits, Tally};
use super::{Rule, picked, private_tests, union};
use crate::pooling::model::{Columns, Costs, Design, Errors, Outcomes, Recovery, Status};
use crate::{Error, Result};

/// Once the declared errors are passed, items with this many more misses are tried in turn.
const EXTRA_MISSES: [usize; 3] = [1, 2, 4];

/// Decodes outcomes of which up to `errors` are wrong. With none it is [`super::decode`].
pub fn decode(design: &dyn Design, outcomes: &Outcomes, errors: Errors) -> Result<Recovery> {
    if errors.total() == 0 {
        return super::decode(design, outcomes, Rule::Best);
    }
    let shape = design.shape();
    let limits = Limits { items: shape.most_items(), ..Limits::of(errors, shape.tests) };
    let candidates = design.survivors_of(outcomes, limits.dropouts)?;
    let Some(found) = explain::best_fit(&design.columns(&candidates)?, outcomes, limits)? else {
        return closest(design, outcomes, limits, &candidates);
    };
    let items = picked(&candidates, &found.best);
    Ok(Recovery {
        certain: picked(&candidates, &found.certain),
        possible: picked(&candidates, &found.possible),
        unexplained: outcomes.contradicted(&design.measure(&items)?)?,
        items,
        status: found.status,
    })
}

/// Whether a search shows that the wrong outcomes of every other set cost more than those of `items`,
/// or as much with more items. The design must be small enough to list.
pub fn is_best_of_all(
    design: &dyn Design,
    outcomes: &Outcomes,
    items: &[u64],
    costs: Costs,
) -> Result<bool> {
    let all = Vec::from_iter(0..=design.shape().last_item());
    let columns = design.columns(&all)?;
    let mut answer = Tally::new(&columns, outcomes, costs)?;
    items.iter().for_each(|&item| answer.hold(item as usize));
    let most_items = design.shape().most_items();
    let limits = Limits { items: most_items, cost: answer.cost(), costs, ..Limits::NONE };
    let found = explain::best_fit(&columns, outcomes, limits)?;
    Ok(found.is_some_and(|f| f.status != Status::Ambiguous && picked(&all, &f.best) == items))
}

/// The set that contradicts the fewest tests, as far as a local search can tell.
fn closest(
    design: &dyn Design,
    outcomes: &Outcomes,
    limits: Limits,
    candidates: &[u64],
) -> Result<Recovery> {
    let mut best = Approach::new(design, outcomes, limits, candidates)?;
    let mut plausible = Vec::new();
    for extra in EXTRA_MISSES {
        if best.strays == 0 || (extra > 1 && best.strays <= limits.strays) || best.fits {
            break;
        }
        let wider = match design.survivors_of(outcomes, limits.dropouts + extra) {
            Err(Error::Capacity(_)) => break,
            other => other?,
        };
        let mut other = Approach::new(design, outcomes, limits, &wider)?;
        plausible.append(&mut other.alternatives);
        if other.strays + other.dropouts < best.strays + best.dropouts {
            best = other;
        }
    }
    let possible = union(candidates, best.items.iter().copied().chain(plausible));
    let columns = design.columns(&possible)?;
    let private = private_tests(&columns, outcomes.positive())?;
    let is_sure = |(item, column): &(&u64, &[u32])| {
        let support = column.iter().filter(|&&test| private.get(test as usize)).count();
        let listed = |list: &[u64]| list.binary_search(item).is_ok();
        support > limits.strays + 1 && listed(candidates) && listed(&best.items)
    };
    let sure = possible.iter().zip(columns.iter()).filter(is_sure);
    Ok(Recovery {
        certain: sure.map(|(&item, _)| item).collect(),
        unexplained: outcomes.contradicted(&design.measure(&best.items)?)?,
        // The exact search may have been cut short before it came to this fit.
        status: if best.fits { Status::Ambiguous } else { Status::Inconsistent },
        items: best.items,
        possible,
    })
}

/// Where a local search among some candidates ends.
struct Approach {
    items: Vec<u64>,
    /// Other candidates that would explain as many tests as they contradict.
    alternatives: Vec<u64>,
    strays: usize,
    dropouts: usize,
    fits: bool,
}

impl Approach {
    fn new(
        design: &dyn Design,
        outcomes: &Outcomes,
        limits: Limits,
        candidates: &[u64],
    ) -> Result<Self> {
        let columns: Columns = design.columns(candidates)?;
        let mut tally = Tally::new(&columns, outcomes, Costs::EVEN)?;
        tally.descend(1)?;
        // An item past the k-th has to rest on more than one test.
        tally.shed(limits.items, 2);
        let as_good = |&place: &usize| {
            let Effect { explained, contradicted } = tally.effect(place);
            !tally.holds(place) && explained >= contradicted.max(1)
        };
        let alternatives: Vec<usize> = (0..columns.len()).filter(as_good).collect();
        Ok(Self {
            items: picked(candidates, &tally.chosen()),
            alternatives: picked(candidates, &alternatives),
            strays: tally.strays(),
            dropouts: tally.dropouts(),
            fits: limits.hold_for(&tally),
        })
    }
}
