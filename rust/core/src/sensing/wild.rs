//! Wild readings: rows of y that no signal could have given.
//!
//! Every table holds the whole signal once, so all have about the same energy, and the same goes for
//! what a fit leaves. A row with many times the energy of the median table is therefore a fault of
//! that row. It is set aside, which works while fewer than half of the tables have one.

use super::matrix::HashTable;
use super::{Value, square};
use crate::runtime::median;

/// A row is wild at this many times the energy of the median table. For a true reading, six equal
/// entries would have to meet in one bucket with one sign.
const WILD: f64 = 8.0;

/// The rows of `y` that are wild by their size. This takes no squares, so it is safe at any scale.
pub(super) fn by_size<const C: usize>(tables: &[HashTable], y: &[Value<C>]) -> Vec<usize> {
    let size = |row: &Value<C>| row.iter().fold(0f64, |most, part| most.max(part.abs()));
    let largest = |table: &HashTable| y[table.rows()].iter().map(size).fold(0.0, f64::max);
    above(tables.iter().map(largest).collect(), 0.0, y, size)
}

/// The rows of a residual that are wild by their energy, and have more than `floor`.
pub(super) fn by_energy<const C: usize>(
    tables: &[HashTable],
    residual: &[Value<C>],
    floor: f64,
) -> Vec<usize> {
    let energy = |table: &HashTable| crate::greedy::energy(residual[table.rows()].as_flattened());
    above(tables.iter().map(energy).collect(), floor, residual, square)
}

/// The rows whose size is above `floor`, and wild beside the median of the sizes of the `tables`.
fn above<T>(mut tables: Vec<f64>, floor: f64, rows: &[T], size: impl Fn(&T) -> f64) -> Vec<usize> {
    if tables.is_empty() {
        return Vec::new();
    }
    let bar = (WILD * median(&mut tables, f64::total_cmp)).max(floor);
    if !tables.iter().any(|&own| own > bar) {
        return Vec::new();
    }
    (0..rows.len()).filter(|&row| size(&rows[row]) > bar).collect()
}
