//! An item as six linked symbols, of which any three that are connected give it back.
//!
//! The item is a Reed-Solomon codeword of dimension 3, cut into its six values. Each chunk also has
//! a short hashed *name*. The chunks are the vertices of the graph K₃,₃, and a symbol holds its
//! chunk, its name and the names of its three neighbours, so that symbols of one item can be told
//! from those of another. Three vertices have to go before no path of three is left.

use crate::bounds::least;
use crate::field::small::{Galois, orders_from};
use crate::pooling::designs::sieve::block::pause;
use crate::runtime::memory;
use crate::{Result, ensure};

/// The symbols of an item. Those at even places neighbour those at odd places.
pub(super) const CHUNKS: usize = 6;

/// The fewest symbols whose loss can hide an item.
pub(super) const FATAL_LOSSES: u64 = 3;

/// The longest name: six of them are cut from one hash.
const MAX_NAME_BITS: u32 = 10;

#[derive(Debug, Clone)]
pub(super) struct Chunks {
    n: u128,
    field: Galois,
    pub name_bits: u32,
}

impl Chunks {
    pub fn new(n: u128, name_bits: u32) -> Result<Self> {
        ensure!(
            (1..=MAX_NAME_BITS).contains(&name_bits),
            Invalid,
            "a chunk's name cannot have {name_bits} bits"
        );
        let root = least(CHUNKS as u64, 1 << 22, |root| u128::from(root).pow(3) >= n);
        let order = root.and_then(|root| orders_from(root.into()).next());
        Ok(Self { n, field: Galois::new(order.unwrap_or(0))?, name_bits })
    }

    /// How many symbols there can be.
    pub fn universe(&self) -> u128 {
        u128::from(self.field.order()) << (4 * self.name_bits)
    }

    fn name(&self, names: u64, place: usize) -> u64 {
        (names >> (place as u32 * self.name_bits)) & ((1 << self.name_bits) - 1)
    }

    /// The symbol at `place` of an item whose names are cut from the hash `names`: from the top,
    /// its chunk, its own name, and those of its neighbours from last to first.
    pub fn symbol(&self, item: u64, names: u64, place: usize) -> u64 {
        let field = &self.field;
        let order = u64::from(self.field.order());
        let digits = [item / order / order, item / order % order, item % order];
        let chunk =
            digits.iter().fold(0, |sum, &d| field.add(field.mul(sum, place as u32), d as u32));
        let places = std::iter::once(place).chain(neighbours(place).rev());
        places.fold(chunk.into(), |symbol, at| (symbol << self.name_bits) | self.name(names, at))
    }

    /// Whether two symbols at neighbouring places name each other.
    fn are_linked(&self, (here, ours): (usize, u64), (there, theirs): (usize, u64)) -> bool {
        self.name(ours, 3) == self.name(theirs, here / 2)
            && self.name(theirs, 3) == self.name(ours, there / 2)
    }

    /// The item whose codeword has these chunks, by Newton's divided differences.
    fn interpolate(&self, symbols: [(usize, u64); 3]) -> Option<u64> {
        let field = &self.field;
        let point =
            |(place, symbol): (usize, u64)| (place as u32, (symbol >> (4 * self.name_bits)) as u32);
        let [(x0, y0), (x1, y1), (x2, y2)] = symbols.map(point);
        let minus = |x, y| field.add(x, field.neg(y));
        let slope = |(x, y), (u, v)| field.mul(minus(v, y), field.inverse(minus(u, x)));
        let first = slope((x0, y0), (x1, y1));
        let second = slope((x0, y0), (x2, y2));
        let square = slope((x1, first), (x2, second));
        let linear = minus(first, field.mul(square, field.add(x0, x1)));
        let constant = minus(y0, field.mul(x0, field.add(linear, field.mul(square, x0))));
        let order = u128::from(field.order());
        let item = (u128::from(square) * order + u128::from(linear)) * order + u128::from(constant);
        (item < self.n).then_some(item as u64)
    }

    /// Adds to `found` every item that has three linked symbols in `lists`, a list for each place.
    /// `names` hashes an item. Names that collide cost time, and never lose an item.
    pub fn assemble(
        &self,
        lists: &[Vec<u64>],
        names: impl Fn(u64) -> u64,
        found: &mut Vec<u64>,
    ) -> Result<()> {
        let listed = |place: usize| lists[place].iter().map(move |&symbol| (place, symbol));
        let mut steps = 0..;
        for centre in (0..CHUNKS).flat_map(listed) {
            let (place, symbol) = centre;
            let near = neighbours(place).flat_map(listed);
            let linked: Vec<_> = near.filter(|&other| self.are_linked(centre, other)).collect();
            let pairs = linked.iter().flat_map(|&a| linked.iter().map(move |&b| (a, b)));
            let in_order = pairs.filter(|((a_place, _), (b_place, _))| a_place < b_place);
            for ((a, b), step) in in_order.zip(&mut steps) {
                pause(step)?;
                let has_centre = |&item: &u64| self.symbol(item, names(item), place) == symbol;
                memory::reserve(found, 1, "the candidates")?;
                found.extend(self.interpolate([centre, a, b]).filter(has_centre));
            }
        }
        Ok(())
    }
}

fn neighbours(place: usize) -> impl DoubleEndedIterator<Item = usize> {
    (0..CHUNKS / 2).map(move |index| 2 * index + 1 - place % 2)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::{Random, mix};

    #[test]
    fn items_outlive_any_two_losses_and_colliding_names() {
        let mut random = Random::new(0, "chunks");
        for (n, name_bits) in [(5, 1), (500, 1), (1 << 27, 3), (1 << 64, 10)] {
            let chunks = Chunks::new(n, name_bits).unwrap();
            let last = (n - 1) as u64;
            let items = [0, last, random.below(last), random.below(last)];
            let outlives = |lost: u32| {
                let symbols = |place: usize| {
                    let kept = items.iter().filter(|_| lost >> place & 1 == 0);
                    kept.map(|&item| chunks.symbol(item, mix(item), place)).collect()
                };
                let lists: Vec<Vec<u64>> = (0..CHUNKS).map(symbols).collect();
                let mut found = vec![];
                assert!(lists.iter().flatten().all(|&s| u128::from(s) < chunks.universe()));
                chunks.assemble(&lists, mix, &mut found).unwrap();
                items.iter().all(|item| found.contains(item))
            };
            let fatal = (0..1 << CHUNKS).filter(|&lost| !outlives(lost)).map(u32::count_ones).min();
            assert_eq!(fatal, Some(FATAL_LOSSES as u32));
        }
    }
}
