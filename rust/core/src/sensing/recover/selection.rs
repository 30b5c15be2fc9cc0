//! Between lists of terms and the factorised columns that they use.

use super::pruning::Pruning;
use super::sensor::Sensor;
use super::span::Span;
use crate::Result;
use crate::greedy::{Dictionary, Selection, Term, Value, energy};
use crate::runtime::interrupt;

pub(super) type Terms<V> = Vec<Term<V>>;

/// A term stands clear of the noise if its gain is this many times its price.
pub(super) const CLEAR: f64 = 8.0;

/// The most multiplications of a factorisation, which then takes about a fifth of a second.
const MOST_WORK: usize = 1 << 28;

/// The most columns to fetch for one, where each costs a product with A.
const MOST_FETCHED: usize = 64;

/// More terms than this cancel if they have this many times the energy of y when taken apart.
/// True ones reach tens, on columns that share a large mean.
const FEW_TERMS: usize = 16;
const CANCELLING: f64 = 1000.0;

/// A column with less than this share of its energy outside the others adds only rounding errors.
const DEPENDENT: f64 = 1e-24;

/// Whether the columns of `terms` are few enough to factorise, with `effort` times the usual work.
pub(super) fn is_affordable<V: Value>(
    sensor: &Sensor<'_, V>,
    terms: &[Term<V>],
    effort: usize,
) -> bool {
    let work = terms.len().saturating_pow(2).saturating_mul(sensor.rows());
    let fetched = || terms.iter().filter(|term| !sensor.holds(term.index)).count();
    work <= effort.saturating_mul(MOST_WORK)
        && (sensor.has_columns() || fetched() <= effort * MOST_FETCHED)
}

/// The span of the columns of `terms`. Of those that depend on each other, the smaller are left out.
pub(super) fn span_of<V: Value>(sensor: &mut Sensor<'_, V>, terms: &[Term<V>]) -> Result<Span<V>> {
    let mut terms = terms.to_vec();
    sensor.rank(&mut terms);
    let indices: Vec<_> = terms.iter().map(|term| term.index).collect();
    let mut span = Span::new(sensor.target());
    for (column, &index) in sensor.columns(&indices)?.chunks(sensor.shape().0).zip(&indices) {
        interrupt::check()?;
        span.push(index, column.to_vec(), DEPENDENT);
    }
    Ok(span)
}

/// The fit of a span.
pub(super) fn of<V: Value>(sensor: &Sensor<'_, V>, span: &Span<V>) -> Selection<V> {
    let terms = span.terms();
    let left = span.left();
    let variance = sensor.variance(terms.len(), left);
    let duals = span.duals();
    let gains = terms.iter().zip(&duals).map(|(term, dual)| term.value.energy() / energy(dual));
    let gains = gains.map(|gain| gain / variance).collect();
    Selection { prices: vec![sensor.price(); terms.len()], terms, gains, left }
}

/// Cuts a span down to its best `size` columns, or else to those that chance does not explain.
pub(super) fn prune<V: Value>(
    sensor: &Sensor<'_, V>,
    span: &mut Span<V>,
    size: Option<usize>,
) -> Result<()> {
    let pruning = Pruning::of(span, sensor.is_nonnegative())?;
    let size = size.map_or_else(|| pruning.believed(sensor), |size| pruning.within(size));
    pruning.cut(span, size);
    Ok(())
}

/// The fit of what [`prune`] leaves of a span.
pub(super) fn pruned<V: Value>(
    sensor: &Sensor<'_, V>,
    mut span: Span<V>,
    size: Option<usize>,
) -> Result<Selection<V>> {
    prune(sensor, &mut span, size)?;
    Ok(of(sensor, &span))
}

/// The fit of those of `terms` that chance does not explain.
pub(super) fn believed<V: Value>(
    sensor: &mut Sensor<'_, V>,
    terms: &[Term<V>],
) -> Result<Selection<V>> {
    let span = span_of(sensor, terms)?;
    pruned(sensor, span, None)
}

/// Whether many terms mostly cancel each other, as they do where they stand in for what is unseen.
pub(super) fn cancels<V: Value>(sensor: &Sensor<'_, V>, terms: &[Term<V>]) -> bool {
    let apart: f64 = terms.iter().map(|term| sensor.gain(term)).sum();
    terms.len() > FEW_TERMS && apart > CANCELLING * sensor.total()
}

/// Whether a signal has an end: `clear` of its `size` terms stand clear of the noise, and few do not.
pub(super) fn has_gap(size: usize, clear: usize) -> bool {
    4 * (size - clear) < clear
}

/// How many terms stand clear of the noise.
pub(super) fn clear<V>(found: &Selection<V>) -> usize {
    found.gains.iter().zip(&found.prices).filter(|&(gain, price)| *gain > CLEAR * price).count()
}
