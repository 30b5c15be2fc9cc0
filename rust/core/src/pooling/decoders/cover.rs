//! Minimum set cover, with a proof of uniqueness where the search can afford one.
//!
//! What definite defectives leave nearly always falls into small independent parts. Each gets a
//! greedy cover, which [the search](super::explain) then tries to beat, under one limit on work.

use super::explain::{Best, Brancher, Limits, Tally};
use crate::pooling::model::Columns;
use crate::runtime::{interrupt, memory};
use crate::{BitSet, Result};

/// Parts whose greedy cover is larger than this are not searched: the search would not finish.
const DEEPEST: usize = 256;

/// Covers, as places in the list of sets.
#[derive(Default)]
pub(super) struct SetCover {
    pub greedy: Vec<usize>,
    pub best: Vec<usize>,
    /// Whether every other cover is proved larger than `best`.
    pub unique: bool,
}

/// Covers as much of `tests` as `sets` can, and leaves in `tests` what they cannot.
pub(super) fn smallest(sets: &Columns, tests: &mut BitSet) -> Result<SetCover> {
    let mut cover = SetCover { unique: true, ..SetCover::default() };
    if !tests.any() {
        return Ok(cover);
    }
    // Number the tests that can be covered from 0.
    let mut wanted = BitSet::new(tests.len())?;
    sets.entries().iter().for_each(|&test| wanted.set_if(test as usize, tests.get(test as usize)));
    let wanted_tests: Vec<usize> = wanted.ones().collect();
    let mut local = Columns::default();
    for set in sets.iter() {
        let set = set.iter().map(|&test| test as usize).filter(|&test| wanted.get(test));
        local.push(set.map(|test| wanted_tests.partition_point(|&other| other < test) as u32))?;
    }
    wanted_tests.iter().for_each(|&test| tests.clear(test));

    let mut tally = Tally::all_positive(&local, wanted_tests.len())?;
    cover.greedy = tally.add_greedily(1)?;
    let (mut parts, part_of) = parts(&local, wanted_tests.len())?;
    for &set in &cover.greedy {
        if tally.worth(set) == 0 {
            tally.release(set);
        } else {
            parts[part_of[set]].cover.push(set);
        }
    }

    let mut search = Brancher::new(&local, tally, Limits { strays: 0, ..Limits::NONE })?;
    for part in parts {
        interrupt::check()?;
        let (mut best, is_unique) = improved(&mut search, part)?;
        cover.best.append(&mut best);
        cover.unique &= is_unique;
    }
    Ok(cover)
}

/// Sets that share no test with the others, and some of them that cover all their tests.
#[derive(Default)]
struct Part {
    sets: Vec<usize>,
    cover: Vec<usize>,
}

/// The parts, with no covers yet, and the part of each set.
fn parts(sets: &Columns, tests: usize) -> Result<(Vec<Part>, Vec<usize>)> {
    let holders = sets.transpose(tests)?;
    let mut new_tests = BitSet::new(tests)?.complement()?;
    let mut new_sets = BitSet::new(sets.len())?.complement()?;
    let mut part_of = memory::filled(sets.len(), 0, "the set cover")?;
    let mut parts = Vec::new();
    let mut pending = Vec::new();
    for first in 0..tests {
        if !new_tests.take(first) {
            continue;
        }
        let mut part = Part::default();
        pending.push(first);
        while let Some(test) = pending.pop() {
            for set in places(holders.get(test)).filter(|&set| new_sets.take(set)) {
                part.sets.push(set);
                part_of[set] = parts.len();
                pending.extend(places(sets.get(set)).filter(|&test| new_tests.take(test)));
            }
        }
        parts.push(part);
    }
    Ok((parts, part_of))
}

/// The smallest cover found of `part`, and whether it is proved unique. The search holds a cover of
/// every part, before and after.
fn improved(search: &mut Brancher<'_>, part: Part) -> Result<(Vec<usize>, bool)> {
    if part.cover.len() > DEEPEST {
        return Ok((part.cover, false));
    }
    let rank = (0, search.tally.len());
    part.cover.iter().for_each(|&set| search.tally.release(set));
    let mut goal = Best::to_beat(rank, part.cover);
    let finished = search.visit(&part.sets, &mut goal)?;
    let (_, best) = goal.found.unwrap_or_default();
    best.iter().for_each(|&set| search.tally.hold(set));
    Ok((best, finished && goal.ties == 1))
}

fn places(list: &[u32]) -> impl Iterator<Item = usize> + Clone + '_ {
    list.iter().map(|&place| place as usize)
}
