//! Disjunct designs for false negatives by two layers of hashing (Cheraghchi and Nakos, Theorem 3.9
//! and Lemma 9.7).
//!
//! Each repetition hashes the items into groups, so that a group seldom has more than log n
//! defectives. In Lemma 9.7 each group gets a small list design on its items. In Theorem 3.9 it gets
//! one for each of the linked [`chunks`] of its items. A disjunct filter then sifts all that the
//! groups report.
//!
//! The proof, under ideal hashing, spends a third of delta on each of three events. The small design
//! lists every set within its load despite e′ false negatives. The filter is disjunct despite e₁.
//! And by a union bound, each member of each set has more than e₁ / (f (e′ + 1)) repetitions in which
//! its group is within the load, where f small designs must be spoiled to hide it: 1, or 3 with
//! chunks. So the errors leave one repetition that reports it.
//!
//! A crowded group is skipped, so `survivors` is complete only where the promise holds. A set that
//! fits is the only one because the filter is disjunct, and that is what "exact" rests on here. If
//! unknown tests crowd a group, the items are scanned, or the outcomes are refused.
//!
//! Departures from the paper: one report is enough, where it asks for a majority. The small design
//! is decoded by a walk and not by a scan, so six long chunks do in place of log n / log log n short
//! ones, and trying every linked three takes the place of spectral clustering. Each false negative
//! is paid for in every repetition and at every level of the small designs, so it costs about 3k²
//! tests as measured at n = 2⁶⁴, where Theorem 3.9 has O(k).

mod chunks;
mod plan;

use super::goal;
use super::stack::{Misses, Sieve, SieveLayer};
use crate::codec::{Reader, Writer};
use crate::pooling::decoders::{tolerant, union};
use crate::pooling::model::{Columns, Design, Guarantee, Outcomes, Recovery, Request, Shape, scan};
use crate::runtime::{Random, interrupt, memory, mix, reduce};
use crate::{BitSet, Error, Promise, Result, ensure};
use chunks::{CHUNKS, Chunks};
use plan::GroupPlan;

/// Up to this many items are scanned when unknown tests make a group unreadable.
const MOST_SCANNED: u128 = 1 << 22;

/// Many groups of items, each with a small list design, and a filter. Its matrix is never stored.
#[derive(Debug, Clone)]
pub struct Grouped {
    request: Request,
    shape: Shape,
    plan: GroupPlan,
    chunks: Option<Chunks>,
    inner_request: Request,
    inner: Sieve,
    filter: Sieve,
    /// For the groups, and for the names of the chunks.
    salts: [u64; 2],
}

impl Grouped {
    /// The names under which it is stored: without chunks, and with them.
    pub(crate) const KINDS: [&str; 2] = ["GroupedLists", "LinkedChunks"];

    /// The design of Theorem 3.9 if `linked`, and else of Lemma 9.7. A group's design is sized for
    /// `load` defectives.
    pub fn new(request: Request, load: Option<u64>, linked: bool) -> Result<Self> {
        let request = Self::checked(Request { promise: Promise::ForAll, ..request })?;
        let load = GroupPlan::load(request, load)?;
        let chunks =
            linked.then(|| Chunks::new(request.n, GroupPlan::name_bits(load))).transpose()?;
        let (plan, inner) = GroupPlan::new(request, load, chunks.as_ref())?;
        let filter = super::plan::filter(request.with_share(1.0 / 3.0), true)?;
        Self::build(request, plan, chunks, [&inner, &filter])
    }

    fn checked(request: Request) -> Result<Request> {
        ensure!(
            request.promise == Promise::ForAll
                && request.tolerance.noise.is_none()
                && request.errors().false_positives == 0,
            Invalid,
            "this design is for every set, and for false negatives only"
        );
        goal::checked(request, false)
    }

    fn build(
        request: Request,
        plan: GroupPlan,
        chunks: Option<Chunks>,
        [inner, filter]: [&[SieveLayer]; 2],
    ) -> Result<Self> {
        let mut random = Random::new(request.seed, "grouped design");
        let inner_request = plan.inner(request, chunks.as_ref())?;
        let inner = Sieve::new(inner_request.n, inner, &mut random)?;
        inner.check_walk(plan.load)?;
        ensure!(filter.len() == 1, Invalid, "the filter must be one block");
        let filter = Sieve::new(request.n, filter, &mut random)?;
        let tests = plan.blocks(chunks.as_ref()) * inner.tests() as u128 + filter.tests() as u128;
        let shape = goal::shape(request, tests)?;
        let salts = [random.word(), random.word()];
        Ok(Self { request, shape, plan, chunks, inner_request, inner, filter, salts })
    }

