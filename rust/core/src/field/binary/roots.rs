//! The roots of a polynomial over GF(2^m), by Berlekamp's trace algorithm.
//!
//! The trace of βx is 0 at some roots and 1 at the rest, so a GCD with it splits the polynomial.
//! The m squarings behind a trace are done once, for as many β as the tree of splits will need.
//!
//! A remainder a modulo f, of degree n, is held as the first n terms of a/f in powers of 1/x, as in
//! Bernstein's scaled remainder trees. Then a²/f = f·(a/f)², and a/g = h·(a/f) if f = gh. So both
//! squaring and passing to a factor are two middle products, and nothing is divided.

use std::sync::OnceLock;

use super::coefficients::{column, reversed, set_column, trimmed, zeros};
use super::filters::Filters;
use super::polynomials::{divide_series, mul};
use super::schoolbook::add_combination;
use super::{BinaryField, euclid};
use crate::Result;
use crate::runtime::{interrupt, memory, mix};

/// Traces beyond the logarithm of the degree. A factor that runs out makes its own, which is
/// cheaper than carrying more. With 3, one polynomial of degree 128 in three has such a factor.
const SPARE_TRACES: u32 = 3;

/// Squares that are kept before they are added to the traces.
const SQUARES: usize = 16;

/// Coefficients of a triangular product that are summed together.
const BAND: usize = 16;

/// From this degree a step takes long enough to be worth a look at the interrupt flag.
const LONG: usize = 32;

/// The roots of `polynomial`, or `None` unless it is a product of distinct linear factors.
pub fn roots(field: BinaryField, polynomial: &[u64]) -> Result<Option<Vec<u64>>> {
    let mut small = memory::with_capacity(polynomial.len(), "the factors")?;
    let splits = factor(field, polynomial, &[], 0, &mut small)?;
    if splits { solve(field, &small) } else { Ok(None) }
}

/// Splits `f` into factors of degree 1 or 2, if it has distinct roots. Its roots agree on the first
/// `used` traces of a basis, and `traces` holds some of the next, a column each.
fn factor(
    field: BinaryField,
    f: &[u64],
    traces: &[u64],
    used: u32,
    small: &mut Vec<[u64; 3]>,
) -> Result<bool> {
    match *f {
        [] | [_] => return Ok(true),
        [c, b] => small.push([c, b, 0]),
        [c, b, a] => small.push([c, b, a]),
        _ => {
            let n = f.len() - 1;
            if traces.is_empty() {
                let Some(traces) = make_traces(field, f, used)? else { return Ok(false) };
                return factor(field, f, &traces, used, small);
            }
            let width = traces.len() / n;
            let first_trace = numerator(field, f, &column(traces, 0, width)?)?;
            let [g, h] = euclid::split(field, f, first_trace)?;
            // Only as many traces go on as the larger factor is likely to need.
            let degree = g.len().max(h.len()) - 1;
            let wanted = if degree > 2 { degree.ilog2() + SPARE_TRACES + 1 } else { 0 };
            let rest = later_columns(traces, width, (width - 1).min(wanted as usize))?;
            if degree == n {
                return factor(field, f, &rest, used + 1, small);
            }
            let [for_g, for_h] = pass_down(field, rest, &g, &h)?;
            return Ok(factor(field, &g, &for_g, used + 1, small)?
                && factor(field, &h, &for_h, used + 1, small)?);
        }
    }
    Ok(true)
}

/// The remainder a, from the series of a/f.
fn numerator(field: BinaryField, f: &[u64], series: &[u64]) -> Result<Vec<u64>> {
    let n = series.len();
    if n > 4 * LONG {
        let mut product = mul(field, &f[1..], &reversed(series)?)?;
        return Ok(trimmed(product.split_off(n - 1)));
    }
    // Zeros after the coefficients keep the sums in whole vectors until all their terms are 0.
    let mut padded = [0; 4 * LONG + 2 * BAND];
    let mut remainder = zeros(n + BAND)?;
    padded[..n].copy_from_slice(&f[1..]);
    for start in (0..n).step_by(BAND) {
        let len = (n - start).next_multiple_of(2).min(BAND);
        add_combination(
            field,
            &mut remainder[start..][..len],
            &series[..n - start],
            &padded[start..],
            1,
        );
    }
    Ok(trimmed(remainder))
}

