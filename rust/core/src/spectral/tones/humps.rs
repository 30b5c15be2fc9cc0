//! The humps of a power spectrum. A tone that is not steady makes one, with any number of ripples.
//!
//! A band of noise is a hump too. It is told apart by being both wide and ragged. The constants were
//! set on recordings of instruments and speech, and on filtered noise.

use super::powers::Powers;
use crate::Result;
use crate::runtime::interrupt;

/// A hump ends where the mean power on both sides is this many times below its top.
const CONTRAST: f64 = 20.0;

/// A hump is narrow if it reaches no further than this share of its frequency, or than `NARROW` bins.
const WIDEST: f64 = 0.25;
const NARROW: usize = 12;

/// A hump is ragged if its highest ripple has less than this share of its power.
const RAGGED: f64 = 0.08;

/// The skirt of a tone is no noise, so that is also measured at these multiples of a hump's reach.
const DISTANCES: [usize; 4] = [1, 2, 4, 8];

/// A top under `HOPELESS` times the level of the next `GLANCE` bins is under any bar. That saves time.
const HOPELESS: f64 = 6.0;
const GLANCE: usize = 16;

/// Noise that wanders has the power 1/f², so a peak in the first bins is far above the next ones.
/// Below this bin the bar rises in the same way.
const WANDERING: f64 = 10.0;

/// A peak, and how many bins on each side belong to it.
pub(super) struct Hump<'a> {
    powers: &'a Powers,
    pub bin: usize,
    pub reach: usize,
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
        let top = powers.values[bin];
        let mut reach = 0;
        // Each side is followed down to its own foot, since the next hump may be near on one only.
        for step in [-1, 1] {
            let mut foot = 2;
            loop {
                let count = (foot / 2).max(3);
                let mut sum = 0.0;
                for power in flank(powers, bin, step, foot, count) {
                    if power > top {
                        return None;
                    }
                    sum += power;
                }
                if CONTRAST * sum < top * count as f64 {
                    break;
                }
                foot += (foot / 4).max(1);
                if foot > powers.widest_window() {
                    return None;
                }
            }
            reach = reach.max(foot);
        }
        Some(Self { powers, bin, reach })
    }

    /// Whether noise is unlikely to have made it, if its top has the power `height`. `spread` is how
    /// many bins make one independent value.
    pub fn stands_out(&self, height: f64, spread: f64) -> bool {
        let frequency = self.bin.min(self.powers.values.len() - self.bin);
        let height = height / (WANDERING / frequency as f64).powi(2).max(1.0);
        let mut farthest = NARROW.max((WIDEST * frequency as f64) as usize);
        if !self.is_ragged() && (self.reach < frequency || !self.powers.is_real) {
            farthest = farthest.max(4 * self.reach);
        }
        let distances = DISTANCES.iter().map(|times| times * self.reach);
        distances.take_while(|&distance| distance <= farthest).any(|distance| {
            let low = self.bin as isize - distance as isize;
            let high = (self.bin + distance) as isize;
            height > HOPELESS * self.powers.level_beside(low, high, GLANCE)
                && height > self.powers.bar(low, high, spread)
        })
    }

    fn is_ragged(&self) -> bool {
        let top = self.powers.values[self.bin];
        let mut ripple = top;
        let mut whole = top;
        for step in [-1, 1] {
            let side = || self.powers.run(self.bin as isize + step, step, self.reach);
            ripple += side().take_while(|&power| power > top / 4.0).sum::<f64>();
            whole += side().sum::<f64>();
        }
        ripple < RAGGED * whole
    }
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
    let room = match (powers.is_real, step > 0) {
        (false, _) => count as isize,
        (true, false) => start + 1,
        (true, true) => powers.own().len() as isize - start,
    };
    powers.run(start, step, count.min(room.max(0) as usize))
}
