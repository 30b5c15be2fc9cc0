//! A matrix of independent signs: Proposition 13 of Gilbert, Hemenway, Rudra, Strauss and Wootters.
//!
//! With O(k log(n/k)) rows it keeps the length of every 2k-sparse vector nearly unchanged, which is
//! the restricted isometry property. One matrix then serves all k-sparse signals. That is proved for
//! a constant far above ours, and for CoSaMP and not our decoder, so the default size is measured.
//!
//! It is never stored: each word of a column is a hash of its place.

use super::Recovered;
use super::recover::{Operator, Request, decode};
use crate::codec::{Reader, Stored, Writer};
use crate::greedy::{self, Value, signs};
use crate::runtime::{GOLDEN, Random, interrupt, memory, mix, threads};
use crate::{Result, ensure};

/// The largest n. Decoding looks at every column a dozen times or more.
pub const MAX_DENSE: u64 = 1 << 24;

/// The most rows.
const MAX_ROWS: u64 = 1 << 20;

/// Rows for each of the 2k ln(en/2k) nats that name a support, and some more for small k.
const ROWS_PER_NAT: f64 = 1.25;
const SPARE_ROWS: f64 = 24.0;

/// How many entries of the matrix make a job for a thread.
const JOB: usize = 1 << 22;

/// A matrix of ±1/√rows, or the identity where that would take as many rows.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Dense {
    /// The length of a signal.
    pub n: u64,
    /// The number of entries to find.
    pub k: u64,
    /// Chooses the signs.
    pub seed: u64,
    /// `None` for the identity.
    rows: Option<u64>,
    salt: u64,
}

impl Dense {
    /// A matrix of `rows` rows, or of as many as suit all k-sparse signals.
    pub fn new(n: u64, k: u64, rows: Option<u64>, seed: u64) -> Result<Self> {
        let support = (2.0 * k as f64).min(n as f64);
        let nats = support * (1.0 + libm::log(n as f64 / support));
        let usual = libm::ceil(ROWS_PER_NAT * nats + SPARE_ROWS) as u64;
        Self::sized(n, k, rows.or((usual < n).then_some(usual)), seed)
    }

    fn sized(n: u64, k: u64, rows: Option<u64>, seed: u64) -> Result<Self> {
        ensure!(
            (1..=MAX_DENSE).contains(&n),
            Invalid,
            "DenseScheme looks at every entry, so n must be from 1 to 2**24, not {n}: use L2Scheme"
        );
        ensure!((1..=n).contains(&k), Invalid, "k must be from 1 to n = {n}, not {k}");
        if let Some(rows) = rows {
            ensure!(
                (k..=MAX_ROWS).contains(&rows),
                Invalid,
                "the rows must be from k = {k} to the limit of {MAX_ROWS}, not {rows}"
            );
        }
        Ok(Self { n, k, seed, rows, salt: Random::new(seed, Self::KIND).word() })
    }

    /// The number of measurements.
    pub fn rows(&self) -> u64 {
        self.rows.unwrap_or(self.n)
    }

    /// Writes the signs of a column.
    fn column(&self, index: u64, words: &mut [u64]) {
        for (place, word) in (index << 32..).zip(words) {
            *word = mix(place.wrapping_mul(GOLDEN) ^ self.salt);
        }
    }

    fn words(&self) -> Vec<u64> {
        vec![0; self.rows().div_ceil(64) as usize]
    }

    fn size(&self) -> f64 {
        self.rows.map_or(1.0, |rows| (rows as f64).sqrt().recip())
    }

