//! Stepwise regression: columns join for what they add to those already chosen, and leave again
//! once others make them needless.
//!
//! Matching pursuit ranks a column by its inner product with the residual. Here that only makes a
//! shortlist. Each listed column is then made orthogonal to the model, through a Cholesky factor,
//! so its gain is exact however alike the columns are, and many can join in one round.

use super::value::inlined_dot;
use super::{Greedy, LeastSquares, Term, Value, add_scaled, dot, energy, fit, grow};
use crate::runtime::{interrupt, memory};
use crate::{Result, dispatch};

/// A column with less than this share of its energy outside the model adds only rounding errors.
const DEPENDENT: f64 = 1e-10;

/// Columns are solved for this many at a time, which share each row of the factor in the cache.
const TOGETHER: usize = 6;

/// How often a model is grown again after it has been pruned.
const CYCLES: usize = 3;

/// A column, and its price: the gain, in variances of the noise, that chance could give it.
#[derive(Debug, Clone, Copy)]
pub struct Offer {
    pub index: u64,
    pub price: f64,
}

/// The columns to choose from. All that are asked about have been offered.
pub trait Dictionary<V: Value> {
    /// The vector to explain.
    fn target(&self) -> &[V];
    /// How many of its entries count. Any others are 0, in it and in the columns.
    fn rows(&self) -> usize;
    /// The inner product of two columns, with the first conjugated.
    fn inner(&self, a: u64, b: u64) -> V;
    /// The inner product of a column with `residual`.
    fn correlate(&self, index: u64, residual: &[V]) -> V;
    /// Adds a term to `sums`.
    fn add(&self, sums: &mut [V], term: Term<V>);
    /// About `count` columns outside `model` that match `residual` well.
    fn shortlist(&mut self, model: &[Term<V>], residual: &[V], count: usize) -> Result<Vec<Offer>>;

    /// The same from a wider search, for when the shortlist had nothing worth its price.
    fn longlist(&mut self, _: &[Term<V>], _residual: &[V], _count: usize) -> Result<Vec<Offer>> {
        Ok(Vec::new())
    }

    /// The error of `model` on rows that are kept out of the fit.
    fn held_out(&self, _model: &[Term<V>]) -> f64 {
        0.0
    }
}

/// Which model is wanted. An exact fit is always taken.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    /// The likeliest, when each term costs its price.
    Likeliest,
    /// The one with the least held-out error.
    HeldOut,
    /// The closest of this many terms.
    Size(usize),
}

/// A fitted model.
pub struct Selection<V> {
    pub terms: Vec<Term<V>>,
    pub prices: Vec<f64>,
    /// What would be lost without each term, in variances of the noise.
    pub gains: Vec<f64>,
    /// The energy of the residual.
    pub left: f64,
}

/// A column made orthogonal to the model.
struct Projected<V> {
    offer: Offer,
    /// Its coordinates in the model's orthonormal basis: its row of the factor, were it to join.
    inside: Vec<V>,
    /// The energy of the rest of it, which is 0 if that is only rounding.
    outside: f64,
    least: f64,
    correlation: V,
}

impl<V: Value> Projected<V> {
    fn gain(&self) -> f64 {
        self.correlation.energy() / self.outside
    }
}

/// The state of a stepwise search.
pub struct Stepwise<'a, V> {
    dictionary: &'a mut dyn Dictionary<V>,
    goal: Goal,
    most: usize,
    /// The energy of a residual that is all rounding errors.
    floor: f64,
    residual: Vec<V>,
    /// The model's columns in order, each projected on those before it.
    factor: Vec<Projected<V>>,
    may_widen: bool,
}

impl<'a, V: Value> Stepwise<'a, V> {
    /// Finds a model of at most `most` terms, beginning with `start`.
    pub fn select(
        dictionary: &'a mut dyn Dictionary<V>,
        goal: Goal,
        most: usize,
        floor: f64,
        start: &[Offer],
    ) -> Result<Selection<V>> {
        let mut own = Self {
            dictionary,
            goal,
            most,
            floor,
            residual: Vec::new(),
            factor: Vec::new(),
            may_widen: true,
        };
        let mut model = own.rebuild(start)?;
        let mut best = None;
        for _ in 0..CYCLES {
            model = grow(&mut own, model)?;
            own.factor.truncate(model.len());
            let (kept, gains) = own.prune(&model)?;
            let is_stable = kept.len() == model.len();
            model = own.rebuild(&kept)?;
            let left = own.assess(&model)?;
            let score = own.score(&model, left);
            if best.as_ref().is_some_and(|&(least, _)| score >= least) {
                break;
            }
            let prices = own.factor.iter().map(|column| column.offer.price).collect();
            best = Some((score, Selection { terms: model.clone(), prices, gains, left }));
            if is_stable || left <= floor {
                break;
            }
        }
        Ok(best.expect("the first cycle sets it").1)
    }