    pub(crate) fn read(kind: &str, from: &mut Reader<'_>) -> Result<Self> {
        let request @ Request { n, .. } = Self::checked(goal::read(from, false)?)?;
        let plan = GroupPlan::read(request, from)?;
        let linked = (kind == Self::KINDS[1]).then(|| Chunks::new(n, from.get::<u8>()?.into()));
        let chunks = linked.transpose()?;
        let inner = Sieve::read_layers(chunks.as_ref().map_or(n, Chunks::universe), from)?;
        Self::build(request, plan, chunks, [&inner, &Sieve::read_layers(n, from)?])
    }

    fn hash(&self, purpose: usize, repeat: u32, item: u64) -> u64 {
        mix(item ^ mix(self.salts[purpose].wrapping_add(repeat.into())))
    }

    fn group(&self, repeat: u32, item: u64) -> u32 {
        reduce(self.hash(0, repeat, item), self.plan.groups.into()) as u32
    }

    fn names(&self, repeat: u32, item: u64) -> u64 {
        self.hash(1, repeat, item)
    }

    /// The small designs of one group.
    fn places(&self) -> usize {
        if self.chunks.is_some() { CHUNKS } else { 1 }
    }

    fn first_test(&self, repeat: u32, group: u32, place: usize) -> usize {
        let group = repeat as usize * self.plan.groups as usize + group as usize;
        (group * self.places() + place) * self.inner.tests()
    }

    fn first_of_filter(&self) -> usize {
        self.shape.tests - self.filter.tests()
    }

    /// The list of the small design at `first`, or `None` if it is crowded.
    fn list(&self, open: &BitSet, first: usize, misses: u64) -> Result<Option<Vec<u64>>> {
        let open = open.slice(first, self.inner.tests())?;
        let count = open.count();
        let weight = self.inner.weight();
        let load = self.plan.load as usize;
        if count > 2 * load * weight {
            return Ok(None);
        }
        let budget = goal::budget(self.inner_request, count, open.len(), weight);
        match self.inner.walk(&open, Misses::Total(misses), budget) {
            Err(Error::Capacity(_)) => Ok(None),
            // Within the promise a list has at most twice the load.
            list => Ok(Some(list?).filter(|list| list.len() <= 4 * load + 4)),
        }
    }

    /// The misses that a small design allows, if an item may have `misses` in all.
    fn inner_misses(&self, misses: usize) -> u64 {
        self.plan.misses + (misses as u64).saturating_sub(self.request.errors().false_negatives)
    }

