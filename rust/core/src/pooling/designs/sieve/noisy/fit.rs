//! The likeliest set among some candidates: add, drop and exchange until nothing improves.
//!
//! Flips are as likely one way as the other, so the likeliest set contradicts the fewest tests. An
//! item's *worth* is how many fewer are contradicted with it than without it.

use crate::Result;
use crate::pooling::decoders::tolerant::{Tally, picked};
use crate::pooling::designs::sieve::block::pause;
use crate::pooling::model::{Columns, Design, Outcomes};
use crate::runtime::memory;

/// Rounds of exchanges. A second one is rare.
const ROUNDS: usize = 4;

/// What decides between sets, in tests.
#[derive(Debug, Clone, Copy)]
pub(super) struct Rules {
    /// The worth that an item needs.
    pub least: isize,
    /// The lead that leaves no doubt.
    pub margin: isize,
    /// The tables at the end of each column that hash whole items.
    pub filter: usize,
}

/// A fit. Each list is sorted.
#[derive(Debug, Clone, Default)]
pub(super) struct Fit {
    pub items: Vec<u64>,
    /// The items that lead every alternative by the margin.
    pub certain: Vec<u64>,
    /// The items, and the candidates that come within the margin.
    pub possible: Vec<u64>,
    /// The items that the filter speaks for. The others may have only a prefix right.
    pub confirmed: Vec<u64>,
    /// Whether an exchange would give as good a set.
    pub is_tied: bool,
}

/// Putting the candidate `newcomer` in place of `member`, and how many fewer tests that contradicts.
struct Exchange {
    newcomer: usize,
    member: usize,
    gain: isize,
}

impl Fit {
    /// Improves on `self` with sorted `candidates`, which hold its items.
    pub fn improved(
        &self,
        design: &dyn Design,
        outcomes: &Outcomes,
        candidates: &[u64],
        rules: Rules,
    ) -> Result<Self> {
        let columns = design.columns(candidates)?;
        let mut tally = Tally::new(&columns, outcomes)?;
        self.items
            .iter()
            .flat_map(|item| candidates.binary_search(item))
            .for_each(|at| tally.hold(at));
        let close = settle(&columns, outcomes, &mut tally, rules, design.shape().most_items())?;

        let chosen = tally.chosen();
        let mut in_doubt: Vec<usize> = close.iter().map(|exchange| exchange.member).collect();
        in_doubt.sort_unstable();
        let is_certain = |place: &usize| {
            tally.worth(*place) >= rules.least + rules.margin
                && in_doubt.binary_search(place).is_err()
        };
        let is_confirmed = |place: &usize| {
            let filter = columns.get(*place).iter().rev().take(rules.filter).map(|&t| t as usize);
            filter.map(|test| tally.private_vote(test)).sum::<isize>() > 0
        };
        let is_near = |place: &usize| tally.worth(*place) >= (rules.least - rules.margin).max(1);
        let near = (0..columns.len()).filter(|place| tally.holds(*place) || is_near(place));
        let list = |places: Vec<usize>| picked(candidates, &places);
        Ok(Self {
            certain: list(chosen.iter().copied().filter(is_certain).collect()),
            confirmed: list(chosen.iter().copied().filter(is_confirmed).collect()),
            possible: list(near.chain(close.iter().map(|exchange| exchange.newcomer)).collect()),
            is_tied: close.iter().any(|exchange| exchange.gain >= 0),
            items: list(chosen),
        })
    }
}

/// Brings `tally` to a local best, and returns the exchanges that come within the margin of it.
fn settle(
    columns: &Columns,
    outcomes: &Outcomes,
    tally: &mut Tally<'_>,
    rules: Rules,
    most_items: usize,
) -> Result<Vec<Exchange>> {
    let mut rounds = 1..;
    loop {
        tally.descend(rules.least)?;
        tally.shed(most_items, rules.least + rules.margin);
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

/// The exchanges between items that share a test, and that lose less than `margin`.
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
    let (mut shared, mut close) = (memory::filled(columns.len(), 0, "the fit")?, Vec::new());
    for newcomer in (0..columns.len()).filter(|&place| !tally.holds(place)) {
        pause(newcomer)?;
        let tests = columns.get(newcomer).iter().map(|&test| test as usize);
        let members = tests.clone().map(|test| holder[test] as usize);
        members.clone().zip(tests).for_each(|(at, test)| shared[at] += tally.private_vote(test));
        let (worth, mut best) = (tally.worth(newcomer), (-margin, None));
        for member in members {
            let gain = worth + std::mem::take(&mut shared[member]) - worths[member];
            if gain > best.0 {
                best = (gain, Some(member));
            }
        }
        close.extend(best.1.map(|member| Exchange { newcomer, member, gain: best.0 }));
    }
    Ok(close)
}
