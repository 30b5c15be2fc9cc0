//! The humps of a power spectrum. A tone that is not steady makes one, with any number of ripples.
//!
//! A band of noise is a hump too. It is told apart by being both wide and ragged. The constants were
//! set on recordings of instruments and speech, and on filtered noise.

use super::powers::Powers;
use crate::Result;
use crate::runtime::interrupt;

/// A hump ends where the mean power on both sides is this many times below its top.
const CONTRAST: f64 = 20.0;

/// Any hump may reach `NARROW` bins, or `WIDEST` of its frequency.
const NARROW: usize = 12;
const WIDEST: f64 = 0.05;

/// A hump whose highest ripple has `UNEVEN` of its power, as the pitch of a spoken word has, may reach
/// nearly to 0. If that share is `SMOOTH`, as for a sweep or a fast decay, it may reach any distance.
const UNEVEN: f64 = 0.1;
const SMOOTH: f64 = 0.75;

/// Only a smooth hump may reach further than one part in this many of all bins.
const PARTS: usize = 32;

/// The skirt of a tone is no noise, so that is also measured at these multiples of a hump's reach.
const DISTANCES: [usize; 4] = [1, 2, 4, 8];

/// A top under `HOPELESS` times the level of the next `GLANCE` bins is under any bar. That saves time.
const HOPELESS: f64 = 6.0;
const GLANCE: usize = 16;

/// A peak, and how many bins on each side belong to it.
pub(super) struct Hump<'a> {
    powers: &'a Powers,
    pub bin: usize,
    pub reach: usize,
    /// How far it reaches below and above. `reach` is the larger.
    below: usize,
    above: usize,
}

/// The peaks above `floor` from which the power falls away on both sides, but for one at 0.
pub(super) fn humps(powers: &Powers, floor: f64) -> Result<Vec<Hump<'_>>> {
    let mut humps = Vec::new();
    for (bin, &power) in powers.own().iter().enumerate().skip(1) {
        if bin % (1 << 14) == 0 {
            interrupt::check()?;
        }
        if power > floor && powers.is_peak(bin) {
            humps.extend(Hump::topped_by(powers, bin));
        }
    }
    Ok(humps)
}

impl<'a> Hump<'a> {
    /// The hump whose top is at `bin`, unless that is on the side of a higher one.
    fn topped_by(powers: &'a Powers, bin: usize) -> Option<Self> {
        let below = foot(powers, bin, -1)?;
        let above = foot(powers, bin, 1)?;
        Some(Self { powers, bin, reach: below.max(above), below, above })
    }

    /// Whether noise is unlikely to have made it, if its top has the power `height`. `spread` is how
    /// many bins make one independent value.
    pub fn stands_out(&self, height: f64, spread: f64) -> bool {
        let height = height / self.powers.wandering(self.bin as isize);
        let farthest = self.farthest_noise();
        DISTANCES.iter().take_while(|&times| times * self.reach <= farthest).any(|times| {
            let low = self.bin as isize - (times * self.below) as isize;
            let high = (self.bin + times * self.above) as isize;
            self.is_above_noise(height, low, high, spread)
        })
    }

    /// Whether `height` passes [`Powers::bar`]. Most peaks of noise fail on the first side tried.
    fn is_above_noise(&self, height: f64, low: isize, high: isize, spread: f64) -> bool {
        let powers = self.powers;
        let glance = GLANCE.min(powers.widest_window());
        height > HOPELESS * powers.level(low, -1, glance)
            && height > HOPELESS * powers.level(high, 1, glance)
            && height > powers.bar_by_side(low, -1, spread)
            && height > powers.bar_by_side(high, 1, spread)
    }

    /// How far from the top the noise may be measured. That is within the hump if it is a band of noise.
    fn farthest_noise(&self) -> usize {
        let bins = self.powers.values.len();
        let frequency = self.powers.distance_to_zero(self.bin as isize);
        let share = self.ripple_share();
        let is_apart_from_zero = self.reach < frequency;
        if share >= SMOOTH && is_apart_from_zero {
            return usize::MAX;
        }
        let widest = (bins / PARTS).max(2);
        if share >= UNEVEN && is_apart_from_zero && self.reach <= widest {
            return 4 * self.reach;
        }
        NARROW.max((WIDEST * frequency as f64) as usize).min(widest)
    }

    /// The share of its power that is in its highest ripple.
    fn ripple_share(&self) -> f64 {
        let top = self.powers.values[self.bin];
        let mut ripple = top;
        let mut whole = top;
        for step in [-1, 1] {
            let side = || self.powers.run(self.bin as isize + step, step, self.reach);
            ripple += side().take_while(|&power| power > top / 4.0).sum::<f64>();
            whole += side().sum::<f64>();
        }
        ripple / whole
    }
}

/// How far from `bin` the power has fallen away on one side, unless a higher bin comes first.
fn foot(powers: &Powers, bin: usize, step: isize) -> Option<usize> {
    let top = powers.values[bin];
    let mut distance = 2;
    while distance <= powers.widest_window() {
        let count = (distance / 2).max(3);
        let mut sum = 0.0;
        for power in flank(powers, bin, step, distance, count) {
            if power > top {
                return None;
            }
            sum += power;
        }
        if CONTRAST * sum < top * count as f64 {
            return Some(distance);
        }
        distance += (distance / 4).max(1);
    }
    None
}

/// `count` bins that start `distance` from `bin`, as far as they are not mirror images.
fn flank(
    powers: &Powers,
    bin: usize,
    step: isize,
    distance: usize,
    count: usize,
) -> impl Iterator<Item = f64> {
    let start = bin as isize + step * distance as isize;
    if !powers.is_real {
        return powers.run(start, step, count);
    }
    let room = if step > 0 { powers.own().len() as isize - start } else { start + 1 };
    powers.run(start, step, count.min(room.max(0) as usize))
}
