//! Searching by groups, in a limited number of rounds.
//!
//! Each round splits the groups that are still positive, finely enough to reach single items by the
//! last. With two rounds that is Dorfman pooling.
//!
//! With isolation it is the scheme of Gilbert and Strauss's Corollary 10, which takes O(log k)
//! rounds. Items are shuffled, so most positive groups hold one defective, and a bit test names it.
//! Then it is tested alone, and so is the rest of its group; a group that fails this is split again.
//! Unlike the paper, it tests groups before it spends bit tests on them, and it is the number of
//! tests that depends on the seed, never the answer.

use libm::pow;

use super::{Progress, Strategy, listed};
use crate::codec::{Reader, Writer};
use crate::hash::Permutation;
use crate::pooling::model::Shape;
use crate::runtime::{Random, memory};
use crate::{Error, Result, ensure};

/// A bit test and its check take two rounds, and a group that fails the check needs two more.
const ROUNDS_TO_ISOLATE: u64 = 4;

/// The parts that a crowded group is split into when isolating: two defectives then part 7 times in 8.
const CROWDED_PARTS: u64 = 8;

/// Splitting in three takes the fewest tests for each bit gained.
const FEWEST_PARTS: u64 = 3;

#[derive(Clone, Copy)]
enum Task {
    /// Test this many even parts.
    Split(u64),
    /// For each bit, test the places that have it.
    Bits,
    /// Test this place, and then all the others.
    Confirm(u64),
}

/// The places `start..start + len` in the order of the items, and what this round does with them.
#[derive(Clone, Copy)]
struct Group {
    start: u64,
    len: u64,
    task: Task,
}

pub(super) struct Groups {
    /// The most rounds in all.
    limit: u64,
    /// The seed of the shuffle, when isolating.
    seed: Option<u64>,
    groups: Vec<Group>,
    /// For each group, the number of pools up to and including its own.
    ends: Vec<usize>,
}

impl Group {
    fn pools(self) -> usize {
        match self.task {
            Task::Split(parts) => parts as usize,
            Task::Bits => Shape::item_bits(self.len.into()) as usize,
            Task::Confirm(_) => 2,
        }
    }

    /// The start and the length of one of `parts` even parts.
    fn part(self, part: u64, parts: u64) -> (u64, u64) {
        let edge = |part: u64| self.len * part / parts;
        (self.start + edge(part), edge(part + 1) - edge(part))
    }

    fn places(self, pool: u64) -> Result<Vec<u64>> {
        let those = |keep: &dyn Fn(u64) -> bool| {
            let kept = (0..self.len).filter(|&place| keep(place));
            listed(self.len, kept.map(|place| self.start + place))
        };
        match self.task {
            Task::Split(parts) => {
                let (start, len) = self.part(pool, parts);
                listed(len, start..start + len)
            }
            Task::Bits => those(&|place| (place >> pool) & 1 == 1),
            Task::Confirm(alone) if pool == 0 => Ok(vec![self.start + alone]),
            Task::Confirm(alone) => those(&|place| place != alone),
        }
    }
}

impl Groups {
    pub const NAME: &str = "groups";

    pub fn new(n: u64, rounds: u64, groups: u64, seed: Option<u64>) -> Result<Self> {
        ensure!(rounds >= 1, Invalid, "rounds must be at least 1");
        let parts = if rounds == 1 { n } else { groups.clamp(1, n) };
        Ok(Self::of(rounds, seed, vec![Group { start: 0, len: n, task: Task::Split(parts) }]))
    }

    /// Takes over a search in which the items from `start` on are known to hold a defective.
    pub fn resume(progress: &Progress, limit: u64, start: u64) -> Self {
        let len = progress.n - start;
        let rounds_left = limit.saturating_sub(progress.rounds);
        let task = Self::of(limit, None, Vec::new()).task(len, false, rounds_left);
        Self::of(limit, None, vec![Group { start, len, task }])
    }

    fn of(limit: u64, seed: Option<u64>, groups: Vec<Group>) -> Self {
        let totals = groups.iter().scan(0, |total, group| {
            *total += group.pools();
            Some(*total)
        });
        Self { limit, seed, ends: totals.collect(), groups }
    }

    pub fn read(from: &mut Reader<'_>, n: u64) -> Result<Self> {
        let limit = from.get()?;
        let isolate = from.flag()?;
        let seed = from.get()?;
        let mut groups = Vec::new();
        for _ in 0..from.get::<u64>()? {
            let start: u64 = from.get()?;
            let len: u64 = from.get()?;
            let tag: u8 = from.get()?;
            let detail: u64 = from.get()?;
            let task = match tag {
                0 if (1..=len).contains(&detail) => Task::Split(detail),
                1 if len > 1 && detail == 0 => Task::Bits,
                2 if len > 1 && detail < len => Task::Confirm(detail),
                _ => return Err(Error::Invalid("a group of the search has no valid task".into())),
            };
            ensure!(
                start < n && len <= n - start,
                Invalid,
                "a group of the search is out of range"
            );
            groups.push(Group { start, len, task });
        }
        Ok(Self::of(limit, isolate.then_some(seed), groups))
    }

