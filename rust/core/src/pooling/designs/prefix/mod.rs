//! The prefix design and its Catalan-bounded decoder (Cheraghchi and Nakos, Algorithms 1 and 2,
//! Theorems 3.1 and 3.10).
//!
//! Items pass through a seeded bijection. For each bit of the result there is a table of tests into
//! which prefixes are hashed, and a few more tables hash whole items, to filter the leaves. Decoding
//! walks the tree and drops each prefix that is in a negative test. The walk misses no survivor, so
//! statuses are proved whatever the hashing; only the chance of a wrong `items` depends on it.
//!
//! Departures from the paper: tables are as small as lets the walk die out, the filter is short
//! because the set cover after it does the rest, and [`Hashing::Mixer`] takes several bits a level.

mod decode;
mod levels;
mod mixer;
mod plan;
mod polynomial;
mod tables;
mod windows;

pub use plan::Hashing;
use plan::PrefixPlan;

use crate::codec::{Reader, Writer};
use crate::hash::Permutation;
use crate::pooling::decoders::{self, Rule};
use crate::pooling::model::{
    Basis, Columns, Design, Guarantee, Outcomes, Recovery, Request, Shape, scan,
};
use crate::runtime::{Random, interrupt, memory};
use crate::{BitSet, Result};
use tables::{PrefixStage, TableHash};

/// The most items that [`Design::pool`] visits. It hashes each once, so it affords more than a scan.
const MAX_POOL_SCAN: u128 = 1 << 32;

/// A for-each design for any n up to 2⁶⁴. Its matrix is never stored.
pub struct Prefix {
    request: Request,
    shape: Shape,
    plan: PrefixPlan,
    stages: Vec<PrefixStage>,
    permutation: Permutation,
    hash: Box<dyn TableHash>,
}

impl Prefix {
    pub(crate) const KIND: &str = "Prefix";

    /// The design that recovers any one set of at most k items, except with chance delta.
    pub fn new(request: Request, hashing: Hashing) -> Result<Self> {
        let Request { n, k, tolerance, .. } = request.for_each_without_errors()?;
        Self::with_plan(request, PrefixPlan::new(n, k, tolerance.delta, hashing)?)
    }

    /// As [`Self::new`] with the mixer, but with wider tables to stay within the limit on splits.
    pub fn within_splits(request: Request) -> Result<Self> {
        let Request { n, k, tolerance, limits, .. } = request.for_each_without_errors()?;
        let plan = PrefixPlan::within(n, k, tolerance.delta, limits.splits);
        Self::with_plan(request, plan.ok_or_else(|| request.refusal("prefix design"))?)
    }

    /// The strongest design with the mixer within the limit on tests, whatever it can promise.
    pub fn filling(request: Request) -> Result<Self> {
        let Request { n, k, tolerance, limits, .. } = request.for_each_without_errors()?;
        Self::with_plan(request, PrefixPlan::filling(n, k, tolerance.delta, limits.tests)?)
    }

    fn with_plan(request: Request, plan: PrefixPlan) -> Result<Self> {
        let shape = request.shape(plan.tests())?;
        let k = request.k;
        let mut random = Random::new(request.seed, "prefix design");
        let permutation = Permutation::new(plan.layout.bits(), &mut random);
        let stages = tables::stages(&plan);
        let hash: Box<dyn TableHash> = match plan.hashing {
            Hashing::Mixer => Box::new(mixer::Mixer::new(&plan, &stages, &mut random)),
            Hashing::Polynomial | Hashing::Levels => {
                Box::new(polynomial::Polynomial::new(&plan, k, &mut random)?)
            }
        };
        Ok(Self { request, shape, plan, stages, permutation, hash })
    }

    pub(crate) fn read(from: &mut Reader<'_>) -> Result<Self> {
        let (n, k) = Shape::read_problem(from)?;
        let delta = from.get()?;
        let seed = from.get()?;
        let request = Request { seed, ..Request::new(n, k).with_delta(delta) }.for_random()?;
        Self::with_plan(request, PrefixPlan::read(from, n, k)?)
    }

    /// Whether it has too few tests for the delta that was asked for.
    fn is_undersized(&self) -> bool {
        self.plan.hashing == Hashing::Mixer
            && !self.plan.is_sized_for(self.request.k, self.request.tolerance.delta)
    }

    fn images(&self, items: &[u64]) -> Result<Vec<u64>> {
        let mut images = memory::with_capacity(items.len(), "the items")?;
        images.extend(items.iter().map(|&item| self.permutation.apply(item)));
        Ok(images)
    }

    /// Calls `visit(table, first, tests)` with the test that each of `items[first..]` has in each
    /// table of `stages`, a batch of items at a time.
    fn visit_tests(
        &self,
        stages: &[PrefixStage],
        items: &[u64],
        mut visit: impl FnMut(usize, usize, &[u64]),
    ) -> Result<()> {
        let images = self.images(items)?;
        let batch = self.hash.batch();
        let mut tests = Vec::new();
        for stage in stages {
            for (first, images) in (0..).step_by(batch).zip(images.chunks(batch)) {
                if first % (1 << 16) == 0 && items.len() >= 1 << 14 {
                    interrupt::check()?;
                }
                let row = self.hash.tests(stage, images, &mut tests)?;
                for (table, tests) in stage.tables.clone().zip(tests.chunks(row)) {
                    visit(table, first, &tests[..images.len()]);
                }
            }
        }
        Ok(())
    }
}

impl Design for Prefix {
    kind_and_shape!();

