//! The greedy adversary, who knows the whole design and tries to cover one column with others.

use crate::pooling::model::{Columns, Design, scan};
use crate::runtime::{Random, memory, sort_by_rank};
use crate::{Result, ensure};

/// The most entries of candidate columns that are held at once: 128 MiB.
const MOST_ENTRIES: usize = 1 << 25;

/// An item, the others that cover most of its tests, and the tests that they leave.
#[derive(Debug, Clone)]
pub struct GreedyCover {
    /// The item under attack.
    pub victim: u64,
    /// The others, in the order in which they were picked.
    pub others: Vec<u64>,
    /// The victim's tests that hold none of them.
    pub uncovered: Vec<u32>,
}

/// The best cover of any of `victims` items by at most `budget` others.
///
/// It looks at every item if there are at most `candidates`. Otherwise it draws that many, half of
/// them in one run, since algebraic designs tie neighbours together.
pub fn greedy_cover(
    design: &dyn Design,
    budget: usize,
    victims: usize,
    candidates: usize,
    seed: u64,
) -> Result<GreedyCover> {
    ensure!(
        victims >= 1 && candidates >= 1,
        Invalid,
        "the adversary needs a victim and a candidate"
    );
    let shape = design.shape();
    let mut random = Random::new(seed, "greedy adversary");
    let weight = design.columns(&[shape.last_item()])?.entries().len();
    let affordable = MOST_ENTRIES / (weight + 1) + 1;
    let count = (candidates.min(affordable) as u128).min(shape.n) as u64;
    let mut draw = |range: u128| ((u128::from(random.word()) * range) >> 64) as u64;
    let first = draw(shape.n - u128::from(count) + 1);
    let mut items = memory::with_capacity(count as usize, "the candidates")?;
    let is_sample = u128::from(count) < shape.n;
    if is_sample {
        items.extend((0..count).map(|i| if i % 2 == 1 { draw(shape.n) } else { first + i / 2 }));
    } else {
        items.extend(first..first + count);
    }
    items.sort_unstable();
    items.dedup();

    let mut columns = Columns::default();
    scan::visit(design, items.iter().copied(), |_, some| {
        some.iter().try_for_each(|column| columns.push(column.iter().copied()))
    })?;
    // Light columns are the easiest to cover, so they come first. Ties are in a random order.
    let mut order = Vec::from_iter(0..columns.len());
    sort_by_rank(&mut order, |_| (draw(1 << 64) ^ (1 << 63)) as i64);
    sort_by_rank(&mut order, |&place| columns.get(place).len() as i64);
    let holders = columns.transpose(shape.tests)?;

    let mut best = cover(&items, &columns, &holders, order[0], budget)?;
    for &victim in order.iter().take(victims).skip(1) {
        let other = cover(&items, &columns, &holders, victim, budget)?;
        if (other.uncovered.len(), other.others.len()) < (best.uncovered.len(), best.others.len()) {
            best = other;
        }
    }
    Ok(best)
}

fn cover(
    items: &[u64],
    columns: &Columns,
    holders: &Columns,
    victim: usize,
    budget: usize,
) -> Result<GreedyCover> {
    let mut uncovered = columns.get(victim).to_vec();
    let mut others = Vec::new();
    let mut gains = memory::filled(items.len(), 0u32, "the candidates")?;
    let rivals = |test: u32| {
        holders.get(test as usize).iter().map(|&p| p as usize).filter(move |&p| p != victim)
    };
    uncovered.iter().flat_map(|&test| rivals(test)).for_each(|place| gains[place] += 1);
    while others.len() < budget {
        crate::runtime::interrupt::check()?;
        let best = (0..items.len()).max_by_key(|&place| gains[place]);
        let Some(pick) = best.filter(|&place| gains[place] > 0) else { break };
        others.push(items[pick]);
        for test in uncovered.extract_if(.., |test| columns.get(pick).binary_search(test).is_ok()) {
            rivals(test).for_each(|place| gains[place] -= 1);
        }
    }
    Ok(GreedyCover { victim: items[victim], others, uncovered })
}
