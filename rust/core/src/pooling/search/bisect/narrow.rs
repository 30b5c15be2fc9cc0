//! From a failing set to a small one, an item at a time.
//!
//! Some items are *kept*, and the rest are *suspects*. The shortest prefix of the suspects that fails
//! together with the kept items ends in an item that the failure needs. That one is kept, and the
//! items before it are the next suspects.
//!
//! A failure rules out all longer prefixes. A pass only makes the shorter ones less likely, so each
//! length has a weight, and the next run cuts the weight where its outcome tells the most.

use super::Outcome;
use super::runs::Runs;
use crate::Result;

/// The chance that an item which a failure needs is the last one that it needs.
const SUFFICES: f64 = 0.7;

/// An item is kept once all else has this share of its weight. A mistake costs only runs.
const SURE: f64 = 0.01;

/// "Cannot tell" counts as a pass of a test this flaky. It often means that an item is missing.
const UNKNOWN_WEIGHT: f64 = 0.3;

/// How often one set may fail to tell before it is run no more.
const UNKNOWN_TRIES: usize = 2;

/// Returns a part of `suspects` that was itself seen to fail. They must have failed, and be in order.
///
/// Returns `None` if a failure did not come again.
pub(super) fn narrow(runs: &mut Runs<'_>, mut suspects: Vec<u64>) -> Result<Option<Vec<u64>>> {
    let mut kept = Vec::new();
    loop {
        let mut level = Level::new(runs, &suspects, &kept);
        let is_done = level.search(runs)?;
        let length = level.shortest;
        let all = suspects.len();
        // After a false failure no part of the set would fail, and every item would seem needed.
        let whole = || [&suspects[..], &kept].concat();
        if !is_done && length == all && runs.insist(&whole())? == Outcome::Passes {
            return Ok(None);
        }
        suspects.truncate(length);
        kept.splice(..0, suspects.pop());
        if is_done || suspects.is_empty() {
            return Ok(Some(kept));
        }
    }
}

/// The search for the next item to keep.
struct Level<'a> {
    suspects: &'a [u64],
    kept: &'a [u64],
    /// The shortest prefix that has failed.
    shortest: usize,
    /// The lengths of the prefixes that passed, and of those that could not tell.
    passed: Vec<usize>,
    unknown: Vec<usize>,
    /// The suspects that were run with the kept items alone, and what came of it.
    alone: Vec<(usize, Outcome)>,
}

impl<'a> Level<'a> {
    fn new(runs: &Runs<'_>, suspects: &'a [u64], kept: &'a [u64]) -> Self {
        let passed = runs
            .passes_with(kept)
            .map(|run| suspects.iter().take_while(|&&item| run.get(item as usize)).count());
        let passed = passed.collect();
        let shortest = suspects.len();
        Self { suspects, kept, shortest, passed, unknown: Vec::new(), alone: Vec::new() }
    }

    /// Settles `shortest`. Returns true if its last item fails with the kept ones alone.
    fn search(&mut self, runs: &mut Runs<'_>) -> Result<bool> {
        // With one suspect left, the prefix that failed is that very set.
        while self.shortest > 1 {
            let weights = self.weights(runs.flaky());
            let shorter: f64 = weights.iter().sum();
            let suffices = self.weight_alone(runs.flaky());
            let needs_more = 1.0 - SUFFICES;
            if shorter + suffices <= SURE * needs_more {
                return Ok(false);
            }
            let target = telling_share(runs.flaky()) * (shorter + suffices + needs_more);
            let length = (shorter >= suffices).then(|| self.cut(&weights, target)).flatten();
            match length {
                Some(length) => match runs.run(&[&self.suspects[..length], self.kept].concat())? {
                    Outcome::Fails => self.shortest = length,
                    Outcome::Passes => self.passed.push(length),
                    Outcome::Unknown => self.unknown.push(length),
                },
                None if suffices <= SURE * needs_more => return Ok(false),
                None => {
                    let last = &self.suspects[self.shortest - 1..self.shortest];
                    match runs.run(&[last, self.kept].concat())? {
                        Outcome::Fails => return Ok(true),
                        outcome => self.alone.push((self.shortest, outcome)),
                    }
                }
            }
        }
        Ok(true)
    }

    /// The weight of each length from 1 to just below `shortest`, whose own weight is 1.
    fn weights(&self, flaky: f64) -> Vec<f64> {
        let mut weights = vec![1.0; self.shortest - 1];
        for (lengths, factor) in [(&self.passed, flaky), (&self.unknown, UNKNOWN_WEIGHT)] {
            let telling = lengths.iter().filter(|length| (1..self.shortest).contains(length));
            telling.for_each(|length| weights[length - 1] *= factor);
        }
        // A pass weighs against its own length and all shorter ones.
        (1..weights.len()).rev().for_each(|place| weights[place - 1] *= weights[place]);
        weights
    }

    /// The weight of the last suspect's being all that the kept items lack.
    fn weight_alone(&self, flaky: f64) -> f64 {
        let own = || self.alone.iter().filter(|&&(length, _)| length == self.shortest);
        let passes = own().filter(|&&(_, outcome)| outcome == Outcome::Passes).count();
        let is_open = own().count() - passes < UNKNOWN_TRIES;
        if is_open { SUFFICES * flaky.powi(passes as i32) } else { 0.0 }
    }

    /// The length that is worth a run, and has nearest to `target` of the weight up to it.
    fn cut(&self, weights: &[f64], target: f64) -> Option<usize> {
        let mut sum = 0.0;
        let mut best = None;
        let mut best_distance = f64::INFINITY;
        for (length, weight) in (1..).zip(weights) {
            sum += weight;
            let distance = (sum - target).abs();
            if sum > SURE * (1.0 - SUFFICES) / 2.0
                && distance < best_distance
                && self.unknown.iter().filter(|&&own| own == length).count() < UNKNOWN_TRIES
            {
                best = Some(length);
                best_distance = distance;
            }
        }
        best
    }
}

/// The chance of holding the culprit that makes a run tell the most. It is the input that reaches
/// the capacity of a Z channel: a half for a test that never errs, and 1/e for a very flaky one.
fn telling_share(flaky: f64) -> f64 {
    let hidden = libm::pow(flaky, flaky / (1.0 - flaky));
    hidden / (1.0 + (1.0 - flaky) * hidden)
}
