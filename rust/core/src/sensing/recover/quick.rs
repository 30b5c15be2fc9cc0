//! The answer of `pursuit`, where slower methods would not beat it. That is most problems on a
//! small matrix, and it takes tens of microseconds.

use super::pruning::Pruning;
use super::selection::{self, Terms};
use super::sensor::Sensor;
use super::span::Span;
use super::{pursuit, shrinkage};
use crate::Result;
use crate::greedy::{Selection, Term, Value};

/// With fewer rows, a tenth of them cannot say how many of k terms to keep.
const ROWS_TO_HOLD_OUT: usize = 100;

/// The steps of shrinkage that choose where a second search starts.
const SHRINKING_STEPS: usize = 40;

/// A signal has not ended while this share of its energy is left.
const UNFINISHED: f64 = 0.1;

/// Returns at most k terms, from a model that grows to at most `most`, or leaves it to others.
pub(super) fn solve<V: Value>(
    sensor: &mut Sensor<'_, V>,
    k: Option<usize>,
    most: usize,
) -> Result<Option<Terms<V>>> {
    let first = Attempt::new(sensor, &[], k, most)?;
    if first.is_final {
        return Ok(Some(first.believed.terms));
    }
    if sensor.is_hurried() {
        return Ok(Some(first.best(sensor, k).terms()));
    }
    let (rows, n) = sensor.shape();
    let Some(size) = k.filter(|&k| 4 * k <= rows && !first.has_alike) else { return Ok(None) };
    // With 2k ln(n/k) rows, a greedy search finds k terms about as often as any method does.
    if 2.0 * size as f64 * (n as f64 / size as f64).ln() <= rows as f64 {
        return Ok(Some(first.best(sensor, k).terms()));
    }
    if rows >= ROWS_TO_HOLD_OUT {
        return Ok(None);
    }

    // Shrinkage finds the entries of like size that mislead a greedy search.
    let mut start = shrinkage::to_noise(sensor, SHRINKING_STEPS)?.terms()?;
    sensor.rank(&mut start);
    start.truncate(size + size / 2);
    let second = Attempt::new(sensor, &start, k, most)?;
    if second.is_final {
        return Ok(Some(second.believed.terms));
    }
    let first = first.best(sensor, k);
    let second = second.best(sensor, k);
    Ok(Some(if second.left() < first.left() { second.terms() } else { first.terms() }))
}

struct Attempt<V> {
    grown: Span<V>,
    pruning: Pruning,
    /// The terms that chance does not explain.
    believed: Selection<V>,
    has_alike: bool,
    /// Whether they fit exactly, or most stand clear of a small residual.
    is_final: bool,
}

impl<V: Value> Attempt<V> {
    fn new(
        sensor: &mut Sensor<'_, V>,
        start: &[Term<V>],
        k: Option<usize>,
        most: usize,
    ) -> Result<Self> {
        let pursuit::Grown { span: grown, has_alike } = pursuit::grow(sensor, start, k, most)?;
        let pruning = Pruning::of(&grown, false)?;
        let size = pruning.believed(sensor).min(k.unwrap_or(usize::MAX));
        let mut span = grown.clone();
        pruning.cut(&mut span, size);
        let believed = selection::of(sensor, &span);
        let weak = size - selection::clear(&believed);
        let has_end = 3 * weak <= size + 1
            && believed.left < UNFINISHED * sensor.total()
            && (size < most || k.is_some());
        let is_final = believed.left <= sensor.floor() || has_end && !has_alike;
        Ok(Self { grown, pruning, believed, has_alike, is_final })
    }

    /// The best k terms. Without k, or with the noise known, those that are believed.
    fn best(mut self, sensor: &Sensor<'_, V>, k: Option<usize>) -> Span<V> {
        let size = match k {
            Some(k) if sensor.noise().is_none() => self.pruning.within(k),
            _ => self.believed.terms.len(),
        };
        self.pruning.cut(&mut self.grown, size);
        self.grown
    }
}
