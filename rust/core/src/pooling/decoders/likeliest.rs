//! The likeliest set among some candidates: add, drop and exchange until nothing improves.
//!
//! The likeliest set is that whose wrong outcomes cost least, on the [`Scale`] of the noise. An
//! item's *worth* is how much less they cost with it than without it, and an unknown test counts for
//! nothing. Before the tests, each item is taken to be defective with chance k/n.

use libm::{exp, log};

use super::explain::Tally;
use super::picked;
use crate::pooling::model::{
    Columns, Costs, Design, Errors, Noise, Outcomes, Recovery, Scale, Shape, Status, Tolerance,
};
use crate::runtime::{interrupt, memory};
use crate::{BitSet, Result};

/// Rounds of exchanges. A second one is rare.
const ROUNDS: usize = 4;

/// An answer is in doubt if the sets one step from it have these odds against it, all together.
const DOUBT: f64 = 0.02;

/// One more item that contradicts no more tests is a tie, unless its odds are below this. Among
/// 2⁶⁴ items there always is such a one.
const NEGLIGIBLE: f64 = 1e-3;

/// Alternatives are possible down to odds of delta, or of this if that is less.
const WIDEST_DELTA: f64 = 1e-3;

/// More flips than this share of delta would explain make the outcomes "inconsistent".
const UNBELIEVABLE: f64 = 1e-3;

/// With more than one outcome in this many unknown, a walk may have missed a defective.
const KNOWN_PER_UNKNOWN: usize = 10;

/// The log-odds against an item before any test is read.
fn rarity(n: u128, k: u64) -> f64 {
    log((n as f64 / k as f64 - 1.0).max(1.0))
}

/// The least worth that makes an item likelier defective than not.
pub fn least_worth(n: u128, k: u64, noise: Noise) -> u64 {
    (rarity(n, k) / noise.scale().unit).min(u32::MAX.into()) as u64 + 1
}

/// What decides between sets.
#[derive(Debug, Clone, Copy)]
pub struct Rules {
    /// The worth that an item needs.
    least: isize,
    /// The lead that leaves no doubt.
    margin: isize,
    /// The tests at the end of each column that depend on the whole item.
    filter: usize,
    scale: Scale,
    shape: Shape,
    tolerance: Tolerance,
}

impl Rules {
    pub fn new(shape: Shape, tolerance: Tolerance, filter: usize) -> Self {
        let least = least_worth(shape.n, shape.most_items() as u64, tolerance.noise) as isize;
        let scale = tolerance.noise.scale();
        let lead = -log(tolerance.delta.min(WIDEST_DELTA)) / scale.unit;
        let aimed = scale.costs.swing() * tolerance.errors.total() as f64;
        let margin = (lead.ceil().min(u32::MAX.into()) + aimed) as isize;
        Self { least, margin, filter, scale, shape, tolerance }
    }

    /// The same, but an item needs this `worth`.
    pub fn needing(self, worth: u64) -> Self {
        Self { least: worth as isize, ..self }
    }

    /// The odds of a set against one that has `fewer` items fewer and costs `gain` more.
    fn odds(self, gain: isize, fewer: f64) -> f64 {
        let rarity = rarity(self.shape.n, self.shape.most_items() as u64);
        exp(gain as f64 * self.scale.unit - fewer * rarity)
    }

    /// The vote in the filter that an item with only a prefix right would hardly have, and the costs
    /// to count it in. The strays are counted, since defectives past the k-th leave more of them
    /// than the noise does.
    fn filter_lead(self, tally: &Tally<'_>, outcomes: &Outcomes) -> (f64, Costs) {
        let Tolerance { noise, delta, errors } = self.tolerance;
        let negatives = self.shape.tests - outcomes.open().count() - tally.dropouts();
        let share = tally.strays() as f64 / (tally.strays() + negatives + 1) as f64;
        let seen = noise.at_least(share);
        let Scale { costs, unit } = seen.scale();
        if seen.stray < share {
            return (f64::INFINITY, costs);
        }
        let ln_odds = log(self.shape.most_items() as f64 / delta.min(WIDEST_DELTA));
        (ln_odds / unit + costs.swing() * errors.total() as f64, costs)
    }

    /// The worth of a chosen item in the filter, at these `costs`.
    fn filter_vote(self, tally: &Tally<'_>, column: &[u32], costs: Costs) -> isize {
        let tests = column.iter().rev().take(self.filter);
        tests.map(|&test| tally.private_vote(test as usize, costs)).sum()
    }
}

/// A fit. Each list is sorted.
#[derive(Debug, Clone, Default)]
pub struct LikeliestFit {
    pub items: Vec<u64>,
    /// The items that lead every alternative by the margin, and that the filter speaks for alone.
    pub certain: Vec<u64>,
    /// The items, and the candidates that come within the margin.
    pub possible: Vec<u64>,
    /// Whether another set does as well, or nearly.
    pub is_in_doubt: bool,
}

