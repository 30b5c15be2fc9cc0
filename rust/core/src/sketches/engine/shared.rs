//! A sketch that many threads can update, merge and query.
//!
//! A query works on a snapshot, which an update copies only if it finds one still in use. A long
//! batch goes into a sketch of its own that is merged in at the end. So the lock is held briefly,
//! two are never held at once, and a call that fails or is interrupted has changed nothing.
//!
//! Single rows wait in a buffer. There are two, as in the proof of Theorem 3.5 of Cheraghchi and
//! Nakos: while one fills, the other is added to the sketch a stage at a time.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, TryLockError};

use super::gate::Pass;
use super::{Pace, Sketch};
use crate::sketches::keys::{Block, Keys, Rows, Value};
use crate::{Result, ensure};

/// A sketch behind a lock, with the buffers in which single rows wait.
pub struct Shared {
    keys: Keys,
    pace: Pace,
    state: Mutex<State>,
}

struct State {
    sketch: Arc<dyn Sketch>,
    filling: Block,
    draining: Block,
    /// The stages of `draining` that are done.
    stage: usize,
    /// How many rows `filling` may hold before some work is due.
    free_until: usize,
    /// The sketch's room, less the mass of the rows that wait.
    room: u64,
}

impl State {
    fn sketch_mut(&mut self) -> Result<&mut dyn Sketch> {
        if Arc::get_mut(&mut self.sketch).is_none() {
            self.sketch = self.sketch.copy()?.into();
        }
        Ok(Arc::get_mut(&mut self.sketch).expect("a fresh copy has one owner"))
    }

    /// Does the stages of `draining` that are due by the time that `filling` has `rows` rows.
    fn drain(&mut self, pace: Pace, rows: usize) -> Result<()> {
        while !self.draining.ids.is_empty() {
            self.free_until = self.stage * pace.buffer / pace.stages;
            if rows <= self.free_until {
                return Ok(());
            }
            let block = std::mem::take(&mut self.draining);
            let stage = self.stage;
            let added = self.sketch_mut().and_then(|sketch| sketch.add(&block, stage));
            self.draining = block;
            added?;
            self.stage = (stage + 1) % pace.stages;
            if self.stage == 0 {
                self.draining.clear();
            }
        }
        self.free_until = pace.buffer;
        Ok(())
    }

    /// Finishes one buffer and starts on the other.
    fn swap(&mut self, pace: Pace) -> Result<()> {
        self.drain(pace, usize::MAX)?;
        std::mem::swap(&mut self.filling, &mut self.draining);
        self.drain(pace, 0)
    }

    /// Adds all the rows that wait.
    fn settle(&mut self, pace: Pace) -> Result<()> {
        self.swap(pace)?;
        self.drain(pace, usize::MAX)
    }

    /// Takes a short block, unless it might overflow a counter.
    fn take(&mut self, block: &Block, keys: &Keys, pace: Pace) -> Result<bool> {
        let Some(room) = self.room.checked_sub(block.mass()) else { return Ok(false) };
        let rows = block.ids.len();
        if rows > pace.buffer {
            self.sketch_mut()?.add(block, 0)?;
        } else {
            if self.filling.ids.len() + rows > pace.buffer {
                self.swap(pace)?;
            }
            self.drain(pace, self.filling.ids.len() + rows)?;
            self.filling.extend_from(block, keys, 0..rows)?;
        }
        self.room = room;
        Ok(true)
    }
}

impl Shared {
    /// Shares a sketch.
    pub fn new(sketch: Arc<dyn Sketch>) -> Self {
        let keys = *sketch.keys();
        let pace = sketch.pace();
        let room = sketch.room();
        let filling = Block::default();
        let draining = Block::default();
        let state = State { sketch, filling, draining, stage: 0, free_until: pace.buffer, room };
        Self { keys, pace, state: Mutex::new(state) }
    }

    /// How its keys are encoded.
    pub fn keys(&self) -> &Keys {
        &self.keys
    }

    #[inline]
    fn try_lock(&self) -> Option<MutexGuard<'_, State>> {
        match self.state.try_lock() {
            Ok(state) => Some(state),
            Err(TryLockError::Poisoned(poisoned)) => Some(poisoned.into_inner()),
            Err(TryLockError::WouldBlock) => None,
        }
    }

    fn locked<R>(&self, work: impl FnOnce(&mut State) -> Result<R>) -> Result<R> {
        let pass = Pass::new();
        let free = self.try_lock();
        ensure!(
            free.is_some() || !pass.is_nested,
            Invalid,
            "the sketch is busy with the call that this signal handler interrupted"
        );
        let mut state =
            free.unwrap_or_else(|| self.state.lock().unwrap_or_else(PoisonError::into_inner));
        work(&mut state)
    }

    /// Takes one row if that needs no waiting and no work. If not, it is for [`Self::update`].
    /// This skips the gate, so the host must not fork meanwhile; Python's GIL sees to that.
    #[inline]
    pub fn try_push(&self, key: Value<'_>, weight: i64) -> Result<bool> {
        let Some(mut state) = self.try_lock() else { return Ok(false) };
        if state.filling.ids.len() >= state.free_until || weight.unsigned_abs() > state.room {
            return Ok(false);
        }
        self.keys.push(key, &mut state.filling)?;
        state.filling.weigh_last(weight);
        state.room -= weight.unsigned_abs();
        Ok(true)
    }

    /// Adds all of `rows`, or none.
    pub fn update(&self, rows: &dyn Rows) -> Result<()> {
        if rows.count() <= self.pace.in_place {
            let block = Block::of(rows, &self.keys)?;
            if self.locked(|state| state.take(&block, &self.keys, self.pace))? {
                return Ok(());
            }
        }
        let mut part = self.empty()?;
        part.absorb(rows)?;
        self.merge(&*part, false)
    }

    /// Adds or subtracts another sketch.
    pub fn merge(&self, other: &dyn Sketch, subtract: bool) -> Result<()> {
        self.locked(|state| {
            state.sketch.check_alike(other)?;
            state.settle(self.pace)?;
            state.sketch_mut()?.merge(other, subtract)?;
            state.room = state.sketch.room();
            Ok(())
        })
    }

    /// The sketch of all the rows so far.
    pub fn snapshot(&self) -> Result<Arc<dyn Sketch>> {
        self.locked(|state| state.settle(self.pace).map(|()| state.sketch.clone()))
    }

    /// The sketch without the rows that wait, for questions that are not about its contents.
    pub fn outline(&self) -> Result<Arc<dyn Sketch>> {
        self.locked(|state| Ok(state.sketch.clone()))
    }

    /// A sketch like this one, of no rows.
    pub fn empty(&self) -> Result<Box<dyn Sketch>> {
        self.outline()?.empty()
    }
}
