//! From outcomes to items, for any design.
//!
//! A design lists its survivors: the items in no negative test. Everything here works on those. The
//! definite defectives come first, then the smallest set that explains the remaining positive tests.
//! If there is none within k items, [`closest`] looks for the wrong outcomes.

pub mod belief;
mod closest;
mod cover;
mod fit;
mod recovery;
pub mod tolerant;

pub use fit::{Fit, private_tests};
pub use recovery::{Outcomes, Recovery, Status};

use crate::Result;
use crate::designs::Design;

/// Which set a decoder gives as its answer.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Rule {
    /// The smallest set that fits, or the closest if none does.
    Best,
    /// Every survivor: the naive decoder (Cheraghchi and Nakos, Definition 2.6).
    Comp,
    /// The survivors that are alone in a positive test.
    Definite,
    /// The definite defectives, then greedily whichever survivor explains most of what is left.
    Scomp,
}

/// Decodes outcomes that are taken to be right.
pub fn decode<D: Design + ?Sized>(design: &D, outcomes: &Outcomes, rule: Rule) -> Result<Recovery> {
    let survivors = design.survivors(outcomes.open(), 0)?;
    let known = design.quick_definite(outcomes, &survivors)?;
    let fit = Fit::new(design, outcomes.positive(), &survivors, known)?;
    let status = fit.status(survivors.len(), design.shape().most_items());
    let items = match rule {
        Rule::Best if status == Status::Inconsistent => {
            return closest::closest(design, outcomes, survivors, fit);
        }
        Rule::Best => &fit.best,
        Rule::Comp => &survivors,
        Rule::Definite => &fit.definite,
        Rule::Scomp => &fit.greedy,
    };
    let is_best = *items == fit.best;
    if is_best && status == Status::Exact {
        return Ok(Recovery::exact(fit.best));
    }
    let unexplained = match rule {
        Rule::Definite => outcomes.contradicted(&design.measure(items)?)?,
        _ => fit.uncovered.ones().map(|test| test as u64).collect(),
    };
    let items = items.clone();
    Ok(match status {
        Status::Inconsistent => {
            let certain =
                closest::sure_despite_one_error(design, outcomes, items.iter(), &survivors)?;
            Recovery { certain, items, possible: survivors, unexplained, status }
        }
        _ => {
            let status = if is_best { status } else { Status::Ambiguous };
            Recovery { certain: fit.definite, items, possible: survivors, unexplained, status }
        }
    })
}

/// The sorted union of two lists.
pub fn union(a: &[u64], b: impl IntoIterator<Item = u64>) -> Vec<u64> {
    let mut all: Vec<u64> = a.iter().copied().chain(b).collect();
    if all.len() > a.len() {
        all.sort();
        all.dedup();
    }
    all
}
