//! Iterative shrinkage (FISTA, by Beck and Teboulle), with a threshold that falls at each step.
//!
//! A step moves x down the gradient and pulls every entry towards 0. That keeps many small entries,
//! each a little too small, which suits a signal that fades out better than a choice of a few does.
//! The *soft* rule pulls all entries alike, and solves the lasso. The *firm* rule spares the large
//! ones. The held-out rows choose the rule and the threshold. Where the noise is known, the soft rule
//! runs until only that is left, which solves basis pursuit denoising.

use super::sensor::Sensor;
use crate::greedy::{Dictionary, Term, Value, energy};
use crate::runtime::memory;
use crate::{Result, dispatch};

/// The steps in which the threshold halves, for a large matrix and for one whose products are cheap.
const QUICK_HALVING: f64 = 4.0;
const SLOW_HALVING: f64 = 12.0;

/// The same on the way to a known noise.
const HALVING_TO_NOISE: f64 = 2.0;

/// The residual is at the noise if its length is within this factor.
const AT_NOISE: f64 = 1.15;

/// Without a guide, the terms grow to this share of the rows, for real values and for complex
/// ones. These were tuned on photographs from their spectra.
const FULL_REAL: f64 = 0.6;
const FULL_COMPLEX: f64 = 0.9;

/// x has come to rest if a step moves it by less than this share of the residual's energy. The
/// residual is larger where the noise is not known, so the share is smaller.
const AT_REST: f64 = 0.5;
const AT_REST_UNGUIDED: f64 = 0.03;

/// A path ends once the threshold has halved this often without a gain, or this often in all.
const PATIENCE: f64 = 1.5;
const MOST_HALVINGS: f64 = 14.0;

/// The held-out error has to fall to this share for a gain.
const GAIN: f64 = 0.99;

/// The firm rule starts from the best soft answer, at this many times its threshold.
const RESTART: f64 = 16.0;

/// The halvings' worth of steps that are made on all rows, at least.
const FINISH: f64 = 3.0;

/// A vector x with Ax.
#[derive(Clone)]
struct Point<V> {
    x: Vec<V>,
    image: Vec<V>,
}

/// An answer, and all that is needed to go on from it.
#[derive(Clone)]
pub(super) struct Shrunk<V> {
    point: Point<V>,
    threshold: f64,
    /// The steps in which it halves.
    halving: f64,
    is_firm: bool,
    /// How much A has lately stretched a step, squared. Steps are the gradient over this.
    curvature: f64,
    error: f64,
}

/// Returns the answer that predicts the held-out rows best.
pub(super) fn search<V: Value>(sensor: &mut Sensor<'_, V>) -> Result<Shrunk<V>> {
    let usual = if sensor.is_large() { QUICK_HALVING } else { SLOW_HALVING };
    let halving = usual.min(sensor.iterations() as f64 / (2.0 * MOST_HALVINGS)).max(1.0);
    let start = Shrunk::start(sensor, halving)?;
    let highest = start.threshold;
    let soft = start.descend(sensor)?;
    let threshold = highest.min(soft.threshold * RESTART);
    let firm = Shrunk { threshold, is_firm: true, error: f64::INFINITY, ..soft.clone() };
    let firm = firm.descend(sensor)?;
    Ok(if firm.error < soft.error { firm } else { soft })
}

/// Returns the answer that leaves as much as the noise. If that is not known, the threshold falls
/// until the terms fill their share of the rows.
pub(super) fn to_noise<V: Value>(
    sensor: &mut Sensor<'_, V>,
    most_steps: usize,
) -> Result<Shrunk<V>> {
    let halving = HALVING_TO_NOISE.min(sensor.iterations() as f64 / MOST_HALVINGS);
    let mut own = Shrunk::start(sensor, halving)?;
    let mut before = own.point.clone();
    let lowest = own.threshold * (-MOST_HALVINGS).exp2();
    let goal = (sensor.noise().unwrap_or(0.0) * sensor.rows() as f64).max(sensor.floor());
    let most_change = halving.recip().exp2();
    let mut step = 0;
    while step < most_steps && sensor.total() > goal && sensor.spend() {
        own.step(sensor, &mut before, step)?;
        step += 1;
        let left = own.left(sensor);
        let moved = distance(&own.point.x, &before.x);
        let is_full = sensor.noise().is_none() && own.is_full(sensor);
        let is_at_noise = left <= AT_NOISE.powi(2) * goal;
        let is_low = is_full || is_at_noise || own.threshold == lowest;
        let at_rest = if is_at_noise { AT_REST } else { AT_REST_UNGUIDED };
        if is_low && moved <= at_rest * left {
            break;
        }
        if !is_full {
            let change = (goal / left).sqrt().clamp(most_change.recip(), most_change);
            own.threshold = lowest.max(own.threshold * change);
        }
    }
    Ok(own)
}

fn distance<V: Value>(a: &[V], b: &[V]) -> f64 {
    a.iter().zip(b).map(|(&a, &b)| (a - b).energy()).sum()
}

impl<V: Value> Shrunk<V> {
    /// 0, with a threshold that lets in the best columns.
    fn start(sensor: &mut Sensor<'_, V>, halving: f64) -> Result<Self> {
        let (rows, n) = sensor.shape();
        let zeros = |len| memory::filled(len, V::ZERO, "the signal");
        let gradient = sensor.adjoint(&memory::copied(sensor.target(), "y")?)?;
        let steepest = gradient.iter().fold(0f64, |most, value| most.max(value.energy()));
        Ok(Self {
            point: Point { x: zeros(n)?, image: zeros(rows)? },
            threshold: steepest.sqrt() / 2.0,
            halving,
            is_firm: false,
            curvature: 1.0,
            error: 1.0,
        })
    }

