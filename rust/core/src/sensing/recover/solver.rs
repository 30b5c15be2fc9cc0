//! Which method runs when. No one is best on real signals, so they go in the order of their cost.
//!
//! 1. A regression: `quick` if the matrix is cheap, and then stepwise regression, or
//!    `nonnegative`. It ends there if y is explained, or the terms stand clear of the noise.
//! 2. Otherwise the signal has no sharp end. A tenth of the rows is held out, to say where the
//!    regression should stop, and whether `shrinkage` predicts better. The winner then gets all
//!    rows. Shrinkage runs alone where the matrix is large and the noise known, or where a few
//!    rows have most of y and the others cannot predict them.
//! 3. If that is nearly exact, `cosamp` tries to make it so.
//!
//! Where each column costs a product with A, a regression runs only where a first look, or the
//! shrinkage, finds few terms.

use super::pruning::is_beyond_chance;
use super::selection::{self, CLEAR, Terms};
use super::sensor::Sensor;
use super::{cosamp, nonnegative, quick, shrinkage};
use crate::Result;
use crate::greedy::{Dictionary, Goal, Selection, Stepwise, Term, Value, energy};
use crate::runtime::Random;

/// The most terms of a regression, whose time grows as their cube.
const MOST_TERMS: usize = 1024;

/// The most numbers in the columns of its terms: 256 MiB if they are real.
const MOST_ENTRIES: usize = 1 << 25;

/// Where each column costs a product with A, regression is only for so few rows, or so small a k.
const FEW_ROWS: usize = 4096;
const SMALL_K: usize = 64;

/// It then has at most this many terms.
const MOST_FETCHED_TERMS: usize = 256;

/// With fewer rows than this, none can be spared.
const FEWEST_TO_HOLD: usize = 30;

/// The most steps of shrinkage on its way to the noise.
const MOST_STEPS: usize = 300;

/// A fit with positive values is tried if negative matches have less than this share of the energy.
const FEW_NEGATIVE: f64 = 0.2;

/// The share of the energy of y that an iterative fit may leave, though it could be exact.
const CONVERGED: f64 = 1e-4;

/// Where x is sparse, shrinkage that has filled its rows predicts with this many times the noise.
const OVERFITTED: f64 = 2.0;

/// A fit is as good as another if its variance is within this factor.
const AS_GOOD: f64 = 1.2;

/// Rows do not predict each other if the held-out error is above this.
const USELESS: f64 = 0.95;

/// An answer may be a step away from exact if its error is below this.
const NEARLY_EXACT: f64 = 0.04;

/// An answer, and its error on held-out rows if some were.
pub(super) struct Solution<V> {
    pub terms: Terms<V>,
    pub held_out: Option<f64>,
}

impl<V> Solution<V> {
    pub fn plain(terms: Terms<V>) -> Self {
        Self { terms, held_out: None }
    }
}

/// What came of the first regression.
enum FirstTry<V> {
    /// The answer.
    Final(Terms<V>),
    /// A fit that other methods may beat.
    Open(Selection<V>),
    /// No fit to go by.
    Nothing,
}

pub(super) struct Solver<'a, 'b, V> {
    sensor: &'a mut Sensor<'b, V>,
    k: Option<usize>,
    /// The most terms of a regression, if one is affordable.
    most: Option<usize>,
    /// Whether the regression comes before the shrinkage.
    regresses_first: bool,
}

