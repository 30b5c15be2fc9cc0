//! The view of blocks with gaps: a coarse bin by its power in all blocks, then a frequency by its phases.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::super::fourier::Plan;
use super::blocks::Blocks;
use super::powers::{Powers, highest_mean};
use super::refine::ToneFit;
use super::search::{HOPEFUL_MARGIN, Leftover, Line, MARGIN, View};
use super::tone::{Tone, own_share, wrapped};
use crate::Result;
use crate::greedy::{Leaders, dot, rank};
use crate::runtime::{interrupt, median, memory};

/// The fine search tries this many frequencies in each bin of the whole signal, or up to twice that.
const OVERSAMPLING: usize = 2;

/// A coarse bin is compared with the median of this many around it, since real noise is not white.
const NEIGHBOURS: usize = 32;

/// A bin stands out at this many standard deviations of its mean power above that median.
const STANDS_OUT: f64 = 4.5;

/// At this many it is more than noise. White noise has no such bin among millions.
const BEYOND_NOISE: f64 = 6.0;

/// What a tone leaves in its coarse bin is compared with this many bins on each side, past the next.
const BACKGROUND: usize = 4;

/// One round takes peaks down to this share of the power of its first. Weaker ones may be its skirt.
const RANGE: f64 = 1e-4;

/// A tone halfway between two bins has this share of its power in each.
const LEAST_IN_BIN: f64 = 0.4;

/// The transform of each block of a residual.
pub(super) struct GappedView<'a> {
    blocks: &'a Blocks,
    is_real: bool,
    coarse: Plan,
    fine: Plan,
    /// A real signal has two blocks in one transform, as its real and imaginary parts.
    spectra: Vec<Complex64>,
    /// For each coarse bin, the power of white noise that would fill it as much.
    powers: Powers,
    /// The power of a tone that could be rounding errors.
    floor: f64,
}

impl<'a> GappedView<'a> {
    pub fn new(fit: &ToneFit<'a>) -> Self {
        Self {
            blocks: fit.blocks,
            is_real: fit.is_real(),
            coarse: Plan::default(),
            fine: Plan::default(),
            spectra: Vec::new(),
            powers: Powers::default(),
            floor: fit.floor(),
        }
    }

    /// The value of a coarse bin in each block. Bins wrap around.
    fn values(&self, bin: usize) -> Vec<Complex64> {
        let width = self.blocks.width();
        let bin = bin % width;
        let spectra = self.spectra.chunks(width);
        if !self.is_real {
            return spectra.map(|spectrum| spectrum[bin]).collect();
        }
        // The first half of the blocks went in as real parts, and the second as imaginary ones.
        let pairs = spectra.map(|spectrum| (spectrum[bin], spectrum[(width - bin) % width].conj()));
        let second = pairs.clone().map(|(own, mirror)| (own - mirror) * Complex64::new(0.0, -0.5));
        let first = pairs.map(|(own, mirror)| (own + mirror) * 0.5);
        first.chain(second).take(self.blocks.chosen.len()).collect()
    }

    /// The speed of one coarse bin.
    fn step(&self) -> f64 {
        TAU / self.blocks.width() as f64
    }

    fn nearest_bin(&self, speed: f64) -> isize {
        (speed / self.step()).round() as isize
    }

    /// The power of a tone that gives this power to the coarse bin that it is on.
    fn as_tone(&self, power: f64) -> f64 {
        power / (self.blocks.width() as f64 * own_share(self.is_real))
    }

    /// The most power that a coarse bin has where the noise has `level`.
    fn highest_noise(&self, level: f64) -> f64 {
        level * highest_mean(self.blocks.chosen.len() as f64, BEYOND_NOISE)
    }

    /// A tone's power, over what the noise in its coarse bin would give a tone there.
    fn evidence(&self, tone: &Tone) -> f64 {
        let noise = self.as_tone(self.powers.at(self.nearest_bin(tone.speed)));
        tone.power(self.is_real) * self.blocks.chosen.len() as f64 / noise
    }

    /// The strongest coarse bin, and others that are peaks and stand out. The strongest are first.
    fn outstanding(&self, count: usize) -> Result<Vec<usize>> {
        let bar = 1.0 + STANDS_OUT / (self.blocks.chosen.len() as f64).sqrt();
        let own = self.powers.own();
        let strongest = self.powers.highest();
        let mut leaders = Leaders::new(count, 0.0);
        let starts = (0..own.len()).step_by(NEIGHBOURS);
        for (start, around) in starts.zip(self.powers.values.chunks(NEIGHBOURS)) {
            let typical = median(&mut around.to_vec(), f64::total_cmp);
            for (bin, &power) in own.iter().enumerate().skip(start).take(NEIGHBOURS) {
                if power == strongest || (power > bar * typical && self.powers.is_peak(bin)) {
                    leaders.offer(power, bin as u64)?;
                }
            }
        }
        Ok(leaders.keys()?.into_iter().map(|bin| bin as usize).collect())
    }

    /// The share of a turn by which a coarse bin advances from one slot to the next.
    fn advance(&self, bin: usize) -> Result<f64> {
        let length = (OVERSAMPLING * self.blocks.slots).next_power_of_two();
        let mut fine = memory::filled(length, Complex64::ZERO, "the fine search")?;
        for (&slot, value) in self.blocks.chosen.iter().zip(self.values(bin)) {
            fine[slot] = value;
        }
        self.fine.transform(length, &mut fine)?;
        let power = |place: usize| fine[place % length].norm_sqr();
        let higher = |top, place| if power(place) > power(top) { place } else { top };
        let top = (1..length).fold(0, higher);
        // A parabola through the three highest sizes has its top near that of the peak.
        let [before, at, after] = [top + length - 1, top, top + 1].map(|place| power(place).sqrt());
        let curvature = 2.0 * at - before - after;
        let past = (after - before) / (2.0 * curvature).max(f64::MIN_POSITIVE);
        Ok((top as f64 + past) / length as f64)
    }

