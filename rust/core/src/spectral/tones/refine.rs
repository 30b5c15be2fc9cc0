//! Least squares on the frequencies and amplitudes of all tones, by Gauss-Newton steps.
//!
//! The residual and its slopes are worked out on the samples. The curvature has a closed form, if a
//! small change of frequency is taken to turn a whole block by the phase at its middle.

use num_complex::Complex64;

use super::blocks::{Blocks, Tone, distance};
use crate::greedy::{self, LeastSquares, Term, Value, add_scaled, dot, energy};
use crate::runtime::{interrupt, memory};
use crate::{Result, dispatch};

/// Tones far apart take two or three steps.
const MAX_STEPS: usize = 30;

/// A step that does harm is halved, at most this often.
const MAX_HALVINGS: usize = 5;

/// Tones that come within this many bins are one. As two they could grow without end, and cancel.
const MERGED: f64 = 0.05;

/// Tones, and what they leave of the samples.
pub(super) struct Fit<'a> {
    blocks: &'a Blocks,
    pub tones: Vec<Tone>,
    /// The real and the imaginary parts, apart so that sums vectorise. A real signal has only the first.
    samples: [Vec<f64>; 2],
    residual: [Vec<f64>; 2],
    left: f64,
    floor: f64,
    /// For each tone, its inner product with the residual of each block, at amplitude 1.
    slopes: Vec<Vec<Complex64>>,
}

impl<'a> Fit<'a> {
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
        Ok(Self { blocks, tones: Vec::new(), samples, residual, left, floor, slopes: Vec::new() })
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

    fn is_real(&self) -> bool {
        self.samples[1].is_empty()
    }

    /// Drops the tones that `keep` refuses or that are only rounding, and says whether there were any.
    pub fn retain(&mut self, keep: impl Fn(&Tone) -> bool) -> Result<bool> {
        let (count, is_real, floor) = (self.tones.len(), self.is_real(), self.floor);
        self.tones.retain(|tone| keep(tone) && tone.power(is_real) > floor);
        if self.tones.len() < count {
            self.refine()?;
        }
        Ok(self.tones.len() < count)
    }

    /// Moves the tones to where they fit best.
    pub fn refine(&mut self) -> Result<()> {
        self.subtract()?;
        for _ in 0..MAX_STEPS {
            // A gain well below the power of the noise moves nothing by a standard error.
            let enough = 0.02 * self.left / self.blocks.samples() as f64 + 1e-6 * self.floor;
            let mut normal = Normal::new(self)?;
            let terms = (0..normal.gradient.len() as u64).map(|index| Term { index, value: 0.0 });
            let mut step: Vec<_> = terms.collect();
            greedy::fit(&mut normal, &mut step, enough)?;
            let step: Vec<_> = step.iter().map(|term| term.value).collect();
            if dot(&step, &normal.gradient) <= enough || !self.take(&step)? {
                break;
            }
            self.merge()?;
        }
        Ok(())
    }

