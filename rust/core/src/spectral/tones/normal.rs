//! The equations of one Gauss-Newton step, in the real part, the imaginary part and the speed of
//! each tone.
//!
//! The curvature needs no samples, if a small change of frequency is taken to turn a whole block by
//! the phase at its middle.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::blocks::Blocks;
use super::refine::ToneFit;
use super::tone::{Tone, wrapped};
use crate::Result;
use crate::greedy::{self, LeastSquares, Term, add_scaled, dot};
use crate::runtime::interrupt;

/// Among more than `FEW` tones, two that are `FAR` coarse bins apart are taken not to overlap. They
/// overlap by under 1%, which slows the steps a little and does not change where they end.
const FEW: usize = 32;
const FAR: f64 = 8.0;

/// The sums of something times 1, the time, and its square.
type Moments = [Complex64; 3];

pub(super) struct NormalEquations {
    matrix: Vec<Vec<f64>>,
    gradient: Vec<f64>,
}

impl NormalEquations {
    pub fn new(fit: &ToneFit<'_>) -> Result<Self> {
        let tones = &fit.tones;
        let overlaps = Overlaps::new(fit.blocks, tones);
        let mut gradient = Vec::new();
        let mut matrix = vec![vec![0.0; 3 * tones.len()]; 3 * tones.len()];
        for (a, first) in tones.iter().enumerate() {
            interrupt::check()?;
            let slopes = moments(fit.slopes[a].iter().copied(), &overlaps.times);
            let slope = |effect: Effect| (effect.amplitude.conj() * slopes[effect.degree]).re;
            gradient.extend(effects(first).map(slope));
            for (b, second) in tones.iter().enumerate().take(a + 1) {
                let pairs = || overlaps.phases[a].iter().zip(&overlaps.phases[b]);
                let differences = pairs().map(|(a, b)| a.conj() * b);
                let apart = overlaps.at(second.speed - first.speed, differences);
                let sums = pairs().map(|(a, b)| a * b);
                let mirrored = fit.is_real().then(|| overlaps.at(second.speed + first.speed, sums));
                for (row, of_first) in (3 * a..).zip(effects(first)) {
                    for (column, of_second) in (3 * b..).zip(effects(second)) {
                        let entry = of_first.inner_product(of_second, &apart, mirrored.as_ref());
                        matrix[row][column] = entry;
                        matrix[column][row] = entry;
                    }
                }
            }
        }
        Ok(Self { matrix, gradient })
    }

    /// The step, and the energy that it should gain. A gain under `enough` does not matter.
    pub fn solve(mut self, enough: f64) -> Result<(Vec<f64>, f64)> {
        let indices = 0..self.gradient.len() as u64;
        let mut terms: Vec<_> = indices.map(|index| Term { index, value: 0.0 }).collect();
        greedy::fit(&mut self, &mut terms, enough)?;
        let step: Vec<_> = terms.iter().map(|term| term.value).collect();
        let gain = dot(&step, &self.gradient);
        Ok((step, gain))
    }
}

/// A unit of a parameter adds its tone at `amplitude`, times the time to the power `degree`.
#[derive(Clone, Copy)]
struct Effect {
    amplitude: Complex64,
    degree: usize,
}

impl Effect {
    /// `apart` has the moments at the difference of the two speeds. For a real signal, `mirrored` has
    /// those at their sum, and a product of real parts is half at each.
    fn inner_product(self, other: Self, apart: &Moments, mirrored: Option<&Moments>) -> f64 {
        let degree = self.degree + other.degree;
        let at_difference = (self.amplitude.conj() * other.amplitude * apart[degree]).re;
        let Some(mirrored) = mirrored else {
            return at_difference;
        };
        let at_sum = (self.amplitude * other.amplitude * mirrored[degree]).re;
        (at_difference + at_sum) / 2.0
    }
}

