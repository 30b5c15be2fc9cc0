//! The Porat-Rothschild design (Cheraghchi and Nakos, Theorem 2.9 (i)): explicit, and k-disjunct in
//! O(k² log n) tests.
//!
//! It is a linear code over about 2k to 8k symbols that meets the Gilbert-Varshamov bound. Its
//! generator is fixed an entry at a time, by the method of conditional expectations. The paper fixes
//! the length in advance. Here positions are added until the true distance is enough, which is
//! sooner.

use libm::log;

use super::recover;
use crate::codec::{Reader, Writer};
use crate::codes::{self, LinearCode, MAX_DIMENSION};
use crate::field::small::{Galois, orders_from};
use crate::pooling::decoders::tolerant;
use crate::pooling::model::{Columns, Design, Guarantee, Outcomes, Recovery, Request, Shape};
use crate::runtime::{interrupt, memory};
use crate::{BitSet, Result, ensure};

/// The most codewords times positions that building or opening a design may go through.
const MOST_WORK: u128 = 1 << 25;

/// A systematic linear code whose distance has been worked out in full.
pub struct PoratRothschild {
    request: Request,
    shape: Shape,
    parities: Vec<u32>,
    code: LinearCode,
}

/// The zeros of every codeword, up to scaling, as positions are added.
struct Census {
    field: Galois,
    /// For each digit i, the messages that end in a 1 there: qⁱ of them.
    zeros: Vec<Vec<u32>>,
    length: u64,
}

/// The messages that a census of a code follows.
fn messages(order: u32, dimension: u32) -> u128 {
    (0..dimension).fold(0, |sum: u128, _| sum.saturating_mul(order.into()).saturating_add(1))
}

impl Census {
    /// Starts with the positions that are the digits.
    fn new(order: u32, dimension: u32) -> Result<Self> {
        let group = |digit| memory::filled((order as usize).pow(digit), 0, "the codewords");
        let zeros = (0..dimension).map(group).collect::<Result<_>>()?;
        let mut census = Self { field: Galois::new(order)?, zeros, length: 0 };
        for shown in 0..dimension as usize {
            census.add(|digit, _, _| if digit == shown { 1 } else { 0 })?;
        }
        Ok(census)
    }

    /// Adds a position. `choose` gives each coefficient, from the zeros of the messages that end at
    /// its digit and the coefficient that would give each of them another.
    fn add(&mut self, mut choose: impl FnMut(usize, &[u32], &[u32]) -> u32) -> Result<()> {
        interrupt::check()?;
        let field = &self.field;
        let last = self.zeros.len() - 1;
        let mut fatal = memory::with_capacity(self.zeros[last].len(), "the codewords")?;
        fatal.push(0);
        for (digit, zeros) in self.zeros.iter_mut().enumerate() {
            let chosen = choose(digit, zeros, &fatal);
            // Counted without a branch, so that the loop is vectorised.
            for (zeros, &fatal) in zeros.iter_mut().zip(&fatal) {
                let is_zero = fatal == chosen;
                *zeros += u32::from(is_zero);
            }
            for value in (1..field.order()).take_while(|_| digit < last) {
                let step = field.neg(field.mul(value, chosen));
                (0..zeros.len()).for_each(|lower| fatal.push(field.add(fatal[lower], step)));
            }
        }
        self.length += 1;
        Ok(())
    }

    /// The most positions at which two codewords agree.
    fn overlap(&self) -> u64 {
        self.zeros.iter().flatten().copied().max().unwrap_or(0).into()
    }
}

/// The order and dimension for which the Gilbert-Varshamov bound promises the fewest tests.
fn sizes(request: Request) -> Option<(u32, u32)> {
    let share = 1.0 / (request.k + 1) as f64;
    let private = request.tolerance.errors.total() as f64;
    let codes = (2..=MAX_DIMENSION as u32).filter_map(|dimension| {
        let least = codes::root(request.n, dimension).max(2 * u128::from(request.k + 1));
        let order = orders_from(least).next()?;
        let p = 1.0 / f64::from(order);
        let words = messages(order, dimension) as f64;
        let rate = share * log(share / p) + (1.0 - share) * log((1.0 - share) / (1.0 - p));
        let length = (log(words) / rate).max(private / share) + f64::from(dimension);
        (words * length <= MOST_WORK as f64).then_some(((length / p) as u64, order, dimension))
    });
    codes.min().map(|(_, order, dimension)| (order, dimension))
}