    /// The tone that best explains a coarse bin.
    fn locate(&self, bin: usize) -> Result<Tone> {
        interrupt::check()?;
        let blocks = self.blocks;
        let step = self.step();
        let offset = self.advance(bin)?;

        // Blocks start at multiples of their width, so frequencies a coarse bin apart have the same
        // phases there. How the tone spreads over three bins tells them apart.
        let phases = blocks.phases(offset * step);
        let bins = [bin + blocks.width() - 1, bin, bin + 1];
        let seen = bins.map(|own| dot(&phases, &self.values(own)) / phases.len() as f64);
        let [(lower_fit, lower), (upper_fit, upper)] = [-1.0, 0.0].map(|alias| {
            let speed = (bin as f64 + offset + alias) * step;
            let shape = bins.map(|own| blocks.block_sum(speed - own as f64 * step));
            let along = dot(&shape, &seen);
            let norm = dot(&shape, &shape).re;
            let tone = Tone::seen(wrapped(speed), along / norm, blocks.bin(), self.is_real);
            (along.norm_sqr() / norm, tone)
        });
        Ok(if lower_fit > upper_fit { lower } else { upper })
    }
}

impl View for GappedView<'_> {
    fn look(&mut self, fit: &ToneFit<'_>) -> Result<()> {
        let width = self.blocks.width();
        let [mut re, mut im] = fit.residual();
        if self.is_real {
            // The second half of the blocks serves as the imaginary part of the first.
            (re, im) = re.split_at(self.blocks.chosen.len().div_ceil(2) * width);
        }
        self.spectra.clear();
        memory::reserve(&mut self.spectra, re.len(), "the samples")?;
        self.spectra.extend(re.iter().zip(im).map(|(&re, &im)| Complex64::new(re, im)));
        self.spectra.extend(re[im.len()..].iter().map(Complex64::from));
        self.coarse.transform(width, &mut self.spectra)?;
        let mut sums = vec![0.0; width];
        for spectrum in self.spectra.chunks(width) {
            sums.iter_mut().zip(spectrum).for_each(|(sum, value)| *sum += value.norm_sqr());
        }
        let mirror = |bin| if self.is_real { (width - bin) % width } else { bin };
        let mean = |bin| (sums[bin] + sums[mirror(bin)]) / (2 * self.blocks.samples()) as f64;
        self.powers = Powers::new((0..width).map(mean).collect(), self.is_real);
        Ok(())
    }

    fn propose(&mut self, fit: &ToneFit<'_>, room: usize) -> Result<Vec<Tone>> {
        let hopeful_bar = (self.blocks.slots as f64).ln() + HOPEFUL_MARGIN;
        let mut sure = Vec::new();
        let mut hopeful = None;
        let mut least = 0.0;
        for bin in self.outstanding(2 * room + 4)? {
            if self.powers.values[bin] < least || sure.len() == room {
                break;
            }
            let tone = self.locate(bin)?;
            let is_new = |others: &[Tone]| tone.is_new(others, self.blocks.bin(), self.is_real);
            let is_rounding = tone.power(self.is_real) <= self.floor;
            if is_rounding || !is_new(&fit.tones) || !is_new(&sure) {
                continue;
            }
            if self.is_significant(&tone) {
                least = least.max(RANGE * self.powers.values[bin]);
                sure.push(tone);
            } else if hopeful.is_none() && self.evidence(&tone) > hopeful_bar {
                hopeful = Some(tone);
            }
        }
        if sure.is_empty() {
            sure.extend(hopeful);
        }
        Ok(sure)
    }

    fn is_something(&self, tone: &Tone) -> bool {
        self.evidence(tone) > HOPEFUL_MARGIN
    }

    fn is_significant(&self, tone: &Tone) -> bool {
        let length = TAU / self.blocks.bin();
        self.evidence(tone) > length.ln() + MARGIN
    }

    fn leftover(&self, low: f64, high: f64) -> Leftover {
        let bin = self.nearest_bin((low + high) / 2.0);
        let power = self.powers.at(bin);
        let level = self.powers.level_beside(bin - 2, bin + 2, BACKGROUND);
        Leftover {
            noise: (self.as_tone(power) / self.blocks.chosen.len() as f64).max(self.floor),
            excess: self.as_tone(power - level),
            is_noise: power <= self.highest_noise(level) || self.as_tone(power) <= self.floor,
        }
    }

    fn rules_out(&self, power: f64) -> bool {
        let highest = self.powers.highest();
        let is_white = highest <= self.highest_noise(self.powers.mean());
        is_white || self.as_tone(highest) <= (LEAST_IN_BIN * power).max(self.floor)
    }

    fn lines(&mut self) -> Result<Vec<Line>> {
        let mut lines = Vec::new();
        for bin in self.outstanding(2 * self.blocks.k + 4)? {
            let tone = self.locate(bin)?;
            let power = self.powers.values[bin];
            let is_hump = power > self.powers.bar(bin as isize - 2, bin as isize + 2, 1.0);
            if tone.power(self.is_real) > self.floor && (is_hump || self.is_significant(&tone)) {
                lines.push(Line::peak(tone, self.step()));
            }
        }
        rank(&mut lines, |line| line.tone.power(self.is_real));
        Ok(lines)
    }

    /// Blocks with gaps show only one peak in a coarse bin, and `lines` has it.
    fn higher_near(&self, _: &Tone) -> Vec<Line> {
        Vec::new()
    }
}
