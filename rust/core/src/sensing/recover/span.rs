//! Least squares on a few columns that come and go, by a QR factorisation.
//!
//! Normal equations square the condition number. These answers have to say how ill-conditioned
//! they are, so here the columns are made orthonormal, by Gram-Schmidt with a second pass.

use crate::greedy::{Term, Value, add_scaled, dot, energy};

/// A vector that one pass shrinks to this share of its energy takes a second (Kahan's rule, eased).
const SECOND_PASS: f64 = 0.01;

/// A vector, as a part that the columns can make and the rest.
pub(super) struct Parts<V> {
    /// The coordinates of the first part in the orthonormal basis.
    pub inside: Vec<V>,
    pub outside: Vec<V>,
}

/// Some columns, and the closest that they come to a target.
#[derive(Clone)]
pub(super) struct Span<V> {
    indices: Vec<u64>,
    /// Q, by columns.
    basis: Vec<Vec<V>>,
    /// R, by columns, each down to the diagonal.
    factor: Vec<Vec<V>>,
    /// The coordinates of the target in the basis.
    coordinates: Vec<V>,
    residual: Vec<V>,
}

impl<V: Value> Span<V> {
    pub fn new(target: &[V]) -> Self {
        Self {
            indices: Vec::new(),
            basis: Vec::new(),
            factor: Vec::new(),
            coordinates: Vec::new(),
            residual: target.to_vec(),
        }
    }

    pub fn len(&self) -> usize {
        self.indices.len()
    }

    pub fn indices(&self) -> &[u64] {
        &self.indices
    }

    pub fn basis(&self) -> &[Vec<V>] {
        &self.basis
    }

    /// The coordinates of a column in the basis, up to its own place.
    pub fn column(&self, place: usize) -> &[V] {
        &self.factor[place]
    }

    pub fn coordinates(&self) -> &[V] {
        &self.coordinates
    }

    pub fn residual(&self) -> &[V] {
        &self.residual
    }

    /// The energy of the residual.
    pub fn left(&self) -> f64 {
        energy(&self.residual)
    }

    pub fn parts_of(&self, vector: Vec<V>) -> Parts<V> {
        let whole = energy(&vector);
        let mut parts = Parts { inside: vec![V::ZERO; self.len()], outside: vector };
        self.sweep(&mut parts);
        if energy(&parts.outside) < SECOND_PASS * whole {
            self.sweep(&mut parts);
        }
        parts
    }

    fn sweep(&self, parts: &mut Parts<V>) {
        for (direction, coordinate) in self.basis.iter().zip(&mut parts.inside) {
            let along = dot(direction, &parts.outside);
            add_scaled(&mut parts.outside, direction, along * -1.0);
            *coordinate += along;
        }
    }

    /// Moves what rounding has left of the columns out of the residual.
    pub fn polish(&mut self) {
        let inside = std::mem::take(&mut self.coordinates);
        let outside = std::mem::take(&mut self.residual);
        let mut parts = Parts { inside, outside };
        self.sweep(&mut parts);
        self.coordinates = parts.inside;
        self.residual = parts.outside;
    }

    /// Adds a column if more than `least` of its energy is new, and returns that share.
    pub fn push(&mut self, index: u64, column: Vec<V>, least: f64) -> Option<f64> {
        let whole = energy(&column);
        let Parts { mut inside, outside: mut direction } = self.parts_of(column);
        let new = energy(&direction);
        if new <= least * whole {
            return None;
        }
        let length = new.sqrt();
        direction.iter_mut().for_each(|entry| *entry = *entry * length.recip());
        inside.push(V::ONE * length);
        let along = dot(&direction, &self.residual);
        add_scaled(&mut self.residual, &direction, along * -1.0);
        self.indices.push(index);
        self.basis.push(direction);
        self.factor.push(inside);
        self.coordinates.push(along);
        Some(new / whole)
    }

