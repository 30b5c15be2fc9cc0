//! Stopping long calls. Loops call [`check`] between chunks of work.
//!
//! The host installs a hook that says whether to stop; Python's runs the signal handlers. The hook
//! is asked at most once per [`POLL_INTERVAL`], so a check costs about one clock reading.

use std::cell::{Cell, RefCell};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use crate::{Error, Result};

/// Short against a person's patience, long against the 5 ms it can take to get Python's GIL.
pub const POLL_INTERVAL: Duration = Duration::from_millis(100);

static HOOK: OnceLock<fn() -> bool> = OnceLock::new();

thread_local! {
    static LAST_POLL: Cell<Option<Instant>> = const { Cell::new(None) };
    static CANCELLED: RefCell<Option<Arc<AtomicBool>>> = const { RefCell::new(None) };
}

/// Installs the host's hook, which returns true to stop the running call. The first one stays.
pub fn set_hook(hook: fn() -> bool) {
    HOOK.get_or_init(|| hook);
}

/// Fails with [`Error::Interrupted`] if the running call should stop.
pub fn check() -> Result<()> {
    let cancelled = CANCELLED.with_borrow(|flag| flag.as_ref().map(|f| f.load(Ordering::Relaxed)));
    if cancelled.unwrap_or_else(ask_host) {
        return Err(Error::Interrupted);
    }
    Ok(())
}

fn ask_host() -> bool {
    let Some(hook) = HOOK.get() else { return false };
    let now = Instant::now();
    if LAST_POLL.get().is_some_and(|last| now - last < POLL_INTERVAL) {
        return false;
    }
    LAST_POLL.set(Some(now));
    hook()
}

/// Runs `work` with [`check`] reading `flag` and never the host: how pool threads learn to stop.
pub(crate) fn watching<R>(flag: &Arc<AtomicBool>, work: impl FnOnce() -> R) -> R {
    let outer = CANCELLED.replace(Some(flag.clone()));
    let result = work();
    CANCELLED.set(outer);
    result
}

/// Runs `work` to its end whatever the host wants, as when undoing half an update.
pub fn shielded<R>(work: impl FnOnce() -> R) -> R {
    watching(&Arc::default(), work)
}

/// Whether this thread is a pool thread or is shielded.
pub(crate) fn is_watching() -> bool {
    CANCELLED.with_borrow(Option::is_some)
}
