//! A gate before the locks of all sketches, which the host closes around a fork.
//!
//! It is made of counters and not of a lock, because a child must be able to start it afresh.

use std::cell::Cell;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

/// Forks are rare and brief, so those who wait for one just sleep.
const NAP: Duration = Duration::from_micros(200);

static THREADS_INSIDE: AtomicUsize = AtomicUsize::new(0);
static CLOSERS: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static IS_INSIDE: Cell<bool> = const { Cell::new(false) };
    static IS_CLOSER: Cell<bool> = const { Cell::new(false) };
}

/// Held by a thread that is inside.
pub(super) struct Pass {
    /// Whether the thread was inside already, as when a signal handler uses a sketch.
    pub is_nested: bool,
}

impl Pass {
    /// Waits for the gate to be open, and goes in.
    pub fn new() -> Self {
        let is_nested = IS_INSIDE.replace(true);
        if !is_nested {
            THREADS_INSIDE.fetch_add(1, SeqCst);
            while CLOSERS.load(SeqCst) > 0 && !IS_CLOSER.get() {
                THREADS_INSIDE.fetch_sub(1, SeqCst);
                std::thread::sleep(NAP);
                THREADS_INSIDE.fetch_add(1, SeqCst);
            }
        }
        Self { is_nested }
    }
}

impl Drop for Pass {
    fn drop(&mut self) {
        if !self.is_nested {
            IS_INSIDE.set(false);
            THREADS_INSIDE.fetch_sub(1, SeqCst);
        }
    }
}

/// Keeps other threads out, and waits for those inside to leave.
pub fn close() {
    IS_CLOSER.set(true);
    CLOSERS.fetch_add(1, SeqCst);
    while THREADS_INSIDE.load(SeqCst) > usize::from(IS_INSIDE.get()) {
        std::thread::sleep(NAP);
    }
}

/// Undoes this thread's [`close`].
pub fn open() {
    if IS_CLOSER.replace(false) {
        CLOSERS.fetch_sub(1, SeqCst);
    }
}

/// Opens the gate in a process that has no other thread.
pub fn reset() {
    IS_CLOSER.set(false);
    CLOSERS.store(0, SeqCst);
    THREADS_INSIDE.store(usize::from(IS_INSIDE.get()), SeqCst);
}
