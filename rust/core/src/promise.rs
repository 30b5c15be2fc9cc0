//! The kinds of promise that designs and sketches make, and the chance that one fails.

use crate::{Error, Result, ensure};

/// For which inputs an answer is right.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Promise {
    /// For any one input that was chosen without sight of the seed.
    ForEach,
    /// For every input.
    ForAll,
    /// For every input, the answer is within a short list.
    List,
    /// Something weaker, which a design's note states. It cannot be asked for.
    Approximate,
    /// Nothing is known. It cannot be asked for.
    None,
}

impl Promise {
    /// The name that users see, which sketches also store.
    pub fn name(self) -> &'static str {
        ["for-each", "for-all", "list", "approximate", "none"][self as usize]
    }

    /// The promise of that name, among those that can be asked for.
    pub fn named(name: &str) -> Result<Self> {
        let mut all = [Self::ForEach, Self::ForAll, Self::List].into_iter();
        let found = all.find(|promise| promise.name() == name);
        found.ok_or_else(|| Error::Invalid(format!("unknown guarantee {name:?}")))
    }

    /// Refuses one that cannot be asked for.
    pub(crate) fn check(self) -> Result<()> {
        Self::named(self.name()).map(drop)
    }
}

/// Refuses a chance of failure below `least`, the smallest that a family can be sized for.
pub(crate) fn check_delta(delta: f64, least: f64) -> Result<()> {
    ensure!(
        (least..1.0).contains(&delta),
        Invalid,
        "delta must be at least {least:e} and below 1, not {delta:e}"
    );
    Ok(())
}
