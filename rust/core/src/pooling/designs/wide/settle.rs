//! When a search sweeps again, with what threshold, and when it stops.

use super::pace::Budget;
use super::search::{Progress, Sweep, WideSearch};
use crate::Result;

/// The rounds in the first sweep of the first search, and of later ones. Other sweeps have one.
const FIRST_ROUNDS: usize = 5;
const LATER_ROUNDS: usize = 2;

/// The least damping after the first sweep. With none, the layers swing against each other.
const DAMPING: f32 = 0.3;

/// If a sweep raises the focus by less than this factor, the threshold falls by that one.
const SLOW_RISE: f64 = 1.03;
const THRESHOLD_STEP: f64 = 0.7;

/// It falls to this share of the first. The search then ends after so many sweeps that do not raise
/// the best focus by that factor.
const LEAST_THRESHOLD: f64 = 0.03;
const MOST_STALLS: usize = 10;
const LEAST_RISE: f64 = 1.01;

/// Some leaves are most of the defectives if those are at most so many times them, and so many more.
const SETTLED_FACTOR: f64 = 1.2;
const SETTLED_EXTRA: f64 = 1.5;

/// How carefully a search goes.
#[derive(Debug, Clone, Copy)]
pub struct Care {
    /// The odds at which its first sweep opens a prefix.
    pub threshold: f64,
    /// The share of its last message that a prefix keeps in that sweep.
    pub damping: f32,
    /// A prefix is dropped if its odds fall under this share of the threshold.
    pub dropped_share: f64,
}

/// Sweeps until most of the defectives are sure, or the search stalls. A search that is not the
/// first has few defectives left, which need fewer rounds.
pub fn settle(
    search: &mut WideSearch<'_>,
    care: Care,
    is_first: bool,
    budget: &mut Budget,
) -> Result<Progress> {
    let rounds = if is_first { FIRST_ROUNDS } else { LATER_ROUNDS };
    let mut sweep =
        Sweep { threshold: care.threshold, rounds, damping: care.damping, is_for_one: false };
    let first = search.descend(sweep, budget)?;
    sweep.rounds = 1;
    sweep.damping = care.damping.max(DAMPING);

    let least_threshold = care.threshold * LEAST_THRESHOLD;
    let mut before = Progress::default();
    let mut progress = first;
    let mut best = first.focus;
    let mut stalls = 0;
    while !is_settled(before, progress) && stalls < MOST_STALLS {
        search.ascend(sweep.threshold * care.dropped_share)?;
        before = std::mem::replace(&mut progress, search.descend(sweep, budget)?);
        if progress.focus < before.focus * SLOW_RISE {
            sweep.threshold = (sweep.threshold * THRESHOLD_STEP).max(least_threshold);
        }
        if progress.focus > best * LEAST_RISE {
            best = progress.focus;
            stalls = 0;
        } else if sweep.threshold <= least_threshold {
            stalls += 1;
        }
    }
    Ok(Progress { opened: first.opened, is_full: first.is_full, ..progress })
}

/// Whether most of the defectives are at sure leaves, or at strong ones that grow no surer.
fn is_settled(before: Progress, now: Progress) -> bool {
    let defectives = now.among_leaves + now.hidden;
    let is_most = |count: usize| defectives < SETTLED_FACTOR * count as f64 + SETTLED_EXTRA;
    let stays_strong = is_most(now.strong) && is_most(before.strong);
    is_most(now.sure) || (stays_strong && now.sure <= before.sure)
}
