//! List recovery: the items whose symbols are nearly all open, without visiting every item.
//!
//! The symbols at d independent positions fix an item. With k defectives about k symbols are open
//! at each position, so there are k^d candidates where a scan would visit q^d. An item that may
//! miss m tests misses at most ⌊m/s⌋ in one of any s disjoint sets of such positions.

use crate::codes::LinearCode;
use crate::pooling::model::Shape;
use crate::pooling::model::scan::{self, MAX_SCAN};
use crate::runtime::{interrupt, memory, sort_by_rank};
use crate::{BitSet, Error, Result};

/// Candidates between checks for an interrupt.
const STRIDE: u64 = 1 << 12;

/// Positions past the allowed misses that are tried before a candidate's digits are worked out.
/// Each passes a half of the false ones at most, and usually far fewer.
const EARLY_CHECKS: usize = 5;

/// Up to this many items, a scan is quicker than inverting a matrix.
const SMALLEST_RECOVERED: u128 = 256;

/// The choices of a symbol at each position, given as (open, all), with at most `misses` not open.
fn choices(positions: impl Iterator<Item = (f64, f64)>, misses: usize) -> f64 {
    let mut ways = vec![1.0];
    for (open, all) in positions {
        if ways.len() <= misses {
            ways.push(0.0);
        }
        for used in (0..ways.len()).rev() {
            let closed = used.checked_sub(1).map_or(0.0, |fewer| ways[fewer] * (all - open));
            ways[used] = ways[used] * open + closed;
        }
    }
    ways.iter().sum()
}

/// The candidates that decoding a code tries, when `open` symbols are open at each position.
pub fn work(n: u128, (order, dimension, length): (u32, u32, u32), open: f64, misses: u64) -> f64 {
    let sets = u64::from(length / dimension).min(misses + 1);
    let positions = (0..dimension).map(|_| (open.min(order.into()), f64::from(order)));
    (sets as f64 * choices(positions, (misses / sets) as usize)).min(n as f64)
}

/// Positions whose symbols fix an item.
struct Basis {
    positions: Vec<usize>,
    /// For each digit, its coefficients on the symbols at those positions.
    inverse: Vec<Vec<u32>>,
}

/// One search. `order` has the positions with the fewest open symbols first.
struct ListRecovery<'a> {
    code: &'a LinearCode,
    shape: Shape,
    open: &'a BitSet,
    misses: usize,
    order: Vec<usize>,
    found: Vec<u64>,
    tried: u64,
}

/// Every item that is in at most `misses` tests outside `open`, in order.
pub fn survivors(
    code: &LinearCode,
    shape: Shape,
    open: &BitSet,
    misses: usize,
) -> Result<Vec<u64>> {
    let count = |position| code.band(position).filter(|&test| open.get(test)).count();
    let counts: Vec<usize> = (0..code.length()).map(count).collect();
    let mut order: Vec<usize> = (0..code.length()).collect();
    sort_by_rank(&mut order, |&position| counts[position] as i64);

    let bases = if shape.n > SMALLEST_RECOVERED { bases(code, &order, misses) } else { vec![] };
    let share = misses / bases.len().max(1);
    let sizes = |&position: &usize| (counts[position] as f64, code.band(position).len() as f64);
    let work: f64 = bases.iter().map(|b| choices(b.positions.iter().map(sizes), share)).sum();
    let typical = counts[order[order.len() / 2]];

    let mut search = ListRecovery { code, shape, open, misses, order, found: vec![], tried: 0 };
    if !bases.is_empty() && work < shape.n.min(MAX_SCAN) as f64 {
        bases.iter().try_for_each(|basis| search.enumerate(basis, share))?;
    } else if shape.n <= MAX_SCAN {
        search.scan()?;
    } else {
        let cause = format!("decoding would try {work:.1e} items, and the limit is {MAX_SCAN}");
        return Err(match typical > shape.most_items() || misses > 0 {
            true => Error::Capacity(format!("too many tests are positive or wrong: {cause}")),
            false => Error::Invalid(format!("{cause}: sparserec.design has quicker designs")),
        });
    }
    Ok(search.found)
}

/// Up to `misses + 1` disjoint bases, from the front of `order`.
fn bases(code: &LinearCode, order: &[usize], misses: usize) -> Vec<Basis> {
    let mut positions = order.iter().copied();
    std::iter::from_fn(|| basis(code, &mut positions)).take(misses.saturating_add(1)).collect()
}

