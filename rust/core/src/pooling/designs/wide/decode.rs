//! From searches to an answer.
//!
//! The first [`WideSearch`] finds most of the defectives. The tests of those that it is sure of are
//! then taken for unknown, and further searches look for the rest, with a lower threshold each time
//! that one brings nothing. The answer is the best fit among the leaves. If nothing fits, a wrong
//! leaf may have passed for sure, so it all starts again with more care. If outcomes that should be
//! right still have no fit, a last attempt takes them for noisy, to show which of them are wrong.

use super::pace::Budget;
use super::search::{Leaves, Progress, WideSearch};
use super::settle::{Care, settle};
use super::{WidePrefix, rivals, sizing};
use crate::pooling::decoders::likeliest::{self, Rules};
use crate::pooling::decoders::{self, union};
use crate::pooling::model::{Design, Noise, Optimize, Outcomes, Recovery, Status, Tolerance};
use crate::{Error, Result};

/// For each attempt: its care, with the threshold as a share of the usual one, and how many searches
/// in a row may bring nothing if the outcomes are right.
const ATTEMPTS: [(Care, u32); 3] = [
    (Care { threshold: 1.0, damping: 0.0, dropped_share: 1e-4 }, 5),
    (Care { threshold: 0.1, damping: 0.4, dropped_share: 1e-6 }, 3),
    (Care { threshold: 0.01, damping: 0.4, dropped_share: 1e-8 }, 16),
];

/// The usual threshold. It is higher where many sweeps are to come, since those can open the rest.
const THRESHOLD: f64 = 0.007;
const DEEP_THRESHOLD: f64 = 0.05;

/// A search that brings nothing divides the threshold by this. Under noise, far more prefixes pass.
const FALL: f64 = 32.0;
const NOISY_FALL: f64 = 8.0;

/// The leaves that are not strong and still go into a fit, beside one for every four defectives.
const WEAK_LEAVES: usize = 64;

/// Under noise, k strong leaves are the answer once the threshold is this share of delta.
const CHECKED_SHARE: f64 = 1e-4;

/// The share of delta that may be left under prefixes that stay shut.
const MISSED_SHARE: f64 = 0.1;

/// With fewer defectives than this, the tree is small enough for a lower threshold.
const FEW_DEFECTIVES: f64 = 100.0;

/// A search is taken to have met this many prefixes near its threshold, or all that it opened.
const LEAST_NEAR: usize = 100;

/// With more than one outcome in this many unknown, those are why a search comes to nothing.
const KNOWN_PER_UNKNOWN: usize = 50;

/// Up to this k, a search for stand-ins checks each item of a fit under noise.
const MOST_WITH_STAND_INS: usize = 6;

/// The most times that a fit under noise is made again, with the rivals of the last one.
const REFITS: usize = 4;

/// The noise that outcomes are taken to have, once it is clear that some are wrong.
const SUSPECTED_NOISE: Noise = Noise::even(0.003);

/// The state of one decoding.
struct Decoding<'a> {
    design: &'a WidePrefix,
    outcomes: &'a Outcomes,
    /// What the searches and the fits go by.
    noise: Noise,
    /// The outcomes without the tests of the sure items.
    rest: Outcomes,
    budget: Budget,
    /// As items, those of the last search and the strong ones of earlier searches.
    leaves: Leaves,
}

/// How an attempt ended.
enum Ending {
    Answered(Recovery),
    /// Nothing fits, and another attempt may do better.
    Stuck,
    OutOfBudget,
}

pub fn decode(design: &WidePrefix, outcomes: &Outcomes) -> Result<Recovery> {
    let mut decoding = Decoding {
        design,
        outcomes,
        noise: design.request.tolerance.noise,
        rest: outcomes.clone(),
        budget: Budget::new(design.request.k),
        leaves: Leaves::default(),
    };
    let mut furthest = Leaves::default();
    for (care, tries) in ATTEMPTS {
        let threshold = care.threshold * decoding.usual_threshold();
        let ending = decoding.attempt(Care { threshold, ..care }, tries)?;
        if decoding.leaves.sure.len() >= furthest.sure.len() {
            furthest = std::mem::take(&mut decoding.leaves);
        }
        match ending {
            Ending::Answered(found) => return Ok(found),
            Ending::Stuck => {}
            Ending::OutOfBudget => break,
        }
    }
    decoding.rest = outcomes.without(&design.measure(&furthest.sure)?)?;
    decoding.leaves = furthest;
    decoding.budget.add_reserve();
    if decoding.is_noisy() { decoding.best_so_far() } else { decoding.closest() }
}

