//! What the solvers ask of a matrix, and a matrix in memory that answers without the host.

use std::sync::OnceLock;

use crate::greedy::{Value, dot};
use crate::runtime::memory;
use crate::{Result, dispatch, ensure};

/// The columns whose sums stay in registers while the rows go by.
const STRIP: usize = 32;

/// The Gram matrix is kept up to this many columns, which is 128 MiB if they are real.
const WIDEST_GRAM: usize = 4096;

/// A matrix, known by what it does.
pub trait Operator<V: Value> {
    /// The numbers of rows and of columns.
    fn shape(&self) -> (usize, usize);
    /// Ax.
    fn forward(&mut self, x: &[V]) -> Result<Vec<V>>;
    /// The conjugate transpose of A, times `y`.
    fn adjoint(&mut self, y: &[V]) -> Result<Vec<V>>;
    /// Some columns, one after another.
    fn columns(&mut self, indices: &[u64]) -> Result<Vec<V>>;
    /// Whether a column costs far less than a product.
    fn has_columns(&self) -> bool;
    /// The sum of squares of each column, if that is cheap and they may differ. The adjoint of `y`
    /// is asked for soon after, so the same pass may work that out.
    fn energies(&mut self, y: &[V]) -> Result<Option<Vec<f64>>>;

    /// [`Self::adjoint`] for vectors that come one after another. An array takes one pass for all.
    fn adjoints(&mut self, vectors: &[V]) -> Result<Vec<V>> {
        let mut images = Vec::new();
        for vector in vectors.chunks(self.shape().0) {
            let image = self.adjoint(vector)?;
            memory::reserve(&mut images, image.len(), "the correlations")?;
            images.extend(image);
        }
        Ok(images)
    }

    /// Whether a product for each term of an answer is affordable.
    fn is_cheap(&self) -> bool {
        false
    }

    /// The inner product of every column with this one, if those are kept.
    fn overlaps(&self, _index: u64) -> Option<&[V]> {
        None
    }
}

/// Checks that so many entries are `given` as a matrix of `rows` by `n` has.
pub(super) fn check_shape(given: usize, rows: usize, n: usize) -> Result<()> {
    ensure!(rows > 0 && n > 0, Invalid, "the matrix is empty: its shape is ({rows}, {n})");
    ensure!(rows.checked_mul(n) == Some(given), Invalid, "{given} entries are not {rows} by {n}");
    Ok(())
}

/// A small matrix whose rows follow one another in memory. Threads can share it.
pub struct Matrix<'a, V> {
    entries: &'a [V],
    rows: usize,
    n: usize,
    energies: Vec<f64>,
    /// The columns of the Gram matrix, each worked out when it is first asked for.
    gram: Vec<OnceLock<Vec<V>>>,
}

impl<'a, V: Value> Matrix<'a, V> {
    /// A matrix of `rows` by `n` entries.
    pub fn new(entries: &'a [V], rows: usize, n: usize) -> Result<Self> {
        check_shape(entries.len(), rows, n)?;
        let mut energies = memory::filled(n, 0.0, "the energies")?;
        for row in entries.chunks(n) {
            for (energy, entry) in energies.iter_mut().zip(row) {
                *energy += entry.energy();
            }
        }
        let kept = if n <= WIDEST_GRAM { n } else { 0 };
        let gram = (0..kept).map(|_| OnceLock::new()).collect();
        Ok(Self { entries, rows, n, energies, gram })
    }

    fn column(&self, index: u64) -> impl Iterator<Item = V> {
        self.entries[index as usize..].iter().step_by(self.n).copied()
    }

    /// Adds the inner product of each column with `y` to `sums`.
    fn correlate(&self, y: &[V], sums: &mut [V]) {
        let (strips, rest) = sums.as_chunks_mut::<STRIP>();
        dispatch!(_simd => for (place, strip) in strips.iter_mut().enumerate() {
            let mut own = *strip;
            for (row, &value) in self.entries.chunks_exact(self.n).zip(y) {
                let entries = &row.as_chunks::<STRIP>().0[place];
                for lane in 0..STRIP {
                    own[lane] += entries[lane].conjugate() * value;
                }
            }
            *strip = own;
        });
        let start = self.n - rest.len();
        for (row, &value) in self.entries.chunks_exact(self.n).zip(y) {
            for (sum, entry) in rest.iter_mut().zip(&row[start..]) {
                *sum += entry.conjugate() * value;
            }
        }
    }
}

impl<V: Value> Operator<V> for &Matrix<'_, V> {
    fn shape(&self) -> (usize, usize) {
        (self.rows, self.n)
    }

    fn forward(&mut self, x: &[V]) -> Result<Vec<V>> {
        // `dot` conjugates its first vector, so this one is conjugated twice.
        let conjugated: Vec<_> = x.iter().map(|value| value.conjugate()).collect();
        Ok(self.entries.chunks(self.n).map(|row| dot(&conjugated, row)).collect())
    }

    fn adjoint(&mut self, y: &[V]) -> Result<Vec<V>> {
        let mut sums = memory::filled(self.n, V::ZERO, "the correlations")?;
        self.correlate(y, &mut sums);
        Ok(sums)
    }

    fn columns(&mut self, indices: &[u64]) -> Result<Vec<V>> {
        let mut columns = memory::with_capacity(indices.len() * self.rows, "the columns")?;
        for &index in indices {
            columns.extend(self.column(index));
        }
        Ok(columns)
    }

    fn has_columns(&self) -> bool {
        true
    }

    fn energies(&mut self, _: &[V]) -> Result<Option<Vec<f64>>> {
        memory::copied(&self.energies, "the energies").map(Some)
    }

    fn is_cheap(&self) -> bool {
        true
    }

    fn overlaps(&self, index: u64) -> Option<&[V]> {
        let kept = self.gram.get(index as usize)?;
        Some(kept.get_or_init(|| {
            let mut sums = vec![V::ZERO; self.n];
            self.correlate(&self.column(index).collect::<Vec<_>>(), &mut sums);
            sums
        }))
    }
}
