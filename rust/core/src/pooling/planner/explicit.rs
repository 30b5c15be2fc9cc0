//! The explicit for-all designs that can serve a request.

use std::sync::Arc;

use super::offered;
use crate::Result;
use crate::pooling::designs::{Concatenated, Individual, KautzSingleton, Packing, Sperner};
use crate::pooling::model::{Design, Request};

type Builder = fn(Request) -> Result<Option<Arc<dyn Design>>>;

/// The simplest first, so that they win ties.
const BUILDERS: [Builder; 5] = [
    |request| offered(Individual::new(request)),
    |request| offered(Sperner::new(request)),
    |request| offered(KautzSingleton::new(request)),
    |request| offered(Packing::new(request)),
    |request| offered(Concatenated::new(request)),
];

/// A design of each kind that has one within the limits. With `only_better`, each has fewer tests
/// than those before it, which spares most of the search.
pub fn designs(mut request: Request, only_better: bool) -> Result<Vec<Arc<dyn Design>>> {
    let mut found = Vec::new();
    for build in BUILDERS {
        let most = request.limits.tests;
        if let Some(design) = build(request)?.filter(|design| design.shape().tests as u64 <= most) {
            if only_better {
                request.limits.tests = design.shape().tests as u64 - 1;
            }
            found.push(design);
        }
    }
    Ok(found)
}
