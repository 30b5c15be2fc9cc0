//! The roots of a polynomial over GF(2^m), by Berlekamp's trace algorithm.
//!
//! The trace of βx is 0 at some roots and 1 at the rest, so a GCD with it splits the polynomial.
//! The m squarings behind a trace are done once, for as many β as the tree of splits will need.
//!
//! A remainder a modulo f, of degree n, is held as the first n terms of a/f in powers of 1/x, as in
//! Bernstein's scaled remainder trees. Then a²/f = f·(a/f)², and a/g = h·(a/f) if f = gh. So both
//! squaring and passing to a factor are two middle products, and nothing is divided.

use std::sync::OnceLock;

use super::polynomials::{Filters, add_combination, every_other, mul, reversed, trimmed, zeros};
use super::{BinaryField, euclid};
use crate::hash::mix;
use crate::{Result, interrupt, memory};

/// Traces beyond the logarithm of the degree. A factor that runs out makes its own, which is
/// cheaper than carrying more. Measured from degree 8 to 4,096.
const SPARE_TRACES: u32 = 3;

/// Squares that are kept before they are added to the traces.
const SQUARES: usize = 16;

/// From this degree a step takes long enough to be worth a look at the interrupt flag.
const LONG: usize = 32;

/// The roots of `polynomial`, or `None` unless it is a product of distinct linear factors.
pub fn roots(field: BinaryField, polynomial: &[u64]) -> Result<Option<Vec<u64>>> {
    let mut small = memory::with_capacity(polynomial.len(), "the factors")?;
    let splits = factor(field, polynomial, &[], 0, &mut small)?;
    if splits { solve(field, &small) } else { Ok(None) }
}

/// Splits `f` into factors of degree 1 or 2, if it has distinct roots. Its roots agree on the first
/// `used` traces of a basis, and `traces` holds some of the next.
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
            let Some((trace, rest)) = traces.split_at_checked(n) else {
                let Some(traces) = make_traces(field, f, used)? else { return Ok(false) };
                return factor(field, f, &traces, used, small);
            };
            let [g, h] = euclid::split(field, f, numerator(field, f, trace)?)?;
            if g.len() == 1 || h.len() == 1 {
                return factor(field, f, rest, used + 1, small);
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
        return Ok(trimmed(mul(field, &f[1..], &reversed(series)?)?.split_off(n - 1)));
    }
    let mut remainder = zeros(n + 3)?;
    add_combination(field, &mut remainder[..n], series, &f[1..], 1);
    Ok(trimmed(remainder))
}

/// Traces modulo `g` and modulo `h`, from those modulo their product.
fn pass_down(field: BinaryField, traces: &[u64], g: &[u64], h: &[u64]) -> Result<[Vec<u64>; 2]> {
    let n = g.len() + h.len() - 2;
    let [g_terms, h_terms] = [g, h].map(|f| if f.len() > 3 { f.len() - 1 } else { 0 });
    let wanted = (g_terms.max(h_terms).checked_ilog2()).map_or(0, |log| log + SPARE_TRACES + 1);
    let count = (traces.len() / n).min(wanted as usize);
    let (mut for_g, mut for_h) = (zeros(count * g_terms)?, zeros(count * h_terms)?);
    let filters = Filters::new(field, [h, g], n)?;
    for (i, trace) in traces.chunks_exact(n).take(count).enumerate() {
        if n >= 4 * LONG {
            interrupt::check()?;
        }
        let outs = [&mut for_g[i * g_terms..][..g_terms], &mut for_h[i * h_terms..][..h_terms]];
        filters.apply(trace, outs)?;
    }
    Ok([for_g, for_h])
}

/// The next traces modulo `f`, or `None` unless x^(2^m) ≡ x, which says that it has distinct roots.
///
/// The β are a fixed element times 1, x, x² and so on. They are a basis, so whatever the roots are,
/// m traces tell them all apart.
fn make_traces(field: BinaryField, f: &[u64], used: u32) -> Result<Option<Vec<u64>>> {
    let (n, bits) = (f.len() - 1, field.bits());
    if used >= bits {
        return Ok(None);
    }
    let count = (n.ilog2() + SPARE_TRACES).min(bits - used);
    let mut betas: Vec<u64> = (used..used + count).map(|i| 1 << i).collect();
    field.scale(&mut betas, mix(bits.into()) & field.mask() | 1);

    let (even, odd) = (every_other(f, 0)?, every_other(f, 1)?);
    let filters = Filters::new(field, [&odd, &even], n)?;
    let scale = field.inv(f[n]);
    let x = [scale, field.mul(f[n - 1], field.mul(scale, scale))];
    let (mut power, mut halves) = (zeros(n)?, zeros(n)?);
    power[n - 2..].copy_from_slice(&x);
    let (mut traces, mut squares) = (zeros(betas.len() * n)?, zeros(SQUARES * n)?);
    let mut taps = vec![[0; SQUARES]; betas.len()];
    for done in (0..bits as usize).step_by(SQUARES) {
        let rows = SQUARES.min(bits as usize - done);
        for (row, square) in squares.chunks_exact_mut(n).take(rows).enumerate() {
            if n >= LONG {
                interrupt::check()?;
            }
            square.copy_from_slice(&power);
            taps.iter_mut().zip(&betas).for_each(|(taps, &beta)| taps[row] = beta);
            field.square_each(&mut betas);
            field.square_each(&mut power);
            filters.apply(&power, halves.split_at_mut(n.div_ceil(2)).into())?;
            for (i, term) in power.iter_mut().enumerate() {
                *term = halves[i / 2 + i % 2 * n.div_ceil(2)];
            }
        }
        for (trace, taps) in traces.chunks_exact_mut(n).zip(&taps) {
            add_combination(field, trace, &taps[..rows], &squares, n);
        }
    }
    let returned = power[..n - 2].iter().all(|&term| term == 0) && power[n - 2..] == x;
    Ok(returned.then_some(traces))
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
        let (sum, target) = (field.mul(b, over_a), field.mul(linear_root, field.mul(a, over_b)));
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
            let pair = reduce(&table, (field.mul(y, y) ^ y, y));
            table[pair.0.ilog2() as usize] = pair;
        }
        table
    })
}

/// Adds pairs of the table to clear as much of the first word as they can.
fn reduce(table: &Echelon, pair: (u64, u64)) -> (u64, u64) {
    table.iter().enumerate().rfold(pair, |(image, y), (bit, row)| {
        let chosen = (image >> bit & 1).wrapping_neg();
        (image ^ row.0 & chosen, y ^ row.1 & chosen)
    })
}
