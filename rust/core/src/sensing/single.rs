//! One matrix: measuring, and the subtract-and-repeat loop. It takes measurements that were checked.

use std::ops::Range;

use super::fit::EntryFit;
use super::matrix::{HashMatrix, HashTable};
use super::plan::{Plan, SchemeKind};
use super::{Recovered, Value, medians, square, walk, wild};
use crate::greedy::{Leaders, energy, largest_part, scale_to_one};
use crate::runtime::memory;
use crate::{Result, ensure};

/// A stage proposes this many entries for each that it looks for, and the fit keeps as many for k.
const SURPLUS: usize = 3;

/// An entry is kept if its square is this many times the variance of its estimate: 5.5 standard
/// errors, which noise reaches once in 10⁷.
const SIGNIFICANCE: f64 = 30.0;

/// A bound on the passes over all stages. A signal takes two or three.
const MAX_PASSES: usize = 12;

/// A measurement matrix with its decoder.
#[derive(Debug, Clone)]
pub(super) struct Single {
    plan: Plan,
    matrix: HashMatrix,
}

impl Single {
    /// The scheme of a plan.
    pub fn new(plan: Plan) -> Self {
        Self { matrix: HashMatrix::new(&plan), plan }
    }

    /// The rows of each table.
    pub fn tables(&self) -> impl Iterator<Item = Range<usize>> {
        self.matrix.tables.iter().map(HashTable::rows)
    }

    /// Φx, for the x that has `values` at `indices`. Without indices, `values` is all of x.
    pub fn measure<const C: usize>(
        &self,
        indices: Option<&[u64]>,
        values: &[Value<C>],
    ) -> Result<Vec<Value<C>>> {
        super::check_lengths(self.plan.n, indices, values.len())?;
        self.matrix.multiply(indices, values)
    }

    /// Φᵀy.
    pub fn transpose<const C: usize>(&self, y: &[Value<C>]) -> Result<Vec<Value<C>>> {
        self.matrix.transpose(y)
    }

    /// The list that the first stage proposes, before any pruning: indices in order.
    pub fn candidates<const C: usize>(&self, y: &[Value<C>]) -> Result<Vec<u64>> {
        let Some(layout) = self.plan.stages.first().and_then(|stage| stage.layout) else {
            return Ok(self.decode(y)?.indices);
        };
        let (fit, _) = self.start(y)?;
        let tables = self.matrix.stage(0);
        let mut list = walk::candidates(&self.matrix, tables, layout, &fit.residual, fit.floor)?;
        list.iter_mut().for_each(|key| *key = self.matrix.permutation.invert(*key));
        list.sort_unstable();
        Ok(list)
    }

    /// At most k entries that approximate x, or 2k from a weak system.
    pub fn decode<const C: usize>(&self, y: &[Value<C>]) -> Result<Recovered<Value<C>>> {
        let k = self.plan.k as usize;
        let most = if self.plan.kind == SchemeKind::Weak { 2 * k } else { k };
        let (mut fit, scale) = self.start(y)?;
        let mut found = memory::with_capacity(most, "the entries")?;
        if self.matrix.is_identity() {
            let mut leaders = Leaders::new(most, 0.0);
            for (index, value) in (0..).zip(&fit.residual) {
                leaders.offer(square(value), index)?;
            }
            found.extend(leaders.keys()?.into_iter().map(|index| (index, y[index as usize])));
            found.iter().for_each(|&(index, _)| fit.residual[index as usize] = [0.0; C]);
        } else {
            self.subtract_and_repeat(&mut fit)?;
            fit.truncate(most)?;
            for entry in &fit.entries {
                let index = self.matrix.permutation.invert(entry.key);
                found.push((index, entry.value.map(|part| part / scale)));
            }
        }
        found.sort_unstable_by_key(|&(index, _)| index);
        let (indices, values): (_, Vec<_>) = found.into_iter().unzip();
        let finite = values.as_flattened().iter().all(|part| part.is_finite());
        ensure!(finite, Overflow, "an entry is too large for a float");

        let trusted = y.iter().enumerate().filter(|(row, _)| fit.wild.binary_search(row).is_err());
        let total: f64 = trusted.map(|(_, value)| square(&value.map(|part| part * scale))).sum();
        let residual = (energy(fit.residual.as_flattened()) / total.max(f64::MIN_POSITIVE)).sqrt();
        let outliers = fit.wild.iter().map(|&row| row as u64).collect();
        Ok(Recovered { indices, values, residual, held_out: None, outliers })
    }

    fn subtract_and_repeat<const C: usize>(&self, fit: &mut EntryFit<'_, C>) -> Result<()> {
        let Plan { kind, k, eps, ref stages, .. } = self.plan;
        let k = k as usize;
        // The Count-Sketch that follows the walks only prunes their lists.
        let proposing = if kind == SchemeKind::Hashing { stages.len() } else { stages.len() - 1 };
        let passes = if kind == SchemeKind::Weak { 1 } else { MAX_PASSES };
        // Dropping k entries of this share of the tail costs a quarter of ε at the most.
        let share = (SIGNIFICANCE / self.matrix.rows as f64).min(eps / (4 * k) as f64);
        for _ in 0..passes {
            let mut progress = false;
            let mut idle = 0;
            for stage in 0..proposing {
                if fit.tail <= fit.floor {
                    return Ok(());
                }
                let keys_before = fit.leading_keys(k)?;
                let tail_before = fit.tail;
                fit.extend(self.propose(stage, fit)?, SURPLUS * k, share)?;
                let moved = fit.tail < tail_before / 2.0 || fit.leading_keys(k)? != keys_before;
                progress = progress || moved;
                idle = if moved { 0 } else { idle + 1 };
                if idle == 2 {
                    break;
                }
            }
            if !progress {
                break;
            }
        }
        Ok(())
    }

    /// The keys that one stage finds in the residual, largest first.
    fn propose<const C: usize>(&self, place: usize, fit: &EntryFit<'_, C>) -> Result<Vec<u64>> {
        let stages = &self.plan.stages;
        let tables = self.matrix.stage(place);
        let sought = (self.plan.k >> place) as usize;
        let mut leaders = Leaders::new(SURPLUS * sought.max(2), fit.floor);
        if let Some(layout) = stages[place].layout {
            let list = walk::candidates(&self.matrix, tables, layout, &fit.residual, fit.floor)?;
            let sketch = self.matrix.stage(stages.len() - 1);
            medians::estimate(&mut leaders, &list, sketch, &fit.residual)?;
        } else {
            medians::scan(&mut leaders, &self.matrix, tables, &fit.residual)?;
        }
        leaders.keys()
    }

    /// The fit of no entries to `y` times a power of two that brings it near 1, and that power.
    fn start<const C: usize>(&self, y: &[Value<C>]) -> Result<(EntryFit<'_, C>, f64)> {
        let mut copy = memory::copied(y, "the measurements")?;
        let wild = wild::by_size(&self.matrix.tables, &copy);
        wild.iter().for_each(|&row| copy[row] = [0.0; C]);
        let scale = scale_to_one(largest_part(copy.as_flattened(), "y")?);
        copy.as_flattened_mut().iter_mut().for_each(|part| *part *= scale);
        Ok((EntryFit::new(&self.matrix, copy, wild), scale))
    }
}
