//! The one search for sets of items that explain some outcomes.
//!
//! For a set, a *dropout* is a negative test that holds one of its items, and a *stray* is a
//! positive test that holds none. Each kind has a cost, and an unknown test is neither. [`Limits`]
//! say which sets fit. Deduction settles most candidates, and all of them in a disjunct design. A
//! branch-and-bound search with a limit on work takes the rest. If that limit is reached, nothing is
//! claimed that was not proved.
//!
//! Candidates are known by their places among the columns that are given.

mod branch;
mod goals;
mod limits;
mod tally;

pub use branch::Brancher;
pub use goals::Best;
pub use limits::Limits;
pub use tally::{Effect, Tally};

use goals::{Every, First};

use crate::Result;
use crate::pooling::model::{Columns, Outcomes, Status};
use crate::runtime::{interrupt, memory};

/// Rounds of deduction. What they leave goes to the search.
const ROUNDS: usize = 8;

/// The best fit, and bounds on all the others.
pub struct BestFit {
    pub certain: Vec<usize>,
    pub best: Vec<usize>,
    pub possible: Vec<usize>,
    pub status: Status,
}

/// Whether any set fits.
pub enum Witness {
    Fit { places: Vec<usize>, cost: usize },
    NoFit,
    CutShort,
}

/// What the fits have in common and between them.
pub struct Reach {
    /// Candidates that every fit holds.
    pub certain: Vec<usize>,
    /// Candidates that some fit holds.
    pub possible: Vec<usize>,
    /// The tests that are wrong for some fit of the least cost. They may repeat.
    pub suspect: Vec<u32>,
}

/// The fit that costs least and then has the fewest items, or `None` if none is found.
pub fn best_fit(columns: &Columns, outcomes: &Outcomes, limits: Limits) -> Result<Option<BestFit>> {
    let Some((mut search, open)) = deduce(columns, outcomes, limits)? else { return Ok(None) };
    let certain = search.tally.chosen();
    let mut goal = Best::default();
    let finished = search.visit(&open, &mut goal)?;
    let Some((_, added)) = goal.found else { return Ok(None) };

    // Every fit holds one of those that the search counts, so one more item would give another.
    let mut fit = search.tally;
    added.iter().for_each(|&place| fit.hold(place));
    let has_room =
        |spare| open.iter().any(|&at| !fit.holds(at) && fit.effect(at).contradicted <= spare);
    let best = [&certain[..], &added].concat();
    if finished && goal.fits == 1 && !limits.spare(&fit).is_some_and(has_room) {
        let status = Status::Exact;
        return Ok(Some(BestFit { certain: best.clone(), possible: best.clone(), best, status }));
    }
    let status = if finished && goal.ties == 1 { Status::Likely } else { Status::Ambiguous };
    Ok(Some(BestFit { possible: [&certain[..], &open].concat(), certain, best, status }))
}

/// The first fit that is met. With no limit on the items, it may have many that it does not need.
pub fn any_fit(columns: &Columns, outcomes: &Outcomes, limits: Limits) -> Result<Witness> {
    let Some((mut search, mut open)) = deduce(columns, outcomes, limits)? else {
        return Ok(Witness::NoFit);
    };
    take_free(&mut search, &mut open);
    let mut goal = First::default();
    let finished = search.visit(&open, &mut goal)?;
    Ok(match goal.found {
        Some((cost, added)) => {
            Witness::Fit { places: [search.tally.chosen(), added].concat(), cost }
        }
        None if finished => Witness::NoFit,
        None => Witness::CutShort,
    })
}