    /// Whether a small design is crowded only by unknown tests. The proof does not allow for that.
    fn is_blinded(&self, outcomes: &Outcomes, misses: usize) -> Result<bool> {
        let size = self.inner.tests();
        let mut blocks: Vec<usize> = outcomes.unknown().map(|test| test - test % size).collect();
        blocks.dedup();
        for first in blocks.into_iter().filter(|&first| first < self.first_of_filter()) {
            let is_read = |open| Ok(self.list(open, first, self.inner_misses(misses))?.is_some());
            if !is_read(outcomes.open())? && is_read(outcomes.positive())? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Adds to `found` what one repetition reports. Returns whether any of it could be read.
    fn report(
        &self,
        open: &BitSet,
        repeat: u32,
        misses: u64,
        found: &mut Vec<u64>,
    ) -> Result<bool> {
        let mut is_read = false;
        for group in 0..self.plan.groups {
            interrupt::check()?;
            let mut lists = Vec::new();
            for place in 0..self.places() {
                let list = self.list(open, self.first_test(repeat, group, place), misses)?;
                is_read |= list.is_some();
                lists.push(list.unwrap_or_default());
            }
            memory::reserve(found, lists[0].len(), "the candidates")?;
            match &self.chunks {
                Some(chunks) => chunks.assemble(&lists, |item| self.names(repeat, item), found)?,
                None => found.extend(&lists[0]),
            }
        }
        Ok(is_read)
    }
}

impl Design for Grouped {
    fn kind(&self) -> &'static str {
        let [unlinked, linked] = Self::KINDS;
        if self.chunks.is_some() { linked } else { unlinked }
    }

    /// The request with its seed, the plan, with chunks the bits of a name (`u8`), then the
    /// layers of the small design and those of the filter.
    fn write(&self, out: &mut Writer) {
        goal::write(self.request, out);
        self.plan.write(out);
        self.chunks.iter().for_each(|chunks| out.put(chunks.name_bits as u8));
        self.inner.write(out);
        self.filter.write(out);
    }

    fn shape(&self) -> Shape {
        self.shape
    }

    fn guarantee(&self) -> Guarantee {
        self.request.guarantee()
    }

    fn parameters(&self) -> Vec<(&'static str, u64)> {
        vec![
            ("seed", self.request.seed),
            ("repeats", self.plan.repeats.into()),
            ("groups", self.plan.groups.into()),
            ("chunks", self.places() as u64),
            ("load", self.plan.load),
            ("block_tests", self.inner.tests() as u64),
            ("block_false_negatives", self.plan.misses),
            ("filter_tests", self.filter.tests() as u64),
        ]
    }

    fn columns(&self, items: &[u64]) -> Result<Columns> {
        let places = self.places();
        let part = self.inner.weight();
        let before_filter = self.plan.repeats as usize * places * part;
        let weight = before_filter + self.filter.weight();
        let mut keys = memory::copied(items, "the items")?;
        Columns::regular(items.len(), weight, |columns| {
            if items.is_empty() {
                return Ok(());
            }
            for (step, start) in (0..before_filter).step_by(part).enumerate() {
                interrupt::check()?;
                let repeat = (step / places) as u32;
                let place = step % places;
                if let Some(chunks) = &self.chunks {
                    for (key, &item) in keys.iter_mut().zip(items) {
                        *key = chunks.symbol(item, self.names(repeat, item), place);
                    }
                }
                self.inner.fill(&keys, 0, &mut columns[start..], weight)?;
                for (column, &item) in columns[start..].chunks_mut(weight).zip(items) {
                    let first = self.first_test(repeat, self.group(repeat, item), place) as u32;
                    column[..part].iter_mut().for_each(|test| *test += first);
                }
            }
            self.filter.fill(items, self.first_of_filter(), &mut columns[before_filter..], weight)
        })
    }

    fn survivors(&self, open: &BitSet, misses: usize) -> Result<Vec<u64>> {
        let filter_open = open.slice(self.first_of_filter(), self.filter.tests())?;
        let mut passed = Vec::new();
        let mut is_read = false;
        for repeat in 0..self.plan.repeats {
            let mut found = Vec::new();
            is_read |= self.report(open, repeat, self.inner_misses(misses), &mut found)?;
            found.sort_unstable();
            found.dedup();
            found.retain(|item| passed.binary_search(item).is_err());
            passed = union(&passed, self.filter.sift(&found, &filter_open, misses as u64)?);
            scan::check_survivors(self.shape, passed.len())?;
        }
        ensure!(
            is_read,
            Capacity,
            "every group is crowded: there are more defectives than the design was sized for"
        );
        scan::sift(self, passed.into_iter(), open, misses)
    }

    fn survivors_of(&self, outcomes: &Outcomes, misses: usize) -> Result<Vec<u64>> {
        match self.is_blinded(outcomes, misses)? {
            false => outcomes.list(|open| self.survivors(open, misses)),
            true if self.shape.n > MOST_SCANNED => Err(outcomes.too_many_unknown()),
            true => outcomes.list(|open| {
                let all = Vec::from_iter(0..self.shape.n as u64);
                let filter_open = open.slice(self.first_of_filter(), self.filter.tests())?;
                let passed = self.filter.sift(&all, &filter_open, misses as u64)?;
                scan::sift(self, passed.into_iter(), open, misses)
            }),
        }
    }

    fn decode(&self, outcomes: &Outcomes) -> Result<Recovery> {
        tolerant::decode(self, outcomes, self.request.errors())
    }
}
