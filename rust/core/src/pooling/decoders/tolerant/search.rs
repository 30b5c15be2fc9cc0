//! The best fit within declared errors, and whether it is the only one.
//!
//! Deduction settles most candidates, and all of them in a disjunct design. A branch-and-bound
//! search with a limit on work takes the rest.

use super::Tally;
use crate::Result;
use crate::pooling::model::{Columns, Outcomes, Status};
use crate::runtime::{interrupt, memory, sort_by_rank};

/// Entries that the search may look at: a few hundredths of a second.
const WORK: usize = 1 << 23;

/// The deepest that the search goes. It would not finish from there.
const DEEPEST: usize = 512;

/// Rounds of deduction. What they leave goes to the search.
const ROUNDS: usize = 8;

/// What a fit may have at most.
#[derive(Debug, Clone, Copy)]
pub(super) struct Limits {
    pub items: usize,
    pub strays: usize,
    pub dropped: usize,
}

impl Limits {
    pub fn allow(self, tally: &Tally<'_>) -> bool {
        tally.len() <= self.items
            && tally.strays() <= self.strays
            && tally.dropped() <= self.dropped
    }

    /// Whether a fit could hold the candidate at `place` beside those of `tally`.
    fn admit(self, tally: &Tally<'_>, place: usize) -> bool {
        tally.len() < self.items && tally.dropped() + tally.effect(place).1 <= self.dropped
    }
}

/// An answer, as places among the candidates.
pub(super) struct Found {
    pub certain: Vec<usize>,
    pub best: Vec<usize>,
    pub possible: Vec<usize>,
    pub status: Status,
}

/// The fit with the fewest errors and then the fewest items, or `None` if none is found.
pub(super) fn best_fit(
    columns: &Columns,
    outcomes: &Outcomes,
    limits: Limits,
) -> Result<Option<Found>> {
    let mut tally = Tally::new(columns, outcomes)?;
    let Some(open) = deduce(columns, outcomes, limits, &mut tally)? else { return Ok(None) };
    let certain = tally.chosen();
    let mut search = Search::new(columns, outcomes, limits, tally, &open)?;
    let finished = search.branch(0);
    let Some((_, added)) = search.best else { return Ok(None) };

    // Every fit holds one of those that the search counts, so one more item would give another.
    let mut tally = search.tally;
    added.iter().for_each(|&place| tally.hold(place));
    let grows = open.iter().any(|&place| !tally.holds(place) && limits.admit(&tally, place));
    let best = [&certain[..], &added].concat();
    Ok(Some(if finished && search.fits == 1 && !grows {
        Found { certain: best.clone(), possible: best.clone(), best, status: Status::Exact }
    } else {
        let status = if finished && search.ties == 1 { Status::Likely } else { Status::Ambiguous };
        Found { possible: [&certain[..], &open].concat(), certain, best, status }
    }))
}

/// Puts into `tally` candidates that every fit holds, and returns the others that a fit may hold.
fn deduce(
    columns: &Columns,
    outcomes: &Outcomes,
    limits: Limits,
    tally: &mut Tally<'_>,
) -> Result<Option<Vec<usize>>> {
    let mut open: Vec<usize> = (0..columns.len()).collect();
    let mut everyone = Tally::new(columns, outcomes)?;
    open.iter().for_each(|&place| everyone.hold(place));
    for _ in 0..ROUNDS {
        interrupt::check()?;
        let needed = |&place: &usize| everyone.strays() + everyone.effect(place).0 > limits.strays;
        open.extract_if(.., |place| needed(place)).for_each(|place| tally.hold(place));
        if everyone.strays() > limits.strays
            || tally.len() > limits.items
            || tally.dropped() > limits.dropped
        {
            return Ok(None);
        }
        let before = open.len();
        let ruled_out = open.extract_if(.., |place| !limits.admit(tally, *place));
        ruled_out.for_each(|place| everyone.release(place));
        if open.len() == before {
            break;
        }
    }
    Ok(Some(open))
}