/// The effects of a tone's real part, imaginary part and speed.
fn effects(tone: &Tone) -> [Effect; 3] {
    let free = if tone.is_fixed { Complex64::ZERO } else { Complex64::I };
    [
        Effect { amplitude: Complex64::ONE, degree: 0 },
        Effect { amplitude: free, degree: 0 },
        Effect { amplitude: free * tone.amplitude, degree: 1 },
    ]
}

/// What the inner products of tones are made from.
struct Overlaps<'a> {
    blocks: &'a Blocks,
    /// The middle of each block.
    times: Vec<f64>,
    /// The phase of each tone at the start of each block.
    phases: Vec<Vec<Complex64>>,
}

impl<'a> Overlaps<'a> {
    fn new(blocks: &'a Blocks, tones: &[Tone]) -> Self {
        let half = blocks.half_width();
        let times = blocks.times().map(|time| time + half).collect();
        let phases = tones.iter().map(|tone| blocks.phases(tone.speed)).collect();
        Self { blocks, times, phases }
    }

    /// The moments of exp(i × speed × t) over the samples. `starts` has it at the start of each block.
    fn at(&self, speed: f64, starts: impl Iterator<Item = Complex64>) -> Moments {
        let width = self.blocks.width() as f64;
        let turn = wrapped(speed * width);
        let is_far = wrapped(speed).abs() * width > FAR * TAU;
        // The closed form divides by the turn from block to block, so that must not be tiny.
        let has_closed_form = self.blocks.is_whole() && turn.abs() * self.times.len() as f64 > 1.0;
        if !has_closed_form && is_far && self.phases.len() > FEW {
            return [Complex64::ZERO; 3];
        }
        let sums = if has_closed_form {
            self.geometric(speed, turn)
        } else {
            moments(starts, &self.times)
        };
        let within = self.blocks.block_sum(speed);
        sums.map(|sum| sum * within)
    }

    /// The moments over blocks that leave no gaps: a geometric series, and its two derivatives.
    fn geometric(&self, speed: f64, turn: f64) -> Moments {
        let count = self.times.len() as f64;
        let end = Complex64::cis(turn * count);
        let over = (1.0 - Complex64::cis(turn)).inv();
        let plain = (1.0 - end) * over;
        let once = (plain - 1.0 - (count - 1.0) * end) * over;
        let twice = (2.0 * once - plain + 1.0 - (count - 1.0).powi(2) * end) * over;

        // Those count blocks from the first, and the moments count samples from the middle.
        let first = self.times[0];
        let width = self.blocks.width() as f64;
        let sums = [
            plain,
            first * plain + width * once,
            first * first * plain + 2.0 * first * width * once + width * width * twice,
        ];
        let phase = Complex64::cis(-speed * self.blocks.middle());
        sums.map(|sum| sum * phase)
    }
}

fn moments(values: impl Iterator<Item = Complex64>, times: &[f64]) -> Moments {
    values.zip(times).fold([Complex64::ZERO; 3], |[plain, once, twice], (value, &time)| {
        [plain + value, once + value * time, twice + value * (time * time)]
    })
}

impl LeastSquares<f64> for NormalEquations {
    fn gradient(&mut self, _: &[Term<f64>]) -> Result<Vec<f64>> {
        Ok(self.gradient.clone())
    }

    fn gram(&mut self, _: &[Term<f64>], vector: &[f64]) -> Result<Vec<f64>> {
        let mut image = vec![0.0; vector.len()];
        for (row, &weight) in self.matrix.iter().zip(vector) {
            add_scaled(&mut image, row, weight);
        }
        Ok(image)
    }

    fn precondition(&self, _: &[Term<f64>], vector: &mut [f64]) {
        for (place, value) in vector.iter_mut().enumerate() {
            let diagonal = self.matrix[place][place];
            *value = if diagonal > 0.0 { *value / diagonal } else { 0.0 };
        }
    }

    /// The caller passes the least gain that matters, and `fit` counts its own gains off that.
    fn tolerance(&self, left: f64) -> f64 {
        1e-10 * left.abs()
    }
}
