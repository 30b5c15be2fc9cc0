//! Whether y determines x. A good fit does not say so: where columns are alike, very different
//! vectors fit equally well, on held-out rows too.
//!
//! An answer is first pruned to the terms that chance does not explain, and what those leave is
//! taken for the noise. Then three things can move x:
//!
//! - the noise, through the conditioning of the chosen columns;
//! - `rivals`: other columns that the chosen ones can nearly imitate;
//! - a tail of small entries, which the residual may be.
//!
//! All of it assumes that x is sparse. The limits are measured, not proved.

mod directions;
mod large;
mod rivals;

use super::selection::{self, Terms};
use super::sensor::Sensor;
use super::solver::Solution;
use super::span::Span;
use crate::Result;
use crate::greedy::{Dictionary, Term, Value, energy};
use crate::runtime::Random;

/// x is determined if nothing can move it by more than this share of its length.
const CLOSE: f64 = 0.1;

/// The same for a residual that may be a tail. It lets through noise of a tenth of the signal.
const CLOSE_TAIL: f64 = 0.125;

/// x is undetermined if its error may be this share, or if rivals can take this share of it.
const FAR: f64 = 0.5;
const FAR_RIVALS: f64 = 0.2;

/// How many standard deviations of the noise are allowed for.
const SIGMAS: f64 = 2.0;

/// The noise, as a share of y, if it is not given and no row is left over to measure it.
const ASSUMED_NOISE: f64 = 0.01;

/// So many imitated columns make a crowd, however large the answer.
const MANY_RIVALS: usize = 24;

/// An exact fit is worth this many times the usual work to judge.
const EFFORT_IF_EXACT: usize = 16;

/// How far the measurements settle x.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Status {
    /// No sparse vector that is far from the answer fits as well.
    Determined,
    /// The large entries are settled, but not the small ones or not closely.
    Approximate,
    /// Very different vectors fit as well, as when no row sees some entry, or nothing sparse fits.
    Undetermined,
}

impl Status {
    /// Its name in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Determined => "determined",
            Self::Approximate => "approximate",
            Self::Undetermined => "undetermined",
        }
    }
}

/// A status, and the entries behind it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Verdict {
    /// How far the measurements settle x.
    pub status: Status,
    /// Entries that were seen to be able to trade places, and those that the rows hardly see. In order.
    pub doubtful: Vec<u64>,
}

pub(super) fn judge<V: Value>(
    sensor: &mut Sensor<'_, V>,
    solution: &Solution<V>,
    random: &mut Random,
) -> Result<Verdict> {
    let terms = &solution.terms;
    if selection::is_affordable(sensor, terms, 1) {
        return by_factorising(sensor, terms, random);
    }
    let verdict = large::judge(sensor, solution, random)?;
    // Conjugate gradients stall on columns that still determine an exact fit.
    let is_stalled = verdict.status == Status::Undetermined && verdict.doubtful.is_empty();
    if is_stalled
        && selection::is_affordable(sensor, terms, EFFORT_IF_EXACT)
        && energy(&sensor.residual(terms)?) <= sensor.floor()
    {
        return by_factorising(sensor, terms, random);
    }
    Ok(verdict)
}

fn by_factorising<V: Value>(
    sensor: &mut Sensor<'_, V>,
    terms: &[Term<V>],
    random: &mut Random,
) -> Result<Verdict> {
    let mut span = selection::span_of(sensor, terms)?;
    selection::prune(sensor, &mut span, None)?;
    if span.len() == 0 && !sensor.is_blank() {
        let doubtful = large::blind_columns(sensor, random)?;
        return Ok(Verdict { status: Status::Undetermined, doubtful });
    }
    let core = Core::new(sensor, span);
    let threats = rivals::threats(sensor, &core, random)?;
    let length = energy(&core.values).max(f64::MIN_POSITIVE);
    let dropped = distance(terms, core.span.terms()) / length;
    let scatter = core.variance * core.spreads.iter().sum::<f64>() / length;
    let traded = threats.traded / length;
    let tail = tail(sensor, core.span.len(), length, core.span.left());

    let is_far = dropped + scatter + traded + tail > FAR.powi(2)
        // Where one row dwarfs the rest, a small residual can be a large tail.
        || tail > FAR.powi(2) * threats.visibility
        || traded > FAR_RIVALS.powi(2)
        || threats.largest_move > length
        || !threats.blind.is_empty()
        || core.is_crowded(sensor, threats.imitated, random)?;
    let is_close = dropped + SIGMAS.powi(2) * scatter + traded <= CLOSE.powi(2)
        && threats.largest_move <= CLOSE.powi(2) * length
        && tail <= CLOSE_TAIL.powi(2);
    let is_whole = !threats.has_left_out && !core.fades(sensor);
    let status = if is_far {
        Status::Undetermined
    } else if is_close && is_whole {
        Status::Determined
    } else {
        Status::Approximate
    };
    let mut doubtful = threats.traders;
    doubtful.extend(threats.blind);
    doubtful.sort_unstable();
    doubtful.dedup();
    Ok(Verdict { status, doubtful })
}