/// Takes independent positions until they fix every digit, by Gauss-Jordan elimination.
fn basis(code: &LinearCode, from: &mut impl Iterator<Item = usize>) -> Option<Basis> {
    let field = code.field();
    let dimension = code.dimension();
    let clear = |row: &mut [u32], pivot: usize, with: &[u32]| {
        let factor = field.neg(row[pivot]);
        row.iter_mut().zip(with).for_each(|(a, &b)| *a = field.add(*a, field.mul(factor, b)));
    };
    let mut positions = Vec::new();
    let mut rows = Vec::<(usize, Vec<u32>)>::new();
    while rows.len() < dimension {
        let position = from.next()?;
        let mut row = code.coefficients(position).to_vec();
        // Its row of the identity matrix, which the elimination turns into the inverse.
        row.extend((0..dimension).map(|place| if place == rows.len() { 1 } else { 0 }));
        rows.iter().for_each(|(pivot, with)| clear(&mut row, *pivot, with));
        let Some(pivot) = row[..dimension].iter().position(|&a| a != 0) else { continue };
        let scale = field.inverse(row[pivot]);
        row.iter_mut().for_each(|a| *a = field.mul(*a, scale));
        rows.iter_mut().for_each(|(_, other)| clear(other, pivot, &row));
        positions.push(position);
        rows.push((pivot, row));
    }
    sort_by_rank(&mut rows, |&(pivot, _)| pivot as i64);
    let inverse = rows.into_iter().map(|(_, row)| row[dimension..].to_vec()).collect();
    Some(Basis { positions, inverse })
}

/// A basis, made ready for going through its symbols.
struct Walk<'a> {
    basis: &'a Basis,
    /// The open symbols at each of its positions.
    symbols: Vec<Vec<u32>>,
    /// Other positions, with their coefficients on the symbols of the basis.
    checks: Vec<(std::ops::Range<usize>, Vec<u32>)>,
}

impl ListRecovery<'_> {
    fn count_one(&mut self) -> Result<()> {
        self.tried += 1;
        if self.tried.is_multiple_of(STRIDE) { interrupt::check() } else { Ok(()) }
    }

    #[inline]
    fn keep_if_alive(&mut self, item: u64, digits: &[u32]) -> Result<()> {
        let tests = self.order.iter().map(|&position| self.code.test(position, digits) as usize);
        if tests.filter(|&test| !self.open.get(test)).nth(self.misses).is_some() {
            return Ok(());
        }
        memory::reserve(&mut self.found, 1, "the survivors")?;
        self.found.push(item);
        Ok(())
    }

    fn scan(&mut self) -> Result<()> {
        let mut digits = vec![0; self.code.dimension()];
        for item in 0..self.shape.n as u64 {
            self.count_one()?;
            self.keep_if_alive(item, &digits)?;
            scan::check_survivors(self.shape, self.found.len())?;
            for (digit, &radix) in digits.iter_mut().zip(self.code.radices()) {
                *digit = if *digit + 1 == radix { 0 } else { *digit + 1 };
                if *digit > 0 {
                    break;
                }
            }
        }
        Ok(())
    }

    fn enumerate(&mut self, basis: &Basis, misses: usize) -> Result<()> {
        let code = self.code;
        let dimension = self.code.dimension();
        let open_symbols = |&position: &usize| {
            let open = (0..).zip(code.band(position)).filter(|&(_, test)| self.open.get(test));
            open.map(|(symbol, _)| symbol).collect()
        };
        let on_basis = |&position: &usize| {
            let column = |place: usize| basis.inverse.iter().map(|row| row[place]).collect();
            let dot = |column: Vec<u32>| code.field().dot(code.coefficients(position), &column);
            (code.band(position), (0..dimension).map(column).map(dot).collect())
        };
        let others = self.order.iter().filter(|position| !basis.positions.contains(position));
        let walk = Walk {
            basis,
            symbols: basis.positions.iter().map(open_symbols).collect(),
            checks: others.take(self.misses.saturating_add(EARLY_CHECKS)).map(on_basis).collect(),
        };
        let earlier = std::mem::take(&mut self.found);
        self.descend(&walk, &mut Vec::with_capacity(dimension), 0, misses)?;
        self.found.extend(earlier);
        self.found.sort_unstable();
        self.found.dedup();
        scan::check_survivors(self.shape, self.found.len())
    }

    /// Extends `chosen`, which has `missed` closed symbols, by at most `spare` more of those.
    fn descend(
        &mut self,
        walk: &Walk,
        chosen: &mut Vec<u32>,
        missed: usize,
        spare: usize,
    ) -> Result<()> {
        let Some(&position) = walk.basis.positions.get(chosen.len()) else {
            return self.try_symbols(walk, chosen, missed);
        };
        for &symbol in &walk.symbols[chosen.len()] {
            chosen.push(symbol);
            self.descend(walk, chosen, missed, spare)?;
            chosen.pop();
        }
        for (symbol, test) in (0..).zip(self.code.band(position)).take_while(|_| spare > 0) {
            if !self.open.get(test) {
                chosen.push(symbol);
                self.descend(walk, chosen, missed + 1, spare - 1)?;
                chosen.pop();
            }
        }
        Ok(())
    }

    #[inline]
    fn try_symbols(&mut self, walk: &Walk, symbols: &[u32], missed: usize) -> Result<()> {
        self.count_one()?;
        let field = self.code.field();
        let mut closed = walk.checks.iter().filter(|(band, coefficients)| {
            let test = band.start + field.dot(coefficients, symbols) as usize;
            test >= band.end || !self.open.get(test)
        });
        if closed.nth(self.misses - missed).is_some() {
            return Ok(());
        }
        let digits: Vec<u32> =
            walk.basis.inverse.iter().map(|row| field.dot(row, symbols)).collect();
        if let Some(item) = self.code.join(&digits) {
            self.keep_if_alive(item, &digits)?;
        }
        scan::check_survivors(self.shape, self.found.len())
    }
}
