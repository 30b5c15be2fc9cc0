//! Lists of terms: ranking them, and checking them on fresh samples.

use num_complex::Complex64;

use super::Basis;
use super::samples::Samples;
use crate::Result;
use crate::runtime::{Random, interrupt, memory};

/// Fresh samples contradict a fit if they leave this many times the energy that it expects. Noise
/// does that on 32 samples about once in 10¹².
const SURPRISE: f64 = 4.0;

/// One character and how much of it the signal holds.
pub(super) type Term = crate::greedy::Term<Complex64>;

/// The terms that a search has found so far.
#[derive(Default)]
pub(super) struct TermFit {
    /// Largest first.
    pub terms: Vec<Term>,
    /// The mean square of what they leave of the samples that they were fitted to.
    pub unexplained: f64,
}

impl TermFit {
    /// The energy outside the first k terms.
    fn tail(&self, k: usize) -> f64 {
        self.unexplained + self.terms.iter().skip(k).map(|term| term.value.norm_sqr()).sum::<f64>()
    }

    /// 1/(2k) of that.
    pub fn tail_share(&self, k: usize) -> f64 {
        self.tail(k) / (2 * k) as f64
    }

    /// The energy that another term must have to be promised: that share, and more than the k-th.
    pub fn promised_energy(&self, k: usize) -> f64 {
        self.terms.get(k - 1).map_or(0.0, |term| term.value.norm_sqr()).max(self.tail_share(k))
    }
}

/// The outcome of a search.
pub(super) struct Estimate {
    /// At most k terms.
    pub terms: Vec<Term>,
    /// The mean square of the signal less these terms.
    pub unexplained: f64,
    /// False if the search stopped before it could rule out other large terms.
    pub settled: bool,
}

/// Whether new samples that leave the energy `seen` contradict a fit that leaves `expected`.
pub(super) fn is_surprising(seen: f64, expected: f64) -> bool {
    seen > SURPRISE * expected
}

/// Puts the largest first, and breaks ties by index.
pub(super) fn rank(terms: &mut [Term]) {
    terms.sort_unstable_by(order);
}

fn order(a: &Term, b: &Term) -> std::cmp::Ordering {
    b.value.norm_sqr().total_cmp(&a.value.norm_sqr()).then(a.index.cmp(&b.index))
}

/// Makes the values of mirrored terms conjugate, as they are in a real signal.
pub(super) fn symmetrise<B: Basis>(basis: &B, terms: &mut [Term]) -> Result<()> {
    terms.sort_unstable_by_key(|term| term.index);
    for own in 0..terms.len() {
        let mirror = basis.quotient(0, terms[own].index);
        if let Ok(other) = terms.binary_search_by_key(&mirror, |term| term.index) {
            let mean = (terms[own].value + terms[other].value.conj()) * 0.5;
            terms[other].value = mean.conj();
            terms[own].value = mean;
        }
    }
    interrupt::check()
}

/// Keeps the first k terms and measures what they leave on fresh samples.
///
/// If they leave more of the samples that they were fitted to, that figure is reported instead,
/// since a few fresh points can miss a residual that is made of spikes.
pub(super) fn conclude<B: Basis>(
    basis: &B,
    samples: &mut Samples<'_>,
    fit: &TermFit,
    k: usize,
    random: &mut Random,
) -> Result<Estimate> {
    let expected = fit.tail(k);
    let mut ranked = memory::copied(&fit.terms[..k.min(fit.terms.len())], "the coefficients")?;
    if samples.is_real() {
        symmetrise(basis, &mut ranked)?;
    }
    let (points, values) = samples.read_fresh(random)?;
    let mut fresh = 0.0;
    for (&point, &value) in points.iter().zip(values) {
        interrupt::check()?;
        let model = ranked.iter().map(|term| term.value * basis.character(term.index, point));
        fresh += (value - model.sum::<Complex64>()).norm_sqr() / points.len() as f64;
    }
    let settled = !is_surprising(fresh, expected + samples.floor());
    Ok(Estimate { terms: ranked, unexplained: fresh.max(expected), settled })
}