impl<'a, 'b, V: Value> Solver<'a, 'b, V> {
    pub fn new(sensor: &'a mut Sensor<'b, V>, k: Option<usize>) -> Self {
        let (rows, n) = sensor.shape();
        let most_terms = if sensor.has_columns() { MOST_TERMS } else { MOST_FETCHED_TERMS };
        let room = most_terms.min(MOST_ENTRIES / rows);
        let wanted = match k {
            _ if sensor.is_nonnegative() => rows,
            Some(k) => k.max((2 * k + 8).min(rows / 2)),
            None => rows / 2,
        };
        let is_quick = match k {
            Some(k) => sensor.has_columns() || k <= SMALL_K,
            None => sensor.has_columns() && rows <= FEW_ROWS / 2,
        };
        let is_affordable =
            (is_quick || sensor.has_columns() || rows <= FEW_ROWS) && k.unwrap_or(1) <= room;
        let most = is_affordable.then_some(wanted.clamp(1, n).min(room));
        Self { sensor, k, most, regresses_first: is_quick && is_affordable }
    }

    pub fn run(&mut self, random: &mut Random) -> Result<Solution<V>> {
        let first = match self.first_try()? {
            FirstTry::Final(terms) => return Ok(Solution::plain(terms)),
            FirstTry::Open(found) => Some(found),
            FirstTry::Nothing => None,
        };
        if self.can_hold_out(first.as_ref()) { self.compare(first, random) } else { self.shrink() }
    }

    /// A regression on all rows, if one is affordable and promising.
    fn first_try(&mut self) -> Result<FirstTry<V>> {
        let is_quick = self.sensor.is_cheap() && !self.sensor.is_nonnegative();
        if let Some(most) = self.most.filter(|_| is_quick)
            && let Some(terms) = quick::solve(self.sensor, self.k, most)?
        {
            return Ok(FirstTry::Final(terms));
        }
        let is_promising = self.regresses_first || (self.most.is_some() && self.has_few_terms()?);
        if !is_promising {
            return Ok(FirstTry::Nothing);
        }
        let Some(signed) = self.likeliest(&[])? else { return Ok(FirstTry::Nothing) };
        let found = self.simpler_if_positive(&signed)?.unwrap_or(signed);
        if found.left > self.sensor.floor()
            && let Some(terms) = self.exact_with_all()?
        {
            return Ok(FirstTry::Final(terms));
        }
        self.weigh(found)
    }

    /// Decides whether the likeliest regression is the answer, a rival to others, or of no use.
    fn weigh(&mut self, found: Selection<V>) -> Result<FirstTry<V>> {
        let is_small = self.sensor.rows() < FEWEST_TO_HOLD;
        if is_small && self.sensor.noise().is_none() {
            return self.resized(found.terms, self.k).map(FirstTry::Final);
        }
        if is_small || self.sensor.is_hurried() {
            return self.within_k(found.terms).map(FirstTry::Final);
        }
        if self.is_wild(&found) {
            // Shrinkage does not find x either, but it stays near it.
            self.most = None;
            self.regresses_first = false;
            return Ok(FirstTry::Nothing);
        }
        if self.is_settled(&found) {
            return self.within_k(found.terms).map(FirstTry::Final);
        }
        Ok(FirstTry::Open(found))
    }

    /// Whether a regression that chose its own size ran out of room, or has terms that cancel.
    fn is_wild(&self, found: &Selection<V>) -> bool {
        let size = found.terms.len();
        let has_choice = self.most < Some(self.sensor.shape().1) && self.k.is_none();
        let is_full = has_choice && self.most.is_some_and(|most| 10 * size >= 9 * most);
        let cancels = self.k.is_none() && selection::cancels(self.sensor, &found.terms);
        found.left > self.sensor.floor() && (is_full || cancels)
    }

    /// Least squares on all columns, if there are rows to spare and it fits them exactly.
    fn exact_with_all(&mut self) -> Result<Option<Terms<V>>> {
        let (rows, n) = self.sensor.shape();
        let is_tested = n < rows || n == rows && self.sensor.noise() == Some(0.0);
        if !is_tested || n > MOST_TERMS || self.k.is_some_and(|k| k < n) || !self.sensor.spend() {
            return Ok(None);
        }
        let all: Terms<V> = (0..n as u64).map(|index| Term { index, value: V::ZERO }).collect();
        if !selection::is_affordable(self.sensor, &all, 4) {
            return Ok(None);
        }
        let span = selection::span_of(self.sensor, &all)?;
        if span.len() < n || span.left() > self.sensor.floor() {
            return Ok(None);
        }
        let found = selection::pruned(self.sensor, span, None)?;
        Ok((found.left <= self.sensor.floor()).then_some(found.terms))
    }

