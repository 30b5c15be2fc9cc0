//! The families of blocks that packings are cut from, with their sizes known in advance.

use super::complete::{MOST_POINTS, complete};
use super::geometry::{self, PointSets, Space};
use crate::codes::ReedSolomon;
use crate::field::small::orders_from;
use crate::pooling::model::Request;
use crate::{Result, bounds};

/// The most blocks in a family.
const MOST_BLOCKS: u32 = 1 << 15;

#[derive(Debug, Clone, Copy)]
enum Recipe {
    Lines(Space, u32, u32),
    Translates,
    Circles(u32, u32),
    ResidueWords(usize),
    Subsets,
    CompletedCode(ReedSolomon),
}

/// About `count` blocks of `weight` of the `points`, any two sharing at most `overlap`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Family {
    pub points: u32,
    pub weight: u32,
    pub overlap: u32,
    pub count: u32,
    recipe: Recipe,
    /// How many points it is derived at.
    derived: u32,
}

impl Family {
    fn new(recipe: Recipe, points: u32, weight: u32, overlap: u32, count: u32) -> Self {
        Self { points, weight, overlap, count, recipe, derived: 0 }
    }

    /// The Steiner system S(`overlap` + 1, `weight`, `points`).
    fn steiner(recipe: Recipe, overlap: u32, weight: u32, points: u32) -> Self {
        let falling = |from: u32| (0..=overlap).map(|i| u128::from(from - i)).product::<u128>();
        let count = u32::try_from(falling(points) / falling(weight)).unwrap_or(u32::MAX);
        Self::new(recipe, points, weight, overlap, count)
    }

    fn derive(&self) -> Option<Self> {
        (self.overlap > 1).then(|| Self {
            points: self.points - 1,
            weight: self.weight - 1,
            overlap: self.overlap - 1,
            count: self.count.saturating_mul(self.weight) / self.points,
            derived: self.derived + 1,
            ..*self
        })
    }

    pub fn blocks(self) -> Result<PointSets> {
        let points = self.points + self.derived;
        let weight = self.weight + self.derived;
        let blocks = match self.recipe {
            Recipe::Lines(space, order, dimension) => geometry::lines(space, order, dimension)?,
            Recipe::Translates => geometry::translates(points, weight)?,
            Recipe::Circles(q, degree) => geometry::circles(q, degree)?,
            Recipe::ResidueWords(count) => geometry::residue_words(points - 1, weight, count)?,
            Recipe::Subsets => geometry::subsets(points, weight),
            Recipe::CompletedCode(code) => {
                let items = Vec::from_iter(0..code.n as u64);
                let length = code.length as usize;
                let mut tests = vec![0; items.len() * length];
                code.build()?.encode(&items, &mut tests);
                let mut blocks = tests.chunks(length).map(<[_]>::to_vec).collect();
                complete(&mut blocks, points, self.overlap);
                blocks
            }
        };
        Ok((self.points..points).rev().fold(blocks, geometry::derived))
    }
}

fn geometries() -> Vec<Family> {
    let mut all = Vec::new();
    let mut add = |recipe, overlap, weight, points| {
        if points <= MOST_POINTS {
            all.push(Family::steiner(recipe, overlap, weight, points));
        }
    };
    for q in orders_from(2).take_while(|&q| q <= 16) {
        add(Recipe::Lines(Space::Hermitian, q * q, 2), 1, q + 1, q.pow(3) + 1);
        for m in (2..=7).take_while(|&m| q.pow(m) <= MOST_POINTS) {
            add(Recipe::Lines(Space::Projective, q, m), 1, q + 1, (q.pow(m + 1) - 1) / (q - 1));
            if q > 2 {
                add(Recipe::Lines(Space::Affine, q, m), 1, q, q.pow(m));
                add(Recipe::Circles(q, m), 2, q + 1, q.pow(m) + 1);
            }
        }
    }
    for order in orders_from(7).take_while(|&order| order <= MOST_POINTS) {
        for weight in (3..=6).filter(|weight| order % (weight * (weight - 1)) == 1) {
            add(Recipe::Translates, 1, weight, order);
        }
    }
    add(Recipe::ResidueWords(759), 4, 8, 24);
    all.push(Family::new(Recipe::ResidueWords(17296), 48, 12, 6, 17296));
    all
}

/// For each dimension, the first code with enough codewords and the one before it.
fn codes(request: Request) -> Vec<Family> {
    let mut all = Vec::new();
    for dimension in [2, 3] {
        let weight = request.weight(u64::from(dimension) - 1).unwrap_or(u64::MAX);
        let orders = orders_from(2).take_while(|&q| weight <= u64::from(MOST_POINTS / q));
        for order in orders {
            let count = order.pow(dimension);
            let code = ReedSolomon::shortened(count.into(), dimension, weight);
            all.extend(code.filter(|code| code.order == order).map(|code| {
                let recipe = Recipe::CompletedCode(code);
                Family::new(recipe, order * code.length, code.length, dimension - 1, count)
            }));
            if u128::from(count) >= request.n {
                break;
            }
        }
    }
    all
}

/// For each weight, all the subsets of just enough points.
fn subsets(request: Request) -> impl Iterator<Item = Family> {
    (2..=8).filter_map(move |weight: u32| {
        let count = |points: u32| libm::exp(bounds::ln_choose(points.into(), weight.into())) + 0.5;
        let fewest =
            (request.n * u128::from(weight)).div_ceil(request.limits.pool).max(weight.into());
        let points =
            (fewest as u32..=MOST_POINTS).find(|&points| count(points) >= request.n as f64)?;
        Some(Family::new(Recipe::Subsets, points, weight, weight - 1, count(points) as u32))
    })
}

/// The families that might serve `request`.
pub(super) fn families(request: Request) -> Vec<Family> {
    let whole = geometries().into_iter().filter(|family| family.count <= MOST_BLOCKS);
    let mut all: Vec<_> =
        whole.flat_map(|f| std::iter::successors(Some(f), Family::derive)).collect();
    all.extend(codes(request));
    all.extend(subsets(request).filter(|family| family.count <= MOST_BLOCKS));
    all
}
