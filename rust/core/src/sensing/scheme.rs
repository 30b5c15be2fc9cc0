//! Measuring, and the subtract-and-repeat loop.

use super::fit::Fit;
use super::matrix::{CHUNK, Matrix, check_finite};
use super::medians::Leaders;
use super::plan::{Kind, Plan};
use super::{Value, square, walk};
use crate::runtime::{interrupt, memory};
use crate::{Result, ensure};

/// A stage proposes this many entries for each that it looks for, and the fit keeps as many for k.
const SURPLUS: usize = 3;

/// An entry is kept if its square is this many times the variance of its estimate: 5.5 standard
/// errors, which noise reaches once in 10⁷.
const SIGNIFICANCE: f64 = 30.0;

/// A bound on the passes over all stages. A signal takes two or three.
const MAX_PASSES: usize = 12;

/// A sparse vector: its indices in order, and their values.
pub type Entries<const C: usize> = (Vec<u64>, Vec<Value<C>>);

/// A measurement matrix with its decoder.
#[derive(Debug, Clone)]
pub struct Scheme {
    plan: Plan,
    matrix: Matrix,
}

impl Scheme {
    /// The scheme of a plan.
    pub fn new(plan: Plan) -> Self {
        Self { matrix: Matrix::new(&plan), plan }
    }

    /// Its sizes.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// Φx, for the x that has `values` at `indices`. Without indices, `values` is all of x.
    pub fn measure<const C: usize>(
        &self,
        indices: Option<&[u64]>,
        values: &[Value<C>],
    ) -> Result<Vec<Value<C>>> {
        let (n, given) = (self.plan.n, values.len());
        match indices.map(<[u64]>::len) {
            Some(count) => {
                ensure!(count == given, Invalid, "there are {count} indices but {given} values");
            }
            None => {
                ensure!(n == given as u128, Invalid, "the signal has {given} entries, but n = {n}");
            }
        }
        self.matrix.multiply(indices, values)
    }

    /// Φᵀy.
    pub fn transpose<const C: usize>(&self, y: &[Value<C>]) -> Result<Vec<Value<C>>> {
        self.largest_part(y)?;
        self.matrix.transpose(y)
    }

    /// The list that the first stage proposes, before any pruning: indices in order.
    pub fn candidates<const C: usize>(&self, y: &[Value<C>]) -> Result<Vec<u64>> {
        let Some(layout) = self.plan.stages.first().and_then(|stage| stage.layout) else {
            return Ok(self.decode(y)?.0);
        };
        let fit = Fit::new(&self.matrix, self.normalised(y)?.0);
        let stage = (self.matrix.stage(0), layout);
        let mut list = walk::candidates(&self.matrix, stage, &fit.residual, fit.floor)?;
        list.iter_mut().for_each(|key| *key = self.matrix.permutation.invert(*key));
        list.sort_unstable();
        Ok(list)
    }

    /// At most k entries that approximate x, or 2k from a weak system.
    pub fn decode<const C: usize>(&self, y: &[Value<C>]) -> Result<Entries<C>> {
        let most = self.plan.k as usize * if self.plan.kind == Kind::Weak { 2 } else { 1 };
        let (scaled, scale) = self.normalised(y)?;
        let mut found = memory::with_capacity(most, "the entries")?;
        if self.matrix.is_identity() {
            let mut leaders = Leaders::new(most, 0.0);
            (0..)
                .zip(&scaled)
                .try_for_each(|(index, value)| leaders.offer(square(value), index))?;
            found.extend(leaders.keys()?.into_iter().map(|index| (index, y[index as usize])));
        } else {
            let entries = self.subtract_and_repeat(scaled)?.entries.into_iter().take(most);
            let index = |key| self.matrix.permutation.invert(key);
            found.extend(
                entries.map(|entry| (index(entry.key), entry.value.map(|part| part / scale))),
            );
        }
        found.sort_unstable_by_key(|&(index, _)| index);
        let mut entries: Entries<C> = (
            memory::with_capacity(found.len(), "the entries")?,
            memory::with_capacity(found.len(), "the entries")?,
        );
        entries.extend(found);
        let finite = entries.1.as_flattened().iter().all(|part| part.is_finite());
        ensure!(finite, Overflow, "an entry is too large for a float");
        Ok(entries)
    }

    fn subtract_and_repeat<const C: usize>(&self, y: Vec<Value<C>>) -> Result<Fit<'_, C>> {
        let Plan { kind, k, eps, ref stages, .. } = self.plan;
        let (k, stages) = (k as usize, stages.len() - usize::from(kind != Kind::Hashing));
        // Dropping k entries of this share of the tail costs a quarter of ε at the most.
        let share = (SIGNIFICANCE / self.matrix.rows as f64).min(eps / (4 * k) as f64);
        let mut fit = Fit::new(&self.matrix, y);
        for _ in 0..if kind == Kind::Weak { 1 } else { MAX_PASSES } {
            let (mut progress, mut idle) = (false, 0);
            for stage in 0..stages {
                if fit.tail <= fit.floor {
                    return Ok(fit);
                }
                let before = (fit.leading_keys(k)?, fit.tail);
                fit.extend(self.propose(stage, &fit)?, SURPLUS * k, share)?;
                let moved = fit.tail < before.1 / 2.0 || fit.leading_keys(k)? != before.0;
                (progress, idle) = (progress || moved, if moved { 0 } else { idle + 1 });
                if idle == 2 {
                    break;
                }
            }
            if !progress {
                break;
            }
        }
        Ok(fit)
    }

    /// The keys that one stage finds in the residual, largest first.
    fn propose<const C: usize>(&self, place: usize, fit: &Fit<'_, C>) -> Result<Vec<u64>> {
        let (stages, tables) = (&self.plan.stages, self.matrix.stage(place));
        let sought = (self.plan.k >> place) as usize;
        let mut leaders = Leaders::new(SURPLUS * sought.max(2), fit.floor);
        if let Some(layout) = stages[place].layout {
            let list = walk::candidates(&self.matrix, (tables, layout), &fit.residual, fit.floor)?;
            leaders.estimate(&list, self.matrix.stage(stages.len() - 1), &fit.residual)?;
        } else {
            leaders.scan(&self.matrix, tables, &fit.residual)?;
        }
        leaders.keys()
    }

    /// A copy of `y` times a power of two that brings its largest part near 1, and that power.
    fn normalised<const C: usize>(&self, y: &[Value<C>]) -> Result<(Vec<Value<C>>, f64)> {
        let mut copy = memory::copied(y, "the measurements")?;
        let largest = self.largest_part(&copy)?;
        let scale = libm::scalbn(1.0, -libm::ilogb(largest).clamp(-1000, 1000));
        copy.as_flattened_mut().iter_mut().for_each(|part| *part *= scale);
        Ok((copy, scale))
    }

    /// Checks `y`, and returns the size of its largest real or imaginary part.
    fn largest_part<const C: usize>(&self, y: &[Value<C>]) -> Result<f64> {
        let (rows, given) = (self.matrix.rows, y.len());
        ensure!(
            given == rows,
            Invalid,
            "y has {given} measurements, but the scheme has {rows} rows"
        );
        let mut largest = 0f64;
        for (row, value) in y.iter().enumerate() {
            if row % CHUNK == 0 {
                interrupt::check()?;
            }
            check_finite(value, "y", row)?;
            largest = value.iter().fold(largest, |largest, part| largest.max(part.abs()));
        }
        Ok(largest)
    }
}
