//! Keeping the largest few of many.

use super::{Term, Value};
use crate::Result;
use crate::runtime::{interrupt, memory, sort_by_rank};

/// The keys with the most energy so far, each after its energy.
pub struct Leaders {
    ranked: Vec<(f64, u64)>,
    count: usize,
    /// An energy that will not be among the largest.
    bar: f64,
}

impl Leaders {
    /// Room for `count` keys, all with more energy than `floor`.
    pub fn new(count: usize, floor: f64) -> Self {
        Self { ranked: Vec::new(), count, bar: floor }
    }

    /// Considers one key. Of two that tie, the one that came first may stay.
    #[inline]
    pub fn offer(&mut self, energy: f64, key: u64) -> Result<()> {
        if energy > self.bar {
            memory::reserve(&mut self.ranked, 1, "the candidates")?;
            self.ranked.push((energy, key));
            if self.ranked.len() >= 2 * self.count {
                let (_, &mut (least, _), _) =
                    self.ranked.select_nth_unstable_by(self.count - 1, order);
                self.bar = least;
                self.ranked.truncate(self.count);
            }
        }
        Ok(())
    }

    /// The keys, largest first.
    pub fn keys(mut self) -> Result<Vec<u64>> {
        self.ranked.sort_unstable_by(order);
        let mut keys = memory::with_capacity(self.ranked.len(), "the candidates")?;
        keys.extend(self.ranked.iter().take(self.count).map(|&(_, key)| key));
        Ok(keys)
    }

    /// An energy that a key has to pass to be kept.
    pub fn bar(&self) -> f64 {
        self.bar
    }

    /// An empty list that has the same room and bar, for another thread.
    pub fn fork(&self) -> Self {
        Self::new(self.count, self.bar)
    }

    /// Considers the keys of another list.
    pub fn join(&mut self, other: Self) -> Result<()> {
        other.ranked.into_iter().try_for_each(|(energy, key)| self.offer(energy, key))
    }
}

fn order(a: &(f64, u64), b: &(f64, u64)) -> std::cmp::Ordering {
    b.0.total_cmp(&a.0).then(a.1.cmp(&b.1))
}

/// The `count` largest of the values with more energy than `floor`, largest first.
pub fn largest<V: Value>(values: &[V], count: usize, floor: f64) -> Result<Vec<Term<V>>> {
    let mut leaders = Leaders::new(count, floor);
    for (index, value) in (0..).zip(values) {
        if index % (1 << 20) == 0 {
            interrupt::check()?;
        }
        leaders.offer(value.energy(), index)?;
    }
    let term = |index| Term { index, value: values[index as usize] };
    Ok(leaders.keys()?.into_iter().map(term).collect())
}

/// Sorts by a size that is not negative, largest first, and keeps ties in their order.
pub fn rank<T>(things: &mut [T], size: impl Fn(&T) -> f64) {
    // The bits of such a float are in its order.
    sort_by_rank(things, |thing| -(size(thing).to_bits() as i64));
}
