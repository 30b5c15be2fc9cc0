//! A sketch made of integer counters, each a sum of weights with signs.
//!
//! The counters depend only on the net count of each key. So any split, order or merge of the same
//! updates gives the same bytes, whatever the backend and the number of threads.

use std::ops::Range;
use std::sync::Arc;

use super::counters::{self, Counters, LIMIT, MAX_COUNTERS};
use super::repeats::Repeats;
use super::sink::Sink;
use super::table::Space;
use super::{Pace, Sketch};
use crate::codec::{Reader, Stored, Writer};
use crate::runtime::{interrupt, memory, threads};
use crate::sketches::keys::{Arguments, Block, Keys, Rows, for_each_block};
use crate::{Result, ensure};

/// Rows go through the tables this many at a time: enough to pay for bringing a table into the
/// first-level cache, and few enough to stay there beside it.
pub const BLOCK_ROWS: usize = 2048;

/// The most additions that a buffered row may have to wait for: about a millisecond.
const BUFFER_ADDITIONS: usize = 1 << 18;

/// The most additions that are made in place: a third of a second if each misses every cache.
const IN_PLACE_ADDITIONS: usize = 1 << 24;

/// The fewest additions that are worth a thread.
const JOB_ADDITIONS: usize = 1 << 20;

/// The most counters that the threads of one call may hold between them: 1 GiB.
const JOB_COUNTERS: usize = 1 << 27;

/// Which counters each key touches. It is fixed by the arguments and the sizes.
pub trait CounterPlan: Send + Sync + 'static {
    /// Whether weights enter the tables with random signs.
    fn is_signed(&self) -> bool;

    /// How keys are encoded.
    fn keys(&self) -> &Keys;

    /// The arguments, apart from those of the keys.
    fn arguments(&self) -> Arguments;

    /// The counters.
    fn space(&self) -> &Space;

    /// The number of stages in adding a block, and the rows that make one worth while, if it is
    /// slow to add few rows.
    fn stages(&self) -> Option<(usize, usize)> {
        None
    }

    /// Does one stage of adding a block. If it fails, it has added nothing.
    fn add(&self, block: &Block, stage: usize, sink: &mut Sink<'_>) -> Result<()>;

    /// The bytes that it holds, if they matter beside the counters.
    fn nbytes(&self) -> usize {
        0
    }

    /// Writes the arguments and the sizes.
    fn write(&self, out: &mut Writer);
}

/// A [`CounterPlan`] as it is stored. This is apart so that the rest can be called through a
/// reference, and adding rows is compiled once for all sketches.
pub trait StoredPlan: CounterPlan + Sized {
    /// The name of the sketch.
    const KIND: &'static str;

    /// Reads what [`CounterPlan::write`] wrote. It may call for no more than the `counters` that
    /// are stored.
    fn read(from: &mut Reader<'_>, counters: usize) -> Result<Self>;
}

/// The counters of a sketch, and the plan that says which of them each key touches.
pub struct Linear<P> {
    pub(crate) plan: Arc<P>,
    pub(crate) counters: Counters,
}

impl<P: StoredPlan> Linear<P> {
    pub(crate) fn of(plan: P) -> Result<Self> {
        Ok(Self { counters: Counters::new(plan.space().used())?, plan: Arc::new(plan) })
    }

    /// The sum of all weights.
    pub(crate) fn sum(&self) -> i64 {
        self.counters.values()[0]
    }

