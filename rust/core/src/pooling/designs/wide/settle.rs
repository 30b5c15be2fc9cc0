//! When a search sweeps again, with what threshold, and when it stops.

use super::knob;
use super::pace::Budget;
use super::search::{Progress, Search, Sweep};
use crate::Result;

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
    search: &mut Search<'_>,
    care: Care,
    is_first: bool,
    budget: &mut Budget,
) -> Result<Progress> {
    let rounds = if is_first { knob("r0", 5.0) } else { knob("rr", 2.0) } as usize;
    let mut sweep = Sweep { threshold: care.threshold, rounds, damping: care.damping };
    let first = search.descend(sweep, budget)?;
    sweep.rounds = knob("r", 1.0) as usize;
    sweep.damping = care.damping.max(knob("d", 0.3) as f32);

    let least_threshold = care.threshold * knob("thmin", 0.03);
    let mut before = Progress::default();
    let mut progress = first;
    let mut best = first.focus;
    let mut stalls = 0;
    while !is_settled(before, progress) && stalls < knob("pat", 10.0) as usize {
        search.ascend(sweep, sweep.threshold * care.dropped_share, budget)?;
        before = std::mem::replace(&mut progress, search.descend(sweep, budget)?);
        if progress.focus < before.focus * (1.0 + knob("slow", 0.03)) {
            sweep.threshold = (sweep.threshold * knob("step", 0.7)).max(least_threshold);
        }
        if progress.focus > best * 1.01 {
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
    let is_most = |count: usize| {
        now.among_leaves + now.hidden < (1.0 + knob("done", 0.2)) * count as f64 + knob("few", 1.5)
    };
    is_most(now.sure) || is_most(now.strong) && is_most(before.strong) && now.sure <= before.sure
}
