//! Least squares on the frequencies and amplitudes of all tones, by Gauss-Newton steps.
//!
//! The residual and its slopes are worked out here, on the samples. `normal` makes a step of them.

use num_complex::Complex64;

use super::blocks::Blocks;
use super::normal::NormalEquations;
use super::tone::{Tone, distance};
use crate::greedy::{Value, dot, energy};
use crate::runtime::{interrupt, memory};
use crate::{Result, dispatch};

/// Tones far apart take two or three steps.
const MAX_STEPS: usize = 30;

/// A step that does harm is halved, at most this often.
const MAX_HALVINGS: usize = 5;

/// Tones that come within this many bins are one. As two they could grow without end, and cancel.
const MERGED: f64 = 0.05;

/// Steps on a tone that is not steady crawl: each gains more than `SLOW` of what the last did. They
/// are given up once they gain less than `PETTY` of the residual. Close pairs were still resolved.
const SLOW: f64 = 0.25;
const PETTY: f64 = 1e-4;

/// Work is counted in passes of one tone over one sample. A block adds as much as this many samples,
/// and a pair of tones in the equations of a step as much as this many. Both are rough estimates.
const BLOCK_WORK: usize = 100;
const PAIR_WORK: usize = 1000;

/// Tones, and what they leave of the samples.
pub(super) struct ToneFit<'a> {
    pub blocks: &'a Blocks,
    pub tones: Vec<Tone>,
    /// The real and the imaginary parts, apart so that sums vectorise. A real signal has only the first.
    samples: [Vec<f64>; 2],
    residual: [Vec<f64>; 2],
    left: f64,
    floor: f64,
    /// For each tone, its inner product with the residual of each block, at amplitude 1.
    pub slopes: Vec<Vec<Complex64>>,
    /// The work so far.
    pub work: u64,
}

impl<'a> ToneFit<'a> {
    pub fn new<V: Value>(
        blocks: &'a Blocks,
        values: &[V],
        scale: f64,
        precision: f64,
    ) -> Result<Self> {
        let mut samples = [Vec::new(), Vec::new()];
        for (which, part) in samples.iter_mut().enumerate().take(V::PARTS) {
            memory::reserve(part, values.len(), "the samples")?;
            part.extend(values.iter().map(|value| value.part(which) * scale));
        }
        let residual = [
            memory::copied(&samples[0], "the samples")?,
            memory::copied(&samples[1], "the samples")?,
        ];
        let left = energy(&samples[0]) + energy(&samples[1]);
        let floor = left / values.len() as f64 * precision * precision;
        Ok(Self {
            blocks,
            tones: Vec::new(),
            samples,
            residual,
            left,
            floor,
            slopes: Vec::new(),
            work: 0,
        })
    }

    pub fn residual(&self) -> [&[f64]; 2] {
        [&self.residual[0], &self.residual[1]]
    }

    /// The energy of the residual.
    pub fn left(&self) -> f64 {
        self.left
    }

    /// The power of a tone that could be rounding errors.
    pub fn floor(&self) -> f64 {
        self.floor
    }

    pub fn is_real(&self) -> bool {
        self.samples[1].is_empty()
    }

    /// The work of one pass of one tone over the blocks.
    pub fn pass(&self) -> u64 {
        (self.blocks.samples() + BLOCK_WORK * self.blocks.chosen.len()) as u64
    }

    /// Drops the tones that `keep` refuses or that are only rounding, and says whether there were any.
    /// The rest are refined, until the work reaches `limit`.
    pub fn retain(&mut self, limit: u64, keep: impl Fn(&Tone) -> bool) -> Result<bool> {
        let count = self.tones.len();
        let is_real = self.is_real();
        self.tones.retain(|tone| tone.power(is_real) > self.floor && keep(tone));
        if self.tones.len() == count {
            return Ok(false);
        }
        self.refine(limit)?;
        Ok(true)
    }

    /// Takes these tones, as they are, in place of its own.
    pub fn replace(&mut self, tones: Vec<Tone>) -> Result<()> {
        let is_same =
            tones.len() == self.tones.len() && tones.iter().all(|tone| self.tones.contains(tone));
        if is_same {
            return Ok(());
        }
        self.tones = tones;
        self.subtract()
    }

    /// Moves the tones to where they fit best, or towards there until the work reaches `limit`.
    pub fn refine(&mut self, limit: u64) -> Result<()> {
        self.subtract()?;
        let mut last_gain = f64::INFINITY;
        for _ in 0..MAX_STEPS {
            // A gain well below the power of the noise moves nothing by a standard error.
            let enough = 0.02 * self.left / self.blocks.samples() as f64 + 1e-6 * self.floor;
            let (step, gain) = NormalEquations::new(self)?.solve(enough)?;
            self.work += (PAIR_WORK * self.tones.len().pow(2) / 2) as u64;
            let crawls = gain > SLOW * last_gain && gain < PETTY * self.left;
            if gain <= enough || crawls || !self.take(&step)? {
                break;
            }
            self.merge()?;
            if self.work >= limit {
                break;
            }
            last_gain = gain;
        }
        Ok(())
    }

