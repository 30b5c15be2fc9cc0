//! Orthogonal least squares, for a matrix that is cheap enough to follow every column exactly.
//!
//! Each step adds the column that takes the most from the residual, once it is made orthogonal to
//! the model. As in Batch-OMP (Rubinstein, Zibulevsky and Elad), the Gram matrix stands in for
//! products with A, so the many right-hand sides of one matrix share the work.

use super::pruning::is_beyond_chance;
use super::sensor::Sensor;
use super::span::Span;
use crate::greedy::{Dictionary, Term, Value, add_scaled};
use crate::{Result, dispatch};

/// A column with less than this share of its energy outside the model adds only rounding errors.
const DEPENDENT: f64 = 1e-10;

/// Below this share a column is alike those of the model, and the Gram matrix loses digits.
const ALIKE: f64 = 1e-3;

/// Correlations are worked out afresh when the residual has fallen to this share of its energy.
const STALE: f64 = 1e-14;

/// How every column stands to a span that grows.
pub(super) struct Bearings<V> {
    /// The inner products of all columns with each vector of the basis.
    loadings: Vec<Vec<V>>,
    /// The energy of each column outside the span.
    pub outside: Vec<f64>,
}

impl<V: Value> Bearings<V> {
    /// The bearings to the columns of `span`.
    pub fn to(sensor: &mut Sensor<'_, V>, span: &Span<V>) -> Result<Self> {
        let outside = (0..sensor.shape().1 as u64).map(|index| sensor.energy_of(index)).collect();
        let mut own = Self { loadings: Vec::new(), outside };
        for _ in 0..span.len() {
            own.follow(sensor, span)?;
        }
        Ok(own)
    }

    /// Takes in the next column of `span`, and returns the loadings of its new direction.
    fn follow(&mut self, sensor: &mut Sensor<'_, V>, span: &Span<V>) -> Result<&[V]> {
        let place = self.loadings.len();
        let index = span.indices()[place];
        let column = span.column(place);
        let is_apart = column[place].energy() > ALIKE * sensor.energy_of(index);
        let loading = match sensor.overlaps(index).filter(|_| is_apart) {
            Some(mut loading) => {
                for (earlier, &along) in self.loadings.iter().zip(column) {
                    add_scaled(&mut loading, earlier, along * -1.0);
                }
                let shrink = column[place].real().recip();
                loading.iter_mut().for_each(|value| *value = *value * shrink);
                loading
            }
            None => sensor.adjoint(&span.basis()[place])?,
        };
        dispatch!(_simd => for (outside, value) in self.outside.iter_mut().zip(&loading) {
            *outside -= value.energy();
        });
        self.loadings.push(loading);
        Ok(&self.loadings[place])
    }
}

/// A model that has grown past the size that is wanted, so that pruning can mend early mistakes.
pub(super) struct Grown<V> {
    pub span: Span<V>,
    /// Whether some of its columns are alike, which misleads a greedy choice.
    pub has_alike: bool,
}

/// Grows a model of at most `most` terms, and of k at least unless the fit is exact sooner.
/// The columns of `start` come first.
pub(super) fn grow<V: Value>(
    sensor: &mut Sensor<'_, V>,
    start: &[Term<V>],
    k: Option<usize>,
    most: usize,
) -> Result<Grown<V>> {
    let mut span = Span::new(sensor.target());
    let mut bearings = Bearings::to(sensor, &span)?;
    let least: Vec<_> = bearings.outside.iter().map(|energy| DEPENDENT * energy).collect();
    let mut gains = vec![0.0; least.len()];
    let mut correlations = sensor.adjoint(span.residual())?;
    let mut left_when_fresh = span.left();
    let mut believed = (0, span.left());
    let mut has_alike = false;
    let mut start = start.iter().map(|term| term.index);
    while span.len() < most && span.left() > sensor.floor() && sensor.spend() {
        let best = || best_column(&correlations, &bearings.outside, &least, &mut gains);
        let Some(index) = start.next().or_else(best) else { break };
        let Some(share) = span.push(index, sensor.column(index)?, DEPENDENT) else {
            bearings.outside[index as usize] = 0.0;
            continue;
        };
        has_alike |= share < ALIKE;
        let along = span.coordinates()[span.len() - 1];
        add_scaled(&mut correlations, bearings.follow(sensor, &span)?, along * -1.0);
        let left = span.left();
        if left < STALE * left_when_fresh && left > sensor.floor() {
            span.polish();
            correlations = sensor.adjoint(span.residual())?;
            left_when_fresh = left;
        }
        if is_beyond_chance(sensor, believed, (span.len(), left)) {
            believed = (span.len(), left);
        }
        if start.len() == 0 && is_done(sensor, k, span.len(), believed) {
            break;
        }
    }
    Ok(Grown { span, has_alike })
}

/// Whether a model of `size` terms has gone far enough past those that are believed.
fn is_done<V: Value>(
    sensor: &Sensor<'_, V>,
    k: Option<usize>,
    size: usize,
    (believed, left): (usize, f64),
) -> bool {
    // While much is unexplained, terms hide in each other's crosstalk.
    let is_early = left > 0.1 * sensor.total();
    !is_early && size >= k.unwrap_or(0) && size >= believed + believed / 4 + 2
}

/// The column with the largest gain, among those that have more than `least` outside the model.
fn best_column<V: Value>(
    correlations: &[V],
    outside: &[f64],
    least: &[f64],
    gains: &mut [f64],
) -> Option<u64> {
    let largest = dispatch!(_simd => {
        let columns = correlations.iter().zip(outside).zip(least);
        for (gain, ((correlation, &outside), &least)) in gains.iter_mut().zip(columns) {
            let own = correlation.energy() / outside;
            *gain = if outside > least { own } else { 0.0 };
        }
        // As whole numbers, gains keep their order and the loop vectorises.
        gains.iter().map(|gain| gain.to_bits()).fold(0, u64::max)
    });
    let place = gains.iter().position(|gain| gain.to_bits() == largest)?;
    (largest > 0).then_some(place as u64)
}
