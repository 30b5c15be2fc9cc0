//! The designs that are one sieve (Cheraghchi and Nakos, Theorems 3.2 to 3.4, 3.8 and 9.1).
//!
//! The walk loses no survivor, so statuses are proved whatever the hashing. The hashing decides
//! only whether the promise is kept and whether the walk ends within its budget.
//!
//! Departures from the paper: the last level is the filter, unless that is a code. Many false
//! positives are met by larger levels and not by racing copies of the design, at the same
//! O(e₀ logₖ n) tests. Levels also allow false negatives, so both kinds of error are decoded in
//! sublinear time, at O(k e₁) tests a level. Explicit levels are disjunct Reed-Solomon codes.

use super::sieve::{Layer, Misses, Sieve};
use super::{Goal, Scope, plan};
use crate::bits::BitSet;
use crate::codec::{Reader, Writer};
use crate::decoders::tolerant::{self, Errors};
use crate::decoders::{Outcomes, Recovery};
use crate::designs::classical::Tolerance;
use crate::designs::{Columns, Design, Guarantee, Shape, scan};
use crate::hash::Random;
use crate::{Result, ensure};

/// The most items that [`Design::pool`] visits in a hashed test, at one hash each.
const MAX_POOL_SCAN: u128 = 1 << 32;

/// How a [`Layered`] design is laid out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Form {
    Walked,
    Scanned,
    Explicit,
}

/// Prefix levels and a filter. Its matrix is never stored.
#[derive(Debug, Clone)]
pub struct Layered {
    form: Form,
    goal: Goal,
    seed: u64,
    shape: Shape,
    sieve: Sieve,
}

impl Layered {
    /// The names under which it is stored.
    pub const KINDS: [&str; 5] =
        ["TolerantPrefix", "Disjunct", "ListDisjunct", "RandomCode", "ExplicitPrefix"];

    /// The design for `goal` that decodes in sublinear time, with `stride` bits a level if given.
    pub fn new(goal: Goal, stride: Option<u32>, seed: u64) -> Result<Self> {
        Self::build(Form::Walked, goal, seed, &plan::walked(goal, stride)?)
    }

    /// The design that puts every set of at most `k` items within 2k survivors (Theorem 3.2).
    pub fn list(n: u128, k: u64, delta: f64, seed: u64) -> Result<Self> {
        let tolerance = Tolerance { delta, ..Tolerance::default() };
        Self::new(Goal::new(n, k, Scope::List(k.saturating_mul(2)), tolerance)?, None, seed)
    }

    /// Hashed tables on whole items, decoded by a scan (Theorem 9.1).
    pub fn scanned(goal: Goal, seed: u64) -> Result<Self> {
        scan::check_scan(goal.problem.shape(1)?)?;
        Self::build(Form::Scanned, goal, seed, &plan::filter(goal, false)?)
    }

    /// The deterministic design with `stride` bits a level (Theorem 3.4).
    pub fn explicit(n: u128, k: u64, errors: Errors, stride: u32) -> Result<Self> {
        let goal = Goal::explicit(n, k, errors)?;
        Self::build(Form::Explicit, goal, 0, &plan::explicit(goal, stride)?)
    }

    fn build(form: Form, goal: Goal, seed: u64, layers: &[Layer]) -> Result<Self> {
        let sieve = Sieve::new(goal.problem.n, layers, &mut Random::new(seed, "layered design"))?;
        sieve.check_walk(goal.problem.k)?;
        Ok(Self { form, goal, seed, shape: goal.shape(sieve.tests() as u128)?, sieve })
    }

    pub(super) fn read(kind: &str, from: &mut Reader<'_>) -> Result<Self> {
        let form = match kind {
            "RandomCode" => Form::Scanned,
            "ExplicitPrefix" => Form::Explicit,
            _ => Form::Walked,
        };
        let (goal, seed) = (Goal::read(from, form == Form::Explicit)?, from.get()?);
        let design = Self::build(form, goal, seed, &Sieve::read_layers(goal.problem.n, from)?)?;
        ensure!(design.kind() == kind, Invalid, "a {kind} does not make that promise");
        Ok(design)
    }

    fn walk(&self, open: &BitSet, misses: Misses) -> Result<Vec<u64>> {
        let budget = self.goal.budget(open.count(), self.shape.tests, self.sieve.weight());
        let survivors = self.sieve.walk(open, misses, budget)?;
        scan::check_survivors(self.shape, survivors.len())?;
        Ok(survivors)
    }
}

impl Design for Layered {
    fn kind(&self) -> &'static str {
        Self::KINDS[match (self.form, self.goal.scope) {
            (Form::Walked, Scope::ForEach) => 0,
            (Form::Walked, Scope::ForAll) => 1,
            (Form::Walked, Scope::List(_)) => 2,
            (Form::Scanned, _) => 3,
            (Form::Explicit, _) => 4,
        }]
    }

    /// The [`Goal`], the seed (`u64`), then the layers of the sieve.
    fn write(&self, out: &mut Writer) {
        self.goal.write(out);
        out.put(self.seed);
        self.sieve.write(out);
    }

    fn shape(&self) -> Shape {
        self.shape
    }

    fn guarantee(&self) -> Guarantee {
        self.goal.guarantee()
    }

    fn parameters(&self) -> Vec<(&'static str, u64)> {
        let seed = (self.form != Form::Explicit).then_some(("seed", self.seed));
        seed.into_iter().chain(self.sieve.parameters()).collect()
    }

    fn columns(&self, items: &[u64]) -> Result<Columns> {
        self.sieve.columns(items)
    }

    fn pool(&self, test: usize) -> Result<Vec<u64>> {
        scan::check_scan_of(self.shape, MAX_POOL_SCAN)?;
        self.sieve.hashed_pool(test)?.map_or_else(|| scan::pool(self, test), Ok)
    }

    fn survivors(&self, open: &BitSet, misses: usize) -> Result<Vec<u64>> {
        self.walk(open, Misses::Total(misses as u64))
    }

    fn decode(&self, outcomes: &Outcomes) -> Result<Recovery> {
        let tolerance = self.goal.problem.tolerance;
        if tolerance.noise == 0.0 {
            return tolerant::decode(self, outcomes, tolerance.errors);
        }
        tolerance.weigh(self, outcomes, self.walk(outcomes.open(), Misses::ByLayer)?)
    }
}