/// Putting the candidate `newcomer` in place of `member`, and how much less that costs.
struct Exchange {
    newcomer: usize,
    member: usize,
    gain: isize,
}

impl LikeliestFit {
    /// Improves on `self` with sorted `candidates`, which hold its items.
    pub fn improved(
        &self,
        design: &dyn Design,
        outcomes: &Outcomes,
        candidates: &[u64],
        rules: Rules,
    ) -> Result<Self> {
        self.judged(design, outcomes, candidates, rules, true)
    }

    /// Weighs the items against sorted `candidates`, which hold them. They change only if `may_move`.
    pub fn judged(
        &self,
        design: &dyn Design,
        outcomes: &Outcomes,
        candidates: &[u64],
        rules: Rules,
        may_move: bool,
    ) -> Result<Self> {
        let columns = design.columns(candidates)?;
        let mut tally = Tally::new(&columns, outcomes, rules.scale.costs)?;
        for place in self.items.iter().flat_map(|item| candidates.binary_search(item)) {
            tally.hold(place);
        }
        let close = match may_move {
            true => settle(&columns, outcomes, &mut tally, rules)?,
            false => exchanges(&columns, outcomes, &tally, rules.margin)?,
        };

        let (near, doubt) = near_and_doubt(&columns, &tally, &close, rules);
        let chosen = tally.chosen();
        let (lead, costs) = rules.filter_lead(&tally, outcomes);
        let mut contested: Vec<usize> = close.iter().map(|exchange| exchange.member).collect();
        contested.sort_unstable();
        let mut certain = chosen.clone();
        // One that was left out for want of room could take the place of any other.
        let left_out = near.iter().filter(|&&place| !tally.holds(place));
        let bar = left_out.map(|&place| tally.worth(place)).fold(rules.least, isize::max);
        certain.retain(|place| {
            tally.worth(*place) >= bar + rules.margin && contested.binary_search(place).is_err()
        });
        // The fit may be only a local best, so a test that a possible item explains is no evidence.
        for &place in &near {
            if !tally.holds(place) {
                tally.hold(place);
            }
        }
        certain
            .retain(|&place| rules.filter_vote(&tally, columns.get(place), costs) as f64 >= lead);
        Ok(Self {
            certain: picked(candidates, &certain),
            items: picked(candidates, &chosen),
            possible: picked(candidates, &near),
            is_in_doubt: doubt > DOUBT,
        })
    }

    /// The answer, if the candidates came from a walk that may have missed some. Any set can give
    /// any outcomes, so it is never exact.
    pub fn recovery(
        self,
        design: &dyn Design,
        outcomes: &Outcomes,
        tolerance: Tolerance,
    ) -> Result<Recovery> {
        let may_have_missed = outcomes.unknown().count() * KNOWN_PER_UNKNOWN > design.shape().tests;
        let fit = Self { is_in_doubt: self.is_in_doubt || may_have_missed, ..self };
        fit.answer(design, outcomes, tolerance)
    }

    /// The answer, if every item that could matter was a candidate.
    pub(super) fn answer(
        self,
        design: &dyn Design,
        outcomes: &Outcomes,
        tolerance: Tolerance,
    ) -> Result<Recovery> {
        let Self { items, mut certain, possible, is_in_doubt } = self;
        let expected = design.measure(&items)?;
        let unexplained = outcomes.contradicted(&expected)?;
        let status = if !is_believable(outcomes, &expected, &unexplained, tolerance)
            || items.len() > design.shape().most_items()
        {
            certain.clear();
            Status::Inconsistent
        } else if is_in_doubt {
            Status::Ambiguous
        } else {
            Status::Likely
        };
        Ok(Recovery { certain, items, possible, unexplained, status })
    }
}

/// The places of the items of `tally` and of the candidates that come near them, and the sum of the
/// odds of the sets that are one step from it. `close` has the exchanges among those steps.
fn near_and_doubt(
    columns: &Columns,
    tally: &Tally<'_>,
    close: &[Exchange],
    rules: Rules,
) -> (Vec<usize>, f64) {
    let mut near: Vec<usize> = close.iter().map(|exchange| exchange.newcomer).collect();
    let mut doubt: f64 = close.iter().map(|exchange| rules.odds(exchange.gain, 0.0)).sum();
    let has_room = tally.len() < rules.shape.most_items();
    let near_worth = (rules.least - rules.margin).max(1);
    let near_odds = rules.tolerance.delta.min(WIDEST_DELTA) / 10.0;
    for place in 0..columns.len() {
        let worth = tally.worth(place);
        let odds = rules.odds(worth, 1.0);
        doubt += match () {
            () if tally.holds(place) => 1.0 / odds,
            () if !has_room => 0.0,
            () if worth >= 0 && odds > NEGLIGIBLE => 1.0,
            () => odds,
        };
        let is_near = worth >= near_worth || (has_room && odds >= near_odds);
        if tally.holds(place) || is_near {
            near.push(place);
        }
    }
    (near, doubt)
}

