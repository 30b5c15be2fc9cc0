//! What several signed tables say about each of some keys, and the medians of that.

/// A reading from each table for each key.
#[derive(Default)]
pub struct Readings {
    /// Key by key.
    values: Vec<i64>,
    tables: usize,
    pushed: usize,
}

impl Readings {
    /// Gets ready for that many keys and tables. There must be at least one table.
    pub fn start(&mut self, keys: usize, tables: usize) {
        self.values.resize(keys * tables, 0);
        (self.tables, self.pushed) = (tables, 0);
    }

    /// Takes the readings of the next table.
    pub fn push(&mut self, readings: impl Iterator<Item = i64>) {
        for (own, reading) in self.values.chunks_exact_mut(self.tables).zip(readings) {
            own[self.pushed] = reading;
        }
        self.pushed += 1;
    }

    /// Each key's readings.
    pub fn keys(&mut self) -> impl Iterator<Item = &mut [i64]> {
        self.values.chunks_exact_mut(self.tables)
    }
}

/// The middle one of some readings, which are reordered.
pub fn median(readings: &mut [i64]) -> i64 {
    *readings.select_nth_unstable(readings.len() / 2).1
}