/// Goes through all the fits, of which `known` is one.
pub fn reach(
    columns: &Columns,
    outcomes: &Outcomes,
    limits: Limits,
    known: &[usize],
) -> Result<Option<Reach>> {
    let Some((mut search, mut open)) = deduce(columns, outcomes, limits)? else { return Ok(None) };
    let mut certain = search.tally.chosen();
    let unsettled: Vec<usize> =
        known.iter().copied().filter(|&at| !search.tally.holds(at)).collect();
    take_free(&mut search, &mut open);

    let holders = columns.transpose(search.tally.tests())?;
    let mut every = Every {
        columns,
        holders: &holders,
        limits,
        wrong_at_first: search.tally.wrong_tests(),
        is_possible: memory::filled(columns.len(), false, "the possible items")?,
        most_spare: None,
        least_cost: usize::MAX,
        suspect: Vec::new(),
    };
    let finished = search.visit(&open, &mut every)?;
    let has_room = |place| {
        every.most_spare.is_some_and(|spare| search.tally.effect(place).contradicted <= spare)
    };
    let mut possible = search.tally.chosen();
    possible.extend(open.iter().filter(|&&at| !finished || every.is_possible[at] || has_room(at)));

    search.renew_work();
    open.retain(|&place| search.tally.effect(place).explained > 0);
    for place in unsettled {
        interrupt::check()?;
        if !search.is_spent() && is_needed(&mut search, columns, &holders, &open, place)? {
            certain.push(place);
        }
    }
    Ok(Some(Reach { certain, possible, suspect: every.suspect }))
}

/// Whether a search shows that no fit lacks the candidate at `place`. `live` has the candidates
/// that would explain a stray of the set that is held.
fn is_needed(
    search: &mut Brancher<'_>,
    columns: &Columns,
    holders: &Columns,
    live: &[usize],
    place: usize,
) -> Result<bool> {
    let mut live = live.to_vec();
    let was_held = search.tally.holds(place);
    if was_held {
        search.tally.release(place);
        let emptied = columns.get(place).iter().filter(|&&t| search.tally.is_stray(t as usize));
        let stand_ins = emptied.flat_map(|&test| holders.get(test as usize));
        live.extend(stand_ins.map(|&other| other as usize));
        live.sort_unstable();
        live.dedup();
    }
    live.retain(|&other| other != place);
    let mut goal = First::default();
    let finished = search.visit(&live, &mut goal)?;
    if was_held {
        search.tally.hold(place);
    }
    Ok(finished && goal.found.is_none())
}

/// With no limit on the items, holds each of `open` that adds no dropout.
fn take_free(search: &mut Brancher<'_>, open: &mut Vec<usize>) {
    search.takes_free = search.limits.items == Limits::NONE.items;
    if search.takes_free {
        let is_free = |place: &mut usize| search.tally.effect(*place).contradicted == 0;
        let free: Vec<usize> = open.extract_if(.., is_free).collect();
        free.into_iter().for_each(|place| search.tally.hold(place));
    }
}

/// A search that holds candidates that every fit holds, and the others that a fit may hold. It is
/// `None` if no set can fit.
fn deduce<'a>(
    columns: &'a Columns,
    outcomes: &Outcomes,
    limits: Limits,
) -> Result<Option<(Brancher<'a>, Vec<usize>)>> {
    let mut open: Vec<usize> = (0..columns.len()).collect();
    let mut sure = Tally::new(columns, outcomes, limits.costs)?;
    let mut everyone = Tally::new(columns, outcomes, limits.costs)?;
    open.iter().for_each(|&place| everyone.hold(place));
    for _ in 0..ROUNDS {
        interrupt::check()?;
        let strays = everyone.strays();
        let dropouts = sure.dropouts();
        let is_needed =
            |place| !limits.allow(0, dropouts, strays + everyone.effect(place).explained);
        open.extract_if(.., |place| is_needed(*place)).for_each(|place| sure.hold(place));
        if !limits.allow(sure.len(), sure.dropouts(), strays) {
            return Ok(None);
        }
        let before = open.len();
        let is_admitted = |place| {
            let dropouts = sure.dropouts() + sure.effect(place).contradicted;
            limits.allow(sure.len() + 1, dropouts, strays)
        };
        open.extract_if(.., |place| !is_admitted(*place)).for_each(|place| everyone.release(place));
        if open.len() == before {
            break;
        }
    }
    Ok(Some((Brancher::new(columns, sure, limits)?, open)))
}
