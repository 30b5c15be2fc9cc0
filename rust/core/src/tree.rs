//! The prefix tree that designs, sketches and sensing schemes share: its levels and its walk.
//!
//! This is Algorithm 2 of Cheraghchi and Nakos with the test left open, and with several bits to a
//! level as in their Algorithms 5 and 7. Each family supplies its test as a closure.

use crate::runtime::{interrupt, memory};
use crate::{Result, ensure};

/// One level: prefixes grow by `stride` bits to a length of `depth`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Level {
    /// Its place in the walk, from 0.
    pub index: usize,
    /// The bits that this level adds.
    pub stride: u32,
    /// The length of a prefix at this level.
    pub depth: u32,
    /// The bits still to come: a key's prefix here is `key >> shift`.
    pub shift: u32,
}

/// How keys of `bits` bits are cut into levels. The first `root_bits` are enumerated and not tested.
/// Every level adds `stride` bits, except that the first adds fewer if they do not divide evenly.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Layout {
    bits: u32,
    root_bits: u32,
    stride: u32,
}

impl Layout {
    /// Checks the three widths.
    pub fn new(bits: u32, root_bits: u32, stride: u32) -> Result<Self> {
        ensure!(
            bits <= 64 && root_bits <= bits.min(32) && (1..=32).contains(&stride),
            Invalid,
            "no prefix tree has {bits} bits, {root_bits} of them at the root and {stride} a level"
        );
        Ok(Self { bits, root_bits, stride })
    }

    /// The width of a key.
    pub fn bits(self) -> u32 {
        self.bits
    }

    /// The length of the prefixes that the walk starts from.
    pub fn root_bits(self) -> u32 {
        self.root_bits
    }

    /// The bits that a full level adds.
    pub fn stride(self) -> u32 {
        self.stride
    }

    /// The levels, from the root down.
    pub fn levels(self) -> impl ExactSizeIterator<Item = Level> + DoubleEndedIterator + Clone {
        let count = (self.bits - self.root_bits).div_ceil(self.stride);
        (0..count).map(move |index| {
            let shift = (count - 1 - index) * self.stride;
            let depth = self.bits - shift;
            let stride = self.stride.min(depth - self.root_bits);
            Level { index: index as usize, stride, depth, shift }
        })
    }

    /// Every prefix of `root_bits` bits.
    pub fn roots(self) -> Result<Vec<u64>> {
        let mut roots = memory::with_capacity(1 << self.root_bits, "the roots of the prefix tree")?;
        roots.extend(0..1 << self.root_bits);
        Ok(roots)
    }
}

/// How a walk spends and bounds its work.
#[derive(Debug, Clone, Copy)]
pub struct Effort {
    /// The most nodes that may survive, over all levels. See [`crate::bounds::catalan_budget`].
    pub budget: u64,
    /// How many parents the test gets at once. Interrupts and the budget are checked in between.
    /// A test that ranks a whole level, as a beam does, takes `usize::MAX`.
    pub batch: usize,
}

/// Walks from `roots` down `levels` and returns the leaves that survive.
///
/// `test(level, parents, survivors)` appends the children of `parents` that may hold something. A
/// node is a prefix, or whatever the family needs to carry with one. Fails with
/// [`crate::Error::Capacity`] as soon as the budget is spent.
pub fn walk<N>(
    levels: impl IntoIterator<Item = Level>,
    roots: Vec<N>,
    effort: Effort,
    mut test: impl FnMut(Level, &[N], &mut Vec<N>) -> Result<()>,
) -> Result<Vec<N>> {
    let mut parents = roots;
    let mut survivors = Vec::new();
    let mut spent = 0;
    for level in levels {
        for batch in parents.chunks(effort.batch) {
            interrupt::check()?;
            test(level, batch, &mut survivors)?;
            ensure!(
                spent + survivors.len() as u64 <= effort.budget,
                Capacity,
                "more than {} prefixes survived the walk: there is more to find than the k that \
                 this was sized for",
                effort.budget
            );
        }
        spent += survivors.len() as u64;
        std::mem::swap(&mut parents, &mut survivors);
        survivors.clear();
    }
    Ok(parents)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Error;

    #[test]
    fn levels_cover_every_bit_once() {
        for (bits, root_bits, stride) in [(64, 10, 5), (64, 0, 32), (7, 7, 3), (9, 2, 1)] {
            let mut depth = root_bits;
            for level in Layout::new(bits, root_bits, stride).unwrap().levels() {
                depth += level.stride;
                assert_eq!((level.depth, level.shift), (depth, bits - depth));
            }
            assert_eq!(depth, bits);
        }
    }

    #[test]
    fn the_walk_finds_its_leaves_or_stops_at_its_budget() {
        let layout = Layout::new(12, 2, 3).unwrap();
        let search = |keys: &[u64]| {
            let effort = Effort { budget: 12, batch: 2 };
            walk(layout.levels(), layout.roots()?, effort, |level, parents, survivors| {
                let children =
                    parents.iter().flat_map(|p| p << level.stride..(p + 1) << level.stride);
                survivors
                    .extend(children.filter(|&c| keys.iter().any(|key| key >> level.shift == c)));
                Ok(())
            })
        };
        assert_eq!(search(&[0, 1234, 4095]), Ok(vec![0, 1234, 4095]));
        assert!(matches!(search(&[0, 1234, 2500, 4095]), Err(Error::Capacity(_))));
    }
}