    /// Whether held-out rows are the best guide. `first` is the likeliest regression, if one ran.
    fn can_hold_out(&self, first: Option<&Selection<V>>) -> bool {
        let (rows, n) = self.sensor.shape();
        let knows_noise = self.sensor.noise().is_some() && self.sensor.is_large();
        let fades = first.is_none_or(|first| {
            let size = first.terms.len();
            size > SMALL_K || 2 * selection::clear(first) < size
        });
        let is_lopsided = fades && rows < n && self.sensor.is_lopsided();
        !knows_noise && !is_lopsided && !self.sensor.is_hurried() && rows >= FEWEST_TO_HOLD
    }

    /// Shrinkage with no held-out rows.
    fn shrink(&mut self) -> Result<Solution<V>> {
        let shrunk = shrinkage::to_noise(self.sensor, MOST_STEPS)?;
        let variance = self.sensor.noise().unwrap_or(shrunk.variance(self.sensor) / OVERFITTED);
        let may_be_exact = !shrunk.is_full(self.sensor);
        let terms = self.cut(shrunk.terms()?)?;
        self.polished(terms, variance, may_be_exact).map(Solution::plain)
    }

    /// A sparse or an exact answer in place of a shrunk one, if there is one near it. `variance` is
    /// that of the error with which it would predict a new row.
    fn polished(&mut self, terms: Terms<V>, variance: f64, may_be_exact: bool) -> Result<Terms<V>> {
        if !self.regresses_first
            && let Some(sparse) = self.sharpened(&terms, variance)?
        {
            return Ok(sparse);
        }
        let missed = variance * self.sensor.rows() as f64;
        let is_noisy = self.sensor.noise().is_some_and(|noise| noise > 0.0);
        if may_be_exact && !is_noisy && missed < NEARLY_EXACT.powi(2) * self.sensor.total() {
            return self.made_exact(terms);
        }
        Ok(terms)
    }

    /// Whether the columns that match y best explain it, with some of them to spare.
    fn has_few_terms(&mut self) -> Result<bool> {
        let y = self.sensor.target().to_vec();
        let mut terms = self.sensor.matches(&[], &y, SMALL_K)?;
        let left = energy(&cosamp::refit(self.sensor, &mut terms)?);
        let total = self.sensor.total();
        let variance = self.sensor.variance(terms.len(), left.max(CONVERGED * total));
        let (plain, has_gap) = self.above_noise(&terms, variance);
        Ok(has_gap && 4 * plain.len() <= 3 * SMALL_K && left < 0.01 * total)
    }

    /// Lets held-out rows choose between regression and shrinkage. `first` is the likeliest model.
    fn compare(&mut self, first: Option<Selection<V>>, random: &mut Random) -> Result<Solution<V>> {
        self.sensor.hold_out(random);
        let mut regressed = None;
        if self.regresses_first
            && let Some(found) = self.regress(Goal::HeldOut, &[])?
            && !self.is_wild(&found)
        {
            regressed = Some(self.within_k(found.terms)?);
        }
        let shrunk = shrinkage::search(self.sensor)?;
        let cut = self.cut(shrunk.terms()?)?;
        let mut error = self.sensor.held_out_error(&cut)?;
        if let Some(terms) = &regressed {
            let own = self.sensor.held_out_error(terms)?;
            regressed = regressed.filter(|_| own <= error);
            error = error.min(own);
        }
        // Where rows say little about each other, the fitted ones tell the noise better.
        let held_out = error * error * self.sensor.held_out_variance();
        let variance = held_out.min(OVERFITTED * shrunk.variance(self.sensor));
        self.sensor.release();

        let terms = match regressed {
            _ if error > USELESS => self.unguided(first)?,
            Some(terms) => {
                // The rows that come back can carry a few more terms.
                let size = (terms.len() + terms.len() / 16).min(self.k.unwrap_or(usize::MAX));
                self.resized(terms, Some(size))?
            }
            None => {
                let terms = shrunk.finish(self.sensor, MOST_STEPS)?;
                self.cut(terms)?
            }
        };
        let terms = self.polished(terms, variance, true)?;
        Ok(Solution { terms, held_out: Some(error) })
    }

