//! The designs that are one sieve (Cheraghchi and Nakos, Theorems 3.2 to 3.4, 3.8 and 9.1).
//!
//! The walk loses no survivor, so statuses are proved whatever the hashing. The hashing decides
//! only whether the promise is kept and whether the walk ends within its budget.
//!
//! Departures from the paper: the last level is the filter, unless that is a code. Many false
//! positives are met by larger levels and not by racing copies of the design. A level has a bounded
//! number of bits, so that takes O(e₀ log n) tests, where Theorem 3.8 has O(e₀ logₖ n). Levels also
//! allow false negatives, so both kinds of error are decoded in sublinear time, at O(k e₁) tests a
//! level. Explicit levels are disjunct Reed-Solomon codes.

use super::stack::{Misses, Sieve, SieveLayer};
use super::{goal, plan};
use crate::codec::{Reader, Writer};
use crate::pooling::decoders::{noisy, tolerant};
use crate::pooling::model::{Columns, Design, Guarantee, Outcomes, Recovery, Request, Shape, scan};
use crate::runtime::Random;
use crate::{BitSet, Promise, Result, ensure};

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
    request: Request,
    shape: Shape,
    sieve: Sieve,
}

impl Layered {
    pub(crate) const KINDS: [&str; 5] =
        ["TolerantPrefix", "Disjunct", "ListDisjunct", "RandomCode", "ExplicitPrefix"];

    /// The design that decodes in sublinear time, with `stride` bits a level if given.
    pub fn new(request: Request, stride: Option<u32>) -> Result<Self> {
        let request = goal::checked(request, false)?;
        Self::build(Form::Walked, request, &plan::walked(request, stride)?)
    }

    /// A design that decodes in sublinear time, with few and wide tables to stay within the limit on
    /// splits.
    pub fn within_splits(request: Request) -> Result<Self> {
        let request = goal::checked(request, false)?;
        Self::build(Form::Walked, request, &plan::within_splits(request)?)
    }

    /// Hashed tables on whole items, decoded by a scan (Theorem 9.1).
    pub fn scanned(request: Request) -> Result<Self> {
        let request = goal::checked(request, false)?;
        scan::check_scan(request.shape(1)?)?;
        Self::build(Form::Scanned, request, &plan::filter(request, false)?)
    }

    /// The deterministic design with `stride` bits a level (Theorem 3.4).
    pub fn explicit(request: Request, stride: u32) -> Result<Self> {
        let request = goal::checked(Request { seed: 0, ..request }, true)?;
        ensure!(request.tolerance.noise.is_none(), Invalid, "it does not allow for random flips");
        Self::build(Form::Explicit, request, &plan::explicit(request, stride)?)
    }

    fn build(form: Form, request: Request, layers: &[SieveLayer]) -> Result<Self> {
        let sieve =
            Sieve::new(request.n, layers, &mut Random::new(request.seed, "layered design"))?;
        sieve.check_walk(request.k)?;
        Ok(Self { form, request, shape: goal::shape(request, sieve.tests() as u128)?, sieve })
    }

    pub(crate) fn read(kind: &str, from: &mut Reader<'_>) -> Result<Self> {
        let form = match kind {
            "RandomCode" => Form::Scanned,
            "ExplicitPrefix" => Form::Explicit,
            _ => Form::Walked,
        };
        let request = goal::read(from, form == Form::Explicit)?;
        let design = Self::build(form, request, &Sieve::read_layers(request.n, from)?)?;
        ensure!(design.kind() == kind, Invalid, "a {kind} does not make that promise");
        Ok(design)
    }

    fn walk(&self, open: &BitSet, misses: Misses) -> Result<Vec<u64>> {
        let budget =
            goal::budget(self.request, open.count(), self.shape.tests, self.sieve.weight());
        let survivors = self.sieve.walk(open, misses, budget)?;
        scan::check_survivors(self.shape, survivors.len())?;
        Ok(survivors)
    }
}

impl Design for Layered {
    fn kind(&self) -> &'static str {
        Self::KINDS[match (self.form, self.request.promise) {
            (Form::Walked, Promise::ForEach) => 0,
            (Form::Walked, Promise::ForAll) => 1,
            (Form::Walked, _) => 2,
            (Form::Scanned, _) => 3,
            (Form::Explicit, _) => 4,
        }]
    }

    /// The request with its seed, then the layers of the sieve.
    fn write(&self, out: &mut Writer) {
        goal::write(self.request, out);
        self.sieve.write(out);
    }

    fn shape(&self) -> Shape {
        self.shape
    }

    fn guarantee(&self) -> Guarantee {
        self.request.guarantee()
    }

    fn parameters(&self) -> Vec<(&'static str, u64)> {
        let seed = (self.form != Form::Explicit).then_some(("seed", self.request.seed));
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
        let tolerance = self.request.tolerance;
        if tolerance.noise.is_none() {
            return tolerant::decode(self, outcomes, tolerance.errors);
        }
        let possible = outcomes.list(|open| self.walk(open, Misses::ByLayer))?;
        noisy::weigh(self, outcomes, tolerance, possible)
    }
}
