//! Estimates of how often the answer is wrong, each as a multiple of delta.
//!
//! The arcs of a ring are taken for hashed tables, and an item's tests for independent.

use libm::{exp, exp2, expm1, log, log1p};

use super::pace;
use super::ring::RingSizes;
use crate::bounds::{least, ln_choose, occupied};
use crate::pooling::decoders::likeliest;
use crate::pooling::designs::contest::{Contest, ContestStage, Votes};
use crate::pooling::model::Request;

/// Where there is no other defective, a test is still taken to hold one with this chance.
const LEAST_COVERED: f64 = 1e-9;

/// Past so many tests of its own, a defective has no rival worth counting.
const MOST_PRIVATE: u32 = 64;

/// A sum ends at a term that is this share of it.
const NEGLIGIBLE: f64 = 1e-3;

/// Some rings, taken together.
#[derive(Debug, Clone, Copy)]
struct Span {
    /// The tests of an item.
    weight: f64,
    /// The chance that one of them holds some other defective, and that it holds a given item.
    covered: f64,
    same: f64,
}

impl Span {
    fn new(k: f64, rings: &[RingSizes]) -> Self {
        let stages = || rings.iter().map(|ring| ring.stage());
        let weight: f64 = stages().map(|stage| stage.count).sum();
        let mean = |of: &dyn Fn(ContestStage) -> f64| {
            stages().map(|stage| stage.count * of(stage)).sum::<f64>() / weight
        };
        Self {
            weight,
            covered: mean(&|stage| occupied(k - 1.0, stage.buckets)).max(LEAST_COVERED),
            same: mean(&|stage| 1.0 / stage.buckets),
        }
    }

    /// The chance that one of so many `rivals` passes, and is in each test that holds just a given
    /// defective.
    fn replaced(self, rivals: f64) -> f64 {
        let with = |private: u32| {
            let private = f64::from(private);
            let ln_rest = (self.weight - private) * log(self.covered);
            let ln_chance = ln_choose(self.weight, private) + private * log1p(-self.covered);
            exp(ln_chance + ln_rest) * -expm1(-rivals * exp(private * log(self.same) + ln_rest))
        };
        let mut sum = 0.0;
        for term in (0..=MOST_PRIVATE.min(self.weight as u32)).map(with) {
            sum += term;
            // The terms rise and then fall.
            if term < NEGLIGIBLE * sum {
                break;
            }
        }
        sum
    }
}

/// Under noise, the true set is not the likeliest.
pub fn of_noisy_fit(request: Request, rings: &[RingSizes]) -> f64 {
    let stages = Vec::from_iter(rings.iter().map(|ring| ring.stage()));
    let contest = Contest::new(request, &stages);
    let worth = likeliest::least_worth(request.n, request.k, request.tolerance.noise);
    contest.lost(worth) + contest.admitted(worth) + contest.confused()
}

/// The true set is not the one best fit, even if no outcome is wrong.
pub fn of_fit(request: Request, rings: &[RingSizes]) -> f64 {
    let k = request.k as f64;
    let n = request.n as f64;
    // Each term is for the items that part from a defective at one ring.
    let parting = |at: usize| {
        let span = Span::new(k, &rings[at..]);
        let kin = at.checked_sub(1).map_or(n, |above| exp2(rings[above].shift.into()));
        // A defective with no test of its own is not needed, if another has its prefix.
        let paired = ((k - 1.0) * kin / n).min(1.0);
        let hidden = paired * exp(span.weight * log(span.covered));
        hidden + span.replaced((kin - exp2(rings[at].shift.into())).max(0.0))
    };
    k * (0..rings.len()).map(parting).sum::<f64>() / request.tolerance.delta
}

/// Under noise, the search for a last defective loses it: in some ring, more prefixes look as good
/// as its own than can be opened. The tests of the other defectives say nothing in that search.
pub fn of_search(request: Request, rings: &[RingSizes]) -> f64 {
    let k = request.k as f64;
    let lost = (0..rings.len() - 1).map(|at| lost_in_ring(request, rings, at));
    k * lost.sum::<f64>() / request.tolerance.delta
}

/// The false prefixes that part from every defective at one ring, and their tests from there on.
#[derive(Clone, Copy)]
struct FalsePrefixes {
    count: f64,
    weight: f64,
    votes: Votes,
}

/// The chance that the search for one last defective does not open its prefix in the ring `at`.
fn lost_in_ring(request: Request, rings: &[RingSizes], at: usize) -> f64 {
    let k = request.k as f64;
    let noise = request.tolerance.noise;
    let costs = noise.scale().costs;
    let next = rings[at + 1];
    let work = pace::listing_work(next, rings[at].shift - next.shift, true);
    let width = pace::width(request.k, next.weight as usize, work) as f64;
    let parting = |from: usize| {
        let items = match from.checked_sub(1) {
            None => request.n as f64,
            Some(above) => k * exp2(rings[above].shift.into()),
        };
        let span = Span::new(k, &rings[from..=at]);
        let count = items / exp2(rings[at].shift.into());
        FalsePrefixes { count, weight: span.weight, votes: Votes::new(noise, span.covered) }
    };
    let partings = Vec::from_iter((0..=at).map(parting));
    let FalsePrefixes { weight, votes, .. } = partings[0];
    let lowest = -weight * costs.dropout as f64;
    let fits = |rise: u64| {
        let passing = |&FalsePrefixes { count, weight, votes }: &FalsePrefixes| {
            count * exp(votes.ln_admitted(weight, lowest + rise as f64))
        };
        partings.iter().map(passing).sum::<f64>() <= width
    };
    let rise = least(0, (weight * costs.swing()) as u64 + 1, fits);
    rise.map_or(1.0, |rise| exp(votes.ln_lost(weight, lowest + rise as f64)))
}
