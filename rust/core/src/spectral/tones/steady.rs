//! Which of the fitted tones are steady, and which only stand in for one that is not.
//!
//! Several steady tones close together can imitate one that decays or drifts. So close tones are
//! judged as a group. It must leave nothing at its frequencies, and fit better than one tone whose
//! size and pitch change smoothly.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::refine::ToneFit;
use super::search::{Leftover, View};
use super::tone::{NEAREST, Tone, distance, own_share, wrapped};
use crate::Result;
use crate::greedy::{add_scaled, dot, energy, rank};
use crate::runtime::interrupt;

/// Tones this many bins apart are in one group. Those that imitate a tone which stops are two apart.
const LINKED: f64 = 3.0;

/// A steady tone may leave this share of its power beyond the noise: 3% of its amplitude.
const TOLERANCE: f64 = 1e-3;

/// A fit that ran out of work may leave this share of a tone's amplitude at its very frequency.
const UNFITTED: f64 = 0.2;

/// Three tones within this many bins can imitate any envelope.
const DENSE: f64 = 2.5;

/// Three within this many can imitate a burst, but the weakest of such a group is near the noise. So
/// the noise must be below `CLEAR` of it. Real drum beats passed for steady tones without this.
const CROWDED: f64 = 4.5;
const CLEAR: f64 = 1e-3;

/// Neither holds for tones that each have `LIKE` of the strongest's power, are `RESOLVED` bins apart,
/// and sound in `FILLED` of the time: the squared mean of their sum's power, over its mean square.
/// Five equal tones a bin apart fill 25/85 in phase. Of 10,000 with random phases, 90% passed.
const LIKE: f64 = 0.1;
const RESOLVED: f64 = 0.8;
const FILLED: f64 = 0.4;

/// Tones closer than this many bins, to each other or to their mirror images, can cancel.
const CLOSE: f64 = 1.0;

/// A group that cancels or is dense is believed only if the noise is below this share of its power.
/// Imitations of decays, fades and sweeps were then too rough to pass.
const PRECISE: f64 = 1e-6;

/// Two tones that cancel dip in size and swing in phase together, while a fade or a drift does only
/// one. They are also believed if each change has this many times the power that noise gives a tone.
/// Of 25 imitations that nothing else refused, one had so much, and of 47 true pairs, 32.
const BEATING: f64 = 20.0;

/// Fewer samples than this do not show the noise. A ramp of 7 passed for a tone ten times its size.
const FEWEST_FOR_NOISE: usize = 16;

/// Each tone past the first must gain this many times the power that noise gives a tone, over one
/// smooth tone. Chance gains about a half for each parameter that the group has more.
const GAIN: f64 = 4.0;

/// The highest degree of the phase of that smooth tone. It follows a drift that turns a few times.
const MAX_DEGREE: usize = 8;

/// A tone that stops halfway leaves a third of its power in about this many bins around it. One is
/// seen to be steady if they hold less than `SHOWN` of it, noise and all.
const AROUND: f64 = 9.0;
const SHOWN: f64 = 0.1;

/// Whether a fitted tone is strong enough, beside what is left near it, to have shown a change.
pub(super) fn is_shown(tone: &Tone, view: &dyn View, is_real: bool) -> bool {
    let leftover = view.leftover(tone.speed, tone.speed);
    let beyond_noise = if leftover.is_noise { 0.0 } else { leftover.excess };
    AROUND * leftover.noise + beyond_noise < SHOWN * tone.power(is_real)
}

/// The steady tones of `fit`, and the most power that a group of the others has. `view` is of its residual.
pub(super) fn sift(fit: &ToneFit<'_>, view: &dyn View) -> Result<(Vec<Tone>, f64)> {
    let mut steady = Vec::new();
    let mut doubted = 0.0;
    for group in groups(fit) {
        interrupt::check()?;
        let lowest = group.tones[0].speed;
        let highest = group.tones[group.tones.len() - 1].speed;
        let leftover = view.leftover(lowest, highest);
        if group.is_steady(&leftover) {
            steady.extend(group.places.iter().map(|&place| fit.tones[place]));
        } else if let Some(tone) = group.as_one(&leftover) {
            steady.push(tone);
        } else {
            doubted = group.powers().sum::<f64>().max(doubted);
        }
    }
    Ok((steady, doubted))
}

