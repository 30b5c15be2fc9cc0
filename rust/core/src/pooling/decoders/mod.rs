//! From outcomes to items, for any design.
//!
//! A design lists its survivors: the items in no negative test. Everything here works on those. The
//! definite defectives come first, then the smallest set that explains the remaining positive tests.
//! If there is none within k items, it looks for the wrong outcomes.

pub mod belief;
mod closest;
mod cover;
mod doubts;
mod explain;
mod fit;
pub(crate) mod likeliest;
pub(crate) mod noisy;
pub(crate) mod separable;
pub(crate) mod tolerant;
pub mod weighted;

pub use doubts::Gaps;
use doubts::across_readings;
pub(crate) use fit::{CoverFit, private_tests};

use super::model::{Design, Outcomes, Recovery, Shape, Status};
use crate::runtime::{interrupt, memory, threads};
use crate::{Error, Result};

/// Below this many outcomes in all, a batch is not worth waking a thread for.
const OUTCOMES_PER_JOB: usize = 1 << 13;

/// Which set a decoder gives as its answer.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Rule {
    /// The smallest set that fits, or the closest if none does.
    Best,
    /// Every survivor: the naive decoder (Cheraghchi and Nakos, Definition 2.6).
    Comp,
    /// The survivors that are alone in a positive test.
    Definite,
    /// The definite defectives, then greedily whichever survivor explains most of what is left.
    Scomp,
}

/// Decodes by `rule`, or else by the design's own decoder.
///
/// A rule takes every outcome to be right. If the design allows for wrong ones, the rule only picks
/// the items, and the design's own decoder says how far they can be trusted.
pub fn decode_by(design: &dyn Design, outcomes: &Outcomes, rule: Option<Rule>) -> Result<Recovery> {
    let decode_reading = |outcomes: &Outcomes| {
        let Some(rule) = rule else {
            let mut found = design.decode(outcomes)?;
            weighted::widen(design, outcomes, &mut found)?;
            return Ok(found);
        };
        let found = decode(design, outcomes, rule)?;
        let promise = design.guarantee();
        if promise.noise.is_none() && promise.errors().total() == 0 {
            return Ok(found);
        }
        Ok(beside(design.decode(outcomes)?, found))
    };
    let mut found = decode_reading(outcomes)?;
    if outcomes.doubtful().is_empty() {
        return Ok(found);
    }
    // Such a decoder would spend all its budget on each wrong reading, and learn nothing from it.
    if rule.is_none() && design.drops_survivors(outcomes) && !weighted::is_small(design)? {
        return Ok(found);
    }
    across_readings(outcomes, &mut found, &decode_reading)?;
    Ok(found)
}

/// Says how far `items`, which another decoder chose, can be trusted. They must be in range.
///
/// If the design's own decoder has too much to consider, only the items are known to be possible.
pub fn judge(design: &dyn Design, outcomes: &Outcomes, items: &[u64]) -> Result<Recovery> {
    let items = union(&[], items.iter().copied());
    let unexplained = outcomes.contradicted(&design.measure(&items)?)?;
    let fits = items.len() <= design.shape().most_items()
        && design.guarantee().errors().cover(outcomes, &unexplained);
    let status = if fits { Status::Ambiguous } else { Status::Inconsistent };
    let theirs =
        Recovery { certain: Vec::new(), possible: items.clone(), items, unexplained, status };
    let mut own = match decode_by(design, outcomes, None) {
        Err(Error::Capacity(_)) if outcomes.doubtful().is_empty() => return Ok(theirs),
        own => own?,
    };
    if fits && own.status == Status::Inconsistent {
        own.status = Status::Ambiguous;
    }
    Ok(beside(own, theirs))
}

/// The items of `other`, with the trust that the design's `own` answer lends them.
fn beside(own: Recovery, other: Recovery) -> Recovery {
    let Recovery { mut certain, items, possible, status, .. } = own;
    certain.retain(|item| other.items.binary_search(item).is_ok());
    let is_own = items == other.items || status == Status::Inconsistent;
    let status = if is_own { status } else { Status::Ambiguous };
    Recovery { certain, possible: union(&other.possible, possible), status, ..other }
}

