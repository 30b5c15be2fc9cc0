//! The explicit for-all designs that can serve a problem.

use std::sync::Arc;

use super::{Concatenated, Individual, KautzSingleton, Limits, Packing, Problem, Sperner};
use crate::designs::Design;
use crate::{Error, Result};

type Builder = fn(Problem, Limits) -> Result<Arc<dyn Design>>;

/// The simplest first, so that they win ties.
const BUILDERS: [Builder; 5] = [
    |problem, limits| Ok(Arc::new(Individual::new(problem, limits)?)),
    |problem, limits| match problem.k == 1 && problem.tolerance.is_none() {
        true => Ok(Arc::new(Sperner::new(problem.n, limits)?)),
        false => Err(problem.refusal("Sperner family")),
    },
    |problem, limits| Ok(Arc::new(KautzSingleton::within(problem, limits)?)),
    |problem, limits| Ok(Arc::new(Packing::new(problem, limits)?)),
    |problem, limits| Ok(Arc::new(Concatenated::new(problem, limits)?)),
];

/// A design of each kind that has one within `limits`. With `only_better`, each has fewer tests than
/// those before it, which spares most of the search.
pub fn explicit(
    problem: Problem,
    mut limits: Limits,
    only_better: bool,
) -> Result<Vec<Arc<dyn Design>>> {
    let mut found = Vec::new();
    for build in BUILDERS {
        match build(problem, limits) {
            Ok(design) if design.shape().tests as u64 <= limits.tests => {
                if only_better {
                    limits.tests = design.shape().tests as u64 - 1;
                }
                found.push(design);
            }
            Ok(_) | Err(Error::Invalid(_)) => {}
            Err(other) => return Err(other),
        }
    }
    Ok(found)
}

/// The one of them with the fewest tests.
pub fn smallest_explicit(problem: Problem, limits: Limits) -> Result<Arc<dyn Design>> {
    explicit(problem, limits, true)?.pop().ok_or_else(|| problem.refusal("explicit design"))
}