    /// `other` as this type, if it has the same sizes as well as the same arguments.
    pub(crate) fn alike<'a>(&self, other: &'a dyn Sketch) -> Result<&'a Self> {
        (self as &dyn Sketch).check_alike(other)?;
        let other: &Self = other.downcast()?;
        let sizes = |sketch: &Self| crate::codec::seal(P::KIND, |out| sketch.plan.write(out));
        ensure!(
            Arc::ptr_eq(&self.plan, &other.plan) || sizes(self)? == sizes(other)?,
            Invalid,
            "the sketches cannot be combined: their tables have different sizes"
        );
        Ok(other)
    }

    /// Refuses counts that cannot all be non-negative. `advice` ends the error.
    pub(crate) fn check_nonnegative(&self, advice: &str) -> Result<()> {
        ensure!(
            self.counters.are_nonnegative(),
            Invalid,
            "a counter is negative, so some key was deleted more often than it was inserted. {} \
             needs counts that stay non-negative{advice}",
            P::KIND
        );
        Ok(())
    }

    /// What `answer` appends for each block of `rows`.
    pub(crate) fn answers<T>(
        &self,
        rows: &dyn Rows,
        mut answer: impl FnMut(&[u64], &mut Vec<T>) -> Result<()>,
    ) -> Result<Vec<T>> {
        let mut answers = memory::with_capacity(rows.count(), "the answers")?;
        for_each_block(rows, 0..rows.count(), self.plan.keys(), |block| {
            interrupt::check()?;
            answer(&block.ids, &mut answers)
        })?;
        Ok(answers)
    }
}

/// The most counters that one row touches.
fn additions(plan: &dyn CounterPlan) -> usize {
    plan.space().tables().len().max(1)
}

/// The counters of `rows` modulo 2⁶⁴, with each weight divided by `divisor`, and their mass.
/// `zeroed` is a set of counters to use, or is empty.
fn wrapped(
    plan: &dyn CounterPlan,
    rows: &dyn Rows,
    divisor: i64,
    zeroed: Vec<i64>,
) -> Result<(Vec<i64>, u64)> {
    let count = rows.count();
    let len = plan.space().used();
    let worth_while = count.saturating_mul(additions(plan)) / JOB_ADDITIONS.max(4 * len);
    // A plan that works in stages has a hash that uses the threads itself.
    let most = if plan.stages().is_some() { 1 } else { threads::count() };
    let jobs = most.min(worth_while).min(JOB_COUNTERS / len).max(1);
    let share = count.div_ceil(jobs);
    // The first job takes the counters that were given, and the others make their own.
    let mut zeroed = Some(zeroed);
    let job = |job: usize| {
        let range = job * share..count.min((job + 1) * share);
        (range, zeroed.take())
    };
    let parts = threads::map((0..jobs).map(job).collect(), |(range, zeroed)| {
        let zeroed = zeroed.filter(|values| !values.is_empty());
        let mut values = zeroed.map_or_else(|| counters::zeros(len), Ok)?;
        let mass = ingest(plan, rows, range, divisor, &mut values)?;
        Ok((values, mass))
    })?;
    let sum = parts.into_iter().reduce(|(mut values, mass), (more, more_mass)| {
        counters::combine(&mut values, &more, false);
        (values, mass.saturating_add(more_mass))
    });
    Ok(sum.unwrap_or_default())
}

fn add_stage(
    plan: &dyn CounterPlan,
    block: &Block,
    stage: usize,
    sink: &mut Sink<'_>,
) -> Result<()> {
    plan.add(block, stage, sink)?;
    if stage == 0 {
        sink.add_total(block.total());
    }
    Ok(())
}

/// Adds a range of rows to `values`, and returns their mass.
fn ingest(
    plan: &dyn CounterPlan,
    rows: &dyn Rows,
    range: Range<usize>,
    divisor: i64,
    values: &mut [i64],
) -> Result<u64> {
    let (stages, block_rows) = plan.stages().unwrap_or((1, BLOCK_ROWS));
    let mut sink = Sink::staged(values, plan.is_signed())?;
    let mut add = |block: &Block| {
        interrupt::check()?;
        if stages == 1 {
            return block.by_weight(plan.keys(), |part| add_stage(plan, part, 0, &mut sink));
        }
        (0..stages).try_for_each(|stage| {
            interrupt::check()?;
            add_stage(plan, block, stage, &mut sink)
        })
    };
    let mut repeats = Repeats::new(*plan.keys(), range.len());
    let mut rest = Block::default();
    let mut mass = 0u64;
    for_each_block(rows, range, plan.keys(), |block| {
        if divisor != 1 {
            block.weights.resize(block.ids.len(), 1);
            block.weights.iter_mut().for_each(|weight| *weight /= divisor);
        }
        mass = mass.saturating_add(block.mass());
        repeats.filter(block, &mut rest)?;
        if rest.ids.len() >= block_rows {
            add(&rest)?;
            rest.clear();
        }
        if repeats.is_due() { add(&repeats.drain()?) } else { Ok(()) }
    })?;
    add(&rest)?;
    add(&repeats.drain()?)?;
    sink.spill();
    Ok(mass)
}