    /// Φx, for the x that has `values` at `indices`. Without indices, `values` is all of x.
    pub fn measure<V: Value>(&self, indices: Option<&[u64]>, values: &[V]) -> Result<Vec<V>> {
        super::check_lengths(self.n.into(), indices, values.len())?;
        greedy::largest_part(values, "the values")?;
        let rows = self.rows() as usize;
        let mut parts = Vec::new();
        let mut words = self.words();
        for _ in 0..V::PARTS {
            parts.push(memory::filled(rows, 0.0, "the measurements")?);
        }
        for (place, &value) in values.iter().enumerate() {
            let index = indices.map_or(place as u64, |indices| indices[place]);
            let n = self.n;
            ensure!(index < n, Invalid, "index {index} is out of range for n = {n}");
            if place % 256 == 0 {
                interrupt::check()?;
            }
            if self.rows.is_none() {
                for (part, sums) in parts.iter_mut().enumerate() {
                    sums[index as usize] += value.part(part);
                }
            } else if value != V::ZERO {
                self.column(index, &mut words);
                for (part, sums) in parts.iter_mut().enumerate() {
                    signs::add(sums, &words, value.part(part));
                }
            }
        }
        let finite = parts.iter().flatten().all(|part| part.is_finite());
        ensure!(finite, Overflow, "the values are so large that a measurement overflows");
        Ok((0..rows).map(|row| V::from_parts(|part| parts[part][row]) * self.size()).collect())
    }

    /// Φᵀy.
    pub fn transpose<V: Value>(&self, y: &[V]) -> Result<Vec<V>> {
        super::check_rows(self.rows() as usize, y.len())?;
        greedy::largest_part(y, "y")?;
        if self.rows.is_none() {
            return memory::copied(y, "a dense signal");
        }
        let scaled = |part| y.iter().map(|value| value.part(part) * self.size()).collect();
        let parts: Vec<Vec<f64>> = (0..V::PARTS).map(scaled).collect();
        let mut x = memory::filled(self.n as usize, V::ZERO, "a dense signal")?;
        let job = JOB.div_ceil(y.len());
        let jobs = (0..).step_by(job).zip(x.chunks_mut(job)).collect();
        threads::map(jobs, |(start, sums)| {
            let mut words = self.words();
            for (index, sum) in (start..).zip(sums) {
                self.column(index, &mut words);
                *sum = V::from_parts(|part| signs::sum(&words, &parts[part]));
            }
            interrupt::check()
        })?;
        Ok(x)
    }

    /// At most k entries that approximate x.
    pub fn decode<V: Value>(&self, y: &[V]) -> Result<Recovered<V>> {
        super::check_rows(self.rows() as usize, y.len())?;
        let request =
            Request { k: Some(self.k), cosamp: self.rows.is_none(), ..Request::default() };
        decode(&mut &*self, y, request)
    }
}

impl<V: Value> Operator<V> for &Dense {
    fn shape(&self) -> (usize, usize) {
        (self.rows() as usize, self.n as usize)
    }

    fn forward(&mut self, x: &[V]) -> Result<Vec<V>> {
        self.measure(None, x)
    }

    fn adjoint(&mut self, y: &[V]) -> Result<Vec<V>> {
        self.transpose(y)
    }

    fn columns(&mut self, indices: &[u64]) -> Result<Vec<V>> {
        let mut columns =
            memory::with_capacity(indices.len() * self.rows() as usize, "the columns")?;
        for &index in indices {
            columns.extend(self.measure(Some(&[index]), &[V::ONE])?);
        }
        Ok(columns)
    }

    fn has_columns(&self) -> bool {
        true
    }

    fn energies(&mut self, _: &[V]) -> Result<Option<Vec<f64>>> {
        Ok(None)
    }
}

impl Stored for Dense {
    const KIND: &'static str = "DenseScheme";

    /// n, k, the rows or 0 for the identity, and the seed: each a `u64`.
    fn write(&self, out: &mut Writer) {
        out.numbers(&[self.n, self.k, self.rows.unwrap_or(0), self.seed]);
    }

    fn read(from: &mut Reader<'_>) -> Result<Self> {
        let n = from.get()?;
        let k = from.get()?;
        let rows = from.get()?;
        let seed = from.get()?;
        Self::sized(n, k, (rows > 0).then_some(rows), seed)
    }
}