    /// Replaces places by their items. The shuffle is repeated until it lands below n.
    fn items_at(&self, n: u64, places: &mut [u64]) {
        let Some(seed) = self.seed else { return };
        let shuffle =
            Permutation::new(Shape::item_bits(n.into()), &mut Random::new(seed, "search"));
        for place in places.iter_mut() {
            *place = shuffle.apply(*place);
            while *place >= n {
                *place = shuffle.apply(*place);
            }
        }
        places.sort_unstable();
    }

    /// What to do with a positive group of `len` places, which may well hold just one defective.
    fn task(&self, len: u64, likely_alone: bool, rounds_left: u64) -> Task {
        let isolating = self.seed.is_some() && rounds_left >= ROUNDS_TO_ISOLATE;
        if isolating && likely_alone && len > CROWDED_PARTS {
            return Task::Bits;
        }
        let needed = pow(len as f64, 1.0 / rounds_left.max(1) as f64).ceil() as u64;
        let fewest = if isolating { CROWDED_PARTS } else { FEWEST_PARTS };
        Task::Split(needed.max(fewest).min(len))
    }
}

impl Strategy for Groups {
    fn pools(&self) -> usize {
        self.ends.last().copied().unwrap_or(0)
    }

    fn pool(&self, progress: &Progress, place: usize) -> Result<Vec<u64>> {
        let index = self.ends.partition_point(|&end| end <= place);
        let group = self.groups[index];
        let first_pool = self.ends[index] - group.pools();
        let mut pool = group.places((place - first_pool) as u64)?;
        self.items_at(progress.n, &mut pool);
        Ok(pool)
    }

    fn advance(&self, progress: &mut Progress, outcomes: &[bool]) -> Result<Box<dyn Strategy>> {
        let rounds_left = self.limit.saturating_sub(progress.rounds);
        let mut next = Vec::new();
        let mut found = Vec::new();
        for (&group, &end) in self.groups.iter().zip(&self.ends) {
            let outcomes = &outcomes[end - group.pools()..end];
            let positives = outcomes.iter().filter(|&&positive| positive).count();
            memory::reserve(&mut next, positives + 1, "the groups")?;
            let crowded = Group { task: self.task(group.len, false, rounds_left), ..group };
            match group.task {
                Task::Split(parts) => {
                    // After the first round, a group is split only because it was positive.
                    progress.contradicted |= positives == 0 && progress.rounds > 1;
                    let likely_alone = 2 * positives <= outcomes.len();
                    for part in (0..parts).filter(|&part| outcomes[part as usize]) {
                        let (start, len) = group.part(part, parts);
                        if len == 1 {
                            found.push(start);
                        } else {
                            let task = self.task(len, likely_alone, rounds_left);
                            next.push(Group { start, len, task });
                        }
                    }
                }
                Task::Bits => {
                    let place =
                        outcomes.iter().rfold(0, |place, &bit| (place << 1) | u64::from(bit));
                    let confirm = Group { task: Task::Confirm(place), ..group };
                    next.push(if place < group.len { confirm } else { crowded });
                }
                Task::Confirm(_) if outcomes[1] => next.push(crowded),
                Task::Confirm(place) if outcomes[0] => found.push(group.start + place),
                Task::Confirm(_) => progress.contradicted = true,
            }
        }
        self.items_at(progress.n, &mut found);
        progress.found.append(&mut found);
        Ok(Box::new(Self::of(self.limit, self.seed, next)))
    }

    /// The most rounds (`u64`), whether it isolates (`u8`), the seed and the number of groups
    /// (`u64`). For each group: its start and length (`u64`), its task (`u8`: split, bit test,
    /// confirm), and the number of parts, 0, or the place to confirm (`u64`).
    fn write(&self, out: &mut Writer) {
        out.name(Self::NAME);
        out.put(self.limit);
        out.put(u8::from(self.seed.is_some()));
        out.numbers(&[self.seed.unwrap_or(0), self.groups.len() as u64]);
        for &Group { start, len, task } in &self.groups {
            let (tag, detail) = match task {
                Task::Split(parts) => (0u8, parts),
                Task::Bits => (1, 0),
                Task::Confirm(place) => (2, place),
            };
            out.numbers(&[start, len]);
            out.put(tag);
            out.put(detail);
        }
    }
}
