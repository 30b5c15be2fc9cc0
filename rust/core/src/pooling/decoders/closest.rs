//! The closest answer when nothing fits: a stray positive, a dropped pool, or too many defectives.
//!
//! A dropped pool hides the items in it, but they still show in their other tests. So the items
//! that miss exactly one test are grouped by that test, and a test is blamed if its group explains
//! positives that no survivor does. That takes no scan, so it works at any n.

use std::collections::BTreeMap;

use super::{CoverFit, private_tests, union};
use crate::pooling::model::{Design, Outcomes, Recovery, Status, scan};
use crate::runtime::interrupt;
use crate::{BitSet, Error, Result};

/// The most pools that are blamed for dropping out. With more, the run is lost anyway.
const MOST_DROPPED: usize = 32;

/// The most suspects times survivors for which each suspect is given a fit of its own.
const MOST_REFITTED: usize = 1 << 13;

/// A negative test, with the items that nothing else rules out.
#[derive(Default)]
struct Suspect {
    items: Vec<u64>,
    /// The uncovered positives that they would explain.
    explains: Vec<u32>,
    /// The most that one of them explains alone.
    best_alone: usize,
}

/// Decodes outcomes for which `fit`, of all the `survivors`, failed.
pub(super) fn closest(
    design: &dyn Design,
    outcomes: &Outcomes,
    survivors: Vec<u64>,
    mut fit: CoverFit,
) -> Result<Recovery> {
    let most_items = design.shape().most_items();
    let uncovered = fit.uncovered.count();
    // With every positive explained, only a refit could show a dropped pool.
    let worth_a_search = uncovered > 0 || survivors.len().saturating_pow(2) <= MOST_REFITTED;
    let suspects =
        if worth_a_search { suspects(design, outcomes, &fit.uncovered)? } else { Vec::new() };
    let refit = |blamed: &[&Suspect]| {
        let candidates = union(&survivors, blamed.iter().flat_map(|s| s.items.iter().copied()));
        CoverFit::new(design, outcomes.positive(), &candidates, Vec::new())
    };
    let (blamed, mut plausible) = blame(&suspects, fit.uncovered.clone());

    // If one error is all there is, prefer an explanation that stays within k items.
    let stray_fits = uncovered == 1 && fit.best.len() <= most_items;
    if !blamed.is_empty() {
        fit = refit(&blamed)?;
    }
    let complete: Vec<_> = suspects.iter().filter(|s| s.explains.len() == uncovered).collect();
    let is_unexplained = !stray_fits && !fit.fits(most_items);
    if is_unexplained && complete.len() * survivors.len() <= MOST_REFITTED {
        for suspect in complete {
            let other = refit(&[suspect])?;
            if other.fits(most_items) {
                plausible.push(suspect);
                if !fit.fits(other.best.len()) {
                    fit = other;
                }
            }
        }
    }

    let mut items = fit.best;
    if items.len().checked_sub(1) == Some(most_items) {
        drop_if_one_stray_explains(design, outcomes, &mut items)?;
    }
    let possible = union(&survivors, plausible.iter().flat_map(|s| s.items.iter().copied()));
    let surviving = items.iter().filter(|item| survivors.binary_search(item).is_ok());
    let certain = sure_despite_one_error(design, outcomes, surviving, &possible)?;
    let unexplained = outcomes.contradicted(&design.measure(&items)?)?;
    // The search for the smallest cover may have been cut short before it came to this one.
    let fits = unexplained.is_empty() && items.len() <= most_items;
    let status = if fits { Status::Ambiguous } else { Status::Inconsistent };
    Ok(Recovery { certain, items, possible, unexplained, status })
}

fn suspects(design: &dyn Design, outcomes: &Outcomes, uncovered: &BitSet) -> Result<Vec<Suspect>> {
    let near = match design.survivors_of(outcomes, 1) {
        // So many tests are positive that a dropped one would tell nothing.
        Err(Error::Capacity(_)) => Vec::new(),
        other => other?,
    };
    let mut by_test = BTreeMap::<u32, Suspect>::new();
    scan::visit(design, near.into_iter(), |items, columns| {
        for (&item, column) in items.iter().zip(columns.iter()) {
            let missed = column.iter().find(|&&test| !outcomes.open().get(test as usize));
            let Some(&missed) = missed else { continue };
            let suspect = by_test.entry(missed).or_default();
            let before = suspect.explains.len();
            suspect.items.push(item);
            let explained = column.iter().filter(|&&test| uncovered.get(test as usize));
            suspect.explains.extend(explained);
            suspect.best_alone = suspect.best_alone.max(suspect.explains.len() - before);
        }
        Ok(())
    })?;
    interrupt::check()?;
    let mut suspects: Vec<Suspect> = by_test.into_values().collect();
    for suspect in &mut suspects {
        suspect.explains.sort_unstable();
        suspect.explains.dedup();
    }
    Ok(suspects)
}

/// The suspects to blame, and all that would have done as well as those or as a stray positive.
fn blame(suspects: &[Suspect], mut uncovered: BitSet) -> (Vec<&Suspect>, Vec<&Suspect>) {
    let mut blamed = Vec::new();
    let mut plausible = Vec::new();
    while blamed.len() < MOST_DROPPED {
        let gain = |s: &Suspect| s.explains.iter().filter(|&&t| uncovered.get(t as usize)).count();
        let best = suspects.iter().rev().max_by_key(|s| (gain(s), s.best_alone));
        let Some(best) = best.filter(|best| gain(best) > 0) else { break };
        let most = gain(best);
        plausible.extend(suspects.iter().filter(|s| gain(s) == most));
        // A dropout that explains one positive is no better than a stray, which needs no new item.
        if most == 1 {
            break;
        }
        best.explains.iter().for_each(|&test| uncovered.clear(test as usize));
        blamed.push(best);
    }
    (blamed, plausible)
}

/// Of k + 1 items, removes the one that rests on a single test, if only one does.
fn drop_if_one_stray_explains(
    design: &dyn Design,
    outcomes: &Outcomes,
    items: &mut Vec<u64>,
) -> Result<()> {
    let support = support(design, outcomes, items)?;
    let mut weak = (0..items.len()).filter(|&place| support[place] <= 1);
    if let Some(place) = weak.next()
        && weak.next().is_none()
    {
        items.remove(place);
    }
    Ok(())
}

/// For each of `items`, the positive tests that hold no other of them.
fn support(design: &dyn Design, outcomes: &Outcomes, items: &[u64]) -> Result<Vec<usize>> {
    let columns = design.columns(items)?;
    let private = private_tests(&columns, outcomes.positive())?;
    let count = |column: &[u32]| column.iter().filter(|&&test| private.get(test as usize)).count();
    Ok(columns.iter().map(count).collect())
}

/// Those of `items` that are the only one of `possible` in at least two positive tests.
pub(super) fn sure_despite_one_error<'a>(
    design: &dyn Design,
    outcomes: &Outcomes,
    items: impl Iterator<Item = &'a u64>,
    possible: &[u64],
) -> Result<Vec<u64>> {
    let support = support(design, outcomes, possible)?;
    let is_sure = |item: &u64| possible.binary_search(item).is_ok_and(|place| support[place] >= 2);
    Ok(items.copied().filter(is_sure).collect())
}
