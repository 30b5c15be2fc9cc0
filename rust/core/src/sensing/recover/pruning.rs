//! Backward elimination, and how many of the terms chance could not have given.
//!
//! The best s of n columns fit anything closely once s nears the number of rows, and the small
//! residual then makes every term look sure. So a larger model is believed only if the chance that
//! one random model fits as well, times the number of models, is below 1. That is a union bound,
//! with Chernoff's bound for the beta distribution. It is a guide here, since columns are not random.

use super::sensor::Sensor;
use super::span::Span;
use crate::Result;
use crate::bounds::ln_choose;
use crate::greedy::{Dictionary, Value, add_scaled, dot, energy};
use crate::runtime::interrupt;

/// The logarithm of the odds that a larger model needs beyond the union bound.
const MARGIN: f64 = 0.5;

/// The models that come from dropping the least useful term again and again.
pub(super) struct Pruning {
    /// The places of the columns, the most useful first. A model is the first few.
    order: Vec<usize>,
    /// The energy that the model of each size leaves.
    lefts: Vec<f64>,
    /// Whether the values of each have the signs that were asked for.
    is_allowed: Vec<bool>,
}

impl Pruning {
    pub fn of<V: Value>(span: &Span<V>, nonnegative: bool) -> Result<Self> {
        let mut duals: Vec<_> = span.duals().into_iter().enumerate().collect();
        let mut own = Self { order: Vec::new(), lefts: Vec::new(), is_allowed: Vec::new() };
        let mut left = span.left();
        loop {
            if duals.len() % 64 == 63 {
                interrupt::check()?;
            }
            // A value of the wrong sign ranks below all others, so that it is dropped first.
            let worth = |(_, dual): &(usize, Vec<V>)| {
                let value = dot(dual, span.coordinates());
                let gain = value.energy() / energy(dual);
                if nonnegative && value.real() < 0.0 { -gain } else { gain }
            };
            let least = duals.iter().map(worth).enumerate().min_by(|a, b| a.1.total_cmp(&b.1));
            own.lefts.push(left);
            own.is_allowed.push(least.is_none_or(|(_, worth)| worth >= 0.0));
            let Some((at, worth)) = least else { break };
            let (place, gone) = duals.swap_remove(at);
            own.order.push(place);
            left += worth.abs();
            let shrink = -energy(&gone).recip();
            for (_, dual) in &mut duals {
                let along = dot(&gone, dual);
                add_scaled(dual, &gone, along * shrink);
            }
        }
        own.order.reverse();
        own.lefts.reverse();
        own.is_allowed.reverse();
        Ok(own)
    }

    /// The size of the largest allowed model that has at most `most` terms.
    pub fn within(&self, most: usize) -> usize {
        (0..=most.min(self.order.len())).rfind(|&size| self.is_allowed[size]).unwrap_or(0)
    }

    /// The size of the largest model that chance does not explain.
    pub fn believed<V: Value>(&self, sensor: &Sensor<'_, V>) -> usize {
        let mut believed = 0;
        for size in (1..self.lefts.len()).filter(|&size| self.is_allowed[size]) {
            if is_beyond_chance(sensor, (believed, self.lefts[believed]), (size, self.lefts[size]))
            {
                believed = size;
            }
        }
        believed
    }

    /// Cuts the span that this was made from down to the model of `size` terms.
    pub fn cut<V: Value>(&self, span: &mut Span<V>, size: usize) {
        let mut dropped = self.order[size..].to_vec();
        dropped.sort_unstable();
        dropped.into_iter().rev().for_each(|place| span.remove(place));
    }
}

/// Whether a larger model fits better than the luckiest of its size would. Each comes as its size
/// and the energy that it leaves.
pub(super) fn is_beyond_chance<V: Value>(
    sensor: &Sensor<'_, V>,
    (fewer, more_left): (usize, f64),
    (size, left): (usize, f64),
) -> bool {
    let rows = sensor.rows();
    let n = sensor.shape().1;
    if more_left <= sensor.floor() {
        return false;
    }
    if size >= rows {
        // No row is left to test the fit on, so it is believed only if nothing was chosen.
        return size == n;
    }
    let noise = sensor.noise().unwrap_or(0.0) * (rows - size) as f64;
    let gain = more_left - left;
    let left = left.max(noise).max(sensor.floor());
    // Random columns take their fair share of what is left, and these took another.
    let fair = (size - fewer) as f64 / (rows - fewer) as f64;
    let kept = left / (left + gain);
    if 1.0 - kept <= fair {
        return false;
    }
    let divergence = fair * (fair / (1.0 - kept)).ln() + (1.0 - fair) * ((1.0 - fair) / kept).ln();
    let surprise = divergence * (V::PARTS * (rows - fewer)) as f64 / 2.0;
    surprise > ln_choose((n - fewer) as f64, (size - fewer) as f64) + MARGIN
}
