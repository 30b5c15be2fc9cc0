//! How many keys are in a [`SparseVector`](super::SparseVector) that is too full to decode.
//!
//! While some cells are empty, their share tells. After that, the variance of the counts in a table
//! gives the sum of the squared weights, which is the number of keys if each weight is 1 or −1.

use std::fmt;

use super::cells::Cells;
use crate::bounds::gcd;

/// With fewer empty cells than this, their share says only that there are many keys.
const FEWEST_EMPTY: usize = 4;

/// About how many keys a sketch holds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Crowding {
    /// About the fewest that there can be.
    pub low: f64,
    /// About the most.
    pub high: f64,
    /// A k that is very likely enough.
    pub k: u64,
}

impl Crowding {
    pub(super) fn of(k: u64, cells: &Cells, counts: &[i64], sums: &[u64]) -> Self {
        let all = counts.len() as f64;
        let size = cells.per_table as f64;
        let is_empty =
            |&(&count, limbs): &(&i64, &[u64])| count == 0 && limbs.iter().all(|&sum| sum == 0);
        let empty = counts.iter().zip(sums.chunks(cells.limbs)).filter(is_empty).count();
        let ln_empty_share = (empty.max(1) as f64 / all).ln();
        // Each key misses a given cell with chance 1 − 1/size.
        let ln_miss = (-1.0 / size).ln_1p();
        let by_empty = (ln_empty_share / ln_miss).max(k as f64 + 1.0);
        let mut low = by_empty;
        let mut high = by_empty;
        if empty < FEWEST_EMPTY {
            // A factor that all weights share says nothing of their number.
            let unit = counts.iter().fold(0, |unit, count| gcd(count.unsigned_abs(), unit)).max(1);
            let units = |count: &i64| *count as f64 / unit as f64;
            let total: f64 = counts[..cells.per_table].iter().map(units).sum();
            let spread: f64 =
                counts.iter().map(|count| (units(count) - total / size).powi(2)).sum();
            let squares = match cells.per_table {
                1 => counts[0].unsigned_abs() as f64,
                _ => spread / cells.tables() as f64 / (1.0 - 1.0 / size),
            };
            // By Cauchy and Schwarz, total² ≤ keys × squares.
            let fewest = total * total / squares.max(1.0);
            let most = squares.max(total.abs());
            low = low.max(fewest.min(most));
            high = high.max(most);
        }
        // Three standard errors of a variance from this many cells.
        let margin = 1.05 + 3.0 * (2.0 / all).sqrt();
        Self { low, high, k: rounded_up(high * margin) as u64 }
    }
}

/// The next whole number with at most two digits that are not 0.
fn rounded_up(number: f64) -> f64 {
    let unit = 10f64.powi((number.log10() as i32 - 1).max(0));
    (number / unit).ceil() * unit
}

impl fmt::Display for Crowding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let low = rounded_up(self.low);
        let high = rounded_up(self.high);
        let k = self.k;
        if high <= 2.0 * low {
            return write!(f, "About {high} are left, so k = {k} would do");
        }
        write!(
            f,
            "About {high} are left if each count is 1 or -1, and perhaps only {low} if they are \
             larger, so k = {k} would do"
        )
    }
}
