//! Steiner systems and their kin: blocks of points, any two of which share few.

use std::collections::BTreeSet;

use crate::Result;
use crate::field::small::Galois;

/// Sets of points, each in rising order.
pub(super) type PointSets = Vec<Vec<u32>>;

/// Which points of a projective space a geometry keeps.
#[derive(Debug, Clone, Copy)]
pub(super) enum Space {
    /// All of them: S(2, q + 1, (qᵐ⁺¹ − 1)/(q − 1)).
    Projective,
    /// Those off a hyperplane: S(2, q, qᵐ).
    Affine,
    /// The Hermitian curve of the plane of order q = r²: the unital S(2, r + 1, r³ + 1).
    Hermitian,
}

/// The lines of a `space` of that `dimension` over GF(`order`).
pub(super) fn lines(space: Space, order: u32, dimension: u32) -> Result<PointSets> {
    let field = Galois::new(order)?;
    let vector =
        |code: u32| (0..=dimension).map(|i| code / order.pow(i) % order).collect::<Vec<_>>();
    let norm = |sum, &x: &u32| field.add(sum, field.pow(x, order.isqrt() + 1));
    let is_kept = |point: &Vec<u32>| match space {
        Space::Projective => true,
        Space::Affine => point[dimension as usize] == 1,
        Space::Hermitian => point.iter().fold(0, norm) == 0,
    };
    // A point is named by its multiple whose last nonzero coordinate is 1.
    let codes = (0..=dimension).flat_map(|top| order.pow(top)..2 * order.pow(top));
    let points: Vec<Vec<u32>> = codes.map(vector).filter(is_kept).collect();
    let code_of = |a: &[u32], times: u32, b: &[u32]| {
        let sums = a.iter().zip(b).rev().map(|(&a, &b)| field.add(field.mul(a, times), b));
        sums.fold(0, |code, x| code * order + x) as usize
    };
    let mut point_at = vec![None; order.pow(dimension + 1) as usize];
    for (place, point) in (0u32..).zip(&points) {
        (0..order).for_each(|times| point_at[code_of(point, times, point)] = Some(place));
    }

    let mut blocks = PointSets::new();
    let mut joined = vec![vec![false; points.len()]; points.len()];
    for (a, b) in (0..points.len()).flat_map(|b| (0..b).map(move |a| (a, b))) {
        if !joined[b][a] {
            let others =
                (0..order).filter_map(|times| point_at[code_of(&points[a], times, &points[b])]);
            let mut line: Vec<u32> = others.chain([a as u32]).collect();
            line.sort_unstable();
            for &x in &line {
                line.iter().for_each(|&y| joined[x as usize][y as usize] = true);
            }
            blocks.push(line);
        }
    }
    Ok(blocks)
}

/// Blocks of `weight` points of GF(`order`) that share at most one: the translates of multiples of
/// a group of roots of unity (Bose, 1939). Where every difference is used, it is a Steiner system.
pub(super) fn translates(order: u32, weight: u32) -> Result<PointSets> {
    let field = Galois::new(order)?;
    // An odd weight takes that many roots of unity. An even one takes one fewer, and 0.
    let is_member = |&x: &u32| x == 0 || field.pow(x, (weight - 1) | 1) == 1;
    let roots: Vec<u32> = (weight % 2..order).filter(is_member).collect();
    let mut blocks = PointSets::new();
    let mut used = BTreeSet::new();
    for multiple in 1..order {
        let base: Vec<u32> = roots.iter().map(|&root| field.mul(root, multiple)).collect();
        let pairs = base.iter().flat_map(|&a| base.iter().map(move |&b| (a, b)));
        let differences: BTreeSet<u32> =
            pairs.filter(|(a, b)| a != b).map(|(a, b)| field.add(a, field.neg(b))).collect();
        if differences.len() as u32 == weight * (weight - 1) && differences.is_disjoint(&used) {
            used.extend(differences);
            blocks.extend((0..order).map(|shift| image(&base, |x| field.add(x, shift))));
        }
    }
    Ok(blocks)
}

fn image(block: &[u32], map: impl Fn(u32) -> u32) -> Vec<u32> {
    let mut image: Vec<u32> = block.iter().map(|&point| map(point)).collect();
    image.sort_unstable();
    image
}

/// The images of `seeds` under the maps made from x + 1, −1/x and `scale` · x, on the projective
/// line over `field`, until there are `count`. The point at infinity is the highest.
fn orbits(
    field: &Galois,
    scale: u32,
    mut seeds: impl Iterator<Item = Vec<u32>>,
    count: usize,
) -> PointSets {
    let infinity = field.order();
    let table = |map: &dyn Fn(u32) -> u32, last| (0..infinity).map(map).chain([last]).collect();
    let maps: [Vec<u32>; 3] = [
        table(&|x| field.add(x, 1), infinity),
        table(&|x| field.mul(x, scale), infinity),
        table(&|x| if x == 0 { infinity } else { field.neg(field.inverse(x)) }, 0),
    ];
    let mut seen = BTreeSet::new();
    let mut pending = PointSets::new();
    while seen.len() < count
        && let Some(block) = pending.pop().or_else(|| seeds.next())
    {
        for map in &maps {
            let points = block.iter().map(|&point| map[point as usize]);
            let key = points.fold([0u128; 2], |mut key, point| {
                key[point as usize / 128] |= 1 << (point % 128);
                key
            });
            if seen.insert(key) {
                pending.push(image(&block, |point| map[point as usize]));
            }
        }
    }
    let has = |key: &[u128; 2], point: u32| (key[point as usize / 128] >> (point % 128)) & 1 == 1;
    seen.iter().map(|key| (0..=infinity).filter(|&point| has(key, point)).collect()).collect()
}

