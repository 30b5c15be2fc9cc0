//! The tables of a prefix design, and what a way of hashing into them has to provide.

use std::ops::Range;

use super::PrefixPlan;
use super::windows::Windows;
use crate::Result;
use crate::tree::Level;

/// A step of the walk with its tables. A filter stage is a level that adds no bits.
#[derive(Debug, Clone)]
pub(super) struct PrefixStage {
    pub level: Level,
    pub tables: Range<usize>,
}

/// The levels, each with a table per bit, and then the filter tables, a level's worth at a time.
pub(super) fn stages(plan: &PrefixPlan) -> Vec<PrefixStage> {
    let layout = plan.layout;
    let mut stages = Vec::new();
    let mut next = 0;
    let mut levels = layout.levels();
    while next < plan.tables() {
        let filter = Level { index: stages.len(), stride: 0, depth: layout.bits(), shift: 0 };
        let level = levels.next().unwrap_or(filter);
        let count = if level.stride == 0 { layout.stride() } else { level.stride };
        let tables = next..plan.tables().min(next + count as usize);
        next = tables.end;
        stages.push(PrefixStage { level, tables });
    }
    stages
}

/// For each parent, a bit for each of its children.
#[derive(Default)]
pub(super) struct Masks {
    /// Set if all of the child's tests in the stage are open.
    pub all: Vec<u64>,
    /// Set if all but at most one are. Filled only on request.
    pub nearly: Vec<u64>,
    /// Working space for the hash.
    pub scratch: Vec<u64>,
}

/// A way of hashing prefixes into tests.
pub(super) trait TableHash: Send + Sync {
    /// How many nodes it likes to get at once.
    fn batch(&self) -> usize;

    /// Fills `tests` with a row for each table of `stage`: the test that holds each of `images`.
    /// Returns the length of a row, which may be padded.
    fn tests(&self, stage: &PrefixStage, images: &[u64], tests: &mut Vec<u64>) -> Result<usize>;

    /// Fills `masks` for `parents`.
    fn masks(
        &self,
        stage: &PrefixStage,
        open: &Windows,
        parents: &[u64],
        nearly: bool,
        masks: &mut Masks,
    ) -> Result<()>;
}
