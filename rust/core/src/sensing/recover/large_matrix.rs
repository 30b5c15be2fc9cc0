//! A matrix that does not fit in the cache. Its cost is the number of passes over it, so one pass
//! serves several vectors, and the first also gives the energies of the columns.

use super::Operator;
use super::operator::check_shape;
use crate::greedy::{Value, dot};
use crate::runtime::{interrupt, memory, threads};
use crate::{Result, dispatch};

/// The columns of one job. Their sums for a few vectors stay in the cache.
const PANEL: usize = 2048;

/// A tile of so many rows and columns is read once, and then used for every vector.
const TILE_ROWS: usize = 8;
const TILE_COLUMNS: usize = 16;

/// The entries in one job of a product with x.
const JOB: usize = 1 << 18;

/// A large matrix whose rows follow one another in memory. Its products run on threads, and do not
/// depend on their number.
pub struct LargeMatrix<'a, V> {
    entries: &'a [V],
    rows: usize,
    n: usize,
    energies: Option<Vec<f64>>,
    /// The vector that came with the request for the energies, and its adjoint.
    known: Option<(Vec<V>, Vec<V>)>,
}

/// What a pass gives for some columns.
struct Sums<V> {
    /// For each vector, its inner product with each column.
    products: Vec<Vec<V>>,
    /// Empty unless they were asked for.
    energies: Vec<f64>,
}

impl<'a, V: Value> LargeMatrix<'a, V> {
    /// A matrix of `rows` by `n` entries.
    pub fn new(entries: &'a [V], rows: usize, n: usize) -> Result<Self> {
        check_shape(entries.len(), rows, n)?;
        Ok(Self { entries, rows, n, energies: None, known: None })
    }

    /// The adjoint of each of `vectors`, one after another, and the energies if they are wanted.
    fn pass(&self, vectors: &[V], wants_energies: bool) -> Result<(Vec<V>, Vec<f64>)> {
        let starts = (0..self.n).step_by(PANEL).collect();
        let panels = threads::map(starts, |start| self.panel(start, vectors, wants_energies))?;
        let count = vectors.len() / self.rows;
        let mut products = memory::with_capacity(count * self.n, "the correlations")?;
        for vector in 0..count {
            panels.iter().for_each(|panel| products.extend(&panel.products[vector]));
        }
        Ok((products, panels.into_iter().flat_map(|panel| panel.energies).collect()))
    }

    fn panel(&self, start: usize, vectors: &[V], wants_energies: bool) -> Result<Sums<V>> {
        let width = PANEL.min(self.n - start);
        let vectors: Vec<_> = vectors.chunks(self.rows).collect();
        let mut sums = Sums {
            products: vec![vec![V::ZERO; width]; vectors.len()],
            energies: vec![0.0; if wants_energies { width } else { 0 }],
        };
        let zeros = vec![V::ZERO; width];
        let mut weights = Vec::new();
        for top in (0..self.rows).step_by(TILE_ROWS) {
            interrupt::check()?;
            // The last tiles are filled up with rows of zeros.
            let rows = std::array::from_fn(|at| match top + at {
                row if row < self.rows => &self.entries[row * self.n + start..][..width],
                _ => &zeros[..],
            });
            weights.clear();
            for vector in &vectors {
                let weight = |at: usize| vector.get(top + at).copied().unwrap_or(V::ZERO);
                weights.push(std::array::from_fn(weight));
            }
            dispatch!(_simd => sums.add_rows(rows, &weights));
        }
        Ok(sums)
    }
}

impl<V: Value> Sums<V> {
    /// Takes in some rows. `weights` has the entries of each vector for those rows.
    #[inline(always)]
    fn add_rows(&mut self, rows: [&[V]; TILE_ROWS], weights: &[[V; TILE_ROWS]]) {
        let width = rows[0].len();
        let tiled = width - width % TILE_COLUMNS;
        for start in (0..tiled).step_by(TILE_COLUMNS) {
            self.add_tile::<TILE_COLUMNS>(rows, weights, start);
        }
        for column in tiled..width {
            self.add_tile::<1>(rows, weights, column);
        }
    }

