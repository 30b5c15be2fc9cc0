//! Decoding with declared worst-case errors, for any design.
//!
//! A set *fits* if it has at most k items, leaves at most e₀ positive tests empty and is in at most
//! e₁ negative ones. Every fit lies among the items that miss at most e₁ tests: the noisy naive
//! decoder of Cheraghchi and Nakos (Definition 2.6). What follows finds the fit with the fewest
//! errors, then the fewest items, and says whether it is the only one. The statuses rest on the
//! outcomes alone, not on the design's promise.

mod search;
mod tally;

pub use tally::Tally;

use super::{Outcomes, Recovery, Rule, Status, private_tests, union};
use crate::designs::{Columns, Design};
use crate::{Error, Result};

/// Once the declared errors are passed, items with this many more misses are tried in turn.
const EXTRA_MISSES: [usize; 3] = [1, 2, 4];

/// How many outcomes may be wrong, in the worst case.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Errors {
    /// Negative tests that may read positive: e₀.
    pub false_positives: u64,
    /// Positive tests that may read negative: e₁.
    pub false_negatives: u64,
}

impl Errors {
    /// Both kinds together.
    pub fn total(self) -> u64 {
        self.false_positives.saturating_add(self.false_negatives)
    }
}

/// Decodes outcomes of which up to `errors` are wrong. With none it is [`super::decode`].
pub fn decode<D: Design + ?Sized>(
    design: &D,
    outcomes: &Outcomes,
    errors: Errors,
) -> Result<Recovery> {
    if errors.total() == 0 {
        return super::decode(design, outcomes, Rule::Best);
    }
    let misses = errors.false_negatives.min(design.shape().tests as u64) as usize;
    let candidates = design.survivors(outcomes.open(), misses)?;
    let columns = design.columns(&candidates)?;
    let limits = search::Limits {
        items: design.shape().most_items(),
        strays: errors.false_positives.min(design.shape().tests as u64) as usize,
        dropped: misses,
    };
    let Some(found) = search::best_fit(&columns, outcomes, limits)? else {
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

/// The `candidates` at `places`, in order.
pub fn picked(candidates: &[u64], places: &[usize]) -> Vec<u64> {
    union(&[], places.iter().map(|&place| candidates[place]))
}

/// The set that contradicts the fewest tests, as far as a local search can tell.
fn closest<D: Design + ?Sized>(
    design: &D,
    outcomes: &Outcomes,
    limits: search::Limits,
    candidates: &[u64],
) -> Result<Recovery> {
    let mut best = Approach::new(design, outcomes, limits, candidates)?;
    let mut plausible = Vec::new();
    for extra in EXTRA_MISSES {
        if best.strays == 0 || (extra > 1 && best.strays <= limits.strays) || best.fits {
            break;
        }
        let wider = match design.survivors(outcomes.open(), limits.dropped + extra) {
            Err(Error::Capacity(_)) => break,
            other => other?,
        };
        let mut other = Approach::new(design, outcomes, limits, &wider)?;
        plausible.append(&mut other.alternatives);
        if other.strays + other.dropped < best.strays + best.dropped {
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
    dropped: usize,
    fits: bool,
}

impl Approach {
    fn new<D: Design + ?Sized>(
        design: &D,
        outcomes: &Outcomes,
        limits: search::Limits,
        candidates: &[u64],
    ) -> Result<Self> {
        let columns: Columns = design.columns(candidates)?;
        let mut tally = Tally::new(&columns, outcomes)?;
        tally.descend(1)?;
        // An item past the k-th has to rest on more than one test.
        tally.shed(limits.items, 2);
        let as_good = |&place: &usize| {
            let (explained, contradicted) = tally.effect(place);
            !tally.holds(place) && explained >= contradicted.max(1)
        };
        let alternatives: Vec<usize> = (0..columns.len()).filter(as_good).collect();
        Ok(Self {
            items: picked(candidates, &tally.chosen()),
            alternatives: picked(candidates, &alternatives),
            strays: tally.strays(),
            dropped: tally.dropped(),
            fits: limits.allow(&tally),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bits::BitSet;
    use crate::designs::Matrix;
    use crate::hash::Random;

    const ITEMS: u64 = 8;

    fn members(set: u64) -> Vec<u64> {
        (0..ITEMS).filter(|item| set >> item & 1 == 1).collect()
    }

    /// Every fit, as its errors, its size and its items, best first.
    fn fits(design: &Matrix, outcomes: &Outcomes, errors: Errors) -> Vec<(usize, usize, Vec<u64>)> {
        let sets = (0..1 << ITEMS).map(members);
        let mut fits = Vec::new();
        for set in sets.filter(|set| set.len() <= design.shape().most_items()) {
            let wrong = outcomes.contradicted(&design.measure(&set).unwrap()).unwrap();
            let strays = wrong.iter().filter(|&&t| outcomes.positive().get(t as usize)).count();
            if strays as u64 <= errors.false_positives
                && (wrong.len() - strays) as u64 <= errors.false_negatives
            {
                fits.push((wrong.len(), set.len(), set));
            }
        }
        fits.sort();
        fits
    }

    #[test]
    fn statuses_and_lists_agree_with_brute_force() {
        let (mut random, mut seen) = (Random::new(0, "tolerant"), [0; 4]);
        for _ in 0..4000 {
            let tests = 6 + random.below(20) as usize;
            let cells: Vec<u8> =
                (0..tests * ITEMS as usize).map(|_| u8::from(random.below(3) == 0)).collect();
            let k = 1 + random.below(3);
            let design = Matrix::from_dense(tests, ITEMS as usize, &cells, Some(k)).unwrap();
            let errors =
                Errors { false_positives: random.below(3), false_negatives: random.below(3) };
            let truth: Vec<u64> = (0..random.below(k + 2)).map(|_| random.below(ITEMS)).collect();
            let mut flags = design.measure(&truth).unwrap().to_bools().unwrap();
            (0..random.below(4)).for_each(|_| flags[random.below(tests as u64) as usize] ^= true);
            let flags: Vec<u8> = flags.into_iter().map(u8::from).collect();
            let unknown: Vec<u64> = (0..random.below(2)).collect();
            let outcomes =
                Outcomes::new(design.shape(), BitSet::from_bytes(&flags).unwrap(), &unknown)
                    .unwrap();

            let found = decode(&design, &outcomes, errors).unwrap();
            let fits = fits(&design, &outcomes, errors);
            let expected = match &fits[..] {
                [] => Status::Inconsistent,
                [_] => Status::Exact,
                [a, b, ..] if (a.0, a.1) == (b.0, b.1) => Status::Ambiguous,
                _ => Status::Likely,
            };
            assert_eq!(found.status, expected);
            seen[expected as usize] += 1;
            let within = |a: &[u64], b: &[u64]| a.iter().all(|item| b.contains(item));
            assert!(within(&found.certain, &found.items) && within(&found.items, &found.possible));
            let measured = design.measure(&found.items).unwrap();
            assert_eq!(found.unexplained, outcomes.contradicted(&measured).unwrap());
            for (wrong, size, set) in &fits {
                assert!(within(&found.certain, set) && within(set, &found.possible));
                assert!((found.unexplained.len(), found.items.len()) <= (*wrong, *size));
            }
        }
        assert!(seen.iter().all(|&count| count > 100), "{seen:?}");
    }
}
