//! Least squares with no value below 0: the active-set method of Lawson and Hanson.
//!
//! The column that best matches the residual joins. If the new fit makes some values negative, x
//! moves towards it until the first reaches 0, and that column leaves. Unlike theirs, matches are
//! weighed by the length of the column, and the model has a largest size.

use super::pruning::is_beyond_chance;
use super::sensor::Sensor;
use super::span::Span;
use crate::Result;
use crate::greedy::{Dictionary, Term, Value};

/// A column with less than this share of its energy outside the model adds only rounding errors.
const DEPENDENT: f64 = 1e-22;

/// The steps for each term of the largest model. Lawson and Hanson allow 3 for each column.
const STEPS_PER_TERM: usize = 12;

/// Past this size, a model stops growing once it has twice the terms that chance does not explain.
const ALWAYS_GROWN: usize = 256;

/// The weight of the row that asks for a small sum. It is too light to bend a fit.
const PENALTY: f64 = 1e-4;

/// How often the sum is made small, each time with the last answer's large entries counting less.
const REWEIGHTINGS: usize = 3;

/// Fits at most `most` terms. The columns of `start` are tried first.
///
/// An exact fit with a term for most rows is likely one of many. It then looks for one with far fewer,
/// by reweighted l1 minimisation (Candès, Wakin and Boyd).
pub(super) fn fit<V: Value>(
    sensor: &mut Sensor<'_, V>,
    start: &[Term<V>],
    most: usize,
) -> Result<Span<V>> {
    let plain = search(sensor, start, most, None)?;
    let rows = sensor.rows();
    let n = sensor.shape().1;
    let is_noisy = sensor.noise().is_some_and(|noise| noise > 0.0);
    let size = needed(sensor, &plain);
    let is_exact = plain.left() <= sensor.floor();
    if !is_exact || 2 * size <= rows || rows >= n || rows > ALWAYS_GROWN || is_noisy {
        return Ok(plain);
    }
    let lengths: Vec<_> = (0..n as u64).map(|index| sensor.energy_of(index).sqrt()).collect();
    let mut costs: Vec<_> = lengths.iter().map(|length| PENALTY * length).collect();
    let mut terms = plain.terms();
    for _ in 0..REWEIGHTINGS {
        terms = search(sensor, &terms, rows + 2, Some(&costs))?.terms();
        sensor.rank(&mut terms);
        let refitted = search(sensor, &terms, 3 * rows / 4, None)?;
        if refitted.left() <= sensor.floor() && 4 * needed(sensor, &refitted) <= 3 * size {
            return Ok(refitted);
        }
        let Some(typical) = terms.get(terms.len() / 4) else { break };
        let typical = sensor.gain(typical);
        costs.iter_mut().zip(&lengths).for_each(|(cost, length)| *cost = PENALTY * length);
        for term in &terms {
            costs[term.index as usize] /= 1.0 + (sensor.gain(term) / typical).sqrt();
        }
    }
    Ok(plain)
}

/// How many terms are more than rounding errors.
fn needed<V: Value>(sensor: &Sensor<'_, V>, span: &Span<V>) -> usize {
    span.terms().iter().filter(|term| sensor.gain(term) > 1e6 * sensor.floor()).count()
}

/// The active-set method. `costs` is one more row of the matrix, whose measurement is 0.
fn search<V: Value>(
    sensor: &mut Sensor<'_, V>,
    start: &[Term<V>],
    most: usize,
    costs: Option<&[f64]>,
) -> Result<Span<V>> {
    let rows = sensor.shape().0;
    let column_of = |sensor: &mut Sensor<'_, V>, index: u64| -> Result<Vec<V>> {
        let mut column = sensor.column(index)?;
        column.extend(costs.map(|costs| V::ONE * costs[index as usize]));
        Ok(column)
    };
    let mut target = sensor.target().to_vec();
    target.extend(costs.map(|_| V::ZERO));
    let mut model = ActiveSet { span: Span::new(&target), values: Vec::new() };
    for term in start.iter().take(most) {
        model.admit(term.index, column_of(sensor, term.index)?);
    }
    // These could not join, and are not asked again until the model has changed.
    let mut refused = Vec::new();
    let mut believed = (0, sensor.total());
    for _ in 0..STEPS_PER_TERM * most {
        let size = model.span.len();
        let left = model.span.left();
        if size <= believed.0 || is_beyond_chance(sensor, believed, (size, left)) {
            believed = (size, left);
        }
        let is_overgrown = size > ALWAYS_GROWN.max(2 * believed.0);
        if size >= most || is_overgrown || left <= sensor.floor() || !sensor.spend() {
            break;
        }
        model.span.polish();
        let (residual, extra) = model.span.residual().split_at(rows);
        let mut matches = sensor.adjoint(residual)?;
        for (value, &cost) in matches.iter_mut().zip(costs.unwrap_or_default()) {
            *value += extra[0] * cost;
        }
        for &index in model.span.indices().iter().chain(&refused) {
            matches[index as usize] = V::ZERO;
        }
        let Some(index) = best_match(sensor, &matches) else { break };
        if model.admit(index, column_of(sensor, index)?) {
            refused.clear();
        } else {
            refused.push(index);
        }
    }
    Ok(model.span)
}

fn best_match<V: Value>(sensor: &Sensor<'_, V>, matches: &[V]) -> Option<u64> {
    let positive = (0..).zip(matches).filter(|(_, value)| value.real() > 0.0);
    let scored = positive.map(|(index, value)| (index, value.energy() / sensor.energy_of(index)));
    scored.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(index, _)| index)
}

/// Columns whose least squares has positive values only.
struct ActiveSet<V> {
    span: Span<V>,
    values: Vec<f64>,
}

impl<V: Value> ActiveSet<V> {
    /// Adds a column if it improves the fit with a positive value, and says whether it did.
    fn admit(&mut self, index: u64, column: Vec<V>) -> bool {
        let place = self.span.len();
        if self.span.push(index, column, DEPENDENT).is_none() {
            return false;
        }
        if self.span.coordinates()[place].real() <= 0.0 {
            self.span.remove(place);
            return false;
        }
        self.values.push(0.0);
        while let Some(place) = self.advance() {
            self.span.remove(place);
            self.values.remove(place);
        }
        true
    }

    /// Moves the values towards least squares, and returns the first that reaches 0, if any does.
    fn advance(&mut self) -> Option<usize> {
        let goals: Vec<_> = self.span.values().into_iter().map(V::real).collect();
        let falling = (0..goals.len()).filter(|&place| goals[place] <= 0.0);
        let reach = |place: usize| {
            let value = self.values[place];
            value / (value - goals[place]).max(f64::MIN_POSITIVE)
        };
        let first = falling.min_by(|&a, &b| reach(a).total_cmp(&reach(b)));
        let step = first.map_or(1.0, reach);
        for (value, goal) in self.values.iter_mut().zip(&goals) {
            *value = (*value + step * (goal - *value)).max(0.0);
        }
        first
    }
}
