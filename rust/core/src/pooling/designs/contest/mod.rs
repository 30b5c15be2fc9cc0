//! Estimates of the three ways in which the likeliest set can be wrong on a tree of hashed tables.
//!
//! An item's *worth* is what its positive tests would cost as strays, less what its negative ones
//! cost as dropouts, of those that hold no other defective. Each estimate is summed over the level
//! at which two items part, and is a multiple of delta.

mod votes;

use libm::{exp, exp2, log};

use crate::bounds::occupied;
use crate::pooling::model::Request;
pub use votes::Votes;

/// The tables on the prefixes of one length.
#[derive(Debug, Clone, Copy)]
pub struct ContestStage {
    /// A key's prefix is `key >> shift`.
    pub shift: u32,
    pub count: f64,
    /// The tests of each table.
    pub buckets: f64,
}

/// The items that part from a defective at one level, and the tables from there down.
struct Parting {
    /// How many such items there are, over all defectives.
    rivals: f64,
    /// How many of them could take the place of a defective.
    pairs: f64,
    /// The defectives that have to be told from another one, or from nothing, by these tables.
    alone: f64,
    tables: f64,
    /// What one of these tables adds to an item's worth.
    votes: Votes,
    /// The chance that it puts two given items together.
    same: f64,
}

pub struct Contest {
    partings: Vec<Parting>,
    ln_delta: f64,
}

impl Contest {
    pub fn new(request: Request, stages: &[ContestStage]) -> Self {
        let k = request.k as f64;
        let mut partings = Vec::new();
        let mut tables = 0.0;
        let mut covered = 0.0;
        let mut same = 0.0;
        for (at, &ContestStage { shift: own, count, buckets }) in stages.iter().enumerate().rev() {
            tables += count;
            covered += count * occupied(k - 1.0, buckets);
            same += count / buckets;
            // At the first level, every item is a rival of every defective.
            let mut rivals = request.n as f64;
            let mut pairs = rivals * k;
            let mut alone = k;
            if at > 0 {
                let shift = stages[at - 1].shift;
                let paired = (k - 1.0) / request.n.div_ceil(1 << shift) as f64;
                rivals = k * (exp2(shift.into()) - exp2(own.into()));
                pairs = rivals;
                alone = k * paired.min(1.0);
            }
            let votes = Votes::new(request.tolerance.noise, covered / tables);
            partings.push(Parting { rivals, pairs, alone, tables, votes, same: same / tables });
        }
        Self { partings, ln_delta: log(request.tolerance.delta) }
    }

    /// Sums a chance over the levels.
    fn total(&self, ln_chance: impl Fn(&Parting) -> f64) -> f64 {
        self.partings.iter().map(|parting| exp(ln_chance(parting) - self.ln_delta)).sum()
    }

    /// A defective is worth less than `worth`.
    pub fn lost(&self, worth: u64) -> f64 {
        self.total(|p| log(p.alone) + p.votes.ln_lost(p.tables, worth as f64))
    }

    /// Another item is worth that much.
    pub fn admitted(&self, worth: u64) -> f64 {
        self.total(|p| log(p.rivals) + p.votes.ln_admitted(p.tables, worth as f64))
    }

    /// Another item does as well in a defective's place.
    pub fn confused(&self) -> f64 {
        self.total(|p| {
            // Two items in the same test learn nothing from it, which matters in small tables.
            let overlap = p.votes.overlap();
            let tied = p.same + (1.0 - p.same) * overlap * overlap;
            let bound = p.tables * log(tied);
            let tighter =
                bound - 2.0 * p.tables * log(overlap) + p.votes.ln_overtaken(p.tables, 0.0);
            log(p.pairs) + if overlap > 0.0 { tighter.min(bound) } else { bound }
        })
    }
}
