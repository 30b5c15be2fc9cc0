//! The thread pool. Results never depend on the number of threads.
//!
//! The pool is made on first use and keyed by process id, because rayon's global pool hangs in a
//! forked child: its threads were not copied.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, PoisonError};

use rayon_core::{ThreadPool, ThreadPoolBuilder};

use super::interrupt;
use crate::runtime::order::sort_by_rank;
use crate::{Error, Result, ensure};

/// The most threads that one call may use.
pub const MAX_THREADS: usize = 1024;

static COUNT: AtomicUsize = AtomicUsize::new(0);
static POOL: Mutex<Option<(u32, Arc<ThreadPool>)>> = Mutex::new(None);

thread_local! {
    /// Whether this thread is taking the jobs of its own [`map`]. The pool is then busy with the
    /// others, so a nested `map` stays on this thread.
    static MAPPING: Cell<bool> = const { Cell::new(false) };
}

/// How many threads one call may use. All cores, unless [`set_count`] was called.
pub fn count() -> usize {
    if COUNT.load(Ordering::Relaxed) == 0 {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        COUNT.store(cores.min(MAX_THREADS), Ordering::Relaxed);
    }
    COUNT.load(Ordering::Relaxed)
}

/// Sets how many threads one call may use.
pub fn set_count(threads: usize) -> Result<()> {
    ensure!(
        (1..=MAX_THREADS).contains(&threads),
        Invalid,
        "the number of threads must be from 1 to {MAX_THREADS}, not {threads}"
    );
    COUNT.store(threads, Ordering::Relaxed);
    Ok(())
}

/// A pool of `size` threads, or `None` if the work has to stay on this thread.
fn pool(size: usize) -> Option<Arc<ThreadPool>> {
    // A fork can copy this lock while it is held, so never wait for it.
    let mut slot = POOL.try_lock().ok()?;
    let process = std::process::id();
    match slot.take() {
        Some((owner, pool)) if owner != process => std::mem::forget(pool),
        Some((_, pool)) if pool.current_num_threads() == size => *slot = Some((process, pool)),
        _ => {}
    }
    if slot.is_none() {
        let pool = ThreadPoolBuilder::new().num_threads(size).build().ok()?;
        *slot = Some((process, Arc::new(pool)));
    }
    slot.as_ref().map(|(_, pool)| pool.clone())
}

/// Applies `work` to each job, on threads, and returns the results in order.
///
/// The calling thread takes jobs too, and keeps asking the host whether to stop. After an error the
/// remaining jobs are dropped; the error returned is that of the earliest job that failed. Wake-up
/// costs some tens of microseconds, so callers send small work as one job.
pub fn map<J: Send, R: Send>(jobs: Vec<J>, work: impl Fn(J) -> Result<R> + Sync) -> Result<Vec<R>> {
    let helpers = count().min(jobs.len()).saturating_sub(1);
    let may_share = helpers > 0 && !interrupt::is_watching() && !MAPPING.get();
    let pool = if may_share { pool(count() - 1) } else { None };
    let Some(pool) = pool else {
        return jobs.into_iter().map(work).collect();
    };

    let queue = Mutex::new(jobs.into_iter().enumerate());
    let done = Mutex::new(Vec::new());
    let failed = AtomicBool::new(false);
    let cancelled = Arc::new(AtomicBool::new(false));
    let drain = || {
        while !failed.load(Ordering::Relaxed) && !cancelled.load(Ordering::Relaxed) {
            let next = queue.lock().unwrap_or_else(PoisonError::into_inner).next();
            let Some((place, job)) = next else { break };
            let result = work(job);
            failed.fetch_or(result.is_err(), Ordering::Relaxed);
            cancelled.fetch_or(matches!(result, Err(Error::Interrupted)), Ordering::Relaxed);
            let mut done = done.lock().unwrap_or_else(PoisonError::into_inner);
            done.push((place, result));
        }
    };
    share(&pool, helpers, &cancelled, &drain);

    if cancelled.load(Ordering::Relaxed) {
        return Err(Error::Interrupted);
    }
    let mut done = done.into_inner().unwrap_or_else(PoisonError::into_inner);
    sort_by_rank(&mut done, |&(place, _)| place as i64);
    done.into_iter().map(|(_, result)| result).collect()
}

/// Runs `drain` here and on `helpers` threads of `pool`, until all are done.
fn share(
    pool: &ThreadPool,
    helpers: usize,
    cancelled: &Arc<AtomicBool>,
    drain: &(dyn Fn() + Sync),
) {
    pool.in_place_scope(|scope| {
        let (running, finished) = channel::<()>();
        for _ in 0..helpers {
            let running = running.clone();
            scope.spawn(move |_| {
                interrupt::watching(cancelled, drain);
                drop(running);
            });
        }
        drop(running);
        MAPPING.set(true);
        drain();
        MAPPING.set(false);
        while finished.recv_timeout(interrupt::POLL_INTERVAL) == Err(RecvTimeoutError::Timeout) {
            cancelled.fetch_or(interrupt::check().is_err(), Ordering::Relaxed);
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_keep_the_order_of_their_jobs() {
        let squares = map((0..1000u64).collect(), |x| Ok(x * x)).unwrap();
        assert_eq!(squares, (0..1000).map(|x| x * x).collect::<Vec<_>>());
    }

    #[test]
    fn the_earliest_error_wins() {
        let result = map((0..1000).collect(), |x: u32| {
            ensure!(x < 500, Invalid, "job {x}");
            Ok(x)
        });
        assert_eq!(result, Err(Error::Invalid("job 500".into())));
    }
}