    /// Takes as much of `step` as lowers the residual, and says whether any does.
    fn take(&mut self, step: &[f64]) -> Result<bool> {
        let start = self.tones.clone();
        let before = self.left;
        let (changes, _) = step.as_chunks();
        for halvings in 0..=MAX_HALVINGS {
            let share = 0.5f64.powi(halvings as i32);
            for ((tone, from), &[re, im, speed]) in self.tones.iter_mut().zip(&start).zip(changes) {
                tone.amplitude = from.amplitude + Complex64::new(re, im) * share;
                tone.speed = from.speed + speed * share;
            }
            self.subtract()?;
            if self.left < before {
                return Ok(true);
            }
        }
        self.tones = start;
        self.subtract()?;
        Ok(false)
    }

    /// Drops each tone that has come too near an earlier one.
    fn merge(&mut self) -> Result<()> {
        let is_real = self.is_real();
        let nearest = MERGED * self.blocks.bin();
        let mut kept: Vec<Tone> = Vec::new();
        for tone in &self.tones {
            if kept.iter().all(|other| distance(tone.speed, other.speed, is_real) > nearest) {
                kept.push(*tone);
            }
        }
        if kept.len() < self.tones.len() {
            self.tones = kept;
            self.subtract()?;
        }
        Ok(())
    }

    /// Works out the residual and the slopes, a block at a time so that it stays in the cache.
    pub fn subtract(&mut self) -> Result<()> {
        let blocks = self.blocks;
        let waves: Vec<_> =
            self.tones.iter().map(|tone| wave(tone.speed, blocks.width())).collect();
        self.slopes = self.tones.iter().map(|tone| blocks.phases(tone.speed)).collect();
        self.left = 0.0;
        self.work += self.pass() * (self.tones.len() as u64 + 1);
        for block in 0..blocks.chosen.len() {
            if (block * blocks.width()).is_multiple_of(1 << 12) {
                interrupt::check()?;
            }
            self.subtract_in(block, &waves);
        }
        Ok(())
    }

    /// Works out the residual and the slopes of one block. On entry, its place in `slopes` holds the
    /// phase of each tone at its start.
    fn subtract_in(&mut self, block: usize, waves: &[[Vec<f64>; 2]]) {
        let width = self.blocks.width();
        let span = block * width..(block + 1) * width;
        // The imaginary part of a tone is the real part of that tone turned back a quarter.
        let turns = [Complex64::ONE, -Complex64::I];
        let turns = if self.is_real() { &turns[..1] } else { &turns[..] };
        for (part, turn) in turns.iter().enumerate() {
            let residual = &mut self.residual[part][span.clone()];
            residual.copy_from_slice(&self.samples[part][span.clone()]);
            for ((tone, phases), [cos, sin]) in self.tones.iter().zip(&self.slopes).zip(waves) {
                let Complex64 { re, im } = tone.amplitude * phases[block] * turn;
                dispatch!(_simd => for ((value, cos), sin) in residual.iter_mut().zip(cos).zip(sin) {
                    *value += im * sin - re * cos;
                });
            }
            self.left += energy(residual);
        }
        for (slopes, [cos, sin]) in self.slopes.iter_mut().zip(waves) {
            let mut sum = Complex64::ZERO;
            for (residual, turn) in self.residual.iter().zip(turns) {
                let residual = &residual[span.clone()];
                sum += Complex64::new(dot(cos, residual), -dot(sin, residual)) * turn.conj();
            }
            slopes[block] = slopes[block].conj() * sum;
        }
    }
}

/// The cosine and the sine of speed × t over a block that starts at 0.
fn wave(speed: f64, width: usize) -> [Vec<f64>; 2] {
    // Each value is a turn by a multiple of 64 samples times one by fewer, which saves most sines.
    let near: Vec<_> = (0..width.min(64)).map(|t| Complex64::cis(speed * t as f64)).collect();
    let mut cos = Vec::with_capacity(width);
    let mut sin = Vec::with_capacity(width);
    for far in (0..width).step_by(64).map(|t| Complex64::cis(speed * t as f64)) {
        cos.extend(near.iter().map(|near| (far * near).re));
        sin.extend(near.iter().map(|near| (far * near).im));
    }
    [cos, sin]
}