    /// The answer where rows do not predict each other, as those of the identity do not.
    fn unguided(&mut self, first: Option<Selection<V>>) -> Result<Terms<V>> {
        let first = if first.is_some() { first } else { self.likeliest(&[])? };
        if let Some(first) = first {
            return self.resized(first.terms, self.k);
        }
        let shrunk = shrinkage::to_noise(self.sensor, MOST_STEPS)?;
        self.cut(shrunk.terms()?)
    }

    fn regress(&mut self, goal: Goal, start: &[Term<V>]) -> Result<Option<Selection<V>>> {
        let Some(most) = self.most else { return Ok(None) };
        if self.sensor.is_nonnegative() {
            let span = nonnegative::fit(self.sensor, start, most)?;
            let size = if let Goal::Size(size) = goal { Some(size) } else { None };
            return selection::pruned(self.sensor, span, size).map(Some);
        }
        let start = self.sensor.offer(start)?;
        let floor = self.sensor.floor();
        Stepwise::select(self.sensor, goal, most, floor, &start).map(Some)
    }

    /// The likeliest regression, without the terms that the stated noise could have given.
    fn likeliest(&mut self, start: &[Term<V>]) -> Result<Option<Selection<V>>> {
        let Some(found) = self.regress(Goal::Likeliest, start)? else { return Ok(None) };
        if self.sensor.noise().is_none() || !selection::is_affordable(self.sensor, &found.terms, 1)
        {
            return Ok(Some(found));
        }
        selection::believed(self.sensor, &found.terms).map(Some)
    }

    /// A fit with no negative value, if it has an end and `signed` is no better than chance beside
    /// it. Among columns that are alike, as those of a blur are, no signed search finds it.
    fn simpler_if_positive(&mut self, signed: &Selection<V>) -> Result<Option<Selection<V>>> {
        let size = signed.terms.len();
        let rows = self.sensor.rows();
        let is_exact = signed.left <= self.sensor.floor() && 4 * size <= rows;
        if V::PARTS > 1 || self.sensor.is_nonnegative() || !self.sensor.is_cheap() || is_exact {
            return Ok(None);
        }
        let y = self.sensor.target().to_vec();
        let matches = self.sensor.adjoint(&y)?;
        let negative: f64 = matches.iter().map(|value| value.real().min(0.0).powi(2)).sum();
        if negative > FEW_NEGATIVE * energy(&matches) {
            return Ok(None);
        }
        let span = nonnegative::fit(self.sensor, &[], rows.min(MOST_TERMS))?;
        let found = selection::pruned(self.sensor, span, None)?;
        let is_better = if found.terms.len() < size {
            !is_beyond_chance(self.sensor, (found.terms.len(), found.left), (size, signed.left))
        } else {
            found.left <= self.sensor.floor() && signed.left > found.left
        };
        Ok((is_better && self.is_settled(&found)).then_some(found))
    }

    /// The regression of `size` terms that starts from these, if there is a size.
    fn resized(&mut self, terms: Terms<V>, size: Option<usize>) -> Result<Terms<V>> {
        let Some(size) = size else { return Ok(terms) };
        Ok(self.regress(Goal::Size(size), &terms)?.map_or(terms, |found| found.terms))
    }

