//! Decoding a separable design: one whose outcomes name the set, though many other items survive.

use super::{Rule, union};
use crate::pooling::model::{Design, Outcomes, Recovery, Status};
use crate::runtime::sort_by_rank;
use crate::{BitSet, Result};

/// The most unknown tests for which every way of filling them in is tried.
const MOST_UNKNOWN: usize = 10;

/// Decodes with `read`, which gives the only sorted set that might have these outcomes.
pub fn decode(
    design: &dyn Design,
    outcomes: &Outcomes,
    read: impl Fn(&BitSet) -> Option<Vec<u64>>,
) -> Result<Recovery> {
    let unknown = outcomes.open().zip(outcomes.positive(), |open, positive| open & !positive)?;
    let unknown: Vec<usize> = unknown.ones().take(MOST_UNKNOWN + 1).collect();
    if unknown.len() > MOST_UNKNOWN {
        return super::decode(design, outcomes, Rule::Best);
    }
    let fits_with = |flipped: Option<usize>| -> Result<Vec<Vec<u64>>> {
        crate::runtime::interrupt::check()?;
        let mut fits = Vec::new();
        for filling in 0..1 << unknown.len() {
            let mut tests = outcomes.positive().clone();
            for (bit, &test) in unknown.iter().enumerate() {
                tests.set_if(test, (filling >> bit) & 1 == 1);
            }
            if let Some(test) = flipped {
                let was_set = tests.take(test);
                tests.set_if(test, !was_set);
            }
            let set = read(&tests).filter(|set| design.shape().check_items(set).is_ok());
            if let Some(set) = set
                && design.measure(&set)? == tests
            {
                fits.push(set);
            }
        }
        Ok(fits)
    };

    let mut fits = fits_with(None)?;
    let is_consistent = !fits.is_empty();
    if !is_consistent {
        for test in (0..design.shape().tests).filter(|test| !unknown.contains(test)) {
            fits.append(&mut fits_with(Some(test))?);
        }
    }
    sort_by_rank(&mut fits, |fit| fit.len() as i64);
    let status = match &fits[..] {
        [] => return super::decode(design, outcomes, Rule::Best),
        _ if !is_consistent => Status::Inconsistent,
        [_] => Status::Exact,
        [a, b, ..] if a.len() == b.len() => Status::Ambiguous,
        _ => Status::Likely,
    };
    let items = fits[0].clone();
    Ok(Recovery {
        certain: items.iter().copied().filter(|i| fits.iter().all(|fit| fit.contains(i))).collect(),
        possible: union(&[], fits.into_iter().flatten()),
        unexplained: outcomes.contradicted(&design.measure(&items)?)?,
        items,
        status,
    })
}
