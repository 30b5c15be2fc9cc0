//! The Fourier basis of any length, hashed as in Gilbert and Strauss, section 5.5.
//!
//! Reading along a progression whose step is coprime to n multiplies the frequencies by that step.
//! A Gaussian window, folded and transformed, then sorts them into overlapping buckets. Nothing has
//! to divide n. Moving the window by ever longer shifts reads a frequency off its phases, a digit at
//! a time.

use std::f64::consts::{PI, TAU};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, OnceLock};

use num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

use super::basis::{Basis, Hashing, Purpose};
use crate::runtime::{Random, interrupt, memory};
use crate::{Error, Result, ensure};

/// The length of the window, in multiples of the number of buckets.
const FOLDS: usize = 4;

/// The window falls to e⁻³⁰ = 10⁻¹³ at its ends, which is how exactly a term can be subtracted.
const DECAY: f64 = 30.0;

/// A term that is d buckets away has the gain exp(−`SHARPNESS` d²).
const SHARPNESS: f64 = PI * PI * (FOLDS * FOLDS) as f64 / (4.0 * DECAY);

/// Past this many buckets to either side, that gain is below e^−`DECAY`.
const REACH: usize = 5;

/// Shifts at random, beyond those that locate a term.
const CHECKS: usize = 2;

/// How much longer each shift is than the last, at the most. A phase may be off by π over this.
const fn growth(purpose: Purpose) -> f64 {
    if matches!(purpose, Purpose::Noisy) { 3.0 } else { 8.0 }
}

/// Each shift is up to this much shorter than that, at random, so that no two terms always agree.
const JITTER: f64 = 0.15;

/// A longer transform runs on a thread of its own, so that the caller can stop waiting for it.
const LONGEST_UNWATCHED: usize = 1 << 19;

/// The characters exp(2πi × index × point / n).
pub struct Fourier {
    length: Modulus,
    plan: Plan,
}

impl Fourier {
    /// The basis for signals of `length` points.
    pub fn new(length: u128) -> Result<Self> {
        ensure!(
            (1..=1 << 64).contains(&length),
            Invalid,
            "n must be from 1 to 2**64, not {length}"
        );
        Ok(Self { length: Modulus(length), plan: Plan::default() })
    }

    /// The shifts that locate a term, each shortened by a factor that `jitter` gives.
    fn ladder(
        &self,
        buckets: usize,
        purpose: Purpose,
        mut jitter: impl FnMut() -> f64,
    ) -> Vec<u64> {
        let mut shifts = vec![0];
        if purpose != Purpose::Glance {
            // The first tells apart the frequencies within 1.5 buckets of the middle of one.
            let mut shift = buckets as f64 / 3.0;
            let length = self.length.0 as f64;
            shifts.push(shift as u64);
            while shift * growth(purpose) < length {
                shift = (shift * growth(purpose)).min(length / 2.0) * jitter();
                shifts.push(shift as u64);
            }
        }
        shifts
    }
}

impl Basis for Fourier {
    type Hashing = Progression;
    const WIDTH: usize = 4;
    /// The squared gain half a bucket away.
    const LEAST_GAIN: f64 = 0.5;

    fn length(&self) -> u128 {
        self.length.0
    }

    /// Signals are mostly made as exp(2πi f t / n), whose phase is off by n rounding errors.
    fn precision(&self) -> f64 {
        (f64::EPSILON * self.length.0 as f64).clamp(1e-11, 1e-8)
    }

    #[inline]
    fn character(&self, index: u64, point: u64) -> Complex64 {
        let (sin, cos) = (TAU * self.length.turns(index, point)).sin_cos();
        Complex64::new(cos, sin)
    }

    fn quotient(&self, a: u64, b: u64) -> u64 {
        self.length.subtract(a, b)
    }

    fn analyse(&self, values: &mut Vec<Complex64>) -> Result<()> {
        self.plan.transform(values.len(), values)
    }

    fn freedom(&self, _real: bool) -> f64 {
        1.0
    }

    fn bucket_range(&self) -> (usize, usize) {
        let most = (self.length.0 / 32).clamp(16, 1 << 28);
        (16, 1 << most.ilog2())
    }

    fn cost(&self, buckets: usize, purpose: Purpose) -> u64 {
        let checks = if purpose == Purpose::Glance { 0 } else { CHECKS };
        let shifts = self.ladder(buckets, purpose, || 1.0 - JITTER).len() + checks;
        shifts as u64 * (FOLDS * buckets) as u64
    }

