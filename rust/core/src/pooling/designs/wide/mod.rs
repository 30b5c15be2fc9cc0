//! A prefix design with wide levels, near the counting bound. It is not in the papers.
//!
//! The last bits of an item need about log₂(k/δ) tests in any case, or the item could hide behind the
//! other defectives. Here those tests also pay for a last level of as many bits. A [`ring`] makes that
//! affordable, since one pass over some [`windows`] of the outcomes lists 512 children at once. The
//! last level may begin with a *gate*: a ring that ignores the low bits, and so skips most windows.
//!
//! Too many prefixes pass their tests for a plain walk to die out, so a [`search`] follows them by
//! sum-product. The chance of failure is modelled by [`sizing`] and measured, not proved. Nothing is
//! "exact" unless the outcomes leave so few survivors that the plain walk can list them all.

mod decode;
mod layer;
mod pace;
mod plan;
mod ring;
mod risk;
mod rivals;
mod search;
mod settle;
mod sizing;
mod windows;

use libm::{exp2, pow};

use super::keys::Keys;
use crate::codec::{Reader, Writer};
use crate::pooling::decoders::{self, Rule, union};
use crate::pooling::model::{
    Basis, Columns, Design, Guarantee, Optimize, Outcomes, Recovery, Request, Shape, scan,
};
use crate::runtime::{Random, interrupt, memory};
use crate::simd::{FLOAT_LANES, Places};
use crate::tree::{self, Effort, Level};
use crate::{BitSet, Error, Promise, Result, dispatch, ensure};
use pace::Budget;
use plan::WidePlan;
use ring::Ring;
use windows::{RingNode, Windows};

/// The plain walk is tried if it would meet at most this many prefixes for each defective and ring.
const PLAIN_WIDTH: f64 = 32.0;

/// It may leave this many false leaves, and one for each defective. A fit to more can take long.
const PLAIN_LEAVES: usize = 64;

/// The largest k at which failures have been counted.
const MOST_COUNTED: u64 = 1000;

/// The batches of items between two looks for Ctrl-C.
const BATCHES_PER_CHECK: usize = 1 << 8;

/// A for-each design near the counting bound, with or without noise, for any n up to 2⁶⁴.
#[derive(Debug, Clone)]
pub struct WidePrefix {
    request: Request,
    shape: Shape,
    keys: Keys,
    rings: Vec<Ring>,
    /// Whether the last ring but one is a gate.
    is_gated: bool,
}

impl WidePrefix {
    pub(crate) const KIND: &str = "WidePrefix";

    /// The design that recovers any one set of at most k items. The request has to optimize for
    /// "balanced" or for "tests".
    pub fn new(request: Request) -> Result<Self> {
        let request = Self::checked(request)?;
        Self::build(request, &sizing::best(request)?)
    }

    fn checked(request: Request) -> Result<Request> {
        let is_plain = request.promise == Promise::ForEach && request.errors().total() == 0;
        ensure!(is_plain, Invalid, "this design is for any one set, and for random flips only");
        ensure!(request.optimize != Optimize::Speed, Invalid, "this design is not for speed");
        let request = request.for_random()?;
        sizing::check_range(request)?;
        Ok(request)
    }

    fn build(request: Request, plan: &WidePlan) -> Result<Self> {
        plan.check(request)?;
        let shape = request.shape(plan.tests().into())?;
        let mut random = Random::new(request.seed, "wide prefix design");
        let keys = Keys::new(request.n, &mut random);
        let mut rings = Vec::new();
        let mut first = 0;
        for (index, (&sizes, stride)) in plan.rings.iter().zip(plan.strides(request)).enumerate() {
            let shift = sizes.shift;
            let level = Level { index, stride, depth: request.bits() - shift, shift };
            rings.push(Ring::new(level, sizes, first, shape.last_item(), &mut random));
            first += sizes.tests;
        }
        Ok(Self { request, shape, keys, rings, is_gated: plan.is_gated })
    }

    pub(crate) fn read(from: &mut Reader<'_>) -> Result<Self> {
        let request = Request::read(from)?;
        let seed = from.get()?;
        let tag: u8 = from.get()?;
        let Some(&optimize) = Optimize::ALL.get(usize::from(tag)) else {
            return Err(Error::Invalid(format!("it has no aim of kind {tag}")));
        };
        Self::build(Self::checked(Request { seed, optimize, ..request })?, &WidePlan::read(from)?)
    }

