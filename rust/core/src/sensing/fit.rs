//! The values of the entries found, by least squares over every row, and what they leave of y.
//!
//! The papers subtract Count-Sketch medians. A column has some dozens of entries, so least squares
//! is several times more accurate, and it is exact to rounding when there is no tail.

use super::matrix::{BLOCK, HashMatrix, Placements};
use super::{Value, accumulate, square, wild};
use crate::Result;
use crate::greedy::energy;
use crate::runtime::{interrupt, memory};

/// Entries below this share of the largest measurement are taken for rounding errors.
const PRECISION: f64 = 1e-13;

/// A row that is off by less than this share of it is never called wild.
const FAULT: f64 = 1e-10;

/// A sweep gains a digit or more, since the rows far outnumber the entries.
const MAX_SWEEPS: usize = 60;

/// An entry that is fitted.
pub(super) struct Entry<const C: usize> {
    pub key: u64,
    pub value: Value<C>,
    /// Its row and weight in each table. The weight of a wild row is 0.
    column: Vec<(u32, f32)>,
}

/// A sparse vector x′, and y − Φx′.
pub(super) struct EntryFit<'a, const C: usize> {
    matrix: &'a HashMatrix,
    /// Largest first.
    pub entries: Vec<Entry<C>>,
    pub residual: Vec<Value<C>>,
    /// The rows that are set aside, in order. Their residual stays 0.
    pub wild: Vec<usize>,
    /// An estimate of ‖x − x′‖².
    pub tail: f64,
    /// The energy of an entry that could be a rounding error.
    pub floor: f64,
}

impl<'a, const C: usize> EntryFit<'a, C> {
    /// Starts from x′ = 0. The largest of `y` should be about 1, and its `wild` rows 0.
    pub fn new(matrix: &'a HashMatrix, y: Vec<Value<C>>, wild: Vec<usize>) -> Self {
        let floor = PRECISION * PRECISION;
        let mut fit = Self { matrix, entries: Vec::new(), residual: y, wild, tail: 0.0, floor };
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
            if self.set_aside_wild_rows() {
                continue;
            }
            let order = |a: &Entry<C>, b: &Entry<C>| square(&b.value).total_cmp(&square(&a.value));
            self.entries.sort_unstable_by(|a, b| order(a, b).then(a.key.cmp(&b.key)));
            let least = (share * self.tail).max(self.floor);
            let kept = self.entries.partition_point(|entry| square(&entry.value) > least).min(most);
            if kept == self.entries.len() {
                return Ok(());
            }
            self.truncate(kept)?;
        }
    }

    /// Drops all but the first `count` entries.
    pub fn truncate(&mut self, count: usize) -> Result<()> {
        for (step, entry) in self.entries.drain(count.min(self.entries.len())..).enumerate() {
            pace(step)?;
            for (row, weight) in entry.column {
                accumulate(&mut self.residual[row as usize], &entry.value, weight.into());
            }
        }
        Ok(())
    }

    /// Returns whether there were any new ones.
    fn set_aside_wild_rows(&mut self) -> bool {
        let rows = wild::by_energy(&self.matrix.tables, &self.residual, FAULT * FAULT);
        if rows.is_empty() {
            return false;
        }
        rows.iter().for_each(|&row| self.residual[row] = [0.0; C]);
        self.wild.extend(&rows);
        self.wild.sort_unstable();
        self.mute(0);
        true
    }

    /// Takes the wild rows out of the columns of the entries from `start` on.
    fn mute(&mut self, start: usize) {
        if self.wild.is_empty() {
            return;
        }
        for (row, weight) in self.entries[start..].iter_mut().flat_map(|entry| &mut entry.column) {
            if self.wild.binary_search(&(*row as usize)).is_ok() {
                *weight = 0.0;
            }
        }
    }

    fn add(&mut self, keys: &[u64]) -> Result<()> {
        interrupt::check()?;
        let start = self.entries.len();
        let tables = &self.matrix.tables;
        memory::reserve(&mut self.entries, keys.len(), "the entries")?;
        for &key in keys {
            let column = memory::with_capacity(tables.len(), "the entries")?;
            self.entries.push(Entry { key, value: [0.0; C], column });
        }
        let mut cells = Placements::new();
        for table in tables {
            table.place(keys, &mut cells);
            for (i, entry) in self.entries[start..].iter_mut().enumerate() {
                let row = table.first_row as u32 + cells.buckets[i];
                entry.column.push((row, cells.weights[i] as f32));
            }
        }
        self.mute(start);
        Ok(())
    }

    /// Gauss-Seidel sweeps. The noise in a row falls with the buckets of its table, so they weight it.
    fn converge(&mut self) -> Result<()> {
        for _ in 0..MAX_SWEEPS {
            let mut moved = 0.0;
            for (step, entry) in self.entries.iter_mut().enumerate() {
                pace(step)?;
                let mut change = [0.0; C];
                let mut norm = 0.0;
                for (&(row, weight), table) in entry.column.iter().zip(&self.matrix.tables) {
                    let trust = f64::from(weight) * f64::from(table.buckets);
                    accumulate(&mut change, &self.residual[row as usize], trust);
                    norm += trust * f64::from(weight);
                }
                change = change.map(|part| part / f64::max(norm, f64::MIN_POSITIVE));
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
        self.tail = energy(self.residual.as_flattened()) / self.matrix.tables.len().max(1) as f64;
    }
}

#[inline]
fn pace(step: usize) -> Result<()> {
    if step.is_multiple_of(BLOCK) { interrupt::check() } else { Ok(()) }
}
