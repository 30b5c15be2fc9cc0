//! The designs that keep a promise within caps on pools and splits.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use super::{LONG_WORK, QUICK_WORK, explicit, offered, offers, scan_work};
use crate::pooling::designs::{Blocks, ConstantColumn};
use crate::pooling::model::{Design, Limits, MAX_TESTS, Optimize, Request, load};
use crate::runtime::sort_by_rank;
use crate::{Promise, Result};

/// Smaller blocks do not have smaller pools in exact proportion, so their count is corrected.
const BLOCK_ATTEMPTS: usize = 4;

/// The designs for one request under any caps. What does not depend on those is worked out once.
pub struct Selection {
    pub request: Request,
    /// With the fewest tests first.
    hashed: Vec<Rc<Hashed>>,
    /// Those that were sized for the caps that were last asked about.
    capped: RefCell<Capped>,
}

/// The hashed designs that are sized for some caps.
struct Capped {
    caps: Limits,
    designs: Vec<Rc<Hashed>>,
}

/// A design, and its load once that has been asked for.
struct Hashed {
    design: Arc<dyn Design>,
    splits: Cell<Option<u64>>,
    pool: Cell<Option<u128>>,
}

fn remembered<T: Copy>(cell: &Cell<Option<T>>, find: impl FnOnce() -> Result<T>) -> Result<T> {
    if let Some(value) = cell.get() {
        return Ok(value);
    }
    let value = find()?;
    cell.set(Some(value));
    Ok(value)
}

impl Hashed {
    fn all(designs: Vec<Arc<dyn Design>>) -> Vec<Rc<Self>> {
        let unmeasured = |design| Rc::new(Self { design, splits: None.into(), pool: None.into() });
        designs.into_iter().map(unmeasured).collect()
    }

    fn tests(&self) -> u128 {
        self.design.shape().tests as u128
    }

    fn splits(&self) -> Result<u64> {
        remembered(&self.splits, || load::splits(&*self.design))
    }

    /// How many times too large its pools are, rounded up.
    fn excess(&self, caps: Limits) -> Result<u128> {
        if caps.pool >= self.design.shape().n {
            return Ok(1);
        }
        let pool = remembered(&self.pool, || load::measure(&*self.design).map(|(pool, _)| pool))?;
        Ok(pool.div_ceil(caps.pool))
    }

    fn fits(&self, caps: Limits) -> Result<bool> {
        // The fullest pool is no smaller than the mean, which is known without counting.
        let entries = self.design.shape().n * u128::from(self.splits()?);
        Ok(entries <= caps.pool.saturating_mul(self.tests()) && self.excess(caps)? == 1)
    }
}

impl Selection {
    pub fn new(request: Request) -> Result<Self> {
        let hashed = Hashed::all(offers::designs(request.for_random()?)?);
        let capped = Capped { caps: Limits::NONE, designs: Vec::new() };
        Ok(Self { request, hashed, capped: capped.into() })
    }

    /// The designs within `caps`, best first. With `only_better`, most may be left out.
    pub fn designs(&self, mut caps: Limits, only_better: bool) -> Result<Vec<Arc<dyn Design>>> {
        let Request { n, promise, optimize, .. } = self.request;
        let hashed = self.hashed(caps, if only_better { 1 } else { usize::MAX }, Hashed::fits)?;
        if let Some(best) = hashed.first().filter(|_| only_better) {
            caps.tests = best.tests() as u64;
        }
        // Under a cap a slower design may take a fraction of the tests.
        let is_capped =
            hashed.first().is_none_or(|best| best.tests() > 5 * self.hashed[0].tests() / 4);
        let is_patient = is_capped
            || optimize == Optimize::Tests
            || (promise != Promise::ForEach && n <= LONG_WORK);
        let work = if is_patient { LONG_WORK } else { QUICK_WORK };
        caps.work = work as f64;

        // Of designs with equal tests the first wins, so those with stronger promises come first.
        let mut found = explicit::designs(self.within(caps), only_better)?;
        if (n <= work || hashed.is_empty())
            && let Some(scanned) = offered(ConstantColumn::new(self.within(caps)))?
            && (hashed.is_empty() || scan_work(self.request, &*scanned)? <= work)
        {
            found.push(scanned);
        }
        if is_capped && n > LONG_WORK {
            let sizes = found.iter().map(|design| design.shape().tests as u128);
            let to_beat = sizes.chain(hashed.iter().map(|hashed| hashed.tests())).min();
            found.extend(self.in_blocks(caps, to_beat.unwrap_or(MAX_TESTS))?);
        }
        found.extend(hashed.iter().map(|hashed| hashed.design.clone()));
        sort_by_rank(&mut found, |design| design.shape().tests as i64);
        Ok(found)
    }