    /// Fits these columns from nothing. One that depends on those before it is left out.
    fn rebuild(&mut self, offers: &[Offer]) -> Result<Vec<Term<V>>> {
        let same = self.factor.iter().zip(offers).take_while(|(a, b)| a.offer.index == b.index);
        self.factor.truncate(same.count());
        self.assess(&[])?;
        for &offer in &offers[self.factor.len()..] {
            let projected = self.project(&[offer])?;
            self.factor.extend(projected);
        }
        let term = |column: &Projected<V>| Term { index: column.offer.index, value: V::ZERO };
        let mut model: Vec<_> = self.factor.iter().map(term).collect();
        // The second pass wins back the digits that the normal equations lose.
        for _ in 0..2 {
            let left = self.assess(&model)?;
            fit(self, &mut model, left)?;
        }
        Ok(model)
    }

    /// Those of `offers` that do not depend on the model.
    fn project(&self, offers: &[Offer]) -> Result<Vec<Projected<V>>> {
        let mut projected = Vec::new();
        for offers in offers.chunks(TOGETHER) {
            interrupt::check()?;
            let mut insides = Vec::new();
            for offer in offers {
                let inner =
                    |own: &Projected<V>| self.dictionary.inner(own.offer.index, offer.index);
                let mut inside = memory::with_capacity(self.factor.len() + 16, "the terms")?;
                inside.extend(self.factor.iter().map(inner));
                insides.push(inside);
            }
            self.solve_lower(&mut insides.iter_mut().map(Vec::as_mut_slice).collect::<Vec<_>>(), 0);
            for (&offer, inside) in offers.iter().zip(insides) {
                let norm = self.dictionary.inner(offer.index, offer.index).real();
                let outside = norm - energy(&inside);
                let least = DEPENDENT * norm;
                let correlation = self.dictionary.correlate(offer.index, &self.residual);
                if outside > least {
                    projected.push(Projected { offer, inside, outside, least, correlation });
                }
            }
        }
        Ok(projected)
    }

    /// The entries before `start` must be 0.
    fn solve_lower(&self, vectors: &mut [&mut [V]], start: usize) {
        dispatch!(_simd => for (place, column) in self.factor.iter().enumerate().skip(start) {
            let shrink = column.outside.sqrt().recip();
            for vector in vectors.iter_mut() {
                let along = inlined_dot(&column.inside[start..], &vector[start..]);
                vector[place] = (vector[place] - along) * shrink;
            }
        });
    }

    fn solve(&self, vector: &mut [V]) {
        let start = vector.iter().take_while(|&&value| value == V::ZERO).count();
        self.solve_lower(&mut [&mut *vector], start);
        for (place, column) in self.factor.iter().enumerate().rev() {
            let own = vector[place] * column.outside.sqrt().recip();
            vector[place] = own;
            add_scaled(vector, &column.inside, own * -1.0);
        }
    }

    /// The variance of the noise, if a model of `size` terms leaves only that.
    fn variance(&self, left: f64, size: usize) -> f64 {
        left.max(self.floor) / self.dictionary.rows().saturating_sub(size).max(1) as f64
    }

    /// Moves `chosen` into the model, and makes the `others` orthogonal to it too.
    fn admit(&mut self, chosen: Projected<V>, others: &mut Vec<Projected<V>>) {
        let shrink = chosen.outside.sqrt().recip();
        others.retain_mut(|other| {
            let inner = self.dictionary.inner(chosen.offer.index, other.offer.index);
            let along = (inner - dot(&chosen.inside, &other.inside)) * shrink;
            other.inside.push(along);
            other.outside -= along.energy();
            other.correlation += along.conjugate() * chosen.correlation * -shrink;
            other.outside > other.least
        });
        self.factor.push(chosen);
    }

    /// Drops terms, the least useful first, and returns the rest with their gains.
    fn prune(&mut self, model: &[Term<V>]) -> Result<(Vec<Offer>, Vec<f64>)> {
        let mut left = self.assess(model)?;
        // Column j of the inverse Gram matrix says how the others make up for the loss of term j.
        let mut inverse = Vec::new();
        for place in 0..model.len() {
            interrupt::check()?;
            let mut column = memory::filled(model.len(), V::ZERO, "the terms")?;
            column[place] = V::ONE;
            self.solve(&mut column);
            inverse.push(column);
        }
        let mut values: Vec<_> = model.iter().map(|term| term.value).collect();
        let mut kept: Vec<_> = (0..model.len()).collect();
        loop {
            interrupt::check()?;
            let variance = self.variance(left, kept.len());
            let gain =
                |place: usize| values[place].energy() / inverse[place][place].real() / variance;
            let is_priced = self.goal == Goal::Likeliest || left <= self.floor;
            let price = |place: usize| if is_priced { self.factor[place].offer.price } else { 0.0 };
            let profit = |at: usize| gain(kept[at]) - price(kept[at]);
            let worst = (0..kept.len()).min_by(|&a, &b| profit(a).total_cmp(&profit(b)));
            let is_large = matches!(self.goal, Goal::Size(size) if kept.len() > size);
            let Some(worst) = worst.filter(|&at| is_large || profit(at) < 0.0) else {
                return Ok(kept
                    .iter()
                    .map(|&place| (self.factor[place].offer, gain(place)))
                    .unzip());
            };
            let gone = kept.remove(worst);
            left += gain(gone) * variance;
            let column = std::mem::take(&mut inverse[gone]);
            let shrink = -column[gone].real().recip();
            let value = values[gone];
            add_scaled(&mut values, &column, value * shrink);
            for &place in &kept {
                let share = inverse[place][gone] * shrink;
                add_scaled(&mut inverse[place], &column, share);
            }
        }
    }

