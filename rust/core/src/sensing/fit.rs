//! The values of the entries found, by least squares over every row, and what they leave of y.
//!
//! The papers subtract Count-Sketch medians. A column has some dozens of entries, so least squares
//! is several times more accurate, and it is exact to rounding when there is no tail.

use super::matrix::{BLOCK, Cells, Matrix};
use super::{Value, accumulate, square};
use crate::Result;
use crate::runtime::{interrupt, memory};

/// Entries below this share of the largest measurement are taken for rounding errors.
const PRECISION: f64 = 1e-13;

/// A sweep gains a digit or more, since the rows far outnumber the entries.
const MAX_SWEEPS: usize = 60;

/// An entry that is fitted.
pub(super) struct Entry<const C: usize> {
    pub key: u64,
    pub value: Value<C>,
    /// Its row and weight in each table.
    column: Vec<(u32, f32)>,
}

/// A sparse vector x′, and y − Φx′.
pub(super) struct Fit<'a, const C: usize> {
    matrix: &'a Matrix,
    /// Largest first.
    pub entries: Vec<Entry<C>>,
    pub residual: Vec<Value<C>>,
    /// An estimate of ‖x − x′‖².
    pub tail: f64,
    /// The energy of an entry that could be a rounding error.
    pub floor: f64,
}

impl<'a, const C: usize> Fit<'a, C> {
    /// Starts from x′ = 0. The largest of `y` should be about 1.
    pub fn new(matrix: &'a Matrix, y: Vec<Value<C>>) -> Self {
        let floor = PRECISION * PRECISION;
        let mut fit = Self { matrix, entries: Vec::new(), residual: y, tail: 0.0, floor };
        fit.measure_tail();
        fit
    }

    /// The keys of the `count` largest entries, in order.
    pub fn leading_keys(&self, count: usize) -> Result<Vec<u64>> {
        let mut keys = memory::with_capacity(self.entries.len(), "the entries")?;
        keys.extend(self.entries.iter().take(count).map(|entry| entry.key));
        keys.sort_unstable();
        Ok(keys)
    }

    /// Fits `keys` with the rest. Then keeps the `most` largest of the entries that have at least
    /// `share` of the energy of the tail.
    pub fn extend(&mut self, mut keys: Vec<u64>, most: usize, share: f64) -> Result<()> {
        let known = self.leading_keys(usize::MAX)?;
        keys.retain(|key| known.binary_search(key).is_err());
        keys.chunks(BLOCK).try_for_each(|keys| self.add(keys))?;
        loop {
            self.converge()?;
            let order = |a: &Entry<C>, b: &Entry<C>| square(&b.value).total_cmp(&square(&a.value));
            self.entries.sort_unstable_by(|a, b| order(a, b).then(a.key.cmp(&b.key)));
            let least = (share * self.tail).max(self.floor);
            let kept = self.entries.partition_point(|entry| square(&entry.value) > least).min(most);
            if kept == self.entries.len() {
                return Ok(());
            }
            for (step, entry) in self.entries.drain(kept..).enumerate() {
                pace(step)?;
                for (row, weight) in entry.column {
                    accumulate(&mut self.residual[row as usize], &entry.value, weight.into());
                }
            }
        }
    }

    fn add(&mut self, keys: &[u64]) -> Result<()> {
        interrupt::check()?;
        let (start, tables) = (self.entries.len(), &self.matrix.tables);
        memory::reserve(&mut self.entries, keys.len(), "the entries")?;
        for &key in keys {
            let column = memory::with_capacity(tables.len(), "the entries")?;
            self.entries.push(Entry { key, value: [0.0; C], column });
        }
        let mut cells = Cells::new();
        for table in tables {
            table.place(keys, &mut cells);
            for (i, entry) in self.entries[start..].iter_mut().enumerate() {
                entry
                    .column
                    .push((table.first_row as u32 + cells.buckets[i], cells.weights[i] as f32));
            }
        }
        Ok(())
    }

    /// Gauss-Seidel sweeps. The noise in a row falls with the buckets of its table, so they weight it.
    fn converge(&mut self) -> Result<()> {
        for _ in 0..MAX_SWEEPS {
            let mut moved = 0.0;
            for (step, entry) in self.entries.iter_mut().enumerate() {
                pace(step)?;
                let (mut change, mut norm) = ([0.0; C], 0.0);
                for (&(row, weight), table) in entry.column.iter().zip(&self.matrix.tables) {
                    let trust = f64::from(weight) * f64::from(table.buckets);
                    accumulate(&mut change, &self.residual[row as usize], trust);
                    norm += trust * f64::from(weight);
                }
                change = change.map(|part| part / norm);
                accumulate(&mut entry.value, &change, 1.0);
                for &(row, weight) in &entry.column {
                    accumulate(&mut self.residual[row as usize], &change, -f64::from(weight));
                }
                moved += square(&change);
            }
            self.measure_tail();
            // The tail puts an error of tail/rows on each value, whatever is done.
            let noise = self.tail * self.entries.len() as f64 / self.matrix.rows as f64;
            if moved <= noise.max(self.floor * 1e-2) {
                break;
            }
        }
        Ok(())
    }

    /// Each table holds the energy of the tail once.
    fn measure_tail(&mut self) {
        let (blocks, rest) = self.residual.as_flattened().as_chunks::<8>();
        let mut sums = [0.0; 8];
        for block in blocks {
            sums.iter_mut().zip(block).for_each(|(sum, part)| *sum += part * part);
        }
        let energy = sums.iter().sum::<f64>() + rest.iter().map(|part| part * part).sum::<f64>();
        self.tail = energy / self.matrix.tables.len().max(1) as f64;
    }
}

#[inline]
fn pace(step: usize) -> Result<()> {
    if step.is_multiple_of(BLOCK) { interrupt::check() } else { Ok(()) }
}
