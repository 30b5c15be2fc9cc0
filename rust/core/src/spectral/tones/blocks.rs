//! Which samples are read, and what a tone looks like in them.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use crate::runtime::Random;
use crate::{Result, ensure};

/// The largest k. A step of the fit takes time as its cube.
const MAX_TONES: u64 = 256;

/// The longest signal. Past it, a phase would be rounded by more than a millionth of a turn.
const MAX_LENGTH: u64 = 1 << 34;

/// The fewest blocks. Tones within one coarse bin are told apart by one number from each.
const FEWEST_BLOCKS: usize = 80;
const BLOCKS_PER_TONE: usize = 4;

/// The fewest samples. They place a tone 6 dB below the noise to 0.003 bin.
const FEWEST_SAMPLES: usize = 160 << 10;

/// A shorter signal is one sample to a block.
const SHORTEST_IN_BLOCKS: u64 = 4096;

/// The signal is cut into slots of one width, and some of them are the blocks.
#[derive(Debug, Clone)]
pub struct Blocks {
    pub(super) k: usize,
    width: usize,
    pub(super) slots: usize,
    /// The slots that are read, in order.
    pub(super) chosen: Vec<usize>,
}

/// amplitude × exp(i × speed × t), or its real part, with t counted from the middle of the signal.
#[derive(Debug, Clone, Copy)]
pub(super) struct Tone {
    pub speed: f64,
    pub amplitude: Complex64,
    /// Whether it is a real tone at 0 or at half the rate, which has no phase and cannot move.
    pub is_fixed: bool,
}

impl Tone {
    /// Its mean square.
    pub fn power(&self, is_real: bool) -> f64 {
        self.amplitude.norm_sqr() * if is_real && !self.is_fixed { 0.5 } else { 1.0 }
    }
}

impl Blocks {
    /// The blocks that serve to find `k` tones among `length` samples.
    pub fn new(length: u64, k: u64, seed: u64) -> Result<Self> {
        ensure!(
            (4..=MAX_LENGTH).contains(&length),
            Invalid,
            "the signal must have from 4 to 2**34 samples, not {length}"
        );
        ensure!((1..=MAX_TONES).contains(&k), Invalid, "k must be from 1 to {MAX_TONES}, not {k}");
        let k = k as usize;
        let mut width = if length < SHORTEST_IN_BLOCKS { 1 } else { 1 << (length.ilog2() / 2) };
        let mut count = FEWEST_BLOCKS.max(FEWEST_SAMPLES / width);
        // More tones take more blocks, which may be narrower up to a point.
        while count < BLOCKS_PER_TONE * k {
            (count, width) = (2 * count, (width / 2).max(512));
        }
        let slots = (length / width as u64) as usize;
        let mut random = Random::new(seed, "tones");
        // One slot from each of `count` even stretches: spread out, but with no period to alias.
        let mut stretch = |place| {
            let (start, end) = (place * slots / count, (place + 1) * slots / count);
            start + random.below((end - start) as u64) as usize
        };
        let is_whole = slots <= 2 * count;
        let chosen =
            if is_whole { (0..slots).collect() } else { (0..count).map(&mut stretch).collect() };
        Ok(Self { k, width, slots, chosen })
    }

    /// The samples in a block.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The first sample of each block, in order. It is a multiple of the width.
    pub fn starts(&self) -> impl Iterator<Item = u64> + '_ {
        self.chosen.iter().map(|&slot| slot as u64 * self.width as u64)
    }

    pub(super) fn samples(&self) -> usize {
        self.chosen.len() * self.width
    }

    /// The sample from which time is counted.
    pub(super) fn middle(&self) -> f64 {
        (self.slots / 2) as f64 * self.width as f64
    }

    /// The time at which each block starts.
    pub(super) fn times(&self) -> impl Iterator<Item = f64> + '_ {
        self.starts().map(|start| start as f64 - self.middle())
    }

    /// The speed of one bin of a transform of the whole signal.
    pub(super) fn bin(&self) -> f64 {
        TAU / (self.slots as f64 * self.width as f64)
    }

    /// exp(i × speed × t) at the start of each block.
    pub(super) fn phases(&self, speed: f64) -> Vec<Complex64> {
        self.times().map(|time| Complex64::cis(speed * time)).collect()
    }

    /// The sum of exp(i × speed × t) over a block that starts at 0.
    pub(super) fn block_sum(&self, speed: f64) -> Complex64 {
        let (half, width) = (wrapped(speed) / 2.0, self.width as f64);
        let size = if half.abs() < 1e-200 { width } else { (half * width).sin() / half.sin() };
        Complex64::from_polar(size, half * (width - 1.0))
    }
}

/// The speed from −π to π that gives the same samples.
pub(super) fn wrapped(speed: f64) -> f64 {
    speed - TAU * ((speed + PI) / TAU).floor()
}

/// How far apart two tones are. A real one is also at its mirror image.
pub(super) fn distance(a: f64, b: f64, is_real: bool) -> f64 {
    wrapped(a - b).abs().min(if is_real { wrapped(a + b).abs() } else { PI })
}