    /// The rings of each layer of a search. A gate goes with the ring after it.
    fn layers(&self) -> impl Iterator<Item = &[Ring]> {
        let last = if self.is_gated { 2 } else { 1 };
        let (levels, last) = self.rings.split_at(self.rings.len() - last);
        levels.chunks(1).chain([last])
    }

    fn weight(&self) -> usize {
        self.rings.iter().map(Ring::weight).sum()
    }

    /// Shows `visit` the tests of `items` in each ring, a batch at a time, with the number of lanes
    /// that are not padding.
    #[inline(always)]
    fn locate(&self, items: &[u64], mut visit: impl FnMut(&[Places], usize)) -> Result<()> {
        let keys = self.keys.of(items)?;
        let mut places = vec![Places::default(); self.weight()];
        for keys in keys.chunks(BATCHES_PER_CHECK * FLOAT_LANES) {
            interrupt::check()?;
            dispatch!(_simd => for (batch, len) in ring::batches(keys) {
                let mut rest = &mut places[..];
                for ring in &self.rings {
                    ring.locate(&batch, ring.level.shift, rest);
                    rest = &mut rest[ring.weight()..];
                }
                visit(&places, len);
            });
        }
        Ok(())
    }

    /// Whether the share of open tests promises a short plain walk, with few false leaves.
    fn has_few_survivors(&self, open: &BitSet) -> bool {
        let k = self.request.k as f64;
        // It counts the false prefixes, of which each defective starts new ones.
        let mut alive = 1.0;
        let mut most = 0.0f64;
        for ring in &self.rings {
            let tests = ring.tests();
            let share = open.count_in(tests.start, tests.len()) as f64 / tests.len() as f64;
            let children = (alive + k) * exp2(ring.level.stride.into()) - k;
            alive = children.min(ring.last_prefix as f64 + 1.0) * pow(share, ring.weight() as f64);
            most = most.max(alive);
        }
        most <= PLAIN_WIDTH * k + 1024.0 && alive <= k / 2.0 + PLAIN_LEAVES as f64
    }

    /// The answer from all the survivors, if they are few enough to list and to fit.
    fn decode_plainly(&self, outcomes: &Outcomes) -> Result<Option<Recovery>> {
        if !self.request.tolerance.noise.is_none() || !self.has_few_survivors(outcomes.open()) {
            return Ok(None);
        }
        let survivors = self.walk(0, &[0], outcomes.open(), 0)?.len();
        if survivors > 2 * self.shape.most_items() + PLAIN_LEAVES {
            return Ok(None);
        }
        decoders::decode(self, outcomes, Rule::Best).map(Some)
    }

    /// Whether a plain answer may have failed for want of work. Where no survivor is definite, the
    /// search for a small cover can give up. And the items that miss a test can be too many to list.
    fn may_do_better(&self, plain: &Recovery) -> bool {
        let lacks_an_item = plain.unexplained.len() > self.weight() / 4;
        plain.items.len() > self.shape.most_items() || lacks_an_item
    }

    /// The answer of a search, if that comes closer than the `plain` one.
    fn improved(&self, outcomes: &Outcomes, plain: Recovery) -> Result<Recovery> {
        let found = match decode::decode(self, outcomes) {
            Err(Error::Capacity(_)) => return Ok(plain),
            found => found?,
        };
        let faults = |answer: &Recovery| {
            let too_many = answer.items.len().saturating_sub(self.shape.most_items());
            too_many * self.weight() / 4 + answer.unexplained.len()
        };
        if faults(&found) >= faults(&plain) {
            return Ok(plain);
        }
        let possible = union(&found.possible, plain.possible);
        Ok(Recovery { possible, ..decode::doubted(found) })
    }

    /// The keys that are in at most `misses` tests outside `open`, from the ring at `top` down.
    /// `roots` are their prefixes in the ring above that.
    fn walk(&self, top: usize, roots: &[u64], open: &BitSet, misses: usize) -> Result<Vec<u64>> {
        let rings = &self.rings[top..];
        let mut budget = Budget::new(self.request.k);
        // Points saturate at their lowest value, so that one must not pass.
        let lives = i8::try_from(misses).map_err(|_| Error::Capacity(budget.refusal()))?;
        let lay_out = if misses == 0 { Windows::of_open } else { Windows::of_misses };
        let windows: Vec<Windows> =
            rings.iter().map(|ring| lay_out(ring, open)).collect::<Result<_>>()?;
        let most = budget.bytes() / size_of::<RingNode>() / 4;
        let effort = Effort { budget: most as u64, batch: 256 };
        let levels = rings.iter().map(|ring| ring.level);
        let roots =
            roots.iter().map(|&prefix| RingNode { prefix, origin: 0, spare: lives }).collect();
        let leaves = tree::walk(levels, roots, effort, |level, parents, children| {
            let ring = &self.rings[level.index];
            let work = pace::listing_work(ring.sizes, level.stride, misses > 0);
            budget.spend(work * parents.len() as u64)?;
            windows[level.index - top].list(ring, parents, most, children)
        })?;
        let mut keys = memory::with_capacity(leaves.len(), "the survivors")?;
        keys.extend(leaves.iter().map(|leaf| leaf.prefix));
        Ok(keys)
    }
}