/// Decodes outcomes that are taken to be right.
pub(crate) fn decode(design: &dyn Design, outcomes: &Outcomes, rule: Rule) -> Result<Recovery> {
    let survivors = design.survivors_of(outcomes, 0)?;
    let known = design.quick_definite(outcomes, &survivors)?;
    let fit = CoverFit::new(design, outcomes.positive(), &survivors, known)?;
    let status = fit.status(survivors.len(), design.shape().most_items());
    let items = match rule {
        Rule::Best if status == Status::Inconsistent => {
            return closest::closest(design, outcomes, survivors, fit);
        }
        Rule::Best => &fit.best,
        Rule::Comp => &survivors,
        Rule::Definite => &fit.definite,
        Rule::Scomp => &fit.greedy,
    };
    let is_best = *items == fit.best;
    if is_best && status == Status::Exact {
        return Ok(Recovery::exact(fit.best));
    }
    let unexplained = match rule {
        Rule::Definite => outcomes.contradicted(&design.measure(items)?)?,
        _ => fit.uncovered.ones().map(|test| test as u64).collect(),
    };
    let items = items.clone();
    Ok(match status {
        Status::Inconsistent => {
            let certain =
                closest::sure_despite_one_error(design, outcomes, items.iter(), &survivors)?;
            Recovery { certain, items, possible: survivors, unexplained, status }
        }
        _ => {
            let status = if is_best { status } else { Status::Ambiguous };
            Recovery { certain: fit.definite, items, possible: survivors, unexplained, status }
        }
    })
}

/// The best answer to right outcomes among sorted `candidates`, which are only some of the survivors.
/// So neither "exact" nor a certain item is proved.
pub(crate) fn among(
    design: &dyn Design,
    outcomes: &Outcomes,
    candidates: &[u64],
) -> Result<Recovery> {
    let fit = CoverFit::new(design, outcomes.positive(), candidates, Vec::new())?;
    let status = match fit.status(candidates.len(), design.shape().most_items()) {
        Status::Exact => Status::Likely,
        other => other,
    };
    Ok(Recovery {
        certain: Vec::new(),
        items: fit.best,
        possible: memory::copied(candidates, "the candidates")?,
        unexplained: fit.uncovered.ones().map(|test| test as u64).collect(),
        status,
    })
}

/// [`decode_by`] for many runs, on threads. `flags` has a byte for each test of each run in turn.
pub fn decode_many(
    design: &dyn Design,
    flags: &[u8],
    gaps: Gaps<'_>,
    rule: Option<Rule>,
) -> Result<Vec<Recovery>> {
    let shape = design.shape();
    each_run(shape, flags, gaps, OUTCOMES_PER_JOB.div_ceil(shape.tests), |outcomes| {
        decode_by(design, outcomes, rule)
    })
}

/// Applies `decode` to each run in `flags`. A thread takes `rows` runs at a time.
fn each_run<R: Send>(
    shape: Shape,
    flags: &[u8],
    gaps: Gaps<'_>,
    rows: usize,
    decode: impl Fn(&Outcomes) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let decode_row = |(row, flags)| {
        interrupt::check()?;
        let outcomes = gaps.outcomes(shape, flags)?;
        decode(&outcomes).map_err(|error| match error {
            Error::Capacity(_) => error.in_row(row),
            _ => error,
        })
    };
    let jobs = (0..).step_by(rows).zip(flags.chunks(rows * shape.tests)).collect();
    let found: Vec<Vec<R>> = threads::map(jobs, |(first, flags): (usize, &[u8])| {
        (first..).zip(flags.chunks(shape.tests)).map(decode_row).collect()
    })?;
    Ok(found.into_iter().flatten().collect())
}

/// The `candidates` at `places`, in order.
fn picked(candidates: &[u64], places: &[usize]) -> Vec<u64> {
    union(&[], places.iter().map(|&place| candidates[place]))
}

/// The sorted union of two lists.
pub(crate) fn union(a: &[u64], b: impl IntoIterator<Item = u64>) -> Vec<u64> {
    let mut all: Vec<u64> = a.iter().copied().chain(b).collect();
    if all.len() > a.len() {
        all.sort();
        all.dedup();
    }
    all
}
