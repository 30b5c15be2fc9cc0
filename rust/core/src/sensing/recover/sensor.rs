//! The matrix and the measurements as the solvers see them: near 1 in size, with some rows held out.

use std::collections::HashMap;

use super::super::Recovered;
use super::{Operator, Request};
use crate::greedy::{self, Dictionary, Leaders, Offer, Term, Value, add_scaled, dot, energy};
use crate::runtime::{Random, interrupt, memory, sort_by_rank};
use crate::{Result, ensure};

/// A residual below this share of y is taken for rounding errors.
const PRECISION: f64 = 1e-13;

/// One row in this many is held out.
const HELD_OUT: u64 = 10;

/// A row with this many times the mean energy is never held out. It is likely to be the only one
/// that sees something, as the row of ones does in a transform.
const INDISPENSABLE: f64 = 20.0;

/// A row is far above the others at this many times the median energy. Of the energy of Gaussian
/// rows, such rows have 2.8%: that is the tail of χ² with 3 degrees of freedom beyond 20 × 0.455.
const LOPSIDED: f64 = 20.0;

/// Columns outside the model are forgotten once all have this many numbers.
const MOST_CACHED: usize = 1 << 24;

/// The steps that two paths of shrinkage take at their fastest.
const FEWEST_TO_COMPARE: u64 = 60;

/// A matrix of more entries than this has products that are worth saving.
const LARGE: usize = 1 << 22;

/// A vector with an entry for each row. Those of held-out rows are kept apart, and 0 in their place.
struct Split<V> {
    fitted: Vec<V>,
    held: Vec<V>,
}

impl<V: Value> Split<V> {
    fn new(mut fitted: Vec<V>, rows: &[usize]) -> Self {
        let held = rows.iter().map(|&row| std::mem::replace(&mut fitted[row], V::ZERO)).collect();
        Self { fitted, held }
    }

    fn change(&mut self, from: &[usize], to: &[usize]) {
        from.iter().zip(&self.held).for_each(|(&row, &value)| self.fitted[row] = value);
        *self = Self::new(std::mem::take(&mut self.fitted), to);
    }
}

pub(super) struct Sensor<'a, V> {
    operator: &'a mut dyn Operator<V>,
    /// What y and A have been multiplied by. The mean energy of a column is then about 1.
    y_scale: f64,
    a_scale: f64,
    energies: Option<Vec<f64>>,
    precision: f64,
    /// The variance of the noise in a row, if it is known.
    noise: Option<f64>,
    is_nonnegative: bool,
    /// The steps that are left, if they are limited.
    iterations: Option<u64>,
    /// The gain, in variances of the noise, that noise rarely gives to any of the n columns.
    price: f64,
    held: Vec<usize>,
    /// The energy of y on the other rows.
    total: f64,
    y: Split<V>,
    cache: HashMap<u64, Split<V>>,
}

impl<'a, V: Value> Sensor<'a, V> {
    pub fn new(
        operator: &'a mut dyn Operator<V>,
        y: &[V],
        request: &Request,
        random: &mut Random,
    ) -> Result<Self> {
        let (rows, n) = operator.shape();
        let given = y.len();
        ensure!(rows > 0 && n > 0, Invalid, "the matrix is empty: its shape is ({rows}, {n})");
        ensure!(
            given == rows,
            Invalid,
            "y has {given} measurements, but the matrix has {rows} rows"
        );
        let (y, y_scale) = greedy::normalised(y, "y")?;
        let mut energies = operator.energies(&y)?;
        let total = match &energies {
            Some(energies) => energies.iter().sum(),
            // The transpose of random signs has the energy of the whole matrix, on average.
            None => {
                let signs = (0..rows).map(|_| V::ONE * (2.0 * random.below(2) as f64 - 1.0));
                energy(&operator.adjoint(&signs.collect::<Vec<_>>())?)
            }
        };
        ensure!(total.is_finite(), Invalid, "the matrix must be finite, with entries below 1e150");
        let mean = if total > 0.0 { total / n as f64 } else { 1.0 };
        energies.iter_mut().flatten().for_each(|energy| *energy /= mean);
        Ok(Self {
            operator,
            y_scale,
            a_scale: mean.sqrt().recip(),
            energies,
            precision: PRECISION.max(2.0 * request.precision),
            noise: request.noise.map(|noise| (noise * y_scale).powi(2).min(f64::MAX / 1e30)),
            is_nonnegative: request.nonnegative,
            iterations: request.max_iterations,
            price: (2.0 * (n as f64).ln() + 3.0) / V::PARTS as f64,
            held: Vec::new(),
            total: energy(&y),
            y: Split::new(y, &[]),
            cache: HashMap::new(),
        })
    }

