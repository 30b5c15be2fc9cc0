//! Iterative shrinkage (FISTA, by Beck and Teboulle), with a threshold that falls at each step.
//!
//! A step moves x down the gradient and pulls every entry towards 0. That keeps many small entries,
//! each a little too small, which suits a signal that fades out better than a choice of a few does.
//! The *soft* rule pulls all entries alike, and solves the lasso. The *firm* rule spares the large
//! ones. The held-out rows choose the rule and the threshold.

use super::sensor::Sensor;
use crate::greedy::{Dictionary, Term, Value, energy};
use crate::runtime::memory;
use crate::{Result, dispatch};

/// The steps in which the threshold halves, for a large matrix and for one whose products are cheap.
const QUICK_HALVING: f64 = 4.0;
const SLOW_HALVING: f64 = 12.0;

/// A matrix of at most this many entries has cheap products.
const SMALL: usize = 1 << 22;

/// A path ends once the threshold has halved this often without a gain, or this often in all.
const PATIENCE: f64 = 1.5;
const MOST_HALVINGS: f64 = 14.0;

/// The held-out error has to fall to this share for a gain.
const GAIN: f64 = 0.99;

/// The firm rule starts from the best soft answer, at this many times its threshold.
const RESTART: f64 = 16.0;

/// The halvings' worth of steps that are made on all rows.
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
    is_firm: bool,
    /// How much A has lately stretched a step, squared. Steps are the gradient over this.
    curvature: f64,
    error: f64,
}

/// Returns the answer that predicts the held-out rows best.
pub(super) fn search<V: Value>(sensor: &mut Sensor<'_, V>) -> Result<Shrunk<V>> {
    let (rows, n) = sensor.shape();
    let zeros = |len| memory::filled(len, V::ZERO, "the signal");
    let gradient = sensor.adjoint(&memory::copied(sensor.target(), "y")?)?;
    let threshold = gradient.iter().fold(0f64, |most, value| most.max(value.energy())).sqrt() / 2.0;
    let point = Point { x: zeros(n)?, image: zeros(rows)? };
    let start = Shrunk { point, threshold, is_firm: false, curvature: 1.0, error: 1.0 };
    let soft = start.descend(sensor)?;
    let threshold = threshold.min(soft.threshold * RESTART);
    let firm = Shrunk { threshold, is_firm: true, error: f64::INFINITY, ..soft.clone() };
    let firm = firm.descend(sensor)?;
    Ok(if firm.error < soft.error { firm } else { soft })
}

fn halving<V: Value>(sensor: &Sensor<'_, V>) -> f64 {
    let (rows, n) = sensor.shape();
    if rows.saturating_mul(n) <= SMALL { SLOW_HALVING } else { QUICK_HALVING }
}

impl<V: Value> Shrunk<V> {
    pub fn terms(&self) -> Result<Vec<Term<V>>> {
        let nonzero = || (0..).zip(&self.point.x).filter(|(_, value)| **value != V::ZERO);
        let mut terms = memory::with_capacity(nonzero().count(), "the terms")?;
        terms.extend(nonzero().map(|(index, &value)| Term { index, value }));
        Ok(terms)
    }

    /// Goes on at the same threshold, now that no rows are held out.
    pub fn finish(mut self, sensor: &mut Sensor<'_, V>) -> Result<Vec<Term<V>>> {
        let mut before = self.point.clone();
        for step in 0..(FINISH * halving(sensor)) as usize {
            self.step(sensor, &mut before, step)?;
        }
        self.terms()
    }

    /// Lowers the threshold while that helps, and returns the best answer on the way.
    fn descend(mut self, sensor: &mut Sensor<'_, V>) -> Result<Self> {
        let (halving, mut before, mut best) = (halving(sensor), self.point.clone(), self.clone());
        let (mut gained_at, mut bar) = (0, f64::INFINITY);
        for step in 0..(MOST_HALVINGS * halving) as usize {
            self.step(sensor, &mut before, step)?;
            self.error = sensor.miss(&self.point.image);
            if self.error < best.error {
                best.clone_from(&self);
            }
            if self.error < bar {
                (gained_at, bar) = (step, GAIN * self.error);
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
            let moved = self.shrink(&ahead.x, &gradient, &mut x);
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
    fn shrink(&self, start: &[V], gradient: &[V], x: &mut [V]) -> f64 {
        let (step, is_firm) = (self.curvature.recip(), self.is_firm);
        let level = self.threshold * step;
        dispatch!(_simd => for ((own, &start), &gradient) in x.iter_mut().zip(start).zip(gradient) {
            let value = start + gradient * step;
            let pull = level / value.energy().sqrt();
            *own = value * (1.0 - if is_firm { pull * pull.sqrt() } else { pull }).max(0.0);
        });
        x.iter().zip(start).map(|(&own, &start)| (own - start).energy()).sum()
    }
}

/// `a − b`, with 0 in the held-out rows.
fn on_fitted_rows<V: Value>(sensor: &Sensor<'_, V>, a: &[V], b: &[V]) -> Vec<V> {
    let mut difference: Vec<_> = a.iter().zip(b).map(|(&a, &b)| a - b).collect();
    sensor.mask(&mut difference);
    difference
}
