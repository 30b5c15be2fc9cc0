//! Tests that gave no result, and tests whose result is in doubt.
//!
//! An unknown test says nothing. A doubtful one is positive or negative, and either may be wrong as
//! any outcome may. So it rules out only what every reading of it rules out.

use crate::pooling::model::{Outcomes, Recovery, Shape};
use crate::runtime::interrupt;
use crate::{BitSet, Result, ensure};

/// The most doubtful tests. Each one doubles the readings that are decoded.
const MOST_DOUBTFUL: usize = 12;

/// The tests whose entries in the outcomes are not to be taken as they stand.
#[derive(Debug, Clone, Copy, Default)]
pub struct Gaps<'a> {
    /// Those that gave no result.
    pub unknown: &'a [u64],
    /// Those that could be read either way.
    pub doubtful: &'a [u64],
}

impl Gaps<'_> {
    /// The outcomes of a run, from a byte for each test.
    pub fn outcomes(self, shape: Shape, flags: &[u8]) -> Result<Outcomes> {
        Outcomes::new(shape, BitSet::from_bytes(flags)?, self.unknown)?
            .doubting(shape, self.doubtful)
    }
}

/// Makes `found`, for which the doubtful tests were unknown, allow for every reading of them.
pub(super) fn across_readings(
    outcomes: &Outcomes,
    found: &mut Recovery,
    decode: &dyn Fn(&Outcomes) -> Result<Recovery>,
) -> Result<()> {
    let count = outcomes.doubtful().len();
    if count == 0 {
        return Ok(());
    }
    ensure!(
        count <= MOST_DOUBTFUL,
        Capacity,
        "{count} tests are doubtful, and every reading can be tried of at most {MOST_DOUBTFUL}: \
         repeat some of those tests, or give them as unknown"
    );
    for reading in 0..1 << count {
        interrupt::check()?;
        found.allow_for(&decode(&outcomes.read_as(reading))?);
    }
    Ok(())
}
