//! A sparse x from y = Ax, for any matrix A.
//!
//! No one method is best on real signals, so [`recover`] tries them in the order of their cost:
//!
//! 1. Stepwise regression. It ends there if y is explained, or the terms stand clear of the noise.
//! 2. Otherwise the signal has no sharp end. A tenth of the rows is held out, to say where the
//!    regression should stop, and whether `shrinkage` predicts better. The winner then gets all rows.
//! 3. If that is nearly exact, `cosamp` tries to make it so.
//!
//! ```
//! use sparserec::sensing::{Dense, Request, recover};
//!
//! let matrix = Dense::new(10_000, 2, Some(80), 0)?;
//! let y = matrix.measure(Some(&[5, 1234]), &[2.5, -1.0])?;
//!
//! let found = recover(&mut &matrix, &y, Request::default())?;
//! assert_eq!(found.indices, [5, 1234]);
//! assert!(found.residual < 1e-12);
//! # Ok::<(), sparserec::Error>(())
//! ```

mod cosamp;
mod sensor;
mod shrinkage;

pub use sensor::Operator;

use super::Recovered;
use crate::greedy::{Dictionary, Goal, Selection, Stepwise, Term, Value, energy};
use crate::runtime::Random;
use crate::{Result, ensure};
use sensor::Sensor;

/// The most terms of a regression, whose time grows as their cube.
const MOST_TERMS: usize = 1024;

/// The most numbers in the columns of its terms: 256 MiB if they are real.
const MOST_ENTRIES: usize = 1 << 25;

/// Where each column costs a product with A, regression is only for so few rows, or so small a k.
const FEW_ROWS: usize = 4096;
const SMALL_K: usize = 64;

/// With fewer rows than this, none can be spared.
const FEWEST_TO_HOLD: usize = 30;

/// A term stands clear of the noise if its gain is this many times its price.
const CLEAR: f64 = 8.0;

/// Rows do not predict each other if the held-out error is above this.
const USELESS: f64 = 0.95;

/// An answer may be a step away from exact if the held-out error is below this.
const NEARLY_EXACT: f64 = 0.04;

/// How to recover.
#[derive(Debug, Clone, Copy, Default)]
pub struct Request {
    /// The most entries to return.
    pub k: Option<u64>,
    /// Whether to run CoSaMP alone, which needs k.
    pub cosamp: bool,
    /// The relative size of rounding errors, if A or y came in a narrower type than `f64`.
    pub precision: f64,
    /// Chooses the rows to hold out.
    pub seed: u64,
}

/// Finds a sparse x for which `operator` gives nearly `y`.
pub fn recover<V: Value>(
    operator: &mut dyn Operator<V>,
    y: &[V],
    request: Request,
) -> Result<Recovered<V>> {
    let Request { k, cosamp, precision, seed } = request;
    let (rows, n) = operator.shape();
    ensure!(k != Some(0), Invalid, "k must be at least 1");
    ensure!(!cosamp || k.is_some(), Invalid, "CoSaMP needs k");
    let mut random = Random::new(seed, "recover");
    let mut sensor = Sensor::new(operator, y, precision, &mut random)?;
    let k = k.map(|k| k.min(rows.min(n) as u64) as usize);
    let (terms, held_out) = match k {
        _ if sensor.is_blank() => (Vec::new(), None),
        Some(k) if cosamp => (cosamp::run(&mut sensor, Vec::new(), k)?, None),
        _ => Solver::new(&mut sensor, k).run(&mut random)?,
    };
    sensor.report(terms, held_out)
}

type Terms<V> = Vec<Term<V>>;

struct Solver<'a, 'b, V> {
    sensor: &'a mut Sensor<'b, V>,
    k: Option<usize>,
    /// The most terms of a regression, if one is affordable.
    most: Option<usize>,
}

