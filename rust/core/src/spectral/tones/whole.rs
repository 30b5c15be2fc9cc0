//! The view of a signal that was read whole: one transform, with the noise measured beside each peak.

use std::f64::consts::{LN_2, PI, TAU};

use num_complex::Complex64;

use super::super::fourier::Plan;
use super::blocks::Blocks;
use super::humps::humps;
use super::powers::{Powers, highest_mean};
use super::refine::ToneFit;
use super::search::{HOPEFUL_MARGIN, Leftover, Line, View};
use super::tone::{Tone, distance, own_share};
use super::towers;
use crate::Result;
use crate::greedy::rank;
use crate::runtime::{interrupt, median, memory};

/// A proposal is compared with this many bins on each side. Its significance is settled after the fit.
const NEIGHBOURS: usize = 64;

/// Only a bin of this many times the noise is looked at closely. The weakest significant tone has
/// about 15, and keeps 40% of that if it lies halfway between two bins.
const SCREEN: f64 = 5.0;

/// Proposals of one round are this many bins apart. A tone that is missing beside a fitted one leaves
/// a peak on either side, and with both proposed, a third of close pairs were not resolved.
const APART: f64 = 16.0;

/// In noise that is not white, the highest peak always looks hopeful. It is tried only this often.
const HOPES: usize = 4;

/// The harmonics of a few heartbeats lie so close that none stands out until all are fitted. So for a
/// short signal, the first such try takes all high peaks that are this many bins apart.
const COMB_APART: f64 = 2.0;

/// A value between bins is made from this many on each side, which hold 99% of a tone's power.
const KERNEL_REACH: usize = 16;

/// A tone that is not steady leaves most within this many bins of it. That is compared with the noise
/// in `BACKGROUND` bins further out, and noise passes `DEVIATIONS` about once in 10,000 times.
const SKIRT: isize = 4;
const BACKGROUND: usize = 128;
const DEVIATIONS: f64 = 4.0;

/// An offset that decays has a steep skirt, so it is compared with just this many bins on each side.
const BESIDE_OFFSET: usize = 16;

/// Under a Hann window, this many bins make one independent value.
const HANN_SPREAD: f64 = 2.0;

/// Under a Hann window, the peak of a steady tone reaches this many bins.
const LOBE: f64 = 2.0;

/// Peaks within this many bins are taken to stand in the same noise.
const SAME_NOISE: isize = 16;

/// A Hann window hides the ends of the signal. A line that is this many times as large without the
/// window lies mostly there, and is measured without it.
const AT_THE_ENDS: f64 = 3.0;

/// The transform of a residual, scaled so that a complex tone on a bin has its amplitude there.
pub(super) struct WholeView<'a> {
    blocks: &'a Blocks,
    is_real: bool,
    plan: Plan,
    values: Vec<Complex64>,
    powers: Powers,
    /// The power in a bin that could be rounding errors.
    floor: f64,
    /// How many of the `HOPES` are left.
    hopes: usize,
}

impl<'a> WholeView<'a> {
    pub fn new(fit: &ToneFit<'a>) -> Self {
        Self {
            blocks: fit.blocks,
            is_real: fit.is_real(),
            plan: Plan::default(),
            values: Vec::new(),
            powers: Powers::default(),
            floor: fit.floor() * own_share(fit.is_real()),
            hopes: HOPES,
        }
    }

    fn update_powers(&mut self) -> Result<()> {
        let mut powers = std::mem::take(&mut self.powers.values);
        powers.clear();
        memory::reserve(&mut powers, self.values.len(), "the dense transform")?;
        powers.extend(self.values.iter().map(Complex64::norm_sqr));
        self.powers = Powers::new(powers, self.is_real);
        interrupt::check()
    }

    fn nearest_bin(&self, speed: f64) -> isize {
        (speed / self.blocks.bin()).round() as isize
    }

    /// The power that a tone has in a bin at its frequency.
    fn height(&self, tone: &Tone) -> f64 {
        tone.power(self.is_real) * own_share(self.is_real)
    }

    /// The noise around a speed, roughly.
    fn level(&self, speed: f64) -> f64 {
        let bin = self.nearest_bin(speed);
        self.powers.level_beside(bin - 2, bin + 2, NEIGHBOURS)
    }

