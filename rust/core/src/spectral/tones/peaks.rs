//! Proposing tones: a coarse bin by its power in all blocks, then a frequency by its phases.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::super::fourier::Plan;
use super::blocks::{Blocks, Tone, distance, wrapped};
use crate::Result;
use crate::greedy::{Leaders, dot};
use crate::runtime::{interrupt, median, memory};

/// The fine search tries this many frequencies in each bin of the whole signal, or up to twice that.
const OVERSAMPLING: usize = 2;

/// A coarse bin is compared with the median of this many around it, since real noise is not white.
const NEIGHBOURS: usize = 32;

/// A bin stands out at this many standard deviations of its mean power above that median.
const STANDS_OUT: f64 = 4.5;

/// One round takes peaks down to this share of the power of its first. Weaker ones may be its skirt.
const RANGE: f64 = 1e-4;

/// A tone must have ln n and this many times the power that noise gives it. Noise then makes a tone
/// in about one signal of 100.
const MARGIN: f64 = 6.5;

/// Tones that crowd a bin are noise to each other. One is tried at this margin for that bin alone.
const HOPEFUL_MARGIN: f64 = 3.0;

/// A new tone is at least this many bins from the others. Nearer, it would only bend one of them.
const NEAREST: f64 = 0.2;

/// The transform of each block of a residual.
pub(super) struct Peaks<'a> {
    blocks: &'a Blocks,
    is_real: bool,
    coarse: Plan,
    fine: Plan,
    /// A real signal has two blocks in one transform, as its real and imaginary parts.
    spectra: Vec<Complex64>,
    /// For each coarse bin, the power of white noise that would fill it as much.
    powers: Vec<f64>,
}

impl<'a> Peaks<'a> {
    pub fn new(blocks: &'a Blocks, is_real: bool) -> Result<Self> {
        let count = blocks.chosen.len().div_ceil(1 + usize::from(is_real));
        let spectra = memory::with_capacity(count * blocks.width(), "the samples")?;
        let (coarse, fine) = Default::default();
        Ok(Self { blocks, is_real, coarse, fine, spectra, powers: Vec::new() })
    }

    /// Transforms a residual, given as real and imaginary parts. A real one has none of the second.
    pub fn look(&mut self, [re, im]: [&[f64]; 2]) -> Result<()> {
        let width = self.blocks.width();
        let (re, im) = match self.is_real {
            true => re.split_at(self.blocks.chosen.len().div_ceil(2) * width),
            false => (re, im),
        };
        self.spectra.clear();
        self.spectra.extend(re.iter().zip(im).map(|(&re, &im)| Complex64::new(re, im)));
        self.spectra.extend(re[im.len()..].iter().map(Complex64::from));
        self.coarse.transform(width, &mut self.spectra)?;
        let mut sums = vec![0.0; width];
        for spectrum in self.spectra.chunks(width) {
            sums.iter_mut().zip(spectrum).for_each(|(sum, value)| *sum += value.norm_sqr());
        }
        let mirror = |bin| if self.is_real { (width - bin) % width } else { bin };
        let mean = |bin| (sums[bin] + sums[mirror(bin)]) / (2 * self.blocks.samples()) as f64;
        self.powers = (0..width).map(mean).collect();
        Ok(())
    }

    /// The value of a coarse bin in each block. Bins wrap around.
    fn values(&self, bin: usize) -> Vec<Complex64> {
        let width = self.blocks.width();
        let (bin, spectra) = (bin % width, self.spectra.chunks(width));
        if !self.is_real {
            return spectra.map(|spectrum| spectrum[bin]).collect();
        }
        let pairs = spectra.map(|spectrum| (spectrum[bin], spectrum[(width - bin) % width].conj()));
        let second = pairs.clone().map(|(own, mirror)| (own - mirror) * Complex64::new(0.0, -0.5));
        let first = pairs.map(|(own, mirror)| (own + mirror) * 0.5);
        first.chain(second).take(self.blocks.chosen.len()).collect()
    }

    /// A tone's power, over what the noise in its coarse bin would give a tone there.
    fn evidence(&self, tone: &Tone) -> f64 {
        let width = self.blocks.width();
        let bin = ((wrapped(tone.speed) / TAU + 1.0) * width as f64).round() as usize % width;
        let share = if self.is_real { 0.5 } else { 1.0 };
        tone.power(self.is_real) * share * self.blocks.samples() as f64 / self.powers[bin]
    }

    /// Whether noise is unlikely to have made this tone.
    pub fn is_significant(&self, tone: &Tone) -> bool {
        self.evidence(tone) > (TAU / self.blocks.bin()).ln() + MARGIN
    }

    /// Whether it has more power than noise has at most frequencies.
    pub fn is_something(&self, tone: &Tone) -> bool {
        self.evidence(tone) > HOPEFUL_MARGIN
    }

