//! Whether a design is disjunct, list-disjunct or separable (Cheraghchi and Nakos, Definitions 2.2,
//! 2.3 and 2.5; Gilbert and Strauss, Definition 1).
//!
//! Deciding any of them is co-NP-hard. Overlaps prove most designs that are built from codes, and a
//! greedy cover refutes most that are not disjunct. What is left is searched until time runs out.

mod adversary;
mod hiding;
mod sets;

use std::time::{Duration, Instant};

pub use adversary::{GreedyCover, greedy_cover};
use hiding::Hiding;
use sets::Sets;

use super::model::{Columns, Design, scan};
use crate::runtime::interrupt;
use crate::{Error, Result};

/// Of a larger design, only the first items are searched, and only for a counterexample.
const MOST_ENTRIES: usize = 1 << 25;
const MOST_ITEMS: usize = 1 << 22;

/// Steps between readings of the clock: some tens of microseconds.
const STEPS_PER_READING: usize = 1 << 15;

/// What is asked of a design.
#[derive(Debug, Clone, Copy)]
pub enum Property {
    /// Any k items leave every other item more than this many tests of its own.
    Disjunct(usize),
    /// The tests of any k items hold all the tests of at most this many items, themselves included.
    ListDisjunct(usize),
    /// No two sets of at most k items have the same outcomes.
    Separable,
}

/// What a checker found.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum CheckVerdict {
    /// It holds, because items share too few tests for it to fail.
    Overlap,
    /// It holds, and a search through every case showed it.
    Exhaustion,
    /// It fails: the first items hide the second, or have the same outcomes.
    Refuted(Vec<usize>, Vec<usize>),
    /// Time ran out, or the design is too large.
    Unknown,
}