/// The `count` columns after the first.
fn later_columns(rows: &[u64], width: usize, count: usize) -> Result<Vec<u64>> {
    let mut later = memory::with_capacity(rows.len(), "the traces")?;
    rows.chunks_exact(width).for_each(|row| later.extend_from_slice(&row[1..=count]));
    Ok(later)
}

/// Traces modulo `g` and modulo `h`, from those modulo their product.
fn pass_down(field: BinaryField, traces: Vec<u64>, g: &[u64], h: &[u64]) -> Result<[Vec<u64>; 2]> {
    let n = g.len() + h.len() - 2;
    let width = traces.len() / n;
    let room = |f: &[u64]| zeros(if f.len() > 3 { (f.len() - 1) * width } else { 0 });
    let mut for_g = room(g)?;
    let mut for_h = room(h)?;
    if n >= LONG {
        interrupt::check()?;
    }
    if width > 0 {
        Filters::new(field, [h, g], n)?.apply(&traces, width, [&mut for_g, &mut for_h])?;
    }
    Ok([for_g, for_h])
}

/// The next traces modulo `f`, or `None` unless x^(2^m) ≡ x, which says that it has distinct roots.
///
/// The β are a fixed element times 1, x, x² and so on. They are a basis, so whatever the roots are,
/// m traces tell them all apart.
fn make_traces(field: BinaryField, f: &[u64], used: u32) -> Result<Option<Vec<u64>>> {
    let n = f.len() - 1;
    let bits = field.bits();
    if used >= bits {
        return Ok(None);
    }
    let count = (n.ilog2() + SPARE_TRACES).min(bits - used);
    let mut betas: Vec<u64> = (used..used + count).map(|i| 1 << i).collect();
    let fixed_element = (mix(bits.into()) & field.mask()) | 1;
    field.scale(&mut betas, fixed_element);

    let mut squares = Squares::new(field, f)?;
    let even = column(&squares.monic, 0, 2)?;
    let odd = column(&squares.monic, 1, 2)?;
    let mut filters = Filters::new(field, [&odd, &even], n)?;
    let x = memory::copied(&squares.current, "a polynomial")?;
    let mut traces = zeros(betas.len() * n)?;
    let mut rows = zeros(SQUARES * n)?;
    let mut taps = vec![[0; SQUARES]; betas.len()];
    for done in (0..bits as usize).step_by(SQUARES) {
        let count = SQUARES.min(bits as usize - done);
        for (i, row) in rows.chunks_exact_mut(n).take(count).enumerate() {
            row.copy_from_slice(&squares.current);
            taps.iter_mut().zip(&betas).for_each(|(taps, &beta)| taps[i] = beta);
            field.square_each(&mut betas);
            squares.advance(field, &mut filters)?;
        }
        for (trace, taps) in traces.chunks_exact_mut(n).zip(&taps) {
            if n >= LONG * LONG {
                interrupt::check()?;
            }
            add_combination(field, trace, &taps[..count], &rows, n);
        }
    }
    if squares.current != x {
        return Ok(None);
    }
    let mut columns = zeros(traces.len())?;
    for (place, trace) in traces.chunks_exact(n).enumerate() {
        set_column(&mut columns, place, betas.len(), trace);
    }
    Ok(Some(columns))
}

/// x, x², x⁴ and so on, modulo a polynomial of degree 3 or more.
struct Squares {
    monic: Vec<u64>,
    /// The start of the series of 1/f. Powers below the degree only shift it.
    reciprocal: Vec<u64>,
    exponent: usize,
    current: Vec<u64>,
    halves: Vec<u64>,
}