    /// The transform at `offset` bins past `bin`, by Dirichlet's kernel on the bins around it.
    fn between(&self, bin: usize, offset: f64) -> Complex64 {
        if offset == 0.0 {
            return self.values[bin];
        }
        let length = self.values.len();
        let reach = KERNEL_REACH.min(length / 2);
        let mut sum = Complex64::ZERO;
        for place in 0..(2 * reach + 1).min(length) {
            let apart = offset + reach as f64 - place as f64;
            let half_turn = PI * apart / length as f64;
            let value = self.values[(bin + length + place - reach) % length];
            sum += value * Complex64::new(0.5, -0.5 / half_turn.tan());
        }
        sum * (1.0 - Complex64::cis(-TAU * offset)) / length as f64
    }

    /// The tone at the top of the peak at `bin`.
    fn summit(&self, bin: usize) -> Tone {
        let size = |offset| self.between(bin, offset).norm();
        let mut offset = 0.0;
        let mut best = size(offset);
        // Each step is half of the last, so no offset is a whole bin, and the last is 1/256 of one.
        for step in (1..=8).map(|halvings| 0.5f64.powi(halvings)) {
            for tried in [offset - step, offset + step] {
                let tried_size = size(tried);
                if tried_size > best {
                    best = tried_size;
                    offset = tried;
                }
            }
        }
        let speed = (bin as f64 + offset) * self.blocks.bin();
        let value = self.between(bin, offset) * Complex64::cis(speed * self.blocks.middle());
        Tone::seen(speed, value, self.blocks.bin(), self.is_real)
    }

    /// The peaks that may be above the noise, highest first.
    fn screened(&self) -> Result<Vec<usize>> {
        let mut bins = Vec::new();
        let chunks = self.powers.own().chunks(2 * NEIGHBOURS);
        for (start, chunk) in (0..).step_by(2 * NEIGHBOURS).zip(chunks) {
            if start % (1 << 14) == 0 {
                interrupt::check()?;
            }
            let count = (2 * NEIGHBOURS).min(self.values.len());
            let mut around: Vec<_> = self.powers.run(start as isize, 1, count).collect();
            let least = SCREEN * median(&mut around, f64::total_cmp) / LN_2;
            for (bin, &power) in (start..).zip(chunk) {
                if power > least.max(self.floor / 4.0) && self.powers.is_peak(bin) {
                    bins.push(bin);
                }
            }
        }
        rank(&mut bins, |&bin| self.powers.values[bin]);
        Ok(bins)
    }

    /// The most that the peak at `bin` is likely to reach between bins.
    fn highest_near(&self, bin: usize) -> f64 {
        let [below, above] = [-1, 1].map(|step| self.powers.at(bin as isize + step));
        // The two bins around a tone hold at least 81% of its power.
        (self.powers.values[bin] + below.max(above)) / 0.8
    }

    /// The highest tone within two bins of `bin`. A fitted tone there splits the peak in two.
    fn highest_summit(&self, bin: usize) -> Tone {
        let length = self.values.len();
        let mut tones = [length - 1, 0, 1].map(|step| self.summit((bin + step) % length));
        rank(&mut tones, |tone| tone.power(self.is_real));
        tones[0]
    }

    /// At most `room` of the highest peaks, if white noise would seldom be as high.
    fn hopeful(&self, room: usize) -> Vec<Tone> {
        let own = self.powers.own();
        let highest = self.highest_summit(self.powers.highest_bin().unwrap_or(0));
        let bar = ((self.values.len() as f64).ln() + HOPEFUL_MARGIN) * self.powers.mean();
        if self.height(&highest) <= bar {
            return Vec::new();
        }
        let mut found = vec![highest];
        if room > 1 {
            let is_high = |&bin: &usize| own[bin] > self.powers.mean() && self.powers.is_peak(bin);
            let mut others: Vec<_> =
                (0..own.len()).filter(is_high).map(|bin| self.summit(bin)).collect();
            rank(&mut others, |tone| tone.power(self.is_real));
            for tone in others {
                if found.len() < room && !self.is_within(COMB_APART, tone.speed, &found) {
                    found.push(tone);
                }
            }
        }
        found
    }

