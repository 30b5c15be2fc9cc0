//! Peaks that are plain to the eye, but that `humps` can miss because of their own neighbours.
//!
//! The sidebands of a note that beats, or of a key that is pressed again and again, are taken there
//! for its noise. So are the harmonics of a wave that has only a few cycles.

use super::powers::Powers;
use crate::Result;
use crate::greedy::Leaders;
use crate::runtime::{interrupt, median};

/// A tower has this many times the median power on each side. The power of noise is exponential, so
/// a bin has 2⁻⁶⁰ chance to pass the true median so far. The median of a few bins is passed more often.
const TOWERING: f64 = 60.0;

/// It has this many times the median of the nearer half of each side. A band of noise that ends
/// within the sides passes the first test, but its top is seldom ten times its own median.
const OVER_THE_NEAR: f64 = 20.0;

/// Each side is this share of its frequency, within these numbers of bins.
const SIDE: f64 = 0.1;
const NARROWEST: usize = 48;
const WIDEST: usize = 4096;

/// Below this bin, a peak may be the top of a slope, with too few bins under it to tell.
const LOWEST: usize = 8;

/// The highest peaks that are looked at, for each tone that is wanted.
const PEAKS_PER_TONE: usize = 32;

/// A dominant peak has this share of all the power, and this many times that of the first bin.
/// Of 40,000 real random walks of 32 to 1,024 steps, 1.1% had one. Complex ones had fewer.
const MOST: f64 = 0.5;
const OVER_THE_FIRST: f64 = 10.0;

/// With fewer bins, white noise too often has a dominant peak. Of 100,000 real signals, 0.08% had one
/// at 32 samples, 0.7% at 24, and 4% at 16.
const FEWEST_BINS: usize = 32;

/// A peak far above the bins on both sides, and how many of those belong to it.
pub(super) struct Tower {
    pub bin: usize,
    pub reach: usize,
}

/// The towers above `floor`, highest first.
pub(super) fn towers(powers: &Powers, floor: f64, k: usize) -> Result<Vec<Tower>> {
    let mut highest = Leaders::new(PEAKS_PER_TONE * (k + 8), floor);
    for (bin, &power) in powers.own().iter().enumerate() {
        if power > highest.bar() && powers.is_peak(bin) {
            highest.offer(power, bin as u64)?;
        }
    }
    let mut towers = Vec::new();
    for bin in highest.keys()? {
        interrupt::check()?;
        let bin = bin as usize;
        let frequency = powers.distance_to_zero(bin as isize);
        let side = ((SIDE * frequency as f64) as usize).clamp(NARROWEST, WIDEST);
        let side = side.min(frequency).min(powers.widest_window());
        let towers_one_way = |step| towers_over(powers, bin, step, side);
        if side >= LOWEST && towers_one_way(-1) && towers_one_way(1) {
            towers.push(Tower { bin, reach: side / 4 });
        }
    }
    Ok(towers)
}

/// Whether `bin` is the highest of the `count` that follow it one way, and far above most of them.
fn towers_over(powers: &Powers, bin: usize, step: isize, count: usize) -> bool {
    let top = powers.values[bin];
    let side = || powers.run(bin as isize + step, step, count);
    let median_of = |bins| median(&mut side().take(bins).collect::<Vec<_>>(), f64::total_cmp);
    side().all(|power| power <= top)
        && top > TOWERING * median_of(count)
        && top > OVER_THE_NEAR * median_of(count / 2)
}

/// The peak that has most of the power, unless it may be a trend.
pub(super) fn dominant(powers: &Powers) -> Option<usize> {
    let own = powers.own();
    let top = powers.highest_bin()?;
    let first = powers.at(1).max(powers.at(-1));
    let has_most = own[top] > MOST * own.iter().sum::<f64>();
    let is_long = powers.values.len() >= FEWEST_BINS;
    let is_no_trend = own[top] > OVER_THE_FIRST * first;
    (is_long && has_most && is_no_trend).then_some(top)
}