    /// n − 1 and k (`u64`), delta (`f64`), the seed (`u64`), then the plan. Before version 3,
    /// the plan always met delta, and there was no hashing by levels.
    fn write(&self, out: &mut Writer) {
        if self.is_undersized() || self.plan.hashing == Hashing::Levels {
            out.needs_version(3);
        }
        self.shape.write_problem(out);
        out.put(self.request.tolerance.delta);
        out.put(self.request.seed);
        self.plan.write(out);
    }

    fn guarantee(&self) -> Guarantee {
        if self.is_undersized() {
            let left = self.request.guarantee_at(libm::log(self.plan.failure(self.request.k)));
            return Guarantee { basis: Basis::Modelled, ..left };
        }
        match self.plan.hashing {
            Hashing::Mixer => self.request.counted_guarantee(),
            Hashing::Polynomial | Hashing::Levels => self.request.guarantee(),
        }
    }

    fn parameters(&self) -> Vec<(&'static str, u64)> {
        let PrefixPlan { layout, buckets, filters, budget, independence, .. } = self.plan;
        let mut parameters = vec![
            ("seed", self.request.seed),
            ("root_bits", layout.root_bits().into()),
            ("bits_per_level", layout.stride().into()),
            ("tables", self.plan.tables() as u64),
            ("filter_tables", filters.into()),
            ("tests_per_table", buckets.into()),
            ("budget", budget),
        ];
        if independence > 0 {
            parameters.push(("independence", independence));
        }
        parameters
    }

    fn columns(&self, items: &[u64]) -> Result<Columns> {
        let weight = self.plan.tables();
        Columns::regular(items.len(), weight, |entries| {
            self.visit_tests(&self.stages, items, |table, first, tests| {
                let columns = entries[first * weight..].chunks_exact_mut(weight);
                for (column, &test) in columns.zip(tests) {
                    column[table] = test as u32;
                }
            })
        })
    }

    fn measure(&self, items: &[u64]) -> Result<BitSet> {
        // Setting a byte is one store, where setting a bit waits on the store before it.
        let mut flags = memory::filled(self.shape.tests, 0, "the outcomes")?;
        let marks = &mut flags[..];
        self.visit_tests(&self.stages, items, move |_, _, tests| {
            let (eights, rest) = tests.as_chunks::<8>();
            for eight in eights {
                eight.iter().for_each(|&test| marks[test as usize] = 1);
            }
            rest.iter().for_each(|&test| marks[test as usize] = 1);
        })?;
        BitSet::from_bytes(&flags)
    }

    fn pool(&self, test: usize) -> Result<Vec<u64>> {
        scan::check_scan_of(self.shape, MAX_POOL_SCAN)?;
        let table = test / self.plan.buckets as usize;
        let stage = self.stages.partition_point(|stage| stage.tables.end <= table);
        let mut pool = Vec::new();
        let mut all = 0..=self.shape.last_item();
        loop {
            let items: Vec<u64> = all.by_ref().take(1 << 16).collect();
            if items.is_empty() {
                return Ok(pool);
            }
            memory::reserve(&mut pool, items.len(), "the pool")?;
            self.visit_tests(&self.stages[stage..=stage], &items, |visited, first, tests| {
                if visited == table {
                    let held = items[first..].iter().zip(tests).filter(|(_, t)| **t == test as u64);
                    pool.extend(held.map(|(item, _)| item));
                }
            })?;
        }
    }

    fn survivors(&self, open: &BitSet, misses: usize) -> Result<Vec<u64>> {
        let leaves = match misses {
            0 => self.walk(open, |_, _| {})?,
            1 => self.walk_with_one_miss(open)?,
            _ => return scan::survivors(self, open, misses),
        };
        scan::check_survivors(self.shape, leaves.len())?;
        let items = leaves.into_iter().map(|leaf| self.permutation.invert(leaf));
        let mut items: Vec<u64> = items.filter(|&item| item <= self.shape.last_item()).collect();
        items.sort_unstable();
        Ok(items)
    }

    /// Looks only at the last tables, where nearly every defective is alone in some test.
    fn quick_definite(&self, outcomes: &Outcomes, survivors: &[u64]) -> Result<Vec<u64>> {
        // Each table halves the defectives that are left to the slower search.
        const TABLES: usize = 8;
        let late = self.plan.tables().saturating_sub(TABLES);
        let stages = &self.stages[self.stages.partition_point(|stage| stage.tables.end <= late)..];
        let first_table = stages[0].tables.start;
        let count = survivors.len();
        let first_test = first_table * self.plan.buckets as usize;

        let entries = (self.plan.tables() - first_table) * count;
        let mut held = memory::filled(entries, 0u32, "the survivors' tests")?;
        let mut load = memory::filled(self.shape.tests - first_test, 0u8, "the survivors' tests")?;
        self.visit_tests(stages, survivors, |table, first, tests| {
            let load = &mut load[..];
            let row = &mut held[(table - first_table) * count + first..];
            for (own, &test) in row.iter_mut().zip(tests) {
                let place = test as usize - first_test;
                *own = place as u32;
                load[place] = load[place].saturating_add(1);
            }
        })?;
        for test in outcomes.unknown().filter(|&test| test >= first_test) {
            load[test - first_test] = 0;
        }

        let mut alone = vec![false; count];
        for tests in held.chunks(count.max(1)) {
            for (alone, &place) in alone.iter_mut().zip(tests) {
                *alone |= load[place as usize] == 1;
            }
        }
        Ok(survivors.iter().zip(alone).filter_map(|(&item, alone)| alone.then_some(item)).collect())
    }

    fn decode(&self, outcomes: &Outcomes) -> Result<Recovery> {
        decoders::decode(self, outcomes, Rule::Best)
    }
}