/// Tones close to each other, in order of speed.
struct ToneGroup<'a> {
    fit: &'a ToneFit<'a>,
    /// Where they are among the tones of the fit.
    places: Vec<usize>,
    tones: Vec<Tone>,
    /// The residual in each block, as the amplitude of a tone at the first one's speed.
    residual: Vec<Complex64>,
}

fn groups<'a>(fit: &'a ToneFit<'a>) -> Vec<ToneGroup<'a>> {
    let is_real = fit.is_real();
    let link = LINKED * fit.blocks.bin();
    let folded: Vec<_> = fit.tones.iter().map(|tone| tone.folded(is_real)).collect();
    let mut order: Vec<_> = (0..folded.len()).collect();
    // `rank` puts the largest first, so this sorts by rising speed.
    rank(&mut order, |&place| TAU - folded[place].speed);
    // Complex frequencies lie on a circle, which is cut at a gap.
    let gap = |pair: &[usize]| folded[pair[1]].speed - folded[pair[0]].speed;
    if !is_real && let Some(cut) = order.windows(2).position(|pair| gap(pair) > link) {
        order.rotate_left(cut + 1);
    }
    let is_linked =
        |&a: &usize, &b: &usize| distance(folded[a].speed, folded[b].speed, is_real) <= link;
    order.chunk_by(is_linked).map(|places| ToneGroup::new(fit, &folded, places)).collect()
}

impl<'a> ToneGroup<'a> {
    /// The tones at `places` in `folded`, which has those of `fit` as [`Tone::folded`] gives them.
    fn new(fit: &'a ToneFit<'a>, folded: &[Tone], places: &[usize]) -> Self {
        let first = places[0];
        let lowest = folded[first].speed;
        let unwrapped = |&place: &usize| {
            let speed = lowest + (folded[place].speed - lowest).rem_euclid(TAU);
            Tone { speed, ..folded[place] }
        };
        let tones = places.iter().map(unwrapped).collect();

        let is_mirrored = fit.is_real() && wrapped(fit.tones[first].speed) < 0.0;
        let scale = 1.0 / (fit.blocks.width() as f64 * own_share(fit.is_real()));
        let amplitude =
            |slope: &Complex64| if is_mirrored { slope.conj() * scale } else { slope * scale };
        let residual = fit.slopes[first].iter().map(amplitude).collect();
        Self { fit, places: places.to_vec(), tones, residual }
    }

