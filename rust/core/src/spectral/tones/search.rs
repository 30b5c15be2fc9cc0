//! The search for steady tones: propose some from the residual, fit all, and look again.

use super::blocks::Blocks;
use super::refine::ToneFit;
use super::tone::Tone;
use crate::Result;

/// A tone must have (ln n + `MARGIN`) times the power that noise gives it. White noise then makes a
/// tone in at most about one signal of 100.
pub(super) const MARGIN: f64 = 6.5;

/// Tones that crowd each other are noise to each other. One is tried, and kept for now, at this margin.
pub(super) const HOPEFUL_MARGIN: f64 = 3.0;

/// Steady tones never finish explaining one that is not steady, so the search has a budget: this many
/// passes over the samples for each tone that it has room for. Five tones 1.5 bins apart need no more.
const PASSES: u64 = 200;

/// On large problems the budget is this work, a few seconds, but at least `FEWEST_PASSES`.
const MOST_WORK: u64 = 8_000_000_000;
const FEWEST_PASSES: u64 = 8;

/// Tones that noise may have made are dropped at most this often.
const PRUNINGS: usize = 3;

/// A short signal has room for this many tones at least, which the harmonics of a heartbeat need.
const SHORT_ROOM: usize = 32;

/// A look at the residual takes roughly as long as this many passes of one tone.
const LOOK_PASSES: u64 = 60;

/// A transform of the residual, and what can be read from it.
pub(super) trait View {
    /// Transforms the residual of `fit`.
    fn look(&mut self, fit: &ToneFit<'_>) -> Result<()>;

    /// At most `room` tones to add to those of `fit`.
    fn propose(&mut self, fit: &ToneFit<'_>, room: usize) -> Result<Vec<Tone>>;

    /// Whether a fitted tone has more power than the noise has at most frequencies near it.
    fn is_something(&self, tone: &Tone) -> bool;

    /// Whether noise is unlikely to have made a fitted tone.
    fn is_significant(&self, tone: &Tone) -> bool;

    /// What is left from one speed to a higher one near it, and just around them.
    fn leftover(&self, low: f64, high: f64) -> Leftover;

    /// Whether the residual is white noise, or has no room for a tone of this power.
    fn rules_out(&self, power: f64) -> bool;

    /// The peaks of the residual, steady or not, with the ones to prefer first.
    fn lines(&mut self) -> Result<Vec<Line>>;

    /// After [`View::lines`], the peaks near `tone` that are higher, whether or not they stand out.
    fn higher_near(&self, tone: &Tone) -> Vec<Line>;
}

/// What some tones leave at their own frequencies. Powers are in the unit of [`Tone::power`].
pub(super) struct Leftover {
    /// The power that the noise around there gives to a tone that is fitted to it.
    pub noise: f64,
    /// The power that is left beyond that noise.
    pub excess: f64,
    /// Whether so much could be chance.
    pub is_noise: bool,
}

/// A peak of the spectrum, as the one steady tone that stands for it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Line {
    pub tone: Tone,
    /// Speeds this near are part of the same peak.
    pub reach: f64,
    /// Whether it was fitted as a steady tone, and whether it was also seen to be one.
    pub is_fitted: bool,
    pub is_steady: bool,
}

impl Line {
    /// A tone that was fitted as a steady one.
    pub fn fitted(tone: Tone, is_steady: bool) -> Self {
        Self { tone, reach: 0.0, is_fitted: true, is_steady }
    }

    /// A peak that no steady tone explains.
    pub fn peak(tone: Tone, reach: f64) -> Self {
        Self { tone, reach, is_fitted: false, is_steady: false }
    }
}

/// Fits tones until no more are proposed, and leaves `view` on what the significant ones leave.
pub(super) fn search(fit: &mut ToneFit<'_>, view: &mut dyn View) -> Result<()> {
    let most = most_tones(fit.blocks);
    let pass_of_all = fit.pass() * (most as u64 + 8);
    let limit = (PASSES * pass_of_all).min(MOST_WORK).max(FEWEST_PASSES * pass_of_all);
    view.look(fit)?;
    for _ in 0..2 * most {
        let before = fit.left();
        let room = most - fit.tones.len();
        if room == 0 || fit.work >= limit {
            break;
        }
        let found = view.propose(fit, room)?;
        if found.is_empty() {
            break;
        }
        fit.tones.extend(found);
        fit.refine(limit)?;
        view.look(fit)?;
        fit.work += LOOK_PASSES * fit.pass();
        if fit.retain(limit, |tone| view.is_something(tone))? {
            view.look(fit)?;
        }
        if fit.left() >= before {
            break;
        }
    }
    // A tone that only made up for one that is dropped goes the next time.
    for _ in 0..PRUNINGS {
        if !fit.retain(limit, |tone| view.is_significant(tone))? {
            break;
        }
        view.look(fit)?;
    }
    Ok(())
}

/// How many tones may be fitted. Those beyond the k-th are too, since they would pull on those near
/// them. Each has three parameters, and so needs three samples.
fn most_tones(blocks: &Blocks) -> usize {
    let mut most = 2 * blocks.k + 2;
    if blocks.is_short() {
        most = most.max(SHORT_ROOM);
    }
    most.min(blocks.samples() / 3).max(1)
}