fn primitive(field: &Galois) -> u32 {
    let generates = |&x: &u32| (1..field.order() - 1).all(|power| field.pow(x, power) != 1);
    (1..field.order()).find(generates).unwrap_or(1)
}

/// The circles of the spherical geometry S(3, q + 1, q^`degree` + 1).
pub(super) fn circles(q: u32, degree: u32) -> Result<PointSets> {
    let field = Galois::new(q.pow(degree))?;
    let subline = (0..field.order()).filter(|&x| field.pow(x, q) == x).chain([field.order()]);
    Ok(orbits(&field, primitive(&field), [subline.collect()].into_iter(), usize::MAX))
}

/// The `count` words of the least `weight` in the extended quadratic-residue code of length `prime` + 1,
/// for 23 or 47. The first is the Golay code, whose words of weight 8 are S(5, 8, 24).
pub(super) fn residue_words(prime: u32, weight: u32, count: usize) -> Result<PointSets> {
    let field = Galois::new(prime)?;
    let row = |shift: u32| {
        (1..=prime / 2).fold(1u64 << prime, |row, x| row | (1 << ((x * x + shift) % prime)))
    };
    let rows: Vec<u64> = (0..prime).map(row).collect();
    // A Gray code runs through the sums of the rows.
    let sums = (1u32..1 << 23).scan(0, |sum, step| {
        *sum ^= rows[step.trailing_zeros() as usize];
        Some(*sum)
    });
    let block = |word: u64| (0..=prime).filter(|point| (word >> point) & 1 == 1).collect();
    let seeds = sums.filter(|sum| sum.count_ones() == weight).map(block);
    Ok(orbits(&field, field.pow(primitive(&field), 2), seeds, count))
}

/// The blocks through `point`, without it. They share one point fewer.
pub(super) fn derived(mut blocks: PointSets, point: u32) -> PointSets {
    blocks.retain(|block| block.contains(&point));
    blocks.iter_mut().for_each(|block| block.retain(|&other| other != point));
    blocks
}

/// Every set of `weight` of the `points`.
pub(super) fn subsets(points: u32, weight: u32) -> PointSets {
    let next = |block: &Vec<u32>| {
        let ceiling = |place: usize| block.get(place + 1).copied().unwrap_or(points);
        let place = (0..block.len()).find(|&place| block[place] + 1 < ceiling(place))?;
        let mut next: Vec<u32> = (0..place as u32).collect();
        next.push(block[place] + 1);
        next.extend(&block[place + 1..]);
        Some(next)
    };
    std::iter::successors(Some((0..weight).collect()), next).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The count, the weight and the largest overlap.
    fn measured(blocks: Result<PointSets>) -> (usize, usize, usize) {
        let blocks = blocks.unwrap();
        assert!(blocks.iter().all(|block| block.len() == blocks[0].len()));
        let masks: Vec<u128> = blocks.iter().map(|b| b.iter().map(|p| 1 << p).sum()).collect();
        let overlaps = (0..masks.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
        let overlap = overlaps.map(|(a, b)| (masks[a] & masks[b]).count_ones()).max().unwrap();
        (blocks.len(), blocks[0].len(), overlap as usize)
    }

    #[test]
    fn the_systems_have_their_known_sizes() {
        assert_eq!(measured(lines(Space::Projective, 3, 3)), (130, 4, 1));
        assert_eq!(measured(lines(Space::Affine, 4, 3)), (336, 4, 1));
        assert_eq!(measured(lines(Space::Hermitian, 9, 2)), (63, 4, 1));
        assert_eq!(measured(translates(13, 3)), (26, 3, 1));
        assert_eq!(measured(translates(41, 5)), (82, 5, 1));
        assert_eq!(measured(translates(73, 4)), (438, 4, 1));
        assert_eq!(measured(circles(4, 2)), (68, 5, 2));
        assert_eq!(measured(circles(9, 2)), (738, 10, 2));
        assert_eq!(measured(circles(4, 3)), (4368, 5, 2));
        assert_eq!(measured(residue_words(23, 8, 759)), (759, 8, 4));
        assert_eq!(
            measured(residue_words(47, 12, 17296).map(|all| derived(all, 47))),
            (4324, 11, 5)
        );
        assert_eq!(measured(Ok(subsets(7, 3))), (35, 3, 2));
    }
}