    /// Takes as much of `step` as lowers the residual, and says whether any does.
    fn take(&mut self, step: &[f64]) -> Result<bool> {
        let (start, before) = (self.tones.clone(), self.left);
        for share in (0..=MAX_HALVINGS).map(|halvings| 0.5f64.powi(halvings as i32)) {
            for ((tone, from), &[re, im, speed]) in
                self.tones.iter_mut().zip(&start).zip(step.as_chunks().0)
            {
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

    fn merge(&mut self) -> Result<()> {
        let (is_real, nearest) = (self.is_real(), MERGED * self.blocks.bin());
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
        let (blocks, width, is_real) = (self.blocks, self.blocks.width(), self.is_real());
        let waves: Vec<_> = self.tones.iter().map(|tone| wave(tone.speed, width)).collect();
        self.slopes = self.tones.iter().map(|tone| blocks.phases(tone.speed)).collect();
        self.left = 0.0;
        for block in 0..blocks.chosen.len() {
            if block * width % (1 << 12) == 0 {
                interrupt::check()?;
            }
            let own = block * width..(block + 1) * width;
            let parts = self.residual.iter_mut().zip(&self.samples).take(2 - usize::from(is_real));
            let mut parts: Vec<_> = parts.map(|(to, from)| (&mut to[own.clone()], from)).collect();
            for (which, (residual, samples)) in parts.iter_mut().enumerate() {
                residual.copy_from_slice(&samples[own.clone()]);
                // The imaginary part of a tone is the real part of that tone turned back a quarter.
                let turn = [Complex64::ONE, -Complex64::I][which];
                for ((tone, phases), [cos, sin]) in self.tones.iter().zip(&self.slopes).zip(&waves)
                {
                    let Complex64 { re, im } = tone.amplitude * phases[block] * turn;
                    dispatch!(_simd => for ((value, cos), sin) in residual.iter_mut().zip(cos).zip(sin) {
                        *value += im * sin - re * cos;
                    });
                }
                self.left += energy(residual);
            }
            for (slopes, [cos, sin]) in self.slopes.iter_mut().zip(&waves) {
                let along = |part: &[f64]| Complex64::new(dot(cos, part), -dot(sin, part));
                let turns = parts.iter().zip([Complex64::ONE, Complex64::I]);
                let sum: Complex64 = turns.map(|((part, _), turn)| along(part) * turn).sum();
                slopes[block] = slopes[block].conj() * sum;
            }
        }
        Ok(())
    }
}

/// The cosine and the sine of speed × t over a block that starts at 0.
fn wave(speed: f64, width: usize) -> [Vec<f64>; 2] {
    let near: Vec<_> = (0..width.min(64)).map(|t| Complex64::cis(speed * t as f64)).collect();
    let mut wave = [Vec::with_capacity(width), Vec::with_capacity(width)];
    for far in (0..width).step_by(64).map(|t| Complex64::cis(speed * t as f64)) {
        wave[0].extend(near.iter().map(|near| (far * near).re));
        wave[1].extend(near.iter().map(|near| (far * near).im));
    }
    wave
}

/// The equations of one step, in the real part, the imaginary part and the speed of each tone.
struct Normal {
    matrix: Vec<Vec<f64>>,
    gradient: Vec<f64>,
}

impl Normal {
    fn new(fit: &Fit<'_>) -> Result<Self> {
        let (blocks, tones) = (fit.blocks, &fit.tones);
        let half = (blocks.width() - 1) as f64 / 2.0;
        let times: Vec<_> = blocks.times().map(|time| time + half).collect();
        let phases: Vec<_> = tones.iter().map(|tone| blocks.phases(tone.speed)).collect();
        // A unit of each parameter adds the tone at this amplitude, times this power of the time.
        let effects = |tone: &Tone| {
            let free = if tone.is_fixed { Complex64::ZERO } else { Complex64::I };
            [(Complex64::ONE, 0), (free, 0), (free * tone.amplitude, 1)]
        };
        let mut gradient = Vec::new();
        let mut matrix = vec![vec![0.0; 3 * tones.len()]; 3 * tones.len()];
        for (a, first) in tones.iter().enumerate() {
            interrupt::check()?;
            let slopes = moments(fit.slopes[a].iter().copied(), &times);
            gradient.extend(effects(first).map(|(own, power)| (own.conj() * slopes[power]).re));
            for (b, second) in tones.iter().enumerate().take(a + 1) {
                let pairs = || phases[a].iter().zip(&phases[b]);
                let apart = moments(pairs().map(|(a, b)| a.conj() * b), &times);
                let apart = apart.map(|sum| sum * blocks.block_sum(second.speed - first.speed));
                // A product of real parts is half at the difference of the speeds and half at the sum.
                let mirrored = fit.is_real().then(|| {
                    let sums = moments(pairs().map(|(a, b)| a * b), &times);
                    sums.map(|sum| sum * blocks.block_sum(second.speed + first.speed))
                });
                for (row, (p, i)) in (3 * a..).zip(effects(first)) {
                    for (column, (q, j)) in (3 * b..).zip(effects(second)) {
                        let direct = (p.conj() * q * apart[i + j]).re;
                        let entry = mirrored
                            .map_or(direct, |sums| (direct + (p * q * sums[i + j]).re) / 2.0);
                        (matrix[row][column], matrix[column][row]) = (entry, entry);
                    }
                }
            }
        }
        Ok(Self { matrix, gradient })
    }
}

/// The sums of `values` times 1, the time, and its square.
fn moments(values: impl Iterator<Item = Complex64>, times: &[f64]) -> [Complex64; 3] {
    values.zip(times).fold([Complex64::ZERO; 3], |[plain, once, twice], (value, &time)| {
        [plain + value, once + value * time, twice + value * (time * time)]
    })
}

impl LeastSquares<f64> for Normal {
    fn gradient(&mut self, _: &[Term<f64>]) -> Result<Vec<f64>> {
        Ok(self.gradient.clone())
    }

    fn gram(&mut self, _: &[Term<f64>], vector: &[f64]) -> Result<Vec<f64>> {
        let mut image = vec![0.0; vector.len()];
        self.matrix.iter().zip(vector).for_each(|(row, &own)| add_scaled(&mut image, row, own));
        Ok(image)
    }

    fn precondition(&self, _: &[Term<f64>], vector: &mut [f64]) {
        for (place, value) in vector.iter_mut().enumerate() {
            let own = self.matrix[place][place];
            *value = if own > 0.0 { *value / own } else { 0.0 };
        }
    }

    /// The caller passes the least gain that matters, and `fit` counts its own gains off that.
    fn tolerance(&self, left: f64) -> f64 {
        1e-10 * left.abs()
    }
}