/// Why a search ended early.
enum Halt {
    With(CheckVerdict),
    Failed(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

type OrHalt<T> = std::result::Result<T, Halt>;

/// Counts work, and ends a search at its deadline.
struct Clock {
    deadline: Option<Instant>,
    steps: usize,
}

impl Clock {
    fn spend(&mut self, steps: usize) -> OrHalt<()> {
        self.steps += steps + 1;
        if self.steps >= STEPS_PER_READING {
            self.steps = 0;
            interrupt::check()?;
            if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                return Err(Halt::With(CheckVerdict::Unknown));
            }
        }
        Ok(())
    }
}

/// Whether overlaps alone show that any `k` items leave every other more than `errors` tests.
pub(crate) fn overlaps_prove(
    columns: &Columns,
    tests: usize,
    k: usize,
    errors: usize,
) -> Result<bool> {
    let mut hiding = Hiding::new(columns, tests, Clock { deadline: None, steps: 0 })?;
    match hiding.each(k, errors, false, |_, _| Err(Halt::With(CheckVerdict::Unknown))) {
        Err(Halt::Failed(error)) => Err(error),
        other => Ok(matches!(other, Ok(CheckVerdict::Overlap))),
    }
}

/// Checks `design` for `k` defectives, giving up after about `time_limit`.
pub fn check(
    design: &dyn Design,
    property: Property,
    k: usize,
    time_limit: Duration,
) -> Result<CheckVerdict> {
    let start = Instant::now();
    let (columns, tests) = first_columns(design, start.checked_add(time_limit / 2))?;
    let mut hiding =
        Hiding::new(&columns, tests, Clock { deadline: start.checked_add(time_limit), steps: 0 })?;
    let k = k.min(columns.len());
    let search = match property {
        Property::Disjunct(errors) => disjunct(&mut hiding, k, errors),
        Property::ListDisjunct(list_size) => list_disjunct(&mut hiding, k, list_size),
        Property::Separable => separable(&mut hiding, k),
    };
    match search {
        Ok(proof) if columns.len() as u128 == design.shape().n => Ok(proof),
        Ok(_) => Ok(CheckVerdict::Unknown),
        Err(Halt::With(verdict)) => Ok(verdict),
        Err(Halt::Failed(error)) => Err(error),
    }
}

/// As many columns as there is room and time for, and the number of tests that they reach.
fn first_columns(design: &dyn Design, deadline: Option<Instant>) -> Result<(Columns, usize)> {
    let mut all = Columns::default();
    let is_full = std::cell::Cell::new(false);
    let items = (0..=design.shape().last_item()).take(MOST_ITEMS).take_while(|_| !is_full.get());
    scan::visit(design, items, |_, columns| {
        columns.iter().try_for_each(|column| all.push(column.iter().copied()))?;
        let entries = all.entries().len();
        let is_late = entries > STEPS_PER_READING && deadline.is_some_and(|d| Instant::now() >= d);
        is_full.set(entries >= MOST_ENTRIES || is_late);
        Ok(())
    })?;
    let tests = all.entries().iter().max().map_or(0, |&last| last as usize + 1);
    Ok((all, tests))
}

fn refuted<T>(mut first: Vec<usize>, mut second: Vec<usize>) -> OrHalt<T> {
    first.sort_unstable();
    second.sort_unstable();
    Err(Halt::With(CheckVerdict::Refuted(first, second)))
}

fn disjunct(hiding: &mut Hiding<'_>, k: usize, errors: usize) -> OrHalt<CheckVerdict> {
    hiding.each(k, errors, true, |item, cover| refuted(cover, vec![item]))
}

/// Only an item that some k others hide can be in a list without being defective.
fn list_disjunct(hiding: &mut Hiding<'_>, k: usize, list_size: usize) -> OrHalt<CheckVerdict> {
    let mut sets = Sets::new(hiding.columns, hiding.tests())?;
    let mut exposed = Vec::new();
    let all: Vec<usize> = (0..hiding.columns.len()).collect();
    if all.len() <= list_size {
        return Ok(CheckVerdict::Exhaustion);
    }
    let judge = |sets: &Sets<'_>, among: &[usize]| {
        let hidden = sets.hidden(among);
        if k + hidden.len() > list_size { refuted(sets.chosen.clone(), hidden) } else { Ok(()) }
    };
    let mut clock = Clock { deadline: hiding.clock.deadline, steps: 0 };
    let proof = hiding.each(k, 0, true, |item, cover| {
        exposed.push(item);
        sets.start_from(&cover, k);
        clock.spend(all.len())?;
        judge(&sets, &all)
    })?;
    if k + exposed.len() <= list_size {
        return Ok(proof);
    }
    sets.climb(k, &exposed, &mut clock, judge)?;
    sets.each(&all, k, &mut clock, |sets, clock| {
        clock.spend(exposed.len())?;
        judge(sets, &exposed)
    })?;
    Ok(CheckVerdict::Exhaustion)
}

/// A separable design is (k − 1)-disjunct. In one that is, only two sets of k can have the same
/// outcomes, and each of them hides the other.
fn separable(hiding: &mut Hiding<'_>, k: usize) -> OrHalt<CheckVerdict> {
    let columns = hiding.columns;
    let mut sets = Sets::new(columns, hiding.tests())?;
    let mut twins = Sets::new(columns, hiding.tests())?;
    let all: Vec<usize> = (0..columns.len()).collect();
    let mut exposed = Vec::new();
    let mut find_twin = |sets: &Sets<'_>, among: &[usize], clock: &mut Clock| {
        clock.spend(among.len())?;
        let candidates = [sets.hidden(among), sets.chosen.clone()].concat();
        twins.each(&candidates, k, clock, |twin, _| {
            let is_twin = twin.positives == sets.positives && twin.chosen != sets.chosen;
            if is_twin { refuted(sets.chosen.clone(), twin.chosen.clone()) } else { Ok(()) }
        })
    };
    let with = |cover: &[usize], item| refuted(cover.to_vec(), [cover, &[item]].concat());
    hiding.each(k - 1, 0, true, |item, cover| with(&cover, item))?;
    let mut clock = Clock { deadline: hiding.clock.deadline, steps: 0 };
    let proof = hiding.each(k, 0, true, |item, cover| {
        exposed.push(item);
        sets.start_from(&cover, k);
        find_twin(&sets, &all, &mut clock)
    })?;
    if exposed.is_empty() {
        return Ok(proof);
    }
    sets.each(&all, k, &mut clock, |sets, clock| find_twin(sets, &exposed, clock))?;
    Ok(CheckVerdict::Exhaustion)
}