    /// Whether [`Self::designs`] has any, but quicker. It is a guess only where that takes blocks.
    pub fn seems_to_fit(&self, caps: Limits) -> Result<bool> {
        let patient = self.within(Limits { work: LONG_WORK as f64, ..caps });
        if !explicit::designs(patient, true)?.is_empty()
            || offered(ConstantColumn::new(self.within(caps)))?.is_some()
            || !self.hashed(caps, 1, Hashed::fits)?.is_empty()
        {
            return Ok(true);
        }
        let block = self.block(caps)?.filter(|_| self.request.n > LONG_WORK);
        block.map_or(Ok(false), |block| Ok(block.excess(caps)? * block.tests() <= MAX_TESTS))
    }

    fn within(&self, limits: Limits) -> Request {
        Request { limits, ..self.request }
    }

    /// The hashed designs that are sized for `caps`.
    fn capped(&self, caps: Limits) -> Result<Vec<Rc<Hashed>>> {
        let caps = Limits { pool: caps.pool, splits: caps.splits, ..Limits::NONE };
        let mut last = self.capped.borrow_mut();
        if last.caps != caps {
            let designs = Hashed::all(offers::capped(self.within(caps))?);
            *last = Capped { caps, designs };
        }
        Ok(last.designs.clone())
    }

    /// The first `count` hashed designs that are within the cap on splits, and `wanted`.
    fn hashed(
        &self,
        caps: Limits,
        count: usize,
        wanted: fn(&Hashed, Limits) -> Result<bool>,
    ) -> Result<Vec<Rc<Hashed>>> {
        // Every item is in a test for each wrong outcome, and one more.
        let count = if caps.splits > self.request.errors().total() { count } else { 0 };
        let mut all = self.hashed.clone();
        let mut found = Vec::new();
        if let Some(best) = self.hashed.first().filter(|_| count > 0)
            && (best.splits()? > caps.splits || !wanted(best, caps)?)
        {
            all.extend(self.capped(caps)?);
            sort_by_rank(&mut all, |hashed| hashed.tests() as i64);
        }
        for hashed in all {
            if found.len() < count && hashed.splits()? <= caps.splits && wanted(&hashed, caps)? {
                found.push(hashed);
            }
        }
        Ok(found)
    }

    /// The best hashed design within the cap on splits, whatever its pools.
    fn block(&self, caps: Limits) -> Result<Option<Rc<Hashed>>> {
        Ok(self.hashed(caps, 1, |_, _| Ok(true))?.pop())
    }

    /// A hashed design repeated on blocks of items, if that brings its pools down in time.
    fn in_blocks(&self, caps: Limits, most_tests: u128) -> Result<Option<Arc<dyn Design>>> {
        let Request { n, k, promise, tolerance, .. } = self.request;
        // Lists would add up over the blocks.
        let promise = if promise == Promise::List { Promise::ForAll } else { promise };
        let mut count = 1;
        let mut smaller = None;
        for _ in 0..=BLOCK_ATTEMPTS {
            let block = smaller.as_ref().unwrap_or(self).block(caps)?;
            let Some(block) = block.filter(|block| count * block.tests() <= most_tests) else {
                break;
            };
            count = match block.excess(caps)? {
                1 if count == 1 => break,
                1 => return offered(Blocks::new(n, block.design.clone(), 0.0)),
                2 if count > 1 => count + count / 4 + 1,
                excess => count * excess,
            };
            let n = n.div_ceil(count);
            let delta = tolerance.delta / count as f64;
            if n < k.into() || delta == 0.0 {
                break;
            }
            smaller = Some(Self::new(Request { n, promise, ..self.request }.with_delta(delta))?);
        }
        Ok(None)
    }
}