    fn hashing(&self, buckets: usize, purpose: Purpose, random: &mut Random) -> Progression {
        let length = self.length;
        let mut shifts = self.ladder(buckets, purpose, || 1.0 - JITTER * random.unit());
        let ladder = shifts.len();
        if purpose != Purpose::Glance {
            shifts.extend((0..CHECKS).map(|_| length.draw(random)));
        }
        let (step, unstep) = loop {
            let step = length.draw(random);
            if let Some(unstep) = length.invert(step) {
                break (step, unstep);
            }
        };
        let base = length.draw(random);
        let middles = shifts.iter().map(|&s| length.add(base, length.multiply(step, s))).collect();
        shifts.truncate(ladder);
        Progression { length, buckets, step, unstep, ladder: shifts, middles }
    }
}

/// An arithmetic progression modulo n, and the windows on it that are read.
pub struct Progression {
    length: Modulus,
    buckets: usize,
    step: u64,
    unstep: u64,
    /// How many steps each of the first windows is from the very first.
    ladder: Vec<u64>,
    /// The point in the middle of each window.
    middles: Vec<u64>,
}

impl Progression {
    /// The nearest bucket, and how far past its middle the term is, in buckets.
    #[inline]
    fn position(&self, index: u64) -> (usize, f64) {
        let moved = self.length.multiply(index, self.step);
        let length = self.length.0;
        let scaled = u128::from(moved) * self.buckets as u128;
        let nearest = (moved as f64 / self.length.float() * self.buckets as f64 + 0.5) as u64;
        let past = scaled as i128 - (u128::from(nearest) * length) as i128;
        (nearest as usize & (self.buckets - 1), past as f64 / self.length.float())
    }
}

impl Hashing for Progression {
    fn shifts(&self) -> usize {
        self.middles.len()
    }

    /// The first two windows overlap, and so count as one.
    fn spare_shifts(&self) -> f64 {
        self.middles.len() as f64 - 2.0
    }

    fn total_gain(&self) -> f64 {
        (PI / (2.0 * SHARPNESS)).sqrt()
    }

    fn points(&self, shift: usize, points: &mut Vec<u64>) -> Result<()> {
        let length = self.length;
        let count = FOLDS * self.buckets;
        memory::reserve(points, count, "the points to read")?;
        let first =
            length.subtract(self.middles[shift], length.multiply(self.step, count as u64 / 2));
        let all = std::iter::successors(Some(first), |&point| Some(length.add(point, self.step)));
        points.extend(all.take(count));
        Ok(())
    }

    fn fold(&self, samples: Vec<Complex64>) -> Result<Vec<Complex64>> {
        let count = FOLDS * self.buckets;
        let half = count as f64 / 2.0;
        let height = (DECAY / PI).sqrt() / half;
        let mut window = memory::with_capacity(count, "the window")?;
        let gaussian = |i: usize| height * (-DECAY * (i as f64 / half - 1.0).powi(2)).exp();
        window.extend((0..count).map(gaussian));
        let mut folded = memory::filled(samples.len() / FOLDS, Complex64::ZERO, "the buckets")?;
        for (sums, samples) in folded.chunks_mut(self.buckets).zip(samples.chunks(count)) {
            interrupt::check()?;
            for (samples, window) in samples.chunks(self.buckets).zip(window.chunks(self.buckets)) {
                for ((sum, sample), weight) in sums.iter_mut().zip(samples).zip(window) {
                    *sum += sample * weight;
                }
            }
        }
        Plan::default().transform(self.buckets, &mut folded)?;
        Ok(folded)
    }

    #[inline]
    fn bucket(&self, index: u64) -> usize {
        self.position(index).0
    }

    fn phases(&self, index: u64, phases: &mut [Complex64]) -> f64 {
        for (phase, &middle) in phases.iter_mut().zip(&self.middles) {
            let (sin, cos) = (TAU * self.length.turns(index, middle)).sin_cos();
            *phase = Complex64::new(cos, sin);
        }
        let (_, past) = self.position(index);
        (-SHARPNESS * past.powi(2)).exp()
    }

    fn spread(&self, index: u64, mut visit: impl FnMut(usize, f64)) {
        let (nearest, past) = self.position(index);
        // A term past the middle reaches one bucket fewer before it. A branch would mispredict.
        let is_past_middle = past > 0.0;
        let before = REACH - usize::from(is_past_middle);
        // From one bucket to the next the gain changes by a ratio that itself falls evenly.
        let distance = before as f64 + past;
        let mut gain = (-SHARPNESS * distance * distance).exp();
        let mut ratio = (SHARPNESS * (2.0 * distance - 1.0)).exp();
        for bucket in (nearest + self.buckets - before..).take(2 * REACH) {
            visit(bucket & (self.buckets - 1), gain);
            gain *= ratio;
            ratio *= (-2.0 * SHARPNESS).exp();
        }
    }