    fn powers(&self) -> impl Iterator<Item = f64> + '_ {
        self.tones.iter().map(|tone| tone.power(self.fit.is_real()))
    }

    fn weakest_power(&self) -> f64 {
        self.powers().fold(f64::INFINITY, f64::min)
    }

    fn is_steady(&self, leftover: &Leftover) -> bool {
        if self.leaves_too_much(leftover) || self.mirror_gap() < NEAREST {
            return false;
        }
        let is_alone = self.tones.len() == 1 && !self.is_at_an_end();
        is_alone || self.is_no_imitation(leftover)
    }

    /// Whether more than noise is left near the tones, or the fit stopped short of them.
    fn leaves_too_much(&self, leftover: &Leftover) -> bool {
        let is_tolerated = leftover.excess < TOLERANCE * self.weakest_power() && !self.is_close();
        if !leftover.is_noise && !is_tolerated {
            return true;
        }
        let unfitted = self.residual.iter().sum::<Complex64>() / self.residual.len() as f64;
        unfitted.norm() > UNFITTED * self.tones[0].amplitude.norm()
    }

    /// Whether the noise is low enough to tell these tones from one that changes, and does.
    fn is_no_imitation(&self, leftover: &Leftover) -> bool {
        let weakest = self.weakest_power();
        let envelope = self.envelope();
        let is_precise = leftover.noise < PRECISE * self.power_of(&envelope).min(weakest);
        let may_imitate = !self.is_a_chord(&envelope);
        let is_dense = may_imitate && self.has_three_within(DENSE);
        let is_too_loud = self.cancels(&envelope) && !self.is_a_beating_pair(&envelope, leftover);
        let is_delicate = self.is_at_an_end() || is_dense || is_too_loud;
        let shows_noise = self.fit.blocks.samples() >= FEWEST_FOR_NOISE;
        if is_delicate && !(is_precise && shows_noise) {
            return false;
        }
        if may_imitate && self.has_three_within(CROWDED) && leftover.noise > CLEAR * weakest {
            return false;
        }
        if self.has_three_within(DENSE) && self.is_modulated(&envelope) {
            return false;
        }
        self.tones.len() == 1 || self.beats_one_tone(&envelope, leftover)
    }

    /// The one steady tone that several add up to, if they do within the tolerance.
    fn as_one(&self, leftover: &Leftover) -> Option<Tone> {
        let has_fixed = self.tones.iter().any(|tone| tone.is_fixed);
        if self.tones.len() == 1 || self.is_at_an_end() || has_fixed {
            return None;
        }
        let blocks = self.fit.blocks;
        let envelope = self.envelope();
        let times: Vec<_> = blocks.times().collect();
        let last = times.len() - 1;
        let phases = smoothed(&unwrapped_phases(&envelope), &times, &sizes(&envelope), 1);
        let faster = (phases[last] - phases[0]) / (times[last] - times[0]);
        let mean = dot(&blocks.phases(faster), &envelope) / times.len() as f64;
        let amplitude = mean * Complex64::cis(-faster * blocks.half_width());
        let tone = Tone { speed: self.tones[0].speed + faster, amplitude, is_fixed: false };

        let power = tone.power(self.fit.is_real());
        let mut left = self.power_of(&envelope) - power;
        if !leftover.is_noise {
            left += leftover.excess;
        }
        (left < TOLERANCE * power).then_some(tone)
    }

    fn power_of(&self, envelope: &[Complex64]) -> f64 {
        energy(envelope) / envelope.len() as f64 * own_share(self.fit.is_real())
    }

    /// The gaps between neighbours, in bins.
    fn gaps(&self) -> impl Iterator<Item = f64> + '_ {
        self.tones.windows(2).map(|pair| (pair[1].speed - pair[0].speed) / self.fit.blocks.bin())
    }

    /// The fewest bins between a real tone and its mirror image. Few, if it imitates a trend.
    fn mirror_gap(&self) -> f64 {
        let mirrored = self.tones.iter().filter(|tone| self.fit.is_real() && !tone.is_fixed);
        let gaps = mirrored.map(|tone| 2.0 * tone.speed.min(PI - tone.speed));
        gaps.fold(f64::INFINITY, f64::min) / self.fit.blocks.bin()
    }

    fn is_at_an_end(&self) -> bool {
        self.mirror_gap() < CLOSE
    }

    fn is_close(&self) -> bool {
        self.is_at_an_end() || self.gaps().any(|gap| gap < CLOSE)
    }

    fn has_three_within(&self, bins: f64) -> bool {
        let gaps: Vec<_> = self.gaps().collect();
        gaps.windows(2).any(|pair| pair[0] + pair[1] < bins)
    }

    /// Whether the tones are of like size, and beat against each other all through the signal. Those
    /// that imitate a decay or a burst fall away in size, and their sum is in one place.
    fn is_a_chord(&self, envelope: &[Complex64]) -> bool {
        let strongest = self.powers().fold(0.0, f64::max);
        let are_alike = self.weakest_power() > LIKE * strongest;
        let squares: f64 = envelope.iter().map(|value| value.norm_sqr().powi(2)).sum();
        let filled = energy(envelope).powi(2) / (squares * envelope.len() as f64);
        are_alike && filled > FILLED && self.gaps().all(|gap| gap > RESOLVED)
    }

    /// Whether one of the tones is larger than their sum ever is.
    fn cancels(&self, envelope: &[Complex64]) -> bool {
        let peak = envelope.iter().map(Complex64::norm_sqr).fold(0.0, f64::max);
        self.tones.len() > 1 && self.tones.iter().any(|tone| tone.amplitude.norm_sqr() > peak)
    }

    /// The sum of the tones in the middle of each block, as an amplitude at the first one's speed.
    fn envelope(&self) -> Vec<Complex64> {
        let blocks = self.fit.blocks;
        let mut sum = vec![Complex64::ZERO; blocks.chosen.len()];
        for tone in &self.tones {
            let speed = tone.speed - self.tones[0].speed;
            let at_middle = tone.amplitude * Complex64::cis(speed * blocks.half_width());
            add_scaled(&mut sum, &blocks.phases(speed), at_middle);
        }
        sum
    }

    /// The start of each block, from −1 to 1.
    fn times(&self) -> Vec<f64> {
        let blocks = self.fit.blocks;
        blocks.times().map(|time| time / blocks.middle()).collect()
    }

    /// Whether the group is one tone that changes only its size, or only its pitch.
    fn is_modulated(&self, envelope: &[Complex64]) -> bool {
        let [of_size, of_pitch] = self.changes(envelope);
        of_size.min(of_pitch) < TOLERANCE * of_size.max(of_pitch)
    }

    /// Whether the group is two tones whose sum clearly changes both its size and its pitch.
    fn is_a_beating_pair(&self, envelope: &[Complex64], leftover: &Leftover) -> bool {
        if self.tones.len() != 2 || self.fit.blocks.samples() < FEWEST_FOR_NOISE {
            return false;
        }
        let [of_size, of_pitch] = self.changes(envelope);
        let power = of_size.min(of_pitch) / envelope.len() as f64 * own_share(self.fit.is_real());
        power > BEATING * leftover.noise
    }

    /// The energy by which `envelope` departs from a steady tone: in its size, and in its phase.
    fn changes(&self, envelope: &[Complex64]) -> [f64; 2] {
        let sizes = sizes(envelope);
        let phases = unwrapped_phases(envelope);
        let even_phases = smoothed(&phases, &self.times(), &sizes, 1);
        let mean_size = sizes.iter().sum::<f64>() / sizes.len() as f64;
        let mut of_size = 0.0;
        let mut of_pitch = 0.0;
        for (block, size) in sizes.iter().enumerate() {
            of_size += (size - mean_size).powi(2);
            of_pitch += (size * (phases[block] - even_phases[block])).powi(2);
        }
        [of_size, of_pitch]
    }

    /// Whether the group fits better than one tone that has fewer parameters: a size that is linear
    /// or exponential in time, and a phase that is a polynomial.
    fn beats_one_tone(&self, envelope: &[Complex64], leftover: &Leftover) -> bool {
        let times = self.times();
        let sizes = sizes(envelope);
        let logs: Vec<_> = sizes.iter().map(|size| size.ln()).collect();
        // Each tone has three parameters. The rival's size takes two, and its phase `degree` + 1.
        let degree = (3 * self.tones.len() - 4).min(MAX_DEGREE);
        let phases = smoothed(&unwrapped_phases(envelope), &times, &sizes, degree);
        let linear = smoothed(&sizes, &times, &vec![1.0; sizes.len()], 1);
        let exponential = smoothed(&logs, &times, &sizes, 1).into_iter().map(f64::exp).collect();

        let least_gain = GAIN * (self.tones.len() - 1) as f64 * leftover.noise;
        [linear, exponential].iter().all(|rival: &Vec<f64>| {
            let mut gain = 0.0;
            for (block, left) in self.residual.iter().enumerate() {
                let missed = envelope[block] - Complex64::from_polar(rival[block], phases[block]);
                gain += (left + missed).norm_sqr() - left.norm_sqr();
            }
            gain / times.len() as f64 * own_share(self.fit.is_real()) > least_gain
        })
    }
}

