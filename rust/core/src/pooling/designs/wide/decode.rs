//! From searches to an answer.
//!
//! The first [`Search`] finds most of the defectives. The tests of those that it is sure of are then
//! taken for unknown, and further searches look for the rest, with a lower threshold each time that
//! one brings nothing. The answer is the best fit among the leaves of them all.

use super::pace::Budget;
use super::search::{Leaves, Progress, Search, Sweep};
use super::{WidePrefix, knob, sizing};
use crate::pooling::decoders::likeliest::{self, Rules};
use crate::pooling::decoders::{self, union};
use crate::pooling::model::{Design, Optimize, Outcomes, Recovery, Status, Tolerance};
use crate::{Error, Result};

/// With more than one outcome in this many unknown, those are why a search comes to nothing.
const KNOWN_PER_UNKNOWN: usize = 50;

#[derive(Debug, Clone, Copy)]
struct Attempt {
    threshold: f64,
    damping: f32,
    least_share: f64,
    tries: usize,
}

/// The state of one decoding.
struct Decoding<'a> {
    design: &'a WidePrefix,
    outcomes: &'a Outcomes,
    /// The outcomes without the tests of the sure items.
    rest: Outcomes,
    budget: Budget,
    /// The items of all the leaves so far, and of the sure ones.
    candidates: Vec<u64>,
    sure: Vec<u64>,
}

pub fn decode(design: &WidePrefix, outcomes: &Outcomes) -> Result<Recovery> {
    let budget = Budget::new(design.request.k);
    let mut decoding =
        Decoding { design, outcomes, rest: outcomes.clone(), budget, candidates: Vec::new(), sure: Vec::new() };
    let found = decoding.run()?;
    if knob("v", 0.0) > 0.0 { eprintln!("done {:?} {} sure {} cand {}", found.status, found.items.len(), decoding.sure.len(), decoding.candidates.len()); }
    if found.status != Status::Inconsistent || !decoding.sure.is_empty() {
        Ok(found)
    } else if outcomes.unknown().count() * KNOWN_PER_UNKNOWN > design.shape.tests {
        Err(outcomes.too_many_unknown())
    } else {
        Err(Error::Capacity(decoding.budget.refusal()))
    }
}