    pub fn shape(&self) -> (usize, usize) {
        self.operator.shape()
    }

    pub fn has_columns(&self) -> bool {
        self.operator.has_columns()
    }

    pub fn is_cheap(&self) -> bool {
        self.operator.is_cheap()
    }

    pub fn is_large(&self) -> bool {
        let (rows, n) = self.shape();
        rows.saturating_mul(n) > LARGE
    }

    pub fn is_nonnegative(&self) -> bool {
        self.is_nonnegative
    }

    pub fn is_blank(&self) -> bool {
        self.total == 0.0
    }

    pub fn total(&self) -> f64 {
        self.total
    }

    pub fn noise(&self) -> Option<f64> {
        self.noise
    }

    pub fn price(&self) -> f64 {
        self.price
    }

    /// The variance of the noise in a row, if a model of `size` terms leaves only that.
    pub fn variance(&self, size: usize, left: f64) -> f64 {
        let measured = left.max(self.floor()) / self.rows().saturating_sub(size).max(1) as f64;
        measured.max(self.noise.unwrap_or(0.0))
    }

    /// The steps that are left.
    pub fn iterations(&self) -> u64 {
        self.iterations.unwrap_or(u64::MAX)
    }

    /// Whether too few steps are left to compare methods.
    pub fn is_hurried(&self) -> bool {
        self.iterations() < FEWEST_TO_COMPARE
    }

    /// Takes a step if one is left, and says whether one was.
    pub fn spend(&mut self) -> bool {
        let is_left = self.iterations() > 0;
        self.iterations = self.iterations.map(|left| left.saturating_sub(1));
        is_left
    }

    /// The energy of a residual that is all rounding errors.
    pub fn floor(&self) -> f64 {
        self.total * self.precision * self.precision
    }

    /// The energy of a column, or 1 if that is not known.
    pub fn energy_of(&self, index: u64) -> f64 {
        self.energies.as_ref().map_or(1.0, |all| all[index as usize].max(f64::MIN_POSITIVE))
    }

    /// The energy that a term puts into y.
    pub fn gain(&self, term: &Term<V>) -> f64 {
        term.value.energy() * self.energy_of(term.index)
    }

    /// Puts first the terms that put the most into y.
    pub fn rank(&self, terms: &mut [Term<V>]) {
        greedy::rank(terms, |term| self.gain(term));
    }

    /// Keeps some rows out of every fit, until [`Self::release`].
    pub fn hold_out(&mut self, random: &mut Random) {
        let y = &self.y.fitted;
        let bar = INDISPENSABLE * energy(y) / y.len() as f64;
        let starts = (0..y.len()).step_by(HELD_OUT as usize);
        let rows = starts.map(|start| start + random.below(HELD_OUT) as usize);
        self.hold(rows.filter(|&row| row < y.len() && y[row].energy() <= bar).collect());
    }

    /// Whether most of y is in rows far above the median, as most of a picture's spectrum is.
    pub fn is_lopsided(&self) -> bool {
        let mut energies: Vec<_> = self.y.fitted.iter().map(|value| value.energy()).collect();
        energies.sort_unstable_by(f64::total_cmp);
        let bar = LOPSIDED * energies[energies.len() / 2];
        // One row may be the mean, in a transform whose other rows are alike.
        energies.pop();
        let large: f64 = energies.iter().filter(|&&energy| energy > bar).sum();
        2.0 * large > energies.iter().sum()
    }

    /// The mean energy of the held-out rows.
    pub fn held_out_variance(&self) -> f64 {
        energy(&self.y.held) / self.held.len().max(1) as f64
    }

    pub fn release(&mut self) {
        self.hold(Vec::new());
    }

    fn hold(&mut self, rows: Vec<usize>) {
        let all = self.cache.values_mut().chain([&mut self.y]);
        all.for_each(|vector| vector.change(&self.held, &rows));
        self.held = rows;
        self.total = energy(&self.y.fitted);
    }

    /// Ax, on all rows.
    pub fn forward(&mut self, x: &[V]) -> Result<Vec<V>> {
        let image = self.operator.forward(x)?;
        self.checked(image, self.shape().0)
    }

    pub fn adjoint(&mut self, residual: &[V]) -> Result<Vec<V>> {
        let image = self.operator.adjoint(residual)?;
        self.checked(image, self.shape().1)
    }