    #[inline(always)]
    fn add_tile<const WIDTH: usize>(
        &mut self,
        rows: [&[V]; TILE_ROWS],
        weights: &[[V; TILE_ROWS]],
        start: usize,
    ) {
        let mut tile = [[V::ZERO; WIDTH]; TILE_ROWS];
        for (own, row) in tile.iter_mut().zip(rows) {
            own.copy_from_slice(&row[start..start + WIDTH]);
        }
        for (products, weights) in self.products.iter_mut().zip(weights) {
            let products = &mut products[start..start + WIDTH];
            // A copy stays in registers.
            let mut sums: [V; WIDTH] = std::array::from_fn(|lane| products[lane]);
            for (row, &weight) in tile.iter().zip(weights) {
                for lane in 0..WIDTH {
                    sums[lane] += row[lane].conjugate() * weight;
                }
            }
            products.copy_from_slice(&sums);
        }
        if let Some(energies) = self.energies.get_mut(start..start + WIDTH) {
            for row in &tile {
                for lane in 0..WIDTH {
                    energies[lane] += row[lane].energy();
                }
            }
        }
    }
}

impl<V: Value> Operator<V> for LargeMatrix<'_, V> {
    fn shape(&self) -> (usize, usize) {
        (self.rows, self.n)
    }

    fn forward(&mut self, x: &[V]) -> Result<Vec<V>> {
        // `dot` conjugates its first vector, so this one is conjugated twice.
        let conjugated: Vec<_> = x.iter().map(|value| value.conjugate()).collect();
        let jobs = self.entries.chunks(JOB.next_multiple_of(self.n)).collect();
        let images = threads::map(jobs, |rows: &[V]| {
            interrupt::check()?;
            Ok(rows.chunks(self.n).map(|row| dot(&conjugated, row)).collect::<Vec<_>>())
        })?;
        Ok(images.concat())
    }

    fn adjoint(&mut self, y: &[V]) -> Result<Vec<V>> {
        match &self.known {
            Some((vector, image)) if vector == y => memory::copied(image, "the correlations"),
            _ => self.adjoints(y),
        }
    }

    fn adjoints(&mut self, vectors: &[V]) -> Result<Vec<V>> {
        let (products, _) = self.pass(vectors, false)?;
        Ok(products)
    }

    fn columns(&mut self, indices: &[u64]) -> Result<Vec<V>> {
        let mut columns = memory::filled(indices.len() * self.rows, V::ZERO, "the columns")?;
        for (row, entries) in self.entries.chunks(self.n).enumerate() {
            for (place, &index) in indices.iter().enumerate() {
                columns[place * self.rows + row] = entries[index as usize];
            }
        }
        Ok(columns)
    }

    fn has_columns(&self) -> bool {
        true
    }

    fn energies(&mut self, y: &[V]) -> Result<Option<Vec<f64>>> {
        if self.energies.is_none() {
            let (image, energies) = self.pass(y, true)?;
            self.known = Some((y.to_vec(), image));
            self.energies = Some(energies);
        }
        Ok(self.energies.clone())
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;
    use crate::runtime::Random;
    use crate::simd::on_each_backend;

    fn matches_plain_sums<V: Value>() {
        let mut random = Random::new(0, "large matrix");
        // Small whole numbers add up exactly, in any order.
        let mut draw = |len: usize| -> Vec<V> {
            (0..len).map(|_| V::from_parts(|_| random.below(9) as f64 - 4.0)).collect()
        };
        for (rows, n) in [(1, 1), (8, 16), (13, 37), (19, 2 * PANEL + 21)] {
            let entries = draw(rows * n);
            let vectors = draw(3 * rows);
            let x = draw(n);
            let column = |at| entries[at..].iter().step_by(n).copied().collect::<Vec<_>>();
            let adjoint = |y| (0..n).map(|at| dot(&column(at), y)).collect::<Vec<_>>();
            let energies = (0..n).map(|at| crate::greedy::energy(&column(at))).collect();
            let times_x = |row: &[V]| (0..n).fold(V::ZERO, |sum, at| sum + row[at] * x[at]);

            let mut matrix = LargeMatrix::new(&entries, rows, n).unwrap();
            assert_eq!(matrix.energies(&vectors[..rows]).unwrap(), Some(energies));
            for y in vectors.chunks(rows) {
                assert_eq!(matrix.adjoint(y).unwrap(), adjoint(y));
            }
            let each: Vec<_> = vectors.chunks(rows).flat_map(adjoint).collect();
            assert_eq!(matrix.adjoints(&vectors).unwrap(), each);
            assert_eq!(matrix.forward(&x).unwrap(), Vec::from_iter(entries.chunks(n).map(times_x)));
            assert_eq!(
                matrix.columns(&[n as u64 - 1, 0]).unwrap(),
                [n - 1, 0].map(column).concat()
            );
        }
    }

    #[test]
    fn the_products_match_plain_sums() {
        on_each_backend(|| {
            matches_plain_sums::<f64>();
            matches_plain_sums::<Complex64>();
        });
    }
}