    fn len(&self) -> usize {
        self.point.x.iter().filter(|&&value| value != V::ZERO).count()
    }

    /// The energy of its residual.
    fn left(&self, sensor: &Sensor<'_, V>) -> f64 {
        energy(&on_fitted_rows(sensor, sensor.target(), &self.point.image))
    }

    pub fn is_full(&self, sensor: &Sensor<'_, V>) -> bool {
        let share = if V::PARTS == 1 { FULL_REAL } else { FULL_COMPLEX };
        self.len() as f64 >= share * sensor.rows() as f64
    }

    /// The variance of its error on a new row, by generalised cross-validation.
    pub fn variance(&self, sensor: &Sensor<'_, V>) -> f64 {
        let rows = sensor.rows() as f64;
        let left = self.left(sensor);
        // A shrunk complex value is free in its size, but only partly in its phase.
        let freedom = if V::PARTS == 1 { 1.0 } else { 2.0 / 3.0 };
        let fitted = freedom * self.len() as f64 / rows;
        left / rows / (1.0 - fitted.min(0.9)).powi(2)
    }

    pub fn terms(&self) -> Result<Vec<Term<V>>> {
        let nonzero = (0..).zip(&self.point.x).filter(|(_, value)| **value != V::ZERO);
        let mut terms = memory::with_capacity(self.len(), "the terms")?;
        terms.extend(nonzero.map(|(index, &value)| Term { index, value }));
        Ok(terms)
    }

    /// Goes on at the same threshold until x is at rest, now that no rows are held out. Under a
    /// blur that takes far longer than it does to predict the rows.
    pub fn finish(mut self, sensor: &mut Sensor<'_, V>, most_steps: usize) -> Result<Vec<Term<V>>> {
        let mut before = self.point.clone();
        for step in 0..most_steps {
            if !sensor.spend() {
                break;
            }
            self.step(sensor, &mut before, step)?;
            let left = self.left(sensor);
            let is_at_rest = distance(&self.point.x, &before.x) <= AT_REST_UNGUIDED * left;
            if is_at_rest && (step + 1) as f64 >= FINISH * self.halving {
                break;
            }
        }
        self.terms()
    }

    /// Lowers the threshold while that helps, and returns the best answer on the way.
    fn descend(mut self, sensor: &mut Sensor<'_, V>) -> Result<Self> {
        let halving = self.halving;
        let mut before = self.point.clone();
        let mut best = self.clone();
        let mut gained_at = 0;
        let mut bar = f64::INFINITY;
        for step in 0..(MOST_HALVINGS * halving) as usize {
            if !sensor.spend() {
                break;
            }
            self.step(sensor, &mut before, step)?;
            self.error = sensor.miss(&self.point.image);
            if self.error < best.error {
                best.clone_from(&self);
            }
            if self.error < bar {
                gained_at = step;
                bar = GAIN * self.error;
            } else if (step - gained_at) as f64 >= PATIENCE * halving {
                break;
            }
            self.threshold *= (-1.0 / halving).exp2();
        }
        Ok(best)
    }

    /// Makes step number `count`. `before` is the last point, and becomes this one.
    fn step(
        &mut self,
        sensor: &mut Sensor<'_, V>,
        before: &mut Point<V>,
        count: usize,
    ) -> Result<()> {
        // The step starts ahead of the point, in the direction that it was going. A is linear, so
        // the image of that takes no product.
        let momentum = count as f64 / (count + 3) as f64;
        let Point { x, image } = &self.point;
        for (past, now) in [(&mut before.x, x), (&mut before.image, image)] {
            past.iter_mut()
                .zip(now)
                .for_each(|(past, &now)| *past = now + (now - *past) * momentum);
        }
        let ahead = before;
        let gradient = sensor.adjoint(&on_fitted_rows(sensor, sensor.target(), &ahead.image))?;
        let mut x = memory::filled(gradient.len(), V::ZERO, "the signal")?;
        loop {
            let moved = self.shrink(&ahead.x, &gradient, sensor.is_nonnegative(), &mut x);
            let image = sensor.forward(&x)?;
            let stretched = energy(&on_fitted_rows(sensor, &image, &ahead.image));
            if stretched <= self.curvature * moved + sensor.floor() || moved == 0.0 {
                // Try a longer step next time, since A stretches few directions as much as it can.
                self.curvature *= 0.97;
                *ahead = std::mem::replace(&mut self.point, Point { x, image });
                return Ok(());
            }
            self.curvature = 1.2 * stretched / moved;
        }
    }

    /// Writes the next x, and returns the energy of the move from `start`.
    fn shrink(&self, start: &[V], gradient: &[V], is_nonnegative: bool, x: &mut [V]) -> f64 {
        let is_firm = self.is_firm;
        let step = self.curvature.recip();
        let level = self.threshold * step;
        dispatch!(_simd => for ((own, &start), &gradient) in x.iter_mut().zip(start).zip(gradient) {
            let value = start + gradient * step;
            let pull = level / value.energy().sqrt();
            let pull = if is_firm { pull * pull.sqrt() } else { pull };
            let is_allowed = !is_nonnegative || value.real() > 0.0;
            *own = value * if is_allowed { (1.0 - pull).max(0.0) } else { 0.0 };
        });
        distance(x, start)
    }
}

/// `a − b`, with 0 in the held-out rows.
fn on_fitted_rows<V: Value>(sensor: &Sensor<'_, V>, a: &[V], b: &[V]) -> Vec<V> {
    let mut difference: Vec<_> = a.iter().zip(b).map(|(&a, &b)| a - b).collect();
    sensor.mask(&mut difference);
    difference
}