/// Whether the tolerance accounts for the tests that are `wrong` if the outcomes should be `expected`.
fn is_believable(
    outcomes: &Outcomes,
    expected: &BitSet,
    wrong: &[u64],
    tolerance: Tolerance,
) -> bool {
    let ln_chance = log(tolerance.delta) + log(UNBELIEVABLE);
    let Tolerance { errors, noise, .. } = tolerance;
    let known = (expected.len() - outcomes.unknown().count()) as u64;
    if noise.is_even() {
        return wrong.len() as u64 <= tolerance.strays(known, ln_chance) + errors.total();
    }
    let unread = outcomes.unknown().filter(|&test| expected.get(test)).count();
    let filled = (expected.count() - unread) as u64;
    let most = Errors {
        false_negatives: errors.false_negatives + tolerance.dropouts(filled, ln_chance),
        false_positives: errors.false_positives + tolerance.strays(known - filled, ln_chance),
    };
    most.cover(outcomes, wrong)
}

/// Those of sorted `items` that the filter gives the worth of `tests` positive tests. The others may
/// have only a prefix right.
pub fn confirmed(
    design: &dyn Design,
    outcomes: &Outcomes,
    items: &[u64],
    rules: Rules,
    tests: usize,
) -> Result<Vec<u64>> {
    let columns = design.columns(items)?;
    let costs = rules.scale.costs;
    let mut tally = Tally::new(&columns, outcomes, costs)?;
    (0..items.len()).for_each(|place| tally.hold(place));
    let least = costs.of(0, tests) as isize;
    let is_backed = |&place: &usize| rules.filter_vote(&tally, columns.get(place), costs) >= least;
    Ok((0..items.len()).filter(is_backed).map(|place| items[place]).collect())
}

/// Brings `tally` to a local best, and returns the exchanges that come within the margin of it.
fn settle(
    columns: &Columns,
    outcomes: &Outcomes,
    tally: &mut Tally<'_>,
    rules: Rules,
) -> Result<Vec<Exchange>> {
    let mut rounds = 1..;
    loop {
        tally.descend(rules.least)?;
        tally.shed(rules.shape.most_items(), rules.least + rules.margin);
        let close = exchanges(columns, outcomes, tally, rules.margin)?;
        if close.iter().all(|exchange| exchange.gain <= 0) || rounds.next() == Some(ROUNDS) {
            return Ok(close);
        }
        for &Exchange { newcomer, member, .. } in close.iter().filter(|e| e.gain > 0) {
            if tally.holds(member) && !tally.holds(newcomer) {
                tally.release(member);
                let is_better = tally.worth(newcomer) > tally.worth(member);
                tally.hold(if is_better { newcomer } else { member });
            }
        }
    }
}

/// For each other candidate its best exchange, if that loses less than `margin`.
fn exchanges(
    columns: &Columns,
    outcomes: &Outcomes,
    tally: &Tally<'_>,
    margin: isize,
) -> Result<Vec<Exchange>> {
    // A test with no holder names place 0, which then is either chosen or too dear to give up.
    let mut worths = memory::filled(columns.len(), isize::MAX / 2, "the fit")?;
    let mut holder = memory::filled(outcomes.positive().len(), 0u32, "the fit")?;
    for member in tally.chosen() {
        worths[member] = tally.worth(member);
        columns.get(member).iter().for_each(|&test| holder[test as usize] = member as u32);
    }
    // A member that shares no test with the newcomer is worth giving up only if it is the weakest.
    let weakest = tally.chosen().into_iter().min_by_key(|&member| worths[member]);
    let mut shared = memory::filled(columns.len(), 0, "the fit")?;
    let mut close = Vec::new();
    for newcomer in (0..columns.len()).filter(|&place| !tally.holds(place)) {
        if newcomer % 256 == 255 {
            interrupt::check()?;
        }
        let tests = columns.get(newcomer).iter().map(|&test| test as usize);
        let members = tests.clone().map(|test| holder[test] as usize);
        for (member, test) in members.clone().zip(tests) {
            shared[member] += tally.private_vote(test, tally.costs());
        }
        let worth = tally.worth(newcomer);
        let mut best_gain = -margin;
        let mut best_member = None;
        for member in members.clone().chain(weakest) {
            let gain = worth + shared[member] - worths[member];
            if gain > best_gain {
                best_gain = gain;
                best_member = Some(member);
            }
        }
        members.for_each(|member| shared[member] = 0);
        if let Some(member) = best_member {
            close.push(Exchange { newcomer, member, gain: best_gain });
        }
    }
    Ok(close)
}