impl Design for WidePrefix {
    kind_and_shape!();

    /// The request, the seed (`u64`), what it optimizes (`u8`) and the [`WidePlan`].
    fn write(&self, out: &mut Writer) {
        self.request.write(out);
        out.put(self.request.seed);
        out.put(self.request.optimize as u8);
        let rings = self.rings.iter().map(|ring| ring.sizes).collect();
        WidePlan { rings, is_gated: self.is_gated }.write(out);
    }

    fn guarantee(&self) -> Guarantee {
        let counted = self.request.counted_guarantee();
        if self.request.k > MOST_COUNTED {
            return Guarantee { basis: Basis::Modelled, ..counted };
        }
        counted
    }

    fn parameters(&self) -> Vec<(&'static str, u64)> {
        let layers = Vec::from_iter(self.layers());
        let last = layers[layers.len() - 1][0].level;
        vec![
            ("seed", self.request.seed),
            ("levels", layers.len() as u64),
            ("last_level_bits", (last.stride + last.shift).into()),
            ("splits", self.weight() as u64),
        ]
    }

    fn columns(&self, items: &[u64]) -> Result<Columns> {
        let weight = self.weight();
        Columns::regular(items.len(), weight, |tests| {
            let mut columns = tests.chunks_exact_mut(weight);
            self.locate(items, |places, len| {
                for (lane, mut column) in (0..len).zip(&mut columns) {
                    column.iter_mut().zip(places).for_each(|(test, row)| *test = row[lane]);
                    for ring in &self.rings {
                        let (own, rest) = column.split_at_mut(ring.weight());
                        column = rest;
                        // The tests that went round the end of the ring belong first.
                        if own[own.len() - 1] < own[0] {
                            own.sort_unstable();
                        }
                    }
                }
            })
        })
    }

    fn measure(&self, items: &[u64]) -> Result<BitSet> {
        let mut outcomes = BitSet::new(self.shape.tests)?;
        self.locate(items, |places, len| {
            for row in places {
                row[..len].iter().for_each(|&test| outcomes.set(test as usize));
            }
        })?;
        Ok(outcomes)
    }

    fn survivors(&self, open: &BitSet, misses: usize) -> Result<Vec<u64>> {
        let keys = self.walk(0, &[0], open, misses).map_err(|error| {
            let why = "this design leaves too many survivors to list: use its own decoder";
            if let Error::Capacity(_) = error { Error::Capacity(why.into()) } else { error }
        })?;
        scan::check_survivors(self.shape, keys.len())?;
        Ok(self.keys.items(keys))
    }

    fn drops_survivors(&self, outcomes: &Outcomes) -> bool {
        self.request.tolerance.noise.is_none() && !self.has_few_survivors(outcomes.open())
    }

    fn decode(&self, outcomes: &Outcomes) -> Result<Recovery> {
        let plain = match self.decode_plainly(outcomes) {
            Ok(None) | Err(Error::Capacity(_)) => return decode::decode(self, outcomes),
            Ok(Some(plain)) => plain,
            Err(error) => return Err(error),
        };
        if self.may_do_better(&plain) { self.improved(outcomes, plain) } else { Ok(plain) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::on_each_backend;

    #[test]
    fn the_walk_lists_what_a_scan_does() {
        on_each_backend(|| {
            for (n, k) in [(1, 1), (700, 2), (40_001, 4), (300_000, 9)] {
                let request = Request { optimize: Optimize::Balanced, ..Request::new(n, k) };
                let design = WidePrefix::new(request).unwrap();
                let items = Vec::from_iter((0..k).map(|item| n as u64 - 1 - 7 * item));
                let open = design.measure(&items).unwrap();
                for misses in 0..3 {
                    let scanned = scan::survivors(&design, &open, misses);
                    assert_eq!(design.survivors(&open, misses), scanned);
                }
            }
        });
    }
}