impl<'a, 'b, V: Value> Solver<'a, 'b, V> {
    fn new(sensor: &'a mut Sensor<'b, V>, k: Option<usize>) -> Self {
        let (rows, n) = sensor.shape();
        let room = MOST_TERMS.min(MOST_ENTRIES / rows);
        let most = k.map_or(rows / 2, |k| k.max((2 * k + 8).min(rows / 2))).clamp(1, n).min(room);
        let is_quick = sensor.has_columns() || rows <= FEW_ROWS || k.is_some_and(|k| k <= SMALL_K);
        Self { sensor, k, most: (is_quick && k.unwrap_or(1) <= room).then_some(most) }
    }

    /// Returns the terms, and their error on held-out rows if some were.
    fn run(&mut self, random: &mut Random) -> Result<(Terms<V>, Option<f64>)> {
        let first = self.regress(Goal::Likeliest, &[])?;
        let is_small = self.sensor.rows() < FEWEST_TO_HOLD;
        if let Some(first) = first.as_ref().filter(|first| is_small || self.is_settled(first)) {
            let size = if is_small { self.k } else { self.k.filter(|&k| k < first.terms.len()) };
            return Ok((self.resized(first.terms.clone(), size)?, None));
        }

        self.sensor.hold_out(random);
        let regressed = self.regress(Goal::HeldOut, &[])?.map(|found| found.terms);
        let size = self.k.filter(|&k| regressed.as_ref().is_some_and(|terms| k < terms.len()));
        let regressed = regressed.map(|terms| self.resized(terms, size)).transpose()?;
        let greedy_error = regressed.as_ref().map_or(f64::INFINITY, |t| self.sensor.held_out(t));
        let shrunk = shrinkage::search(self.sensor)?;
        let cut = self.cut(shrunk.terms()?)?;
        let error = self.sensor.held_out_error(&cut)?.min(greedy_error);
        self.sensor.release();

        let terms = match (first, regressed) {
            (Some(first), _) if error > USELESS => self.resized(first.terms, self.k)?,
            (_, Some(terms)) if greedy_error <= error => {
                // The rows that come back can carry a few more terms.
                let size = (terms.len() + terms.len() / 16).min(self.k.unwrap_or(usize::MAX));
                self.resized(terms, Some(size))?
            }
            _ => {
                let terms = shrunk.finish(self.sensor)?;
                self.cut(terms)?
            }
        };
        Ok((if error < NEARLY_EXACT { self.made_exact(terms)? } else { terms }, Some(error)))
    }

    fn regress(&mut self, goal: Goal, start: &[Term<V>]) -> Result<Option<Selection<V>>> {
        let Some(most) = self.most else { return Ok(None) };
        let (start, floor) = (self.sensor.offer(start)?, self.sensor.floor());
        Stepwise::select(self.sensor, (goal, most, floor), &start).map(Some)
    }

    /// The regression of `size` terms that starts from these, if there is a size.
    fn resized(&mut self, terms: Terms<V>, size: Option<usize>) -> Result<Terms<V>> {
        let found = size.map(|size| self.regress(Goal::Size(size), &terms)).transpose()?;
        Ok(found.flatten().map_or(terms, |found| found.terms))
    }

    /// Whether other methods could add nothing: what is left is noise, or all k terms are plain.
    fn is_settled(&self, found: &Selection<V>) -> bool {
        let Selection { terms, prices, gains, left } = found;
        let clear = gains.iter().zip(prices).filter(|&(gain, price)| *gain > CLEAR * price).count();
        let has_gap = 4 * (terms.len() - clear) < clear && Some(terms.len()) < self.most;
        *left <= self.sensor.floor()
            || self.k.is_some_and(|k| clear >= k)
            || has_gap && *left < 0.5 * energy(self.sensor.target())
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
        let mut start = terms.clone();
        self.sensor.rank(&mut start);
        start.truncate(size);
        let found = cosamp::run(self.sensor, start, size)?;
        let left = energy(&self.sensor.residual(&found)?);
        Ok(if left <= self.sensor.floor() { found } else { terms })
    }
}