impl PoratRothschild {
    pub(crate) const KIND: &str = "PoratRothschild";

    /// Builds the code, in time about n log n.
    pub fn new(request: Request) -> Result<Self> {
        let request = request.for_explicit()?;
        let refusal = || request.refusal("Porat-Rothschild design that is quick to build");
        let (order, dimension) = sizes(request).ok_or_else(refusal)?;
        let mut census = Census::new(order, dimension)?;
        let mut parities = Vec::new();
        // The tilt of the Chernoff bound on a share 1/(k + 1) of zeros.
        let tilt = f64::from(order - 1) / request.k as f64;
        while request.check_overlap(census.length, census.overlap()).is_err() {
            if messages(order, dimension) * u128::from(census.length + 1) > MOST_WORK {
                return Err(refusal());
            }
            let most = census.overlap() as usize;
            let weights = std::iter::successors(Some(1.0), |w| Some(w / tilt));
            let weights: Vec<f64> = weights.take(64).collect();
            census.add(|_, zeros, fatal| {
                let mut risks = vec![0.0; order as usize];
                for (&zeros, &fatal) in zeros.iter().zip(fatal) {
                    risks[fatal as usize] += weights.get(most - zeros as usize).unwrap_or(&0.0);
                }
                let by_risk = |&a: &u32, &b: &u32| risks[a as usize].total_cmp(&risks[b as usize]);
                let safest = (0..order).rev().min_by(by_risk).unwrap_or(1);
                parities.push(safest);
                safest
            })?;
        }
        Self::of(request, census, parities)
    }

    fn of(request: Request, census: Census, parities: Vec<u32>) -> Result<Self> {
        ensure!(request.tolerance.noise.is_none(), Invalid, "it does not allow for random flips");
        request.check_overlap(census.length, census.overlap())?;
        let radices = codes::radices(request.n, census.zeros.len() as u32);
        let code =
            LinearCode::new(request.n, census.field, radices, census.zeros.len(), &parities)?;
        Ok(Self { request, shape: request.shape(code.tests() as u128)?, parities, code })
    }

    pub(crate) fn read(from: &mut Reader<'_>) -> Result<Self> {
        let request = Request::read(from)?.for_explicit()?;
        let order: u32 = from.get()?;
        let dimension: u32 = from.get()?;
        let parities: Vec<u32> = from.list()?;
        let length = || u128::from(dimension) + (parities.len() / dimension as usize) as u128;
        ensure!(
            (2..=MAX_DIMENSION as u32).contains(&dimension)
                && parities.len().is_multiple_of(dimension as usize)
                && parities.iter().all(|&coefficient| coefficient < order)
                && codes::root(request.n, dimension) <= order.into()
                && length() > u128::from(request.k) * u128::from(dimension - 1)
                && messages(order, dimension).saturating_mul(length()) <= MOST_WORK,
            Invalid,
            "the generator matrix is not one of a Porat-Rothschild design"
        );
        let mut census = Census::new(order, dimension)?;
        for position in parities.chunks_exact(dimension as usize) {
            census.add(|digit, _, _| position[digit])?;
        }
        Self::of(request, census, parities)
    }
}

impl Design for PoratRothschild {
    kind_and_shape!();

    /// The [`Request`], the order and the dimension as `u32`, then as a list of `u32` the
    /// coefficients of each position after the digits.
    fn write(&self, out: &mut Writer) {
        self.request.write(out);
        out.numbers(&[self.code.order(), self.code.dimension() as u32]);
        out.list(&self.parities);
    }

    fn guarantee(&self) -> Guarantee {
        self.request.guarantee()
    }

    fn parameters(&self) -> Vec<(&'static str, u64)> {
        self.code.parameters()
    }

    fn columns(&self, items: &[u64]) -> Result<Columns> {
        super::columns(&self.code, items)
    }

    fn survivors(&self, open: &BitSet, misses: usize) -> Result<Vec<u64>> {
        recover::survivors(&self.code, self.shape, open, misses)
    }

    fn decode(&self, outcomes: &Outcomes) -> Result<Recovery> {
        tolerant::decode(self, outcomes, self.request.tolerance.errors)
    }
}