    /// Takes out the column at `place`. Givens rotations make R triangular again.
    pub fn remove(&mut self, place: usize) {
        self.indices.remove(place);
        self.factor.remove(place);
        for row in place..self.len() {
            let rotation = Rotation::new(self.factor[row][row], self.factor[row][row + 1]);
            for column in &mut self.factor[row..] {
                rotation.turn_coordinates(&mut column[row..]);
            }
            self.factor[row].pop();
            rotation.turn_coordinates(&mut self.coordinates[row..]);
            let (first, second) = self.basis[row..].split_at_mut(1);
            rotation.turn_basis(&mut first[0], &mut second[0]);
        }
        if let Some((direction, along)) = self.basis.pop().zip(self.coordinates.pop()) {
            add_scaled(&mut self.residual, &direction, along);
        }
    }

    /// How much of each column makes the vector that has these coordinates.
    pub fn weights(&self, mut coordinates: Vec<V>) -> Vec<V> {
        for (place, column) in self.factor.iter().enumerate().take(coordinates.len()).rev() {
            let weight = coordinates[place] * column[place].real().recip();
            coordinates[place] = weight;
            add_scaled(&mut coordinates, &column[..place], weight * -1.0);
        }
        coordinates
    }

    /// The values of least squares, in the order of the columns.
    pub fn values(&self) -> Vec<V> {
        self.weights(self.coordinates.clone())
    }

    pub fn terms(&self) -> Vec<Term<V>> {
        let pairs = self.indices.iter().zip(self.values());
        pairs.map(|(&index, value)| Term { index, value }).collect()
    }

    /// For each column, the vector whose inner product with the coordinates is its value. Its
    /// energy is the variance of that value, under noise of variance 1.
    pub fn duals(&self) -> Vec<Vec<V>> {
        let mut duals = vec![vec![V::ZERO; self.len()]; self.len()];
        for direction in 0..self.len() {
            let mut unit = vec![V::ZERO; direction + 1];
            unit[direction] = V::ONE;
            for (dual, weight) in duals.iter_mut().zip(self.weights(unit)) {
                dual[direction] = weight.conjugate();
            }
        }
        duals
    }
}

/// A turn of two neighbours in the basis.
struct Rotation<V> {
    cosine: V,
    sine: V,
}

impl<V: Value> Rotation<V> {
    /// The turn after which a vector with these two coordinates has only the first.
    fn new(first: V, second: V) -> Self {
        let shrink = (first.energy() + second.energy()).sqrt().recip();
        Self { cosine: first * shrink, sine: second * shrink }
    }

    fn turn_coordinates(&self, pair: &mut [V]) {
        let first = self.cosine.conjugate() * pair[0] + self.sine.conjugate() * pair[1];
        pair[1] = self.cosine * pair[1] - self.sine * pair[0];
        pair[0] = first;
    }

    fn turn_basis(&self, first: &mut [V], second: &mut [V]) {
        for (first, second) in first.iter_mut().zip(second) {
            let turned = self.cosine * *first + self.sine * *second;
            *second = self.cosine.conjugate() * *second - self.sine.conjugate() * *first;
            *first = turned;
        }
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;
    use crate::runtime::Random;

    #[test]
    fn removing_a_column_is_like_never_adding_it() {
        let mut random = Random::new(0, "span");
        let mut draw = || (0..20).map(|_| Complex64::from_parts(|_| random.unit())).collect();
        let target: Vec<_> = draw();
        let columns: Vec<Vec<_>> = (0..6).map(|_| draw()).collect();
        let without = |gone: u64| {
            let mut span = Span::new(&target);
            for index in (0..6).filter(|&index| index != gone) {
                span.push(index, columns[index as usize].clone(), 0.0).unwrap();
            }
            span
        };
        for gone in 0..6 {
            let mut span = without(6);
            span.remove(gone as usize);
            let expected = without(gone);
            assert!((span.left() - expected.left()).abs() < 1e-12);
            for (dual, value) in span.duals().iter().zip(expected.values()) {
                assert!((dot(dual, span.coordinates()) - value).norm() < 1e-12);
            }
        }
    }
}