    /// Whether one of `tones` is within so many bins of a speed.
    fn is_within(&self, bins: f64, speed: f64, tones: &[Tone]) -> bool {
        tones
            .iter()
            .any(|tone| distance(speed, tone.speed, self.is_real) < bins * self.blocks.bin())
    }

    /// Makes this the transform under a Hann window, which mixes each bin with its two neighbours.
    fn taper(&mut self) -> Result<()> {
        let first = self.values[0];
        let mut before = self.values[self.values.len() - 1];
        for bin in 0..self.values.len() {
            let own = self.values[bin];
            let after = self.values.get(bin + 1).unwrap_or(&first);
            self.values[bin] = own - (before + after) / 2.0;
            before = own;
        }
        self.update_powers()
    }

    /// The humps that noise is unlikely to have made, highest first.
    fn significant_humps(&self, spread: f64) -> Result<Vec<Line>> {
        let mut lines = Vec::new();
        for hump in humps(&self.powers, self.floor)? {
            interrupt::check()?;
            if !hump.stands_out(self.highest_near(hump.bin), spread) {
                continue;
            }
            let tone = self.summit(hump.bin);
            if hump.stands_out(self.height(&tone), spread) {
                let reach = hump.reach as f64 * self.blocks.bin();
                lines.push(Line::peak(tone, reach));
            }
        }
        rank(&mut lines, |line| line.tone.power(self.is_real));
        Ok(lines)
    }

    fn is_above_rounding(&self, bin: usize) -> bool {
        self.powers.values[bin] > self.floor
    }

    fn towers(&self) -> Result<Vec<Line>> {
        let towers = towers::towers(&self.powers, self.floor, self.blocks.k)?;
        Ok(towers.iter().map(|tower| self.line_at(tower.bin, tower.reach as f64)).collect())
    }

    /// The peak at `bin`, which reaches so many bins on each side.
    fn line_at(&self, bin: usize, reach: f64) -> Line {
        Line::peak(self.summit(bin), reach * self.blocks.bin())
    }

    /// Whether a line is far larger than the highest of the `tapered` lines within its reach.
    fn is_at_the_ends(&self, line: &Line, tapered: &[Line]) -> bool {
        let is_within =
            |other: &&Line| distance(line.tone.speed, other.tone.speed, self.is_real) <= line.reach;
        let Some(highest) = tapered.iter().find(is_within) else {
            return false;
        };
        line.tone.amplitude.norm() > AT_THE_ENDS * highest.tone.amplitude.norm()
    }

    /// Takes the mean out of the transform, and returns it if it stands above the noise.
    fn take_offset(&mut self) -> Result<Option<Line>> {
        let tone = Tone::seen(0.0, self.values[0], self.blocks.bin(), self.is_real);
        let level = self.powers.level_beside(-2, 2, BESIDE_OFFSET);
        let bar = self.floor.max(level * self.powers.rarity(level));
        let stands_out = self.height(&tone) > bar;
        self.values[0] = Complex64::ZERO;
        self.update_powers()?;
        Ok(stands_out.then_some(Line::peak(tone, self.blocks.bin())))
    }
}