    /// The size at which growth ends, given the size and the energy left of the best model so far.
    fn limit(&self, (size, left): (usize, f64)) -> usize {
        // While much is unexplained, terms hide in each other's crosstalk and the score misleads.
        let is_early = left > 0.1 * energy(self.dictionary.target());
        let least = if is_early { (self.dictionary.rows() / 4).min(256) } else { 0 };
        self.most.min(match self.goal {
            Goal::Size(size) => size + size / 4 + 2,
            _ => least.max(size + size / 2 + 16),
        })
    }
}

impl<V: Value> LeastSquares<V> for Stepwise<'_, V> {
    fn gradient(&mut self, model: &[Term<V>]) -> Result<Vec<V>> {
        Ok(model.iter().map(|term| self.dictionary.correlate(term.index, &self.residual)).collect())
    }

    fn gram(&mut self, _: &[Term<V>], vector: &[V]) -> Result<Vec<V>> {
        let mut image = memory::copied(vector, "the terms")?;
        for (place, column) in self.factor.iter().enumerate() {
            add_scaled(&mut image, &column.inside, vector[place]);
            image[place] = vector[place] * column.outside.sqrt();
        }
        for (place, column) in self.factor.iter().enumerate().rev() {
            image[place] = dot(&column.inside, &image) + image[place] * column.outside.sqrt();
        }
        Ok(image)
    }

    fn precondition(&self, _: &[Term<V>], vector: &mut [V]) {
        self.solve(vector);
    }

    fn tolerance(&self, left: f64) -> f64 {
        (1e-14 * left).max(1e-8 * self.floor)
    }
}

impl<V: Value> Greedy<V> for Stepwise<'_, V> {
    fn assess(&mut self, model: &[Term<V>]) -> Result<f64> {
        self.residual = memory::copied(self.dictionary.target(), "the residual")?;
        for &Term { index, value } in model {
            self.dictionary.add(&mut self.residual, Term { index, value: value * -1.0 });
        }
        Ok(energy(&self.residual))
    }

    fn score(&self, model: &[Term<V>], left: f64) -> f64 {
        let rows = self.dictionary.rows() as f64;
        match self.goal {
            _ if left <= self.floor => f64::MIN,
            Goal::Likeliest => {
                // Terms fit noise better as the rows run out, so their prices rise.
                let prices: f64 = self.factor.iter().map(|column| column.offer.price).sum();
                left.ln() + prices / (rows - model.len() as f64).max(1.0)
            }
            Goal::HeldOut => self.dictionary.held_out(model),
            Goal::Size(_) => left,
        }
    }

    fn propose(
        &mut self,
        model: &[Term<V>],
        mut left: f64,
        best: (usize, f64),
    ) -> Result<Vec<u64>> {
        let size = model.len();
        let limit = self.limit(best);
        if left <= self.floor || size >= limit {
            return Ok(Vec::new());
        }
        let count = 32 + size / 2;
        let offers = self.dictionary.shortlist(model, &self.residual, count)?;
        let mut listed = self.project(&offers)?;
        let variance = self.variance(left, size);
        let pays = |column: &Projected<V>| column.gain() > column.offer.price * variance;
        if self.may_widen && !listed.iter().any(pays) {
            let offers = self.dictionary.longlist(model, &self.residual, count)?;
            let mut wider = self.project(&offers)?;
            wider.retain(pays);
            self.may_widen = !wider.is_empty();
            listed.extend(wider);
        }
        let mut first = None;
        while self.factor.len() < limit && left > self.floor {
            let variance = self.variance(left, self.factor.len());
            let profit = |at: usize| listed[at].gain() / variance - listed[at].offer.price;
            let best = (0..listed.len()).max_by(|&a, &b| profit(a).total_cmp(&profit(b)));
            let Some(best) = best else { break };
            // Past an eighth more, a column joins only if the next shortlist is unlikely to beat it.
            let gain = listed[best].gain();
            let is_plain = profit(best) > 0.0 && 8.0 * gain >= *first.get_or_insert(gain);
            if self.factor.len() > size + size / 8 && !is_plain {
                break;
            }
            left -= gain;
            self.admit(listed.swap_remove(best), &mut listed);
        }
        Ok(self.factor[size..].iter().map(|column| column.offer.index).collect())
    }
}
