//! The hashed designs that keep a promise, whatever their pools and splits come to.

use std::sync::Arc;

use super::{LONG_WORK, QUICK_WORK, offered, scan_work};
use crate::pooling::designs::{
    Grouped, Hashing, Layered, NoisyPrefix, Prefix, SoftPrefix, WidePrefix,
};
use crate::pooling::model::{Design, Limits, Optimize, Request};
use crate::runtime::sort_by_rank;
use crate::{Promise, Result};

/// With right outcomes `Prefix` is smaller than any sieve, unless delta is far below this.
const TINY_DELTA: f64 = 1e-9;

/// The bits that each level of an explicit sieve adds.
const EXPLICIT_STRIDE: u32 = 8;

/// Up to this many items under noise, belief propagation is as quick as any other decoder.
const MOST_BELIEVED: u128 = 1 << 20;

fn soft(request: Request) -> Result<Option<Arc<dyn Design>>> {
    let is_quick = !request.tolerance.noise.is_none() && request.n <= MOST_BELIEVED;
    if is_quick || request.optimize == Optimize::Tests {
        offered(SoftPrefix::new(request))
    } else {
        Ok(None)
    }
}

/// The smallest wide design that is no slower than `request` allows.
fn wide(request: Request) -> Result<Option<Arc<dyn Design>>> {
    let mut found = Vec::new();
    for optimize in [Optimize::Balanced, Optimize::Tests] {
        if optimize <= request.optimize {
            found.extend(offered(WidePrefix::new(Request { optimize, ..request }))?);
        }
    }
    Ok(found.into_iter().min_by_key(|design| design.shape().tests))
}

/// The designs that are sized for the limits of `request`. Their pools may still be too large.
pub fn capped(request: Request) -> Result<Vec<Arc<dyn Design>>> {
    let mut found = Vec::new();
    if request.limits.splits < Limits::NONE.splits {
        found.extend(offered(Prefix::within_splits(request))?);
        found.extend(offered(Layered::within_splits(request))?);
        if request.promise == Promise::List {
            let for_all = Request { promise: Promise::ForAll, ..request };
            found.extend(offered(Layered::within_splits(for_all))?);
        }
    }
    found.extend(soft(request)?);
    Ok(found)
}

/// The designs for `request` without its limits, with the fewest tests first.
pub fn designs(request: Request) -> Result<Vec<Arc<dyn Design>>> {
    let request = Request { limits: Limits::NONE, ..request };
    let Request { n, promise, tolerance, .. } = request;
    let for_each = promise == Promise::ForEach;
    let mut found = Vec::from_iter(offered(Prefix::new(request, Hashing::Mixer))?);
    found.extend(soft(request)?);
    found.extend(wide(request)?);
    if for_each && tolerance.is_none() && tolerance.delta >= TINY_DELTA {
        sort_by_rank(&mut found, |design| design.shape().tests as i64);
        return Ok(found);
    }
    if for_each && !tolerance.noise.is_none() {
        found.extend(offered(NoisyPrefix::new(request))?);
    }
    if promise != Promise::ForAll {
        found.extend(offered(Layered::new(request, None))?);
    }
    let scanned = if n <= LONG_WORK { offered(Layered::scanned(request))? } else { None };
    let work = scanned.as_ref().map_or(Ok(0), |design| scan_work(request, &**design))?;
    let most_work =
        if for_each && request.optimize != Optimize::Tests { QUICK_WORK } else { LONG_WORK };
    let place = found.len();
    let is_slow = work > most_work;

    // A promise for all sets keeps the weaker ones too, and for small k it can be the cheapest.
    let for_all = Request { promise: Promise::ForAll, ..request };
    found.extend(offered(Layered::new(for_all, None))?);
    found.extend(offered(Layered::explicit(for_all, EXPLICIT_STRIDE))?);
    if tolerance.errors.false_negatives > 0 {
        found.extend(offered(Grouped::new(for_all, None, false))?);
        found.extend(offered(Grouped::new(for_all, None, true))?);
    }
    if let Some(scanned) = scanned.filter(|_| !is_slow || found.is_empty()) {
        found.insert(place, scanned);
    }
    sort_by_rank(&mut found, |design| design.shape().tests as i64);
    Ok(found)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pooling::designs::from_bytes;
    use crate::pooling::model::{Errors, Noise, Outcomes, Tolerance};

    fn asked(n: u128, k: u64, promise: Promise, noise: Noise, [up, down]: [u64; 2]) -> Request {
        let errors = Errors { false_positives: up, false_negatives: down };
        let tolerance = Tolerance { errors, noise, delta: 1e-3 };
        Request { promise, tolerance, ..Request::new(n, k) }
    }

    fn assert_keeps(design: &dyn Design, request: Request) -> Result<()> {
        let given = design.guarantee();
        let Request { n, k, promise, tolerance, .. } = request;
        let errors = [given.false_positives, given.false_negatives];
        assert!([promise, Promise::ForAll].contains(&given.promise) && given.delta <= 1e-3);
        assert_eq!(asked(design.shape().n, k, promise, given.noise, errors), request);
        assert_eq!(design.shape().k, Some(k));

        let items: Vec<u64> = (0..k).map(|i| (n * u128::from(i) / u128::from(k)) as u64).collect();
        let mut positive = design.measure(&items)?;
        let dropped = positive.ones().take(tolerance.errors.false_negatives as usize);
        Vec::from_iter(dropped).into_iter().for_each(|test| positive.clear(test));
        let outcomes = Outcomes::new(design.shape(), positive, &[])?;
        let found = design.decode(&outcomes)?;
        assert!(items.iter().all(|item| found.possible.contains(item)), "{request:?}");
        assert_eq!(from_bytes(&design.to_bytes()?)?.decode(&outcomes)?, found);
        Ok(())
    }

    #[test]
    fn every_request_gets_offers_that_keep_it() {
        for (n, k) in [(1, 1), (7, 7), (5000, 3), (1 << 64, 3)] {
            for promise in [Promise::ForEach, Promise::ForAll, Promise::List] {
                for case in 0..16 {
                    let [dropout, stray] = [case & 4, case & 8].map(|bit| bit.min(1) as f64 * 0.03);
                    let noise = Noise { dropout, stray };
                    let request = asked(n, k, promise, noise, [case & 2, case & 1]);
                    let found = designs(request).unwrap();
                    assert!(!found.is_empty(), "{request:?}");
                    found.iter().for_each(|design| assert_keeps(&**design, request).unwrap());
                }
            }
        }
    }

    #[test]
    fn requests_past_the_limits_get_no_offers() {
        for request in [
            asked(1 << 64, 1 << 25, Promise::ForAll, Noise::even(0.0), [0, 0]),
            asked(1 << 64, 1 << 26, Promise::List, Noise::even(0.0), [0, 0]),
            asked(1 << 64, 5, Promise::ForEach, Noise::even(0.499_999_99), [0, 0]),
            asked(1 << 64, 5, Promise::ForAll, Noise::even(0.0), [1 << 63; 2]),
        ] {
            assert!(designs(request).unwrap().is_empty());
        }
    }

    #[test]
    fn the_smallest_delta_is_met() {
        let request =
            asked(1 << 64, 3, Promise::ForEach, Noise::even(0.01), [0, 0]).with_delta(5e-324);
        assert_eq!(designs(request).unwrap().len(), 3);
    }
}