impl View for WholeView<'_> {
    fn look(&mut self, fit: &ToneFit<'_>) -> Result<()> {
        let [re, im] = fit.residual();
        let scale = 1.0 / re.len() as f64;
        self.values.clear();
        memory::reserve(&mut self.values, re.len(), "the dense transform")?;
        self.values.extend(re.iter().map(|re| Complex64::from(re * scale)));
        self.values.iter_mut().zip(im).for_each(|(value, im)| value.im = im * scale);
        self.plan.transform(re.len(), &mut self.values)?;
        self.update_powers()
    }

    fn propose(&mut self, fit: &ToneFit<'_>, room: usize) -> Result<Vec<Tone>> {
        let is_wanted = |tone: &Tone| {
            tone.power(self.is_real) > fit.floor()
                && tone.is_new(&fit.tones, self.blocks.bin(), self.is_real)
        };
        let mut found: Vec<Tone> = Vec::new();
        let mut waiting = 0;
        for bin in self.screened()? {
            interrupt::check()?;
            // Room is kept for higher peaks that wait, but not at the cost of the first k tones.
            let has_k = fit.tones.len() + found.len() >= self.blocks.k;
            let is_room_taken = has_k && found.len() + waiting >= room;
            if found.len() == room || is_room_taken {
                break;
            }
            let speed = bin as f64 * self.blocks.bin();
            if self.is_within(APART, speed, &found) {
                waiting += 1;
                continue;
            }
            let level = self.level(speed);
            let bar = level * (self.powers.rarity(level) - HOPEFUL_MARGIN);
            if self.highest_near(bin) <= bar {
                continue;
            }
            let tone = self.highest_summit(bin);
            if self.height(&tone) > bar && is_wanted(&tone) {
                found.push(tone);
            }
        }
        if found.is_empty() && self.hopes > 0 {
            let is_first_of_short = self.hopes == HOPES && self.blocks.is_short();
            let room = if is_first_of_short { room } else { 1 };
            found.extend(self.hopeful(room).into_iter().filter(is_wanted));
            self.hopes -= 1;
        }
        Ok(found)
    }

    fn is_something(&self, tone: &Tone) -> bool {
        self.height(tone) > HOPEFUL_MARGIN * self.level(tone.speed)
    }

    fn is_significant(&self, tone: &Tone) -> bool {
        let bin = self.nearest_bin(tone.speed);
        let wandering = if tone.speed == 0.0 { 1.0 } else { self.powers.wandering(bin) };
        self.height(tone) > self.powers.bar(bin - 2, bin + 2, 1.0) * wandering
    }

    fn leftover(&self, low: f64, high: f64) -> Leftover {
        let low = self.nearest_bin(low) - SKIRT;
        let high = self.nearest_bin(high) + SKIRT;
        let count = (high - low + 1) as usize;
        let sum: f64 = self.powers.run(low, 1, count).sum();
        let level = self.powers.level_beside(low - 1, high + 1, BACKGROUND).max(self.floor);
        let count = count as f64;
        Leftover {
            noise: level / own_share(self.is_real),
            excess: (sum - count * level) / own_share(self.is_real),
            is_noise: sum <= count * level * highest_mean(count, DEVIATIONS),
        }
    }

    fn rules_out(&self, power: f64) -> bool {
        // Neither a window nor a place between bins gives a peak four times the power of its bin.
        let highest = self.powers.highest();
        highest <= self.floor || 4.0 * highest < power * own_share(self.is_real)
    }

    fn lines(&mut self) -> Result<Vec<Line>> {
        let offset = self.take_offset()?;
        let plain = self.significant_humps(1.0)?;
        let dominant = towers::dominant(&self.powers).filter(|&bin| self.is_above_rounding(bin));
        let dominant = dominant.map(|bin| self.line_at(bin, LOBE));
        self.taper()?;
        let towers = self.towers()?;
        let tapered = self.significant_humps(HANN_SPREAD)?;
        let (at_the_ends, other_plain): (Vec<_>, Vec<_>) =
            plain.into_iter().partition(|line| self.is_at_the_ends(line, &tapered));

        // Of the lines that stand for one peak, the caller keeps the first.
        let mut lines = Vec::from_iter(offset);
        lines.extend(at_the_ends);
        lines.extend(tapered);
        lines.extend(other_plain);
        lines.extend(towers);
        lines.extend(dominant);
        Ok(lines)
    }

    fn higher_near(&self, tone: &Tone) -> Vec<Line> {
        let middle = self.nearest_bin(tone.speed);
        let around = middle - SAME_NOISE..=middle + SAME_NOISE;
        let bins = around.map(|bin| bin.rem_euclid(self.values.len() as isize) as usize);
        let is_high =
            |&bin: &usize| self.powers.is_peak(bin) && self.highest_near(bin) > self.height(tone);
        let reach = LOBE * self.blocks.bin();
        // A peak that reaches 0 is a trend.
        let is_higher = |other: &Tone| {
            self.height(other) > self.height(tone)
                && distance(other.speed, 0.0, self.is_real) > reach
        };
        let higher = bins.filter(is_high).map(|bin| self.summit(bin)).filter(is_higher);
        higher.map(|tone| Line::peak(tone, reach)).collect()
    }
}
