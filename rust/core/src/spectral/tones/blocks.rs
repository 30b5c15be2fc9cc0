//! Which samples are read, and what a tone looks like in them.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::tone::wrapped;
use crate::runtime::{Random, memory, sort_by_rank};
use crate::{Result, ensure};

/// The largest k. A step of the fit takes time and memory as its square.
const MAX_TONES: u64 = 256;

/// The longest signal. Past it, a phase would be rounded by more than a millionth of a turn.
const MAX_LENGTH: u64 = 1 << 34;

/// The fewest blocks. Tones within one coarse bin are told apart by one number from each.
const FEWEST_BLOCKS: usize = 80;
const BLOCKS_PER_TONE: usize = 4;

/// The fewest samples. They place a tone 6 dB below the noise to 0.003 bin.
const FEWEST_SAMPLES: usize = 160 << 10;

/// A shorter signal is read to its last sample, in at least `SHORT_BLOCKS` blocks if it has so many.
const SHORTEST_IN_BLOCKS: u64 = 4096;
const SHORT_BLOCKS: u64 = 128;

/// The most samples that are read unasked. A search of so many takes about 2 GB.
const MOST_UNASKED: usize = 1 << 24;

/// However few samples are asked for, they fill this many blocks of at least this width.
const BAREST_BLOCKS: usize = 64;
const BAREST_WIDTH: usize = 8;

/// Blocks are never so narrow as to make more slots than this. Each proposal transforms them all.
const MOST_SLOTS: u64 = 1 << 21;

/// The signal is cut into slots of one width, and some of them are the blocks.
#[derive(Debug, Clone)]
pub struct Blocks {
    pub(super) k: usize,
    width: usize,
    pub(super) slots: usize,
    /// The slots that are read, in order.
    pub(super) chosen: Vec<usize>,
    seed: u64,
}

impl Blocks {
    /// The blocks of a first look for `k` tones among `length` samples.
    pub fn new(length: u64, k: u64, seed: u64) -> Result<Self> {
        ensure!(
            (4..=MAX_LENGTH).contains(&length),
            Invalid,
            "the signal must have from 4 to 2**34 samples, not {length}"
        );
        ensure!((1..=MAX_TONES).contains(&k), Invalid, "k must be from 1 to {MAX_TONES}, not {k}");
        let k = k as usize;
        let mut width = usual_width(length);
        let mut count = FEWEST_BLOCKS.max(FEWEST_SAMPLES / width);
        // More tones take more blocks, which may be narrower up to a point.
        while count < BLOCKS_PER_TONE * k {
            count *= 2;
            width = (width / 2).max(512);
        }
        let slots = (length / width as u64) as usize;
        if slots <= 2 * count {
            count = slots;
        }
        Ok(Self { k, width, slots, chosen: spread(count, slots, seed), seed })
    }

    /// Blocks that hold `samples` samples, or all that there are, rounded down to whole blocks.
    pub fn holding(samples: u64, length: u64, k: u64, seed: u64) -> Result<Self> {
        let Self { k, mut width, .. } = Self::new(length, k, seed)?;
        let narrowest = BAREST_WIDTH.max(length.div_ceil(MOST_SLOTS).next_power_of_two() as usize);
        let least = length.min((BAREST_BLOCKS * narrowest) as u64);
        ensure!(
            samples >= least,
            Invalid,
            "samples must be at least {least} for a signal of this length, not {samples}"
        );
        let samples = memory::check::<f64>(samples.min(length).into(), "the samples")?;
        if (samples as u64) < length {
            width = width.next_power_of_two().max(narrowest);
            let wanted_blocks = FEWEST_BLOCKS.max(BLOCKS_PER_TONE * k);
            while width > narrowest && samples / width < wanted_blocks {
                width /= 2;
            }
        }
        let slots = (length / width as u64) as usize;
        Ok(Self { k, width, slots, chosen: spread(samples / width, slots, seed), seed })
    }

    /// These blocks and more, for a second look: all of a signal that is not too long for that.
    pub fn widened(&self) -> Option<Self> {
        let most = MOST_UNASKED / self.width;
        let count =
            if self.slots <= most { self.slots } else { most.checked_sub(self.chosen.len())? };
        if count <= self.chosen.len() {
            return None;
        }
        let mut chosen = spread(count, self.slots, self.seed);
        chosen.extend(&self.chosen);
        sort_by_rank(&mut chosen, |&slot| slot as i64);
        chosen.dedup();
        Some(Self { chosen, ..*self })
    }

    /// Whether the signal is so short that a fit of many tones takes no time.
    pub(super) fn is_short(&self) -> bool {
        ((self.slots * self.width) as u64) < SHORTEST_IN_BLOCKS
    }

    /// Whether every slot is read.
    pub(super) fn is_whole(&self) -> bool {
        self.chosen.len() == self.slots
    }

    /// The samples in a block.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The first sample of each block, in order. It is a multiple of the width.
    pub fn starts(&self) -> impl Iterator<Item = u64> + '_ {
        self.chosen.iter().map(|&slot| slot as u64 * self.width as u64)
    }

    /// The samples in all blocks.
    pub fn samples(&self) -> usize {
        self.chosen.len() * self.width
    }

    /// The sample from which time is counted.
    pub(super) fn middle(&self) -> f64 {
        (self.slots / 2) as f64 * self.width as f64
    }

    /// The time from the first sample of a block to its middle.
    pub(super) fn half_width(&self) -> f64 {
        (self.width - 1) as f64 / 2.0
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
        let half = wrapped(speed) / 2.0;
        let width = self.width as f64;
        let size = if half.abs() < 1e-200 { width } else { (half * width).sin() / half.sin() };
        Complex64::from_polar(size, half * (width - 1.0))
    }
}

/// A power of two near the root of the length, or for a short signal, a divisor of the length.
fn usual_width(length: u64) -> usize {
    if length >= SHORTEST_IN_BLOCKS {
        return 1 << (length.ilog2() / 2);
    }
    let divisors = (1..=length / SHORT_BLOCKS).filter(|&width| length.is_multiple_of(width));
    divisors.max().unwrap_or(1) as usize
}

/// One slot from each of `count` even stretches: spread out, but with no period to alias.
fn spread(count: usize, slots: usize, seed: u64) -> Vec<usize> {
    let mut random = Random::new(seed, "tones");
    let from_stretch = |place| {
        let start = place * slots / count;
        let end = (place + 1) * slots / count;
        start + random.below((end - start) as u64) as usize
    };
    (0..count).map(from_stretch).collect()
}