impl Decoding<'_> {
    fn run(&mut self) -> Result<Recovery> {
        let is_deep = self.design.request.optimize == Optimize::Tests;
        let usual = knob("th", if is_deep { 0.03 } else { 0.005 });
        let few = (self.design.request.k as f64 / knob("kth", 100.0)).min(1.0);
        let mut attempt = Attempt { threshold: usual * few * few, damping: knob("d0", 0.0) as f32, least_share: knob("drop", 1e-4), tries: 3 };
        for count in 1.. {
            let (found, is_final) = self.attempt(attempt)?;
            if is_final || count == 3 {
                return Ok(found);
            }
            attempt = Attempt { threshold: attempt.threshold / knob("again", 10.0), damping: 0.4, least_share: attempt.least_share * 0.01, tries: if count == 2 { 20 } else { 3 } };
        }
        unreachable!()
    }

    /// An answer, and whether another attempt could not better it.
    fn attempt(&mut self, attempt: Attempt) -> Result<(Recovery, bool)> {
        let is_noisy = !self.design.request.tolerance.noise.is_none();
        let k = self.design.shape.most_items();
        self.sure.clear();
        self.rest = self.outcomes.clone();
        let mut threshold = attempt.threshold;
        let mut searches = 0;
        let mut fruitless = 0;
        loop {
            let known = self.sure.len();
            let Some(progress) = self.search(Attempt { threshold, ..attempt })? else {
                return Ok((self.cut_short(self.fit()?), true));
            };
            searches += 1;
            if knob("v", 0.0) > 0.0 { eprintln!("search th {threshold:.2e} sure {} cand {} {progress:.2?}", self.sure.len(), self.candidates.len()); }
            let has_gained = self.sure.len() > known;
            fruitless = if has_gained { 0 } else { fruitless + 1 };
            let is_last = match is_noisy {
                true => self.sure.len() > k || !has_gained && self.is_exhausted(threshold, progress),
                false => self.sure.len() >= k || fruitless >= attempt.tries || !has_gained && progress.is_full,
            };
            let is_few = !has_gained || self.candidates.len() - self.sure.len() <= 16 + k / 8;
            if is_last || is_few && (is_noisy || self.may_fit()?) {
                let found = self.fit()?;
                if is_last || self.is_whole(&found, threshold) {
                    let is_final = found.status != Status::Inconsistent || found.unexplained.is_empty() && self.sure.len() > k;
                    return Ok((found, is_final));
                }
            }
            if !has_gained || searches == 1 {
                threshold /= if is_noisy { knob("fall", 8.0) } else { knob("fall", 32.0) };
            }
            // That opens a first prefix of which no test says anything.
            let top = self.design.rings[0].last_prefix as f64 + 1.0;
            threshold = threshold.min(self.expected() / top * knob("top", 0.5));
        }
    }

    /// The defectives that may be left.
    fn expected(&self) -> f64 {
        self.design.shape.most_items().saturating_sub(self.sure.len()).max(1) as f64
    }

    /// Whether every positive test holds a candidate.
    fn may_fit(&self) -> Result<bool> {
        let mut sure = self.sure.iter().peekable();
        let unsure = self.candidates.iter().filter(|item| sure.next_if_eq(item).is_none());
        let held = self.design.measure(&Vec::from_iter(unsure.copied()))?;
        Ok(!self.rest.positive().zip(&held, |positive, held| positive & !held)?.any())
    }

    /// The answer if the budget ran out first. Under noise nothing else would show a lost defective.
    fn cut_short(&self, found: Recovery) -> Recovery {
        let has_room = found.items.len() < self.design.shape.most_items();
        let is_noisy = !self.design.request.tolerance.noise.is_none();
        if is_noisy && has_room && found.status == Status::Likely {
            return Recovery { status: Status::Ambiguous, ..found };
        }
        found
    }

    /// Whether `found` shows no sign of a missing defective. Right outcomes would, but flips hide
    /// that, and an item that is not sure may then have a better sibling that was not listed.
    fn is_whole(&self, found: &Recovery, threshold: f64) -> bool {
        if found.status == Status::Inconsistent {
            return false;
        }
        if self.design.request.tolerance.noise.is_none() {
            return true;
        }
        let is_checked = threshold < knob("chk", 1e-4) * self.design.request.tolerance.delta || found.items == self.sure;
        found.items.len() == self.design.shape.most_items() && is_checked
    }

    /// Whether a search with a lower threshold could not go further, or would hardly find anything.
    fn is_exhausted(&self, threshold: f64, progress: Progress) -> bool {
        let request = self.design.request;
        let missed = threshold * progress.opened.max(100) as f64 * request.k as f64;
        let tolerated = request.tolerance.delta * knob("ex", 0.1);
        progress.is_full || missed < tolerated
    }

    /// Searches for what the sure items leave. Gives no progress if the budget runs out.
    fn search(&mut self, attempt: Attempt) -> Result<Option<Progress>> {
        let design = self.design;
        let expected = self.expected();
        let mut search = Search::new(design, &self.rest, expected)?;
        let progress = match self.settle(&mut search, attempt, expected) {
            Err(Error::Capacity(_)) => None,
            progress => Some(progress?),
        };
        let Leaves { possible, sure } = search.leaves()?;
        let kept = if progress.is_some() { &self.sure } else { &self.candidates };
        self.candidates = union(kept, design.keys.items(possible));
        let sure = design.keys.items(sure);
        self.rest = self.rest.without(&design.measure(&sure)?)?;
        self.sure = union(&self.sure, sure);
        Ok(progress)
    }

    /// Sweeps until most of the defectives are sure, or the search stalls.
    fn settle(&mut self, search: &mut Search<'_>, attempt: Attempt, expected: f64) -> Result<Progress> {
        let threshold = attempt.threshold;
        let is_first = self.sure.is_empty();
        let rounds = if is_first { knob("r0", 5.0) } else { knob("rr", 2.0) } as usize;
        let mut sweep = Sweep { threshold, rounds, damping: attempt.damping };
        let first = search.descend(sweep, &mut self.budget)?;
        let mut progress = first;
        let mut best = progress.focus;
        let mut stalls = 0;
        sweep.rounds = knob("r", 1.0) as usize;
        sweep.damping = attempt.damping.max(knob("d", 0.3) as f32);
        loop {
            let unsure = progress.among_leaves + progress.hidden - progress.sure as f64;
            let is_settled = unsure < knob("done", 0.2) * progress.sure as f64 + knob("few", 1.5) && (progress.sure > 0 || expected < 8.0 || !is_first);
            if is_settled || stalls > knob("pat", 10.0) as usize {
                return Ok(Progress { opened: first.opened, is_full: first.is_full, ..progress });
            }
            search.ascend(sweep, sweep.threshold * attempt.least_share, &mut self.budget)?;
            let before = progress.focus;
            progress = search.descend(sweep, &mut self.budget)?;
            let least = threshold * knob("thmin", 0.03);
            if progress.focus < before * (1.0 + knob("slow", 0.03)) {
                sweep.threshold = (sweep.threshold * knob("step", 0.7)).max(least);
            }
            if progress.focus > best * 1.01 {
                best = progress.focus;
                stalls = 0;
            } else if sweep.threshold <= least {
                stalls += 1;
            }
        }
    }

    /// The best answer among the candidates.
    fn fit(&self) -> Result<Recovery> {
        let design = self.design;
        let tolerance = design.request.tolerance;
        if tolerance.noise.is_none() {
            return decoders::among(design, self.outcomes, &self.candidates);
        }
        let weighed = Tolerance { noise: sizing::as_sized(tolerance.noise), ..tolerance };
        let filter = design.rings[design.rings.len() - 1].weight();
        let rules = Rules::new(design.shape, weighed, filter);
        let start = likeliest::Fit { items: self.sure.clone(), ..Default::default() };
        let fit = start.improved(design, self.outcomes, &self.candidates, rules)?;
        fit.recovery(design, self.outcomes, tolerance)
    }
}
