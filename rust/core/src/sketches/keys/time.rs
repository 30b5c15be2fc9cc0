//! The ids of instants and of durations. Stored sketches depend on every detail.
//!
//! Tables hold both nanoseconds and the year 9999, and 64 bits cannot count the one up to the other.
//! So the ids of instants step by a nanosecond from 1700 to 2262, where NumPy's and Arrow's
//! nanoseconds end, and by a microsecond for some 11,000 years on either side. They keep the order.

use std::fmt;

use super::Kind;

/// The first and the last instant of the fine steps, in nanoseconds from 1970: whole microseconds.
const FIRST_FINE: i128 = -8_520_336_000_000_000_000;
const LAST_FINE: i128 = 9_223_372_036_854_776_000;

/// The ids before the fine steps. As many are left after them.
const EARLY: i128 = ((1 << 64) - (LAST_FINE - FIRST_FINE)) / 2;

/// A duration has the id of its nanoseconds as a float, less this many bits. That lands among the
/// ids of NaN, which no number has.
const DURATION_SHIFT: u32 = 13;

/// A value that a histogram takes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Measure {
    /// A plain number.
    Number(f64),
    /// A duration.
    Nanoseconds(f64),
}

impl fmt::Display for Measure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => write!(f, "{number:?}"),
            Self::Nanoseconds(nanoseconds) => write!(f, "{:?} s", nanoseconds / 1e9),
        }
    }
}

impl Kind {
    /// The id of an instant, in nanoseconds from 1970, if it has one.
    #[inline(always)]
    pub(super) fn instant_id(nanoseconds: i128) -> Option<u64> {
        let near = nanoseconds.clamp(FIRST_FINE, LAST_FINE);
        let beyond = match nanoseconds.checked_sub(near)? {
            0 => 0,
            beyond => (beyond % 1000 == 0).then_some(beyond / 1000)?,
        };
        (EARLY + near - FIRST_FINE + beyond).try_into().ok()
    }

    /// The key of kind `Datetime` that has this id, in nanoseconds from 1970.
    pub fn instant_of(id: u64) -> i128 {
        let steps = i128::from(id) - EARLY + FIRST_FINE;
        let near = steps.clamp(FIRST_FINE, LAST_FINE);
        near + 1000 * (steps - near)
    }

    /// The id of a duration, as a key of kind `Measure`.
    #[inline(always)]
    pub(super) fn duration_id(nanoseconds: i128) -> u64 {
        // Converting 128 bits takes a call.
        let float = i64::try_from(nanoseconds).map_or_else(|_| nanoseconds as f64, |n| n as f64);
        Self::float_id(float) >> DURATION_SHIFT
    }

    /// The key of kind `Measure` that has this id. A duration comes back to 39 bits.
    #[inline(always)]
    pub(crate) fn measure_of(id: u64) -> Measure {
        match id >> (64 - DURATION_SHIFT) {
            0 => Measure::Nanoseconds(Self::float_of(id << DURATION_SHIFT)),
            _ => Measure::Number(Self::float_of(id)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_of_instants_keep_the_order_and_come_back() {
        let year_1 = -62_135_596_800 * 10i128.pow(9);
        let year_10000 = 253_402_300_800 * 10i128.pow(9);
        let instants = [
            year_1,
            FIRST_FINE - 1000,
            FIRST_FINE,
            FIRST_FINE + 1,
            0,
            LAST_FINE - 1,
            LAST_FINE + 1000,
            year_10000,
        ];
        let ids = instants.map(|instant| Kind::instant_id(instant).unwrap());
        assert!(ids.is_sorted_by(|a, b| a < b));
        assert_eq!(ids.map(Kind::instant_of), instants);
        for unfit in [FIRST_FINE - 1, LAST_FINE + 1, 10 * year_1, 10 * year_10000, i128::MIN] {
            assert_eq!(Kind::instant_id(unfit), None);
        }
    }
}
