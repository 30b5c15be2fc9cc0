//! Generalised binary splitting (Hwang, 1972): at most log₂ C(n, k) + k tests, one a round.
//!
//! Items are settled from the left. Test a group of about n/k of them; if it is positive, halve it
//! to find its first defective. Without a k, or past it, the size of the group follows the rate at
//! which defectives have turned up.

use super::groups::Groups;
use super::{Progress, Strategy, listed};
use crate::bounds::ln_choose;
use crate::codec::{Reader, Writer};
use crate::{Result, ensure};

#[derive(Clone, Copy)]
pub(super) struct Splitting {
    /// The first item that is not settled.
    next: u64,
    /// The next pool is this many items from `next`. With 0 the search has finished.
    size: u64,
    /// This many items from `next` are known to hold a defective, or 0.
    window: u64,
    /// Negative groups since the last defective.
    streak: u64,
    /// The most rounds in all, or 0. If k proves too small, groups finish the search within them.
    limit: u64,
}

impl Splitting {
    pub const NAME: &str = "splitting";

    pub fn new(progress: &Progress, limit: Option<u64>) -> Self {
        let mut start = Self { next: 0, size: 0, window: 0, streak: 0, limit: limit.unwrap_or(0) };
        start.size = start.group_size(progress);
        start
    }

    pub fn read(from: &mut Reader<'_>, n: u64) -> Result<Self> {
        let next = from.get()?;
        let size = from.get()?;
        let window = from.get()?;
        let streak = from.get()?;
        let fits =
            next <= n && u64::max(size, window) <= n - next && (window == 0 || size < window);
        ensure!(fits && streak <= n, Invalid, "the pool of the search is out of range");
        Ok(Self { next, size, window, streak, limit: from.get()? })
    }

    fn group_size(&self, progress: &Progress) -> u64 {
        let left = progress.n - self.next;
        let found = progress.found.len() as u64;
        let power_below = |size: u64| 1 << size.max(1).ilog2();
        let size = match progress.k {
            Some(k) if found < k => {
                let missing = k - found;
                power_below((left + 1).saturating_sub(missing) / missing)
            }
            // One more test shows whether k was too small. It is made if the bound has room for it.
            Some(k) if found == k => {
                let bound =
                    ln_choose(progress.n as f64, k as f64) / std::f64::consts::LN_2 + k as f64;
                if (progress.calls + 1) as f64 <= bound + 1e-9 { left } else { 0 }
            }
            _ if found == 0 => left,
            // A run of negatives means that the rate has fallen, as after a cluster.
            _ => power_below(self.next / found) << (self.streak / 2).min(32),
        };
        size.min(left)
    }
}

impl Strategy for Splitting {
    fn pools(&self) -> usize {
        if self.size > 0 { 1 } else { 0 }
    }

    fn pool(&self, _progress: &Progress, _place: usize) -> Result<Vec<u64>> {
        listed(self.size, self.next..self.next + self.size)
    }

    fn advance(&self, progress: &mut Progress, outcomes: &[bool]) -> Result<Box<dyn Strategy>> {
        let mut after = *self;
        if outcomes[0] {
            after.window = self.size;
            after.streak = 0;
        } else {
            after.next += self.size;
            after.window = self.window.saturating_sub(self.size);
            if self.window == 0 {
                after.streak += 1;
            }
        }
        let past_k = progress.k.is_some_and(|k| progress.found.len() as u64 >= k);
        if self.limit > 0 && past_k && after.window > 0 {
            return Ok(Box::new(Groups::resume(progress, self.limit, after.next)));
        }
        if after.window == 1 {
            progress.found.push(after.next);
            after.next += 1;
            after.window = 0;
        }
        after.size = if after.window > 0 { after.window / 2 } else { after.group_size(progress) };
        Ok(Box::new(after))
    }

    /// The first unsettled item, the size of the next pool, the size of the window that is known to
    /// be positive, the run of negative groups, and the most rounds or 0 (`u64`).
    fn write(&self, out: &mut Writer) {
        out.name(Self::NAME);
        out.numbers(&[self.next, self.size, self.window, self.streak, self.limit]);
    }
}