/// The sizes of `values`, kept above 0 so that they have logarithms.
fn sizes(values: &[Complex64]) -> Vec<f64> {
    values.iter().map(|value| value.norm().max(f64::MIN_POSITIVE)).collect()
}

/// The angles of `values`, with no jumps of a whole turn.
fn unwrapped_phases(values: &[Complex64]) -> Vec<f64> {
    let mut phase = 0.0;
    let follow = |value: &Complex64| {
        phase += wrapped(value.arg() - phase);
        phase
    };
    values.iter().map(follow).collect()
}

/// The polynomial in `times` that is nearest to `values`, with each error multiplied by its weight.
fn smoothed(values: &[f64], times: &[f64], weights: &[f64], degree: usize) -> Vec<f64> {
    let inner = |a: &[f64], b: &[f64]| {
        let weighted: Vec<_> =
            a.iter().zip(weights).map(|(a, weight)| a * weight * weight).collect();
        dot(&weighted, b)
    };
    // Gram-Schmidt makes each power of the time orthogonal to the lower ones.
    let mut fitted = vec![0.0; values.len()];
    let mut basis: Vec<Vec<f64>> = Vec::new();
    let mut next = vec![1.0; values.len()];
    for _ in 0..=degree.min(values.len() - 1) {
        for earlier in &basis {
            let along = inner(earlier, &next) / inner(earlier, earlier);
            add_scaled(&mut next, earlier, -along);
        }
        add_scaled(&mut fitted, &next, inner(&next, values) / inner(&next, &next));
        let raised = next.iter().zip(times).map(|(value, time)| value * time).collect();
        basis.push(std::mem::replace(&mut next, raised));
    }
    fitted
}
