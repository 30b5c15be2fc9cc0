//! The k strongest tones of a signal, at any frequency, from blocks that are spread over it.
//!
//! Within a block, a transform tells the frequency coarsely. From block to block, the phase tells it
//! finely: as finely as the whole signal would, but for the noise that more samples would average.
//! `peaks` proposes tones that way from what is left of the blocks, and `refine` fits all of them
//! together by least squares. That is repeated until nothing stands above the noise around it.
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
mod peaks;
mod refine;

use std::f64::consts::TAU;

use num_complex::Complex64;

pub use blocks::Blocks;

use crate::greedy::{self, Value};
use crate::{Result, ensure};
use blocks::Tone;
use peaks::Peaks;
use refine::Fit;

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
    /// The l2 norm of what they leave of the samples, over that of the samples.
    pub residual: f64,
}

/// Finds the strongest tones. `samples` holds each of the blocks in turn. `precision` is the
/// relative size of their rounding errors, if they came in a narrower type than `f64`.
pub fn tones<V: Value>(blocks: &Blocks, samples: &[V], precision: f64) -> Result<Tones> {
    let (given, wanted) = (samples.len(), blocks.samples());
    ensure!(given == wanted, Invalid, "there are {given} samples, but the blocks have {wanted}");
    let scale = greedy::scale_to_one(greedy::largest_part(samples, "the samples")?);
    let mut fit = Fit::new(blocks, samples, scale, precision.max(PRECISION))?;
    let total = fit.left();
    // Tones beyond the k-th are fitted too, since they would pull on those near them.
    let most = (2 * blocks.k + 2).min(blocks.samples() / 3).max(1);
    let mut peaks = Peaks::new(blocks, V::PARTS == 1)?;
    peaks.look(fit.residual())?;
    for _ in 0..2 * most {
        let (before, room) = (fit.left(), most - fit.tones.len());
        let found = peaks.propose(room, &fit.tones, fit.floor())?;
        if found.is_empty() {
            break;
        }
        fit.tones.extend(found);
        fit.refine()?;
        peaks.look(fit.residual())?;
        if fit.retain(|tone| peaks.is_something(tone))? {
            peaks.look(fit.residual())?;
        }
        if fit.left() >= before {
            break;
        }
    }
    fit.retain(|tone| peaks.is_significant(tone))?;

    let is_real = V::PARTS == 1;
    greedy::rank(&mut fit.tones, |tone| tone.power(is_real));
    if fit.tones.len() > blocks.k {
        fit.tones.truncate(blocks.k);
        fit.subtract()?;
    }
    let mut found: Vec<_> = fit.tones.iter().map(|tone| unwound(tone, blocks, is_real)).collect();
    greedy::rank(&mut found, |&(frequency, _)| 1.0 - frequency);
    Ok(Tones {
        frequencies: found.iter().map(|tone| tone.0).collect(),
        amplitudes: found.iter().map(|tone| tone.1 / scale).collect(),
        residual: if total > 0.0 { (fit.left() / total).sqrt() } else { 0.0 },
    })
}

/// The frequency of a tone in its usual range, and its amplitude at the first sample.
fn unwound(tone: &Tone, blocks: &Blocks, is_real: bool) -> (f64, Complex64) {
    let amplitude = tone.amplitude * Complex64::cis(-tone.speed * blocks.middle());
    let turns = tone.speed / TAU;
    match turns - (turns + 0.5).floor() {
        negative if is_real && negative < 0.0 => (-negative, amplitude.conj()),
        frequency => (frequency, amplitude),
    }
}