    fn locate(&self, bucket: usize, row: &[Complex64]) -> Option<u64> {
        let length = self.length;
        let mut moved = (bucket as u128 * length.0 / self.buckets as u128) as u64;
        for (rung, (&shift, value)) in self.ladder.iter().zip(row).enumerate().skip(1) {
            let error = (value * row[0].conj()).arg() / TAU - length.turns(moved, shift);
            let correction = (error - error.round()) / shift as f64;
            if rung == 1 && correction.abs() * self.buckets as f64 > 1.0 {
                return None; // A term that far away is plainer in its own bucket.
            }
            let size = (correction.abs() * length.float()).round() as u64;
            moved = match correction < 0.0 {
                true => length.subtract(moved, size),
                false => length.add(moved, size),
            };
        }
        Some(length.multiply(moved, self.unstep))
    }
}

/// Arithmetic modulo a number from 1 to 2⁶⁴.
#[derive(Debug, Clone, Copy)]
struct Modulus(u128);

impl Modulus {
    #[inline]
    fn float(self) -> f64 {
        (self.0 - 1) as u64 as f64 + 1.0
    }

    #[inline]
    fn add(self, a: u64, b: u64) -> u64 {
        let sum = u128::from(a) + u128::from(b);
        sum.checked_sub(self.0).unwrap_or(sum) as u64
    }

    #[inline]
    fn subtract(self, a: u64, b: u64) -> u64 {
        a.wrapping_sub(b).wrapping_add(if a < b { self.0 as u64 } else { 0 })
    }

    #[inline]
    fn multiply(self, a: u64, b: u64) -> u64 {
        let product = u128::from(a) * u128::from(b);
        (if self.0.is_power_of_two() { product & (self.0 - 1) } else { product % self.0 }) as u64
    }

    /// The fractional part of a × b over the modulus.
    #[inline]
    fn turns(self, a: u64, b: u64) -> f64 {
        self.multiply(a, b) as f64 / self.float()
    }

    /// The inverse of `a`, if it has one, by Euclid's algorithm.
    fn invert(self, a: u64) -> Option<u64> {
        let mut last = self.0 as i128;
        let mut next = i128::from(a);
        // Each of those is congruent to `a` times its factor.
        let mut last_factor: i128 = 0;
        let mut next_factor: i128 = 1;
        while next != 0 {
            let quotient = last / next;
            last -= quotient * next;
            last_factor -= quotient * next_factor;
            std::mem::swap(&mut last, &mut next);
            std::mem::swap(&mut last_factor, &mut next_factor);
        }
        (last == 1).then(|| last_factor.rem_euclid(self.0 as i128) as u64)
    }

    fn draw(self, random: &mut Random) -> u64 {
        u64::try_from(self.0).map(|n| random.below(n)).unwrap_or_else(|_| random.word())
    }
}

/// A dense transform of one length, planned on first use.
#[derive(Clone, Default)]
pub(super) struct Plan(Arc<OnceLock<Arc<dyn Fft<f64>>>>);

impl Plan {
    /// Transforms each run of `length` values. After an error the values are gone.
    pub fn transform(&self, length: usize, values: &mut Vec<Complex64>) -> Result<()> {
        if self.0.get().is_none() {
            // The planner aborts if it cannot allocate, so first see that its tables would fit.
            // Bluestein's algorithm, for lengths with a large prime factor, takes the most.
            let tables = if length.is_power_of_two() { 2 } else { 12 };
            memory::with_capacity::<Complex64>(tables * length, "the dense transform")?;
        }
        let plan = self.clone();
        let mut owned = std::mem::take(values);
        let watched = owned.len() > LONGEST_UNWATCHED;
        let work = move || {
            let fft = plan.0.get_or_init(|| FftPlanner::new().plan_fft_forward(length));
            let room = fft.get_inplace_scratch_len();
            let mut scratch = memory::filled(room, Complex64::ZERO, "the dense transform")?;
            fft.process_with_scratch(&mut owned, &mut scratch);
            Ok(owned)
        };
        *values = if watched { watch(work) } else { work() }?;
        Ok(())
    }
}

/// Waits for `work` on another thread. After Ctrl-C that thread ends by itself, unobserved.
fn watch<T: Send + 'static>(work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
    let refused = || Error::Memory("the system refused a thread for the dense transform".into());
    let (sender, receiver) = channel();
    std::thread::Builder::new()
        .spawn(move || sender.send(work()).is_ok())
        .map_err(|_| refused())?;
    loop {
        match receiver.recv_timeout(interrupt::POLL_INTERVAL) {
            Ok(result) => return result,
            Err(RecvTimeoutError::Timeout) => interrupt::check()?,
            Err(RecvTimeoutError::Disconnected) => return Err(refused()),
        }
    }
}