impl<P: StoredPlan> Sketch for Linear<P> {
    fn keys(&self) -> &Keys {
        self.plan.keys()
    }

    fn arguments(&self) -> Arguments {
        [self.plan.arguments(), self.plan.keys().arguments()].concat()
    }

    fn pace(&self) -> Pace {
        if let Some((stages, buffer)) = self.plan.stages() {
            return Pace { buffer, stages, in_place: buffer };
        }
        let buffer = (BUFFER_ADDITIONS / additions(&*self.plan)).clamp(1, BLOCK_ROWS / 2);
        // A sketch of its own costs a batch a few passes over the counters.
        let most = (4 * self.plan.space().used()).min(IN_PLACE_ADDITIONS);
        Pace { buffer, stages: 1, in_place: (most / additions(&*self.plan)).max(buffer) }
    }

    fn room(&self) -> u64 {
        self.counters.room()
    }

    fn add(&mut self, block: &Block, stage: usize) -> Result<()> {
        let mut sink = Sink::direct(self.counters.values_mut(), self.plan.is_signed());
        add_stage(&*self.plan, block, stage, &mut sink)?;
        if stage == 0 {
            self.counters.allow(block.mass());
        }
        if self.plan.is_signed() || block.weights.iter().any(|&weight| weight < 0) {
            self.counters.may_have_fallen();
        }
        Ok(())
    }

    fn absorb(&mut self, rows: &dyn Rows) -> Result<()> {
        let zeroed = self.counters.take();
        let (values, mass) = wrapped(&*self.plan, rows, 1, zeroed)?;
        if mass > LIMIT {
            let (high, _) = wrapped(&*self.plan, rows, 1 << 32, Vec::new())?;
            counters::check_unwrapped(&values, &high, rows.count())?;
        }
        self.counters = Counters::of(values)?;
        Ok(())
    }

    fn merge(&mut self, other: &dyn Sketch, subtract: bool) -> Result<()> {
        self.counters.merge(&self.alike(other)?.counters, subtract)
    }

    fn equals(&self, other: &dyn Sketch) -> bool {
        self.alike(other).is_ok_and(|other| self.counters.values() == other.counters.values())
    }

    fn empty(&self) -> Result<Box<dyn Sketch>> {
        let counters = Counters::new(self.plan.space().used())?;
        Ok(Box::new(Self { plan: self.plan.clone(), counters }))
    }

    fn copy(&self) -> Result<Box<dyn Sketch>> {
        Ok(Box::new(Self { plan: self.plan.clone(), counters: self.counters.copy()? }))
    }

    fn nbytes(&self) -> usize {
        size_of_val(self.counters.values()) + self.plan.nbytes()
    }

    fn stored(&self) -> Result<Vec<u8>> {
        self.to_bytes()
    }

    fn total(&self) -> Option<i64> {
        Some(self.sum())
    }
}

impl<P: StoredPlan> Stored for Linear<P> {
    const KIND: &'static str = P::KIND;

    /// The counters, packed: the sum of all weights, and each table in the order that the plan gives.
    /// Then what the plan writes. Version 1 has the plan first, and then each counter as an i64.
    fn write(&self, out: &mut Writer) {
        out.needs_version(2);
        out.packed(self.counters.values());
        self.plan.write(out);
    }

    fn read(from: &mut Reader<'_>) -> Result<Self> {
        let packed = if from.version() > 1 { Some(from.packed(MAX_COUNTERS)?) } else { None };
        let stored = packed.as_ref().map_or(from.remaining() / 8, |packed| packed.count);
        let plan = P::read(from, stored)?;
        let values = match packed {
            Some(packed) => {
                ensure!(stored == plan.space().used(), Invalid, "it has counters to spare");
                packed.unpack()?
            }
            None => from.numbers(plan.space().used())?,
        };
        Ok(Self { plan: Arc::new(plan), counters: Counters::of(values)? })
    }
}