impl Decoding<'_> {
    fn k(&self) -> usize {
        self.design.shape.most_items()
    }

    fn is_noisy(&self) -> bool {
        !self.noise.is_none()
    }

    /// The defectives that may be left.
    fn expected(&self) -> f64 {
        self.k().saturating_sub(self.leaves.sure.len()).max(1) as f64
    }

    fn usual_threshold(&self) -> f64 {
        let is_deep = self.design.request.optimize == Optimize::Tests && !self.is_noisy();
        let few = (self.k() as f64 / FEW_DEFECTIVES).min(1.0);
        let usual = if is_deep { DEEP_THRESHOLD } else { THRESHOLD };
        few * few * usual
    }

    /// The threshold of a search, if the first had `first`, and so many were `fruitless` before it.
    fn threshold(&self, first: f64, fruitless: u32) -> f64 {
        let left = self.expected() / self.k() as f64;
        // That opens a first prefix of which no test says anything.
        let unspoken = self.expected() / (self.design.rings[0].last_prefix as f64 + 1.0) / 2.0;
        let fall = if self.is_noisy() { NOISY_FALL } else { FALL };
        (first * left * left).max(unspoken).min(first) / libm::pow(fall, fruitless.into())
    }

    fn attempt(&mut self, care: Care, tries: u32) -> Result<Ending> {
        self.leaves = Leaves::default();
        self.rest = self.outcomes.clone();
        self.go_on(care, tries)
    }

    /// Searches for what the sure items leave, until there is an answer or no hope of one.
    fn go_on(&mut self, care: Care, tries: u32) -> Result<Ending> {
        let mut fruitless = 0;
        loop {
            let known = self.leaves.sure.len();
            let threshold = self.threshold(care.threshold, fruitless);
            let Some(progress) = self.search(Care { threshold, ..care })? else {
                return Ok(Ending::OutOfBudget);
            };
            let sure = self.leaves.sure.len();
            let has_gained = sure > known;
            if !has_gained {
                fruitless += 1;
            }
            let is_last = if self.is_noisy() {
                sure > self.k() || (!has_gained && self.is_exhausted(threshold, progress))
            } else {
                sure >= self.k() || (!has_gained && (progress.is_full || fruitless >= tries))
            };
            if self.may_fit()? {
                let found = self.fit()?;
                if found.status != Status::Inconsistent
                    && (is_last || self.is_whole(&found, threshold))
                {
                    return Ok(Ending::Answered(self.with_rivals(found)?));
                }
            }
            if is_last {
                return Ok(Ending::Stuck);
            }
        }
    }

    /// Whether a fit is worth trying. With right outcomes, every positive test must hold a leaf.
    fn may_fit(&self) -> Result<bool> {
        if self.is_noisy() {
            return Ok(true);
        }
        let Leaves { possible, sure, .. } = &self.leaves;
        let mut sure = sure.iter().peekable();
        let unsure = possible.iter().filter(|item| sure.next_if_eq(item).is_none());
        let held = self.design.measure(&Vec::from_iter(unsure.copied()))?;
        Ok(!self.rest.positive().zip(&held, |positive, held| positive & !held)?.any())
    }

    /// Whether `found` shows no sign of a missing defective. Right outcomes would, but flips hide
    /// that. An item that is not sure may then have a better relative that was not listed.
    fn is_whole(&self, found: &Recovery, threshold: f64) -> bool {
        if !self.is_noisy() {
            return true;
        }
        let is_checked = threshold < CHECKED_SHARE * self.design.request.tolerance.delta;
        let trusted = if is_checked { &self.leaves.strong } else { &self.leaves.sure };
        found.items.len() == self.k()
            && found.items.iter().all(|item| trusted.binary_search(item).is_ok())
    }

    /// Whether a search with a lower threshold could not go further, or would hardly find anything.
    fn is_exhausted(&self, threshold: f64, progress: Progress) -> bool {
        let near = progress.opened.max(LEAST_NEAR) as f64;
        let missed = threshold * near * self.k() as f64 / self.expected();
        progress.is_full || missed < self.design.request.tolerance.delta * MISSED_SHARE
    }

    /// Searches for what the sure items leave. Gives no progress if the budget runs out.
    fn search(&mut self, care: Care) -> Result<Option<Progress>> {
        let design = self.design;
        let mut search = WideSearch::new(design, &self.rest, self.noise, self.expected())?;
        let is_first = self.leaves.sure.is_empty();
        let progress = match settle(&mut search, care, is_first, &mut self.budget) {
            Err(Error::Capacity(_)) => None,
            progress => Some(progress?),
        };
        let Leaves { possible, strong, sure } = search.leaves(self.k() / 4 + WEAK_LEAVES)?;
        let sure = design.keys.items(sure);
        self.rest = self.rest.without(&design.measure(&sure)?)?;
        self.leaves.sure = union(&self.leaves.sure, sure);
        self.leaves.strong = union(&self.leaves.strong, design.keys.items(strong));
        self.leaves.possible = union(&self.leaves.strong, design.keys.items(possible));
        Ok(progress)
    }

    /// The best answer among the leaves.
    fn fit(&self) -> Result<Recovery> {
        let design = self.design;
        if !self.is_noisy() {
            return decoders::among(design, self.outcomes, &self.leaves.possible);
        }
        let tolerance = Tolerance { noise: self.noise, ..design.request.tolerance };
        let weighed = Tolerance { noise: sizing::as_sized(tolerance.noise), ..tolerance };
        let filter = design.rings[design.rings.len() - 1].weight();
        let rules = Rules::new(design.shape, weighed, filter);
        let start =
            likeliest::LikeliestFit { items: self.leaves.sure.clone(), ..Default::default() };
        let mut fit = start.improved(design, self.outcomes, &self.leaves.possible, rules)?;
        fit.certain.retain(|item| self.leaves.sure.binary_search(item).is_ok());
        fit.recovery(design, self.outcomes, tolerance)
    }

    /// Under noise, the best fit once the rivals of the `found` items are among the leaves.
    fn refit(&mut self, mut found: Recovery) -> Result<Recovery> {
        let Self { design, outcomes, noise, .. } = *self;
        for _ in 0..REFITS {
            let rivals = if self.k() <= MOST_WITH_STAND_INS {
                rivals::stand_ins(design, outcomes, noise, &found.items, &mut self.budget)
            } else {
                rivals::twins(design, outcomes, &found.items)
            };
            let rivals = match rivals {
                Err(Error::Capacity(_)) => return Ok(doubted(found)),
                rivals => rivals?,
            };
            let known = self.leaves.possible.len();
            self.leaves.possible = union(&self.leaves.possible, rivals);
            if self.leaves.possible.len() == known {
                break;
            }
            let before = std::mem::replace(&mut found, self.fit()?);
            if before.items == found.items {
                break;
            }
        }
        Ok(found)
    }

    /// `found`, with the ties that the search hid.
    fn with_rivals(&mut self, found: Recovery) -> Result<Recovery> {
        if self.is_noisy() {
            return self.refit(found);
        }
        let mut doubtful = found.items.clone();
        doubtful.retain(|item| self.leaves.sure.binary_search(item).is_err());
        let rivals = match rivals::list(self.design, &self.rest, &doubtful) {
            Ok(rivals) if rivals.is_empty() => return Ok(found),
            Err(Error::Capacity(_)) => Vec::new(),
            rivals => rivals?,
        };
        Ok(Recovery {
            possible: union(&found.possible, rivals),
            status: Status::Ambiguous,
            ..found
        })
    }

    /// The set that comes closest to outcomes that should be right.
    fn closest(&mut self) -> Result<Recovery> {
        let earlier = self.leaves.strong.clone();
        self.noise = SUSPECTED_NOISE;
        let (care, tries) = ATTEMPTS[0];
        let found = match self.go_on(Care { threshold: self.usual_threshold(), ..care }, tries)? {
            Ending::Answered(found) => found,
            Ending::Stuck | Ending::OutOfBudget => self.best_so_far()?,
        };
        let fits = found.unexplained.is_empty() && found.items.len() <= self.k();
        Ok(Recovery {
            certain: Vec::new(),
            possible: union(&found.possible, earlier),
            status: if fits { Status::Ambiguous } else { Status::Inconsistent },
            ..found
        })
    }

    /// Under noise, the answer of a search that was cut short, or found nothing that fits.
    fn best_so_far(&mut self) -> Result<Recovery> {
        self.leaves.possible = self.leaves.strong.clone();
        let found = self.refit(self.fit()?)?;
        let fits = found.status != Status::Inconsistent && !found.items.is_empty();
        if fits || !self.leaves.sure.is_empty() {
            return Ok(doubted(found));
        }
        if self.outcomes.unknown().count() * KNOWN_PER_UNKNOWN > self.design.shape.tests {
            return Err(self.outcomes.too_many_unknown());
        }
        Err(Error::Capacity(self.budget.refusal()))
    }
}

/// An answer whose rivals, or further defectives, may be among what was not searched.
pub fn doubted(found: Recovery) -> Recovery {
    let status = if found.status == Status::Likely { Status::Ambiguous } else { found.status };
    Recovery { status, ..found }
}
