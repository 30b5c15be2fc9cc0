//! One tone, and distances between frequencies.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

/// A new tone is at least this many bins from the others. Nearer, it would only bend one of them.
pub(super) const NEAREST: f64 = 0.2;

/// amplitude × exp(i × speed × t), or its real part, with t counted from the middle of the signal.
/// A speed is a frequency in radians a sample.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Tone {
    pub speed: f64,
    pub amplitude: Complex64,
    /// Whether it is a real tone at 0 or at half the rate, which has no phase and cannot move.
    pub is_fixed: bool,
}

impl Tone {
    /// The tone that has `value` in a transform whose bins are `bin` apart.
    pub fn seen(speed: f64, value: Complex64, bin: f64, is_real: bool) -> Self {
        if !is_real {
            return Self { speed, amplitude: value, is_fixed: false };
        }
        // A real tone is half at its frequency and half at the mirror image, unless those are one.
        match [0.0, PI].into_iter().find(|&end| distance(speed, end, true) < NEAREST * bin) {
            Some(speed) => Self { speed, amplitude: value.re.into(), is_fixed: true },
            None => Self { speed, amplitude: value * 2.0, is_fixed: false },
        }
    }

    /// Its mean square.
    pub fn power(&self, is_real: bool) -> f64 {
        self.amplitude.norm_sqr() * if is_real && !self.is_fixed { 0.5 } else { 1.0 }
    }

    /// The same tone with a speed from −π to π, or from 0 if it is real.
    pub fn folded(self, is_real: bool) -> Self {
        let speed = wrapped(self.speed);
        if is_real && speed < 0.0 {
            return Self { speed: -speed, amplitude: self.amplitude.conj(), ..self };
        }
        Self { speed, ..self }
    }

    /// Whether it is far enough from `others` to be fitted beside them.
    pub fn is_new(&self, others: &[Self], bin: f64, is_real: bool) -> bool {
        others.iter().all(|other| distance(self.speed, other.speed, is_real) > NEAREST * bin)
    }
}

/// The share of a tone's power that is at its own frequency, and not at the mirror image.
pub(super) fn own_share(is_real: bool) -> f64 {
    if is_real { 0.5 } else { 1.0 }
}

/// The speed from −π to π that gives the same samples.
pub(super) fn wrapped(speed: f64) -> f64 {
    speed - TAU * ((speed + PI) / TAU).floor()
}

/// How far apart two tones are. A real one is also at its mirror image.
pub(super) fn distance(a: f64, b: f64, is_real: bool) -> f64 {
    let to_mirror = if is_real { wrapped(a + b).abs() } else { PI };
    wrapped(a - b).abs().min(to_mirror)
}
