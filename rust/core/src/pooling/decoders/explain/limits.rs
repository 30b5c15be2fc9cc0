//! What a set of items may have at most, if it is to fit.

use super::Tally;
use crate::pooling::model::{Costs, Errors};

/// A set *fits* if it is within all of these.
#[derive(Debug, Clone, Copy)]
pub struct Limits {
    pub items: usize,
    pub dropouts: usize,
    pub strays: usize,
    /// Dropouts and strays together.
    pub wrong: usize,
    /// What they cost together, at `costs`.
    pub cost: usize,
    pub costs: Costs,
}

impl Limits {
    /// Every set fits, and all wrong outcomes cost the same.
    pub const NONE: Self = Self {
        items: usize::MAX,
        dropouts: usize::MAX,
        strays: usize::MAX,
        wrong: usize::MAX,
        cost: usize::MAX,
        costs: Costs::EVEN,
    };

    /// At most `errors`, among so many `tests`.
    pub fn of(errors: Errors, tests: usize) -> Self {
        Self {
            dropouts: errors.false_negatives.min(tests as u64) as usize,
            strays: errors.false_positives.min(tests as u64) as usize,
            ..Self::NONE
        }
    }

    /// Whether a set with so many items and wrong outcomes fits.
    pub fn allow(self, items: usize, dropouts: usize, strays: usize) -> bool {
        items <= self.items
            && dropouts <= self.dropouts
            && strays <= self.strays
            && dropouts + strays <= self.wrong
            && self.costs.of(dropouts, strays) <= self.cost
    }

    /// Whether the set of `tally` fits.
    pub fn hold_for(self, tally: &Tally<'_>) -> bool {
        self.allow(tally.len(), tally.dropouts(), tally.strays())
    }

    /// The most dropouts beside so many `strays`.
    pub fn most_dropouts(self, strays: usize) -> usize {
        let affordable = self.cost.saturating_sub(self.costs.of(0, strays)) / self.costs.dropout;
        self.dropouts.min(self.wrong.saturating_sub(strays)).min(affordable)
    }

    /// The dropouts that one more item may add to a fit, if there is room for one.
    pub fn spare(self, fit: &Tally<'_>) -> Option<usize> {
        (fit.len() < self.items).then(|| self.most_dropouts(fit.strays()) - fit.dropouts())
    }
}
