//! A power spectrum, and the level of the noise beside a place in it.

use std::f64::consts::LN_2;

use super::search::MARGIN;
use crate::runtime::median;

/// The noise is measured over this many bins on each side, as far as it stays level.
const WINDOWS: [usize; 5] = [4, 16, 64, 256, 1024];

/// Noise changes fastest near 0, so a window of more bins than this is no wider than its distance from 0.
const SHORT: usize = 64;

/// A wider window is not believed if it is lower than a narrower one by this many standard errors.
const FALLS: f64 = 2.5;

/// A bin above this many times the level of the noise is taken for a tone, and left out of the level.
const OUTLIER: f64 = 6.0;

/// Noise that wanders has a power like 1/f², so a peak in the first bins is far above the next ones.
/// If the `LOW` first bins have `RED` times the level of later ones, the bar rises in the same way
/// below the bin `WANDERING`. Without that, one signal of pink noise in five gave a tone.
const LOW: usize = 24;
const RED: f64 = 2.0;
const WANDERING: f64 = 10.0;

/// The power in each bin of a transform. Bins wrap around.
#[derive(Default)]
pub(super) struct Powers {
    pub values: Vec<f64>,
    pub is_real: bool,
    total: f64,
}

impl Powers {
    pub fn new(values: Vec<f64>, is_real: bool) -> Self {
        Self { total: values.iter().sum(), values, is_real }
    }

    pub fn at(&self, bin: isize) -> f64 {
        match self.values.get(bin as usize) {
            Some(&power) => power,
            None => self.values[bin.rem_euclid(self.values.len() as isize) as usize],
        }
    }

    /// The bins that are not mirror images of others.
    pub fn own(&self) -> &[f64] {
        if self.is_real { &self.values[..=self.values.len() / 2] } else { &self.values }
    }

    pub fn mean(&self) -> f64 {
        self.total / self.values.len() as f64
    }

    /// The highest power, or 0.
    pub fn highest(&self) -> f64 {
        self.own().iter().copied().fold(0.0, f64::max)
    }

    pub fn highest_bin(&self) -> Option<usize> {
        let own = self.own();
        (0..own.len()).max_by(|&a, &b| own[a].total_cmp(&own[b]))
    }

    /// How many bins lie from 0 to `bin`, the shorter way round.
    pub fn distance_to_zero(&self, bin: isize) -> usize {
        let bins = self.values.len();
        let bin = bin.rem_euclid(bins as isize) as usize;
        bin.min(bins - bin)
    }

    /// Whether a bin is at least as high as both of its neighbours.
    pub fn is_peak(&self, bin: usize) -> bool {
        let power = self.values[bin];
        power >= self.at(bin as isize - 1) && power >= self.at(bin as isize + 1)
    }

    /// The `count` bins from `start` on, upwards for a `step` of 1 and downwards for −1.
    pub fn run(&self, start: isize, step: isize, count: usize) -> impl Iterator<Item = f64> + '_ {
        (0..count as isize).map(move |place| self.at(start + step * place))
    }

    /// The most bins on one side of a place that are worth looking at.
    pub fn widest_window(&self) -> usize {
        (self.values.len() / 3).max(1)
    }

    /// The mean power of the noise in a run of bins, without the tones among them.
    pub fn level(&self, start: isize, step: isize, count: usize) -> f64 {
        let mut powers: Vec<_> = self.run(start, step, count).collect();
        // The power of noise is exponential, so its median is ln 2 of its mean.
        let most = OUTLIER * median(&mut powers, f64::total_cmp) / LN_2;
        powers.retain(|&power| power <= most);
        // Noise that is cut off there has this share of its mean.
        let kept_share = 1.0 - OUTLIER / OUTLIER.exp_m1();
        powers.iter().sum::<f64>() / powers.len() as f64 / kept_share
    }

    /// The level in `count` bins from `low` down or from `high` up. At the edge of a band of noise
    /// only the higher of the two is right.
    pub fn level_beside(&self, low: isize, high: isize, count: usize) -> f64 {
        let count = count.min(self.widest_window());
        self.level(low, -1, count).max(self.level(high, 1, count))
    }

    /// The multiple of `level` that noise of that level seldom reaches in any bin. Where the noise is
    /// stronger than on average, fewer bins can have such noise, and the multiple is lower.
    pub fn rarity(&self, level: f64) -> f64 {
        let bins = self.values.len() as f64;
        let noisy_bins = (self.total / level).max(1.0).min(bins);
        noisy_bins.ln() + MARGIN
    }

    /// By how much the bar at `bin` rises for noise that wanders.
    pub fn wandering(&self, bin: isize) -> f64 {
        let frequency = self.distance_to_zero(bin).max(1) as f64;
        if frequency >= WANDERING {
            return 1.0;
        }
        // The later bins are those from `later` to 3 × `later`.
        let later = (self.values.len() / 8).clamp(1, 16 * LOW);
        let low = self.level_beside(-2, 2, LOW.min(later));
        let high = self.level(3 * later as isize, -1, 2 * later);
        if low > RED * high { (WANDERING / frequency).powi(2) } else { 1.0 }
    }

    /// The power that noise seldom reaches between `low` and `high`, by the bins from those outwards.
    /// `spread` is how many bins make one independent value.
    pub fn bar(&self, low: isize, high: isize, spread: f64) -> f64 {
        self.bar_by_side(low, -1, spread).max(self.bar_by_side(high, 1, spread))
    }

    /// The bar by the bins on one side alone.
    pub fn bar_by_side(&self, start: isize, step: isize, spread: f64) -> f64 {
        let mut bar = f64::INFINITY;
        let mut least_level = 0.0;
        let widest = self.distance_to_zero(start).max(SHORT);
        for window in WINDOWS.into_iter().filter(|&window| window <= widest) {
            let count = window.min(self.widest_window());
            let level = self.level(start, step, count);
            if level < least_level {
                break;
            }
            // Noise passes x times the mean of m others with probability (1 + x / m)^−m.
            let others = count as f64 / spread;
            let bar_of_window = level * others * (self.rarity(level) / others).exp_m1();
            bar = bar.min(bar_of_window);
            least_level = least_level.max(level / (1.0 + FALLS / others.sqrt()));
        }
        bar
    }
}

/// The mean of `count` powers of noise seldom passes this many times their level: as seldom as a
/// normal variable passes `deviations`. This is the cube-root rule of Wilson and Hilferty.
pub(super) fn highest_mean(count: f64, deviations: f64) -> f64 {
    (1.0 + deviations / (3.0 * count.sqrt())).powi(3)
}