struct Search<'a> {
    columns: &'a Columns,
    limits: Limits,
    tally: Tally<'a>,
    /// The positive tests that deduction left empty, each with the candidates that it holds.
    wanted: Vec<(usize, Vec<usize>)>,
    /// Candidates that an earlier branch has tried, so that no fit is counted twice.
    barred: Vec<bool>,
    added: Vec<usize>,
    /// The errors and size of the best fit, and what it adds to the certain candidates.
    best: Option<((usize, usize), Vec<usize>)>,
    fits: usize,
    ties: usize,
    work_left: usize,
}

impl<'a> Search<'a> {
    fn new(
        columns: &'a Columns,
        outcomes: &Outcomes,
        limits: Limits,
        tally: Tally<'a>,
        open: &[usize],
    ) -> Result<Self> {
        let empty = outcomes.positive().ones().filter(|&test| !tally.covers(test));
        let mut wanted: Vec<_> = empty.map(|test| (test, Vec::new())).collect();
        for &place in open {
            for &test in columns.get(place) {
                if let Ok(at) = wanted.binary_search_by_key(&(test as usize), |entry| entry.0) {
                    wanted[at].1.push(place);
                }
            }
        }
        let barred = memory::filled(columns.len(), false, "the fit")?;
        let (added, best, work_left) = (Vec::new(), None, WORK + 4 * wanted.len());
        Ok(Self {
            columns,
            limits,
            tally,
            wanted,
            barred,
            added,
            best,
            fits: 0,
            ties: 0,
            work_left,
        })
    }

    /// Takes an empty positive test, and either fills it with each candidate in turn or leaves it
    /// empty. Returns false if the work ran out.
    fn branch(&mut self, depth: usize) -> bool {
        let (lost, options, work) = self.hardest_test();
        let Some(work_left) = self.work_left.checked_sub(work).filter(|_| depth < DEEPEST) else {
            return false;
        };
        self.work_left = work_left;
        let cost = (lost + self.tally.dropped(), self.tally.len() + options.len().min(1));
        if lost > self.limits.strays || !self.of_interest(cost) {
            return true;
        }
        if options.is_empty() {
            self.record(cost);
            return true;
        }
        let mut finished = true;
        for &place in &options {
            self.barred[place] = true;
            if finished && self.limits.admit(&self.tally, place) {
                self.tally.hold(place);
                self.added.push(place);
                finished = self.branch(depth + 1);
                self.added.pop();
                self.tally.release(place);
            }
        }
        finished = finished && self.branch(depth + 1);
        options.iter().for_each(|&place| self.barred[place] = false);
        finished
    }

    /// How many empty tests can no longer be filled; the candidates for the one that has fewest,
    /// best first; and the work that this and trying them takes.
    fn hardest_test(&self) -> (usize, Vec<usize>, usize) {
        let has_room = self.tally.len() < self.limits.items;
        let free = |place: &&usize| has_room && !self.barred[**place];
        let (mut lost, mut fewest, mut work) = (0, (usize::MAX, &[][..]), self.wanted.len() + 1);
        for (_, holders) in self.wanted.iter().filter(|(test, _)| !self.tally.covers(*test)) {
            work += holders.len();
            match holders.iter().filter(free).count() {
                0 => lost += 1,
                count if count < fewest.0 => fewest = (count, holders),
                _ => {}
            }
        }
        let mut options: Vec<usize> = fewest.1.iter().filter(free).copied().collect();
        sort_by_rank(&mut options, |&place| -self.tally.worth(place) as i64);
        work += options.iter().map(|&place| 4 * self.columns.get(place).len()).sum::<usize>();
        (lost, options, work)
    }

    /// Whether a fit of this cost could change the answer or its status.
    fn of_interest(&self, cost: (usize, usize)) -> bool {
        let beats = |(best, _): &(_, _)| cost < *best || (cost == *best && self.ties < 2);
        self.fits < 2 || self.best.as_ref().is_none_or(beats)
    }

    fn record(&mut self, cost: (usize, usize)) {
        self.fits += 1;
        match &self.best {
            Some((best, _)) if *best < cost => {}
            Some((best, _)) if *best == cost => self.ties += 1,
            _ => (self.best, self.ties) = (Some((cost, self.added.clone())), 1),
        }
    }
}