    fn within_k(&mut self, terms: Terms<V>) -> Result<Terms<V>> {
        let size = self.k.filter(|&k| k < terms.len());
        self.resized(terms, size)
    }

    /// Whether other methods could add nothing: what is left is noise, or all k terms are plain.
    fn is_settled(&self, found: &Selection<V>) -> bool {
        let size = found.terms.len();
        let clear = selection::clear(found);
        let has_gap = selection::has_gap(size, clear) && Some(size) < self.most;
        let noise = self.sensor.noise().unwrap_or(0.0) * self.sensor.rows() as f64;
        let is_explained = found.left <= self.sensor.floor().max(noise / 2.0);
        let has_all_k = self.k.is_some_and(|k| clear >= k);
        let has_end = has_gap && found.left < 0.5 * self.sensor.total();
        is_explained || has_all_k || has_end
    }

    /// The terms that stand above the noise, fitted afresh, if the signal ends with them.
    fn sharpened(&mut self, terms: &[Term<V>], variance: f64) -> Result<Option<Terms<V>>> {
        let rows = self.sensor.rows();
        let variance = variance.max(CONVERGED * self.sensor.total() / rows as f64);
        let (mut plain, has_gap) = self.above_noise(terms, variance);
        let is_few = plain.len() <= SMALL_K;
        if has_gap {
            let left = energy(&cosamp::refit(self.sensor, &mut plain)?);
            if self.sensor.variance(plain.len(), left) > AS_GOOD * variance {
                return Ok(None);
            }
            if !is_few || self.most.is_none() {
                return cosamp::settle(self.sensor, plain, self.k);
            }
        } else if is_few || 8 * terms.len() <= rows {
            // Among columns that are alike, shrinkage smears what a regression may find.
            plain.clear();
        } else {
            return Ok(None);
        }
        let found = self.likeliest(&plain)?.filter(|found| self.is_settled(found));
        found.map(|found| self.within_k(found.terms)).transpose()
    }

    /// The terms that noise of this variance would not give, and whether most are far above it.
    fn above_noise(&self, terms: &[Term<V>], variance: f64) -> (Terms<V>, bool) {
        let bar = self.sensor.price() * variance;
        let above = terms.iter().filter(|term| self.sensor.gain(term) > bar);
        let plain: Terms<V> = above.copied().collect();
        let clear = plain.iter().filter(|term| self.sensor.gain(term) > CLEAR * bar).count();
        let has_gap = selection::has_gap(plain.len(), clear);
        (plain, has_gap)
    }

    /// The k largest terms. If they are few enough not to fit the noise, their shrinking is undone.
    fn cut(&mut self, mut terms: Terms<V>) -> Result<Terms<V>> {
        if let Some(k) = self.k.filter(|&k| k < terms.len()) {
            self.sensor.rank(&mut terms);
            terms.truncate(k);
            if 4 * k <= self.sensor.rows() {
                cosamp::refit(self.sensor, &mut terms)?;
            }
        }
        Ok(terms)
    }

    /// An exact fit that starts from `terms`, or else `terms`.
    fn made_exact(&mut self, terms: Terms<V>) -> Result<Terms<V>> {
        let size = self.k.unwrap_or(terms.len()).min(self.sensor.rows() / 2);
        // Shrinkage smears each peak of a blur over its neighbours, and pruning takes those away.
        if self.sensor.has_columns() && selection::is_affordable(self.sensor, &terms, 1) {
            let found = selection::believed(self.sensor, &terms)?;
            if found.left <= self.sensor.floor() && found.terms.len() <= size {
                return Ok(found.terms);
            }
        }
        let mut start = terms.clone();
        self.sensor.rank(&mut start);
        start.truncate(size);
        let found = cosamp::run(self.sensor, start, size)?;
        let left = energy(&self.sensor.residual(&found)?);
        Ok(if left <= self.sensor.floor() { found } else { terms })
    }
}