    /// The same for vectors that come one after another.
    pub fn adjoints(&mut self, vectors: &[V]) -> Result<Vec<V>> {
        let (rows, n) = self.shape();
        let images = self.operator.adjoints(vectors)?;
        self.checked(images, vectors.len() / rows * n)
    }

    /// The inner product of every column with this one, if the operator keeps those.
    pub fn overlaps(&self, index: u64) -> Option<Vec<V>> {
        let kept = self.operator.overlaps(index).filter(|_| self.held.is_empty())?;
        let scale = self.a_scale * self.a_scale;
        Some(kept.iter().map(|&value| value * scale).collect())
    }

    /// Whether a column is at hand.
    pub fn holds(&self, index: u64) -> bool {
        self.cache.contains_key(&index)
    }

    /// A column, on the fitted rows.
    pub fn column(&mut self, index: u64) -> Result<Vec<V>> {
        self.columns(&[index])
    }

    /// Some columns, on the fitted rows and one after another.
    pub fn columns(&mut self, indices: &[u64]) -> Result<Vec<V>> {
        let rows = self.shape().0;
        let new: Vec<_> = indices.iter().copied().filter(|&index| !self.holds(index)).collect();
        let mut fetched = if new.is_empty() { Vec::new() } else { self.fetch(&new)? };
        fetched.chunks_mut(rows).for_each(|column| self.mask(column));
        if new.len() == indices.len() {
            return Ok(fetched);
        }
        let mut fetched = fetched.chunks(rows);
        let mut columns = memory::with_capacity(rows * indices.len(), "the columns")?;
        for index in indices {
            let held = self.cache.get(index).map(|column| column.fitted.as_slice());
            columns.extend(held.or_else(|| fetched.next()).unwrap_or_default());
        }
        Ok(columns)
    }

    fn fetch(&mut self, indices: &[u64]) -> Result<Vec<V>> {
        let columns = self.operator.columns(indices)?;
        self.checked(columns, self.shape().0 * indices.len())
    }

    fn checked(&self, mut image: Vec<V>, len: usize) -> Result<Vec<V>> {
        interrupt::check()?;
        ensure!(image.len() == len, Invalid, "the matrix gave {} values, not {len}", image.len());
        image.iter_mut().for_each(|value| *value = *value * self.a_scale);
        ensure!(energy(&image).is_finite(), Invalid, "the matrix gave a value that is not finite");
        Ok(image)
    }

    /// Zeroes the held-out rows of `vector`.
    pub fn mask(&self, vector: &mut [V]) {
        self.held.iter().for_each(|&row| vector[row] = V::ZERO);
    }

    /// The l2 norm of what `image` misses of the held-out rows, over theirs.
    pub fn miss(&self, image: &[V]) -> f64 {
        self.relative(self.held.iter().map(|&row| image[row]))
    }

    fn relative(&self, predicted: impl Iterator<Item = V>) -> f64 {
        let missed: f64 = predicted.zip(&self.y.held).map(|(own, &y)| (y - own).energy()).sum();
        match energy(&self.y.held) {
            0.0 => 1.0,
            total => (missed / total).sqrt(),
        }
    }

    /// The same for terms whose columns need not have been offered.
    pub fn held_out_error(&mut self, terms: &[Term<V>]) -> Result<f64> {
        let image = self.forward(&self.spread(terms)?)?;
        Ok(self.miss(&image))
    }

    fn spread(&self, terms: &[Term<V>]) -> Result<Vec<V>> {
        let mut x = memory::filled(self.shape().1, V::ZERO, "the signal")?;
        terms.iter().for_each(|term| x[term.index as usize] = term.value);
        Ok(x)
    }

    /// Has the columns of `terms` at hand if they are, or can be at little cost.
    fn gather(&mut self, terms: &[Term<V>]) -> Result<bool> {
        if self.has_columns() && terms.len() * self.shape().0 <= MOST_CACHED {
            self.offer(terms)?;
        }
        Ok(terms.iter().all(|term| self.holds(term.index)))
    }

    /// The sum of `terms`, on the fitted rows.
    pub fn image(&mut self, terms: &[Term<V>]) -> Result<Vec<V>> {
        let mut image;
        if self.gather(terms)? {
            image = memory::filled(self.shape().0, V::ZERO, "the residual")?;
            terms.iter().for_each(|&term| self.add(&mut image, term));
        } else {
            image = self.forward(&self.spread(terms)?)?;
            self.mask(&mut image);
        }
        Ok(image)
    }

