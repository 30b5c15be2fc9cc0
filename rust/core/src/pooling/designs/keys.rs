//! The keys of a prefix tree that has a leaf for each item, and no others to waste tests on.

use crate::Result;
use crate::hash::Permutation;
use crate::pooling::decoders::union;
use crate::pooling::model::Shape;
use crate::runtime::{Random, memory};

/// A seeded bijection of the items. It spreads runs and clusters over the tree.
#[derive(Debug, Clone)]
pub struct Keys {
    permutation: Permutation,
    last: u64,
}

impl Keys {
    pub fn new(n: u128, random: &mut Random) -> Self {
        Self { permutation: Permutation::new(Shape::item_bits(n), random), last: (n - 1) as u64 }
    }

    /// Repeats `step` until it gives an item. That makes a bijection of the items from one of the
    /// next power of two.
    fn within(&self, mut value: u64, step: impl Fn(u64) -> u64) -> u64 {
        loop {
            value = step(value);
            if value <= self.last {
                return value;
            }
        }
    }

    /// The key of each item.
    pub fn of(&self, items: &[u64]) -> Result<Vec<u64>> {
        let mut keys = memory::with_capacity(items.len(), "the items")?;
        keys.extend(items.iter().map(|&item| self.within(item, |at| self.permutation.apply(at))));
        Ok(keys)
    }

    /// The items that `keys` stand for, in order.
    pub fn items(&self, keys: impl IntoIterator<Item = u64>) -> Vec<u64> {
        let item = |key| self.within(key, |at| self.permutation.invert(at));
        union(&[], keys.into_iter().map(item))
    }
}