/// The terms of an answer that chance does not explain.
struct Core<V> {
    span: Span<V>,
    values: Vec<V>,
    /// The variance of each value, over that of the noise.
    spreads: Vec<f64>,
    /// The variance of the noise in a row.
    variance: f64,
}

impl<V: Value> Core<V> {
    fn new(sensor: &Sensor<'_, V>, span: Span<V>) -> Self {
        let mut variance = sensor.variance(span.len(), span.left());
        if span.len() >= sensor.rows() && sensor.noise().is_none() {
            variance = ASSUMED_NOISE.powi(2) * sensor.total() / sensor.rows() as f64;
        }
        let spreads = span.duals().iter().map(|dual| energy(dual)).collect();
        Self { values: span.values(), span, spreads, variance }
    }

    /// Whether a fit that is not exact has many terms, among columns that are far from random. Those
    /// of tomography from few views fit any picture closely, which the pruning cannot know. So do
    /// those of a few rows that were each measured several times.
    fn is_crowded(
        &self,
        sensor: &mut Sensor<'_, V>,
        imitated: usize,
        random: &mut Random,
    ) -> Result<bool> {
        let size = self.span.len();
        let (rows, n) = sensor.shape();
        if self.span.left() <= sensor.floor() || imitated <= (size / 4).min(MANY_RIVALS) {
            return Ok(false);
        }
        if n > rows && 4 * size > rows {
            return Ok(true);
        }
        let outside = |vector| self.span.parts_of(vector).outside;
        let free = directions::within(sensor, outside, random)?;
        let free = free.min((rows - size) as f64);
        Ok(free < size as f64 && free < (n - size) as f64)
    }

    /// Whether most terms are near the noise, as in a signal that has no last entry.
    fn fades(&self, sensor: &Sensor<'_, V>) -> bool {
        let bar = selection::CLEAR * sensor.price() * self.variance;
        let terms = self.values.iter().zip(&self.spreads);
        let weak = terms.filter(|&(value, spread)| value.energy() < bar * spread).count();
        2 * weak > self.span.len()
    }
}

/// The energy of the difference between two sparse vectors.
fn distance<V: Value>(first: &[Term<V>], mut second: Terms<V>) -> f64 {
    second.extend(first.iter().map(|term| Term { value: term.value * -1.0, ..*term }));
    second.sort_unstable_by_key(|term| term.index);
    let entries = second.chunk_by(|a, b| a.index == b.index);
    entries.map(|same| same.iter().fold(V::ZERO, |sum, term| sum + term.value).energy()).sum()
}

/// The energy of the entries outside a model, over `length`, that of those in it, if they are all
/// of the residual that the stated noise is not.
fn tail<V: Value>(sensor: &Sensor<'_, V>, size: usize, length: f64, left: f64) -> f64 {
    let rows = sensor.rows() as f64;
    let free = rows - size as f64;
    if free < 1.0 || left <= sensor.floor() {
        return 0.0;
    }
    // A tail can also hide in how much the energy of the noise varies.
    let noise = sensor.noise().unwrap_or(0.0);
    let unexplained = (left - noise * free).max(noise * (2.0 * free).sqrt()).min(left);
    // With few other columns, most of the residual is out of their reach.
    let reach = ((sensor.shape().1 - size) as f64 / free).min(1.0);
    // The other columns may be as strong as the model's, or as the mean, whose energy is 1.
    let model = length.min(sensor.total() - left).max(f64::MIN_POSITIVE);
    unexplained * reach * (rows / free) / model
}