    pub fn residual(&mut self, terms: &[Term<V>]) -> Result<Vec<V>> {
        let mut residual = self.image(terms)?;
        residual.iter_mut().zip(&self.y.fitted).for_each(|(own, &y)| *own = y - *own);
        Ok(residual)
    }

    /// The inner product of each column of `terms` with `vector`.
    pub fn correlations(&mut self, terms: &[Term<V>], vector: &[V]) -> Result<Vec<V>> {
        if self.gather(terms)? {
            return Ok(terms.iter().map(|term| self.correlate(term.index, vector)).collect());
        }
        let all = self.adjoint(vector)?;
        Ok(terms.iter().map(|term| all[term.index as usize]).collect())
    }

    /// The `count` columns outside `model` that match `residual` best, as terms of value 0.
    pub fn matches(
        &mut self,
        model: &[Term<V>],
        residual: &[V],
        count: usize,
    ) -> Result<Vec<Term<V>>> {
        if self.cache.len() * self.shape().0 > MOST_CACHED {
            let kept = model.iter().filter_map(|term| self.cache.remove_entry(&term.index));
            self.cache = kept.collect();
        }
        let mut all = self.adjoint(residual)?;
        model.iter().for_each(|term| all[term.index as usize] = V::ZERO);
        let mut leaders = Leaders::new(count, 0.0);
        for (index, value) in (0..).zip(all) {
            if !self.is_nonnegative || value.real() > 0.0 {
                leaders.offer(value.energy() / self.energy_of(index), index)?;
            }
        }
        Ok(leaders.keys()?.into_iter().map(|index| Term { index, value: V::ZERO }).collect())
    }

    /// Fetches the columns of `terms`, and prices them so that noise rarely buys one among n.
    pub fn offer(&mut self, terms: &[Term<V>]) -> Result<Vec<Offer>> {
        let rows = self.shape().0;
        let indices = terms.iter().map(|term| term.index);
        let new: Vec<_> = indices.clone().filter(|&index| !self.holds(index)).collect();
        if !new.is_empty() {
            let columns = self.fetch(&new)?;
            for (&index, column) in new.iter().zip(columns.chunks(rows)) {
                let column = Split::new(memory::copied(column, "the columns")?, &self.held);
                self.cache.insert(index, column);
            }
        }
        Ok(indices.map(|index| Offer { index, price: self.price }).collect())
    }

    /// The answer, at the caller's scale.
    pub fn report(
        &mut self,
        mut terms: Vec<Term<V>>,
        held_out: Option<f64>,
    ) -> Result<Recovered<V>> {
        let total = self.total.max(f64::MIN_POSITIVE);
        let residual = (energy(&self.residual(&terms)?) / total).sqrt();
        sort_by_rank(&mut terms, |term| term.index as i64);
        let value = |term: &Term<V>| term.value * self.a_scale * self.y_scale.recip();
        let (indices, values): (_, Vec<_>) = terms.iter().map(|t| (t.index, value(t))).unzip();
        let finite = values.iter().all(|value| (0..V::PARTS).all(|i| value.part(i).is_finite()));
        ensure!(finite, Overflow, "an entry is too large for a float");
        Ok(Recovered { indices, values, residual, held_out, outliers: Vec::new() })
    }
}

impl<V: Value> Dictionary<V> for Sensor<'_, V> {
    fn target(&self) -> &[V] {
        &self.y.fitted
    }

    fn rows(&self) -> usize {
        self.y.fitted.len() - self.held.len()
    }

    fn inner(&self, a: u64, b: u64) -> V {
        self.correlate(a, &self.cache[&b].fitted)
    }

    fn correlate(&self, index: u64, residual: &[V]) -> V {
        dot(&self.cache[&index].fitted, residual)
    }

    fn add(&self, sums: &mut [V], term: Term<V>) {
        add_scaled(sums, &self.cache[&term.index].fitted, term.value);
    }

    fn shortlist(&mut self, model: &[Term<V>], residual: &[V], count: usize) -> Result<Vec<Offer>> {
        if !self.spend() {
            return Ok(Vec::new());
        }
        let count = if self.has_columns() { count } else { count / 2 };
        let matches = self.matches(model, residual, count)?;
        self.offer(&matches)
    }

    fn held_out(&self, model: &[Term<V>]) -> f64 {
        let mut predicted = vec![V::ZERO; self.held.len()];
        for term in model {
            add_scaled(&mut predicted, &self.cache[&term.index].held, term.value);
        }
        self.relative(predicted.into_iter())
    }
}
