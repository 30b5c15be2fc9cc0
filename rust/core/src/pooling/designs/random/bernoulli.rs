//! The Bernoulli design (Gilbert, Hemenway, Rudra, Strauss and Wootters, Corollary 5).
//!
//! Each item joins each test with probability p. A test is private to it with probability
//! p(1 − p)ᵏ, and a union bound over the items sizes the design. The paper's p = 1/k would put every
//! item in every test at k = 1, so p is 1/(k + 1) unless it is given, which is the best. An item that
//! would be in no test joins one.

use libm::{exp, log, log1p};

use crate::codec::{Reader, Writer};
use crate::pooling::decoders::{self, Rule};
use crate::pooling::model::{
    Columns, Design, Guarantee, MAX_TESTS, Outcomes, Recovery, Request, Shape, scan,
};
use crate::runtime::{Random, interrupt, mix, reduce};
use crate::{BitSet, Result, bounds, ensure};

/// The most tests that an item is in, on average. The smallest `delta` takes about 2,000.
const MOST_SPLITS: f64 = 65_536.0;

/// Independent cells, drawn from a seed when they are asked for.
#[derive(Debug, Clone)]
pub struct Bernoulli {
    request: Request,
    shape: Shape,
    salt: u64,
    /// p, if it is not 1/(k + 1).
    density: Option<f64>,
    /// 1 / ln(1 − p).
    scale: f64,
}

/// 1/p: the tests for each one that holds a given item.
fn spacing(k: u64, density: Option<f64>) -> f64 {
    density.map_or(k as f64 + 1.0, f64::recip)
}

/// ln of the chance that an item has no private test, or that a defective had to be given a test.
fn ln_failure(request: Request, density: Option<f64>, tests: u64) -> f64 {
    let n = request.n as f64;
    let k = request.k as f64;
    let tests = tests as f64;
    let spacing = spacing(request.k, density);
    let ln_absent = log1p(-1.0 / spacing);
    let hidden = log(n) + tests * log1p(-exp(k * ln_absent) / spacing);
    hidden + log1p(exp(log(k) + tests * ln_absent - hidden))
}

impl Bernoulli {
    pub(crate) const KIND: &str = "Bernoulli";

    /// A design of `tests` tests, or of the fewest that keep the chance of failure below delta.
    /// `density` is p.
    pub fn new(request: Request, tests: Option<u64>, density: Option<f64>) -> Result<Self> {
        let request @ Request { k, seed, .. } = request.for_each_without_errors()?;
        let density = density.filter(|&density| density != 1.0 / spacing(k, None));
        let spacing = spacing(k, density);
        ensure!(spacing > 1.0 && spacing.is_finite(), Invalid, "density must be between 0 and 1");
        let is_enough = |tests| ln_failure(request, density, tests) <= log(request.tolerance.delta);
        let tests = tests.or_else(|| bounds::least(1, MAX_TESTS as u64, is_enough));
        let tests = tests.ok_or_else(|| request.refusal("Bernoulli design"))?;
        let shape = request.shape(tests.into())?;
        ensure!(
            shape.tests as f64 <= MOST_SPLITS * spacing,
            Invalid,
            "with so many tests an item would be in more than {MOST_SPLITS} of them"
        );
        let salt = Random::new(seed, "bernoulli").word();
        Ok(Self { request, shape, salt, density, scale: 1.0 / log1p(-1.0 / spacing) })
    }

    pub(crate) fn read(from: &mut Reader<'_>) -> Result<Self> {
        let (n, k) = Shape::read_problem(from)?;
        let delta = from.get()?;
        let tests = from.get()?;
        let seed = from.get()?;
        let density = (from.version() >= 3).then(|| from.get()).transpose()?;
        Self::new(Request { seed, ..Request::new(n, k).with_delta(delta) }, Some(tests), density)
    }

    /// The tests of `item`. The gaps between them are geometric.
    fn column(&self, item: u64) -> impl Iterator<Item = u32> {
        let stream = mix(mix(item) ^ self.salt);
        let tests = self.shape.tests as u64;
        let mut next = 0u64;
        let mut draws = 0u64;
        std::iter::from_fn(move || {
            draws += 1;
            let word = mix(stream.wrapping_add(mix(draws)));
            let unit = ((word >> 11) + 1) as f64 / (1u64 << 53) as f64;
            let test = next.saturating_add((log(unit) * self.scale) as u64);
            next = test.saturating_add(1);
            let fallback = || (draws == 1).then(|| reduce(stream, tests) as u32);
            (test < tests).then_some(test as u32).or_else(fallback)
        })
    }
}

impl Design for Bernoulli {
    kind_and_shape!();

    /// `n - 1` and `k` as `u64`, delta as an `f64`, then the tests and the seed as `u64`.
    /// Version 3 adds p as an `f64`.
    fn write(&self, out: &mut Writer) {
        self.shape.write_problem(out);
        out.put(self.request.tolerance.delta);
        out.numbers(&[self.shape.tests as u64, self.request.seed]);
        if let Some(density) = self.density {
            out.needs_version(3);
            out.put(density);
        }
    }

    fn guarantee(&self) -> Guarantee {
        self.request.guarantee_at(ln_failure(self.request, self.density, self.shape.tests as u64))
    }

    fn columns(&self, items: &[u64]) -> Result<Columns> {
        let mut columns = Columns::default();
        items.iter().try_for_each(|&item| columns.push(self.column(item)))?;
        Ok(columns)
    }

    fn survivors(&self, open: &BitSet, misses: usize) -> Result<Vec<u64>> {
        scan::check_scan(self.shape)?;
        let mut found = Vec::new();
        for item in 0..=self.shape.last_item() {
            if item % 1024 == 1023 {
                interrupt::check()?;
            }
            if self.column(item).filter(|&test| !open.get(test as usize)).nth(misses).is_none() {
                crate::runtime::memory::reserve(&mut found, 1, "the survivors")?;
                found.push(item);
                scan::check_survivors(self.shape, found.len())?;
            }
        }
        Ok(found)
    }

    fn decode(&self, outcomes: &Outcomes) -> Result<Recovery> {
        decoders::decode(self, outcomes, Rule::Best)
    }
}