    /// At most `room` tones that have more power than `floor`, and are not among `known`.
    pub fn propose(&self, room: usize, known: &[Tone], floor: f64) -> Result<Vec<Tone>> {
        let (mut sure, mut hopeful) = (Vec::new(), Vec::new());
        let bins = if room > 0 { self.outstanding(2 * room + 4)? } else { Vec::new() };
        let mut least = 0.0;
        for bin in bins.into_iter().map(|bin| bin as usize) {
            if self.powers[bin] < least || sure.len() == room {
                break;
            }
            let tone = self.locate(bin)?;
            let apart = |other: &Tone| {
                distance(tone.speed, other.speed, self.is_real) > NEAREST * self.blocks.bin()
            };
            if tone.power(self.is_real) <= floor || !known.iter().chain(&sure).all(apart) {
                continue;
            }
            if self.is_significant(&tone) {
                least = least.max(RANGE * self.powers[bin]);
                sure.push(tone);
            } else if self.evidence(&tone) > (self.blocks.slots as f64).ln() + HOPEFUL_MARGIN {
                hopeful.push(tone);
            }
        }
        hopeful.truncate(1);
        Ok(if sure.is_empty() { hopeful } else { sure })
    }

    /// The strongest coarse bin, and others that are peaks and stand out. The strongest are first.
    fn outstanding(&self, count: usize) -> Result<Vec<u64>> {
        let (width, powers) = (self.blocks.width(), &self.powers);
        let bar = 1.0 + STANDS_OUT / (self.blocks.chosen.len() as f64).sqrt();
        let own = &powers[..if self.is_real { width / 2 + 1 } else { width }];
        let strongest = own.iter().copied().fold(0.0, f64::max);
        let mut leaders = Leaders::new(count, 0.0);
        for (start, around) in (0..).step_by(NEIGHBOURS).zip(powers.chunks(NEIGHBOURS)) {
            let typical = median(&mut around.to_vec(), f64::total_cmp);
            for (bin, &power) in own.iter().enumerate().skip(start).take(NEIGHBOURS) {
                let sides = powers[(bin + 1) % width].max(powers[(bin + width - 1) % width]);
                if power == strongest || power >= sides && power > bar * typical {
                    leaders.offer(power, bin as u64)?;
                }
            }
        }
        leaders.keys()
    }

    /// The tone that best explains a coarse bin.
    fn locate(&self, bin: usize) -> Result<Tone> {
        interrupt::check()?;
        let (blocks, width) = (self.blocks, self.blocks.width());
        let length = (OVERSAMPLING * blocks.slots).next_power_of_two();
        let mut fine = memory::filled(length, Complex64::ZERO, "the fine search")?;
        blocks.chosen.iter().zip(self.values(bin)).for_each(|(&slot, value)| fine[slot] = value);
        self.fine.transform(length, &mut fine)?;
        let power = |place: usize| fine[place % length].norm_sqr();
        let top = (1..length).fold(0, |top, own| if power(own) > power(top) { own } else { top });
        // A parabola through the three highest sizes has its top near that of the peak.
        let [before, at, after] = [top + length - 1, top, top + 1].map(|place| power(place).sqrt());
        let past = (after - before) / (2.0 * (2.0 * at - before - after)).max(f64::MIN_POSITIVE);
        let (step, offset) = (TAU / width as f64, (top as f64 + past) / length as f64);

        // Blocks start at multiples of their width, so frequencies a coarse bin apart have the same
        // phases there. How the tone spreads over three bins tells them apart.
        let phases = blocks.phases(offset * step);
        let bins = [bin + width - 1, bin, bin + 1];
        let seen = bins.map(|own| dot(&phases, &self.values(own)) / phases.len() as f64);
        let fits = [-1.0, 0.0].map(|alias| {
            let speed = (bin as f64 + offset + alias) * step;
            let shape = bins.map(|own| blocks.block_sum(speed - own as f64 * step));
            let (along, norm) = (dot(&shape, &seen), dot(&shape, &shape).re);
            (along.norm_sqr() / norm, wrapped(speed), along / norm)
        });
        let (_, speed, amplitude) = if fits[0].0 > fits[1].0 { fits[0] } else { fits[1] };
        if !self.is_real {
            return Ok(Tone { speed, amplitude, is_fixed: false });
        }
        // A real tone is half at its frequency and half at the mirror image, unless those are one.
        let end =
            [0.0, PI].into_iter().find(|&end| distance(speed, end, true) < NEAREST * blocks.bin());
        Ok(match end {
            Some(speed) => Tone { speed, amplitude: amplitude.re.into(), is_fixed: true },
            None => Tone { speed, amplitude: amplitude * 2.0, is_fixed: false },
        })
    }
}