impl Squares {
    fn new(field: BinaryField, f: &[u64]) -> Result<Self> {
        let n = f.len() - 1;
        let mut monic = memory::copied(f, "a polynomial")?;
        field.scale(&mut monic, field.inv(f[n]));
        let terms = if n < LONG { 2 } else { n.next_power_of_two() / 4 + 1 };
        let reciprocal = divide_series(field, &[1], &reversed(&monic)?, terms)?;
        let mut current = zeros(n)?;
        current[n - 2..].copy_from_slice(&reciprocal[..2]);
        Ok(Self { monic, reciprocal, exponent: 1, current, halves: zeros(n)? })
    }

    /// `filters` are the odd and the even coefficients of the monic polynomial.
    fn advance(&mut self, field: BinaryField, filters: &mut Filters<'_>) -> Result<()> {
        let n = self.current.len();
        self.exponent = self.exponent.saturating_mul(2);
        if let Some(shifted) = self.reciprocal.get(..self.exponent.saturating_add(1)) {
            self.current[n - shifted.len()..].copy_from_slice(shifted);
            return Ok(());
        }
        if n >= 8 * LONG {
            interrupt::check()?;
        }
        field.square_each(&mut self.current);
        let (evens, odds) = self.halves.split_at_mut(n.div_ceil(2));
        filters.apply(&self.current, 1, [evens, odds])?;
        let (pairs, last) = self.current.as_chunks_mut();
        for (pair, (&even, &odd)) in pairs.iter_mut().zip(evens.iter().zip(&*odds)) {
            *pair = [even, odd];
        }
        last.copy_from_slice(&evens[n / 2..]);
        Ok(())
    }
}

/// The roots of each c + bx + ax², or `None` unless all have distinct ones.
fn solve(field: BinaryField, factors: &[[u64; 3]]) -> Result<Option<Vec<u64>>> {
    let mut inverses = memory::with_capacity(2 * factors.len(), "the roots")?;
    inverses.extend(factors.iter().flat_map(|&[_, b, a]| [b, a]));
    field.inv_each(&mut inverses);
    let mut roots = memory::with_capacity(2 * factors.len(), "the roots")?;
    for (&[c, b, a], &[over_b, over_a]) in factors.iter().zip(inverses.as_chunks().0) {
        let linear_root = field.mul(c, over_b);
        if a == 0 {
            roots.push(linear_root);
            continue;
        }
        // With x = (b/a)·y, the equation is y² + y = ac/b².
        let sum = field.mul(b, over_a);
        let target = field.mul(linear_root, field.mul(a, over_b));
        let (rest, y) = reduce(half_solutions(field), (target, 0));
        if b == 0 || rest != 0 {
            return Ok(None);
        }
        let root = field.mul(sum, y);
        roots.extend([root, root ^ sum]);
    }
    Ok(Some(roots))
}

/// Pairs (y² + y, y) that span them all, each at the place of the top bit of its first word.
type Echelon = [(u64, u64); 64];

fn half_solutions(field: BinaryField) -> &'static Echelon {
    static TABLES: [OnceLock<Box<Echelon>>; 65] = [const { OnceLock::new() }; 65];
    TABLES[field.bits() as usize].get_or_init(|| {
        let mut table = Box::new([(0, 0); 64]);
        for y in (1..field.bits()).map(|bit| 1 << bit) {
            let (image, y) = reduce(&table, (field.mul(y, y) ^ y, y));
            table[image.ilog2() as usize] = (image, y);
        }
        table
    })
}

/// Adds pairs of the table to clear as much of the first word as they can.
fn reduce(table: &Echelon, pair: (u64, u64)) -> (u64, u64) {
    table.iter().enumerate().rfold(pair, |(image, y), (bit, &(row_image, row_y))| {
        // All ones if the image has this bit, so that the row is added without a branch.
        let chosen = ((image >> bit) & 1).wrapping_neg();
        (image ^ (row_image & chosen), y ^ (row_y & chosen))
    })
}
