//! The k strongest tones of a signal, at any frequency, from blocks that are spread over it.
//!
//! Within a block, a transform tells the frequency coarsely. From block to block, the phase tells it
//! finely: as finely as the whole signal would, but for the noise that more samples would average.
//! `peaks` proposes tones that way from what is left of the blocks, or `whole` from one transform if
//! they leave no gaps, and `refine` fits all of them together by least squares. `search` repeats that
//! until nothing stands above the noise around it.
//!
//! `steady` then keeps the tones that really are steady. Each peak of what those leave is reported
//! once, as a tone that is not. If the blocks leave gaps and there may be such peaks, the answer says
//! that more should be read.
//!
//! No paper is followed, and the accuracy is measured.
//!
//! ```
//! use sparserec::spectral::{Blocks, tones};
//!
//! let blocks = Blocks::new(1 << 22, 1, 0)?;
//! let tone = |t: u64| (std::f64::consts::TAU * 0.123_456_789 * t as f64).cos();
//! let times = blocks.starts().flat_map(|start| start..start + blocks.width() as u64);
//!
//! let found = tones(&blocks, &times.map(tone).collect::<Vec<_>>(), 0.0)?;
//! assert!((found.frequencies[0] - 0.123_456_789).abs() < 1e-12);
//! # Ok::<(), sparserec::Error>(())
//! ```

mod blocks;
mod humps;
mod normal;
mod peaks;
mod powers;
mod refine;
mod search;
mod steady;
mod tone;
mod towers;
mod whole;

use std::f64::consts::TAU;

use num_complex::Complex64;

pub use blocks::Blocks;

use crate::greedy::{self, Value};
use crate::{Result, ensure};
use peaks::GappedView;
use refine::ToneFit;
use search::{Line, View};
use tone::{Tone, distance};
use whole::WholeView;

/// A tone below this share of the signal is taken for rounding errors. Signals are mostly made as
/// exp(2πi f t), whose phase is off by as many of those as there are samples.
const PRECISION: f64 = 1e-8;

/// The answer of [`tones`].
#[derive(Debug, Clone, PartialEq)]
pub struct Tones {
    /// In cycles a sample, in order: from −1/2 for a complex signal or from 0 for a real one, to 1/2.
    pub frequencies: Vec<f64>,
    /// The signal is the sum of amplitude × exp(2πi × frequency × t), or the real part of that.
    pub amplitudes: Vec<Complex64>,
    /// Whether each was seen to keep its amplitude and frequency. If not, those are of its peak.
    pub steady: Vec<bool>,
    /// How far the peak of each reaches on either side, in cycles a sample. It is 0 for a steady tone.
    pub reaches: Vec<f64>,
    /// The l2 norm of what they leave of the samples, over that of the samples.
    pub residual: f64,
    /// The root mean square of the samples.
    pub size: f64,
    /// Whether the residual gives no reason to try [`Blocks::widened`].
    pub is_settled: bool,
}

/// Finds the strongest tones. `samples` holds each of the blocks in turn. `precision` is the
/// relative size of their rounding errors, if they came in a narrower type than `f64`.
pub fn tones<V: Value>(blocks: &Blocks, samples: &[V], precision: f64) -> Result<Tones> {
    let given = samples.len();
    let wanted = blocks.samples();
    ensure!(given == wanted, Invalid, "there are {given} samples, but the blocks have {wanted}");
    let scale = greedy::scale_to_one(greedy::largest_part(samples, "the samples")?);
    let mut fit = ToneFit::new(blocks, samples, scale, precision.max(PRECISION))?;
    let total = fit.left();
    let (mut lines, is_settled) = strongest_lines(&mut fit)?;
    fit.replace(lines.iter().map(|line| line.tone).collect())?;

    // The fit counts time from the middle of the signal, and the answer from its first sample.
    for line in &mut lines {
        let Tone { speed, amplitude, .. } = line.tone;
        line.tone.amplitude = amplitude * Complex64::cis(-speed * blocks.middle()) / scale;
        line.tone = line.tone.folded(fit.is_real());
    }
    // `rank` puts the largest first, so this sorts by rising speed.
    greedy::rank(&mut lines, |line| TAU - line.tone.speed);
    Ok(Tones {
        frequencies: lines.iter().map(|line| line.tone.speed / TAU).collect(),
        amplitudes: lines.iter().map(|line| line.tone.amplitude).collect(),
        steady: lines.iter().map(|line| line.is_steady).collect(),
        reaches: lines.iter().map(|line| line.reach / TAU).collect(),
        residual: if total > 0.0 { (fit.left() / total).sqrt() } else { 0.0 },
        size: (total / given as f64).sqrt() / scale,
        // Silence in the blocks says nothing of a sound between them.
        is_settled: is_settled && total > 0.0,
    })
}

/// At most k lines, and whether the steady tones alone settled which they are.
fn strongest_lines(fit: &mut ToneFit<'_>) -> Result<(Vec<Line>, bool)> {
    let view: &mut dyn View =
        if fit.blocks.is_whole() { &mut WholeView::new(fit) } else { &mut GappedView::new(fit) };
    let k = fit.blocks.k;
    let is_real = fit.is_real();
    search::search(fit, view)?;
    let (mut steady, doubted_power) = steady::sift(fit, view)?;
    greedy::rank(&mut steady, |tone| tone.power(is_real));
    let last_power = steady.get(k - 1).map_or(0.0, |tone| tone.power(is_real));
    let is_settled = doubted_power <= last_power && view.rules_out(last_power);

    let line = |&tone: &Tone| Line::fitted(tone, steady::is_shown(&tone, view, is_real));
    let mut lines: Vec<_> = steady.iter().map(line).collect();
    if !is_settled {
        if steady.len() < fit.tones.len() {
            fit.replace(steady)?;
            view.look(fit)?;
        }
        add_new(&mut lines, view.lines()?, is_real);
        // Crowded peaks may not stand out, but they are no less real than a lower neighbour that does.
        let mut crowded: Vec<_> =
            lines.iter().flat_map(|line| view.higher_near(&line.tone)).collect();
        greedy::rank(&mut crowded, |line| line.tone.power(is_real));
        add_new(&mut lines, crowded, is_real);
    }
    greedy::rank(&mut lines, |line| line.tone.power(is_real));
    lines.truncate(k);
    Ok((lines, is_settled))
}

/// Adds those of `more`, in turn, that are not part of a line that is there.
fn add_new(lines: &mut Vec<Line>, more: Vec<Line>, is_real: bool) {
    for line in more {
        if !lines.iter().any(|other| is_part_of(&line, other, is_real)) {
            lines.push(line);
        }
    }
}

/// Whether a peak is `other` again, or only what `other` left.
fn is_part_of(line: &Line, other: &Line, is_real: bool) -> bool {
    let apart = distance(line.tone.speed, other.tone.speed, is_real);
    if other.is_fitted {
        return apart <= line.reach && line.tone.power(is_real) < other.tone.power(is_real);
    }
    apart <= line.reach.max(other.reach)
}
