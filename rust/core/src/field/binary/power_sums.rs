//! From a set of non-zero elements of GF(2^m) to its odd power sums s₁, s₃, …, and back.
//!
//! The sums are the syndromes of a BCH code, so c of them fix any set of at most c elements
//! (Gilbert and Strauss, Lemma 5). Both ways go through the locator Λ(x), the product of 1 + rx over
//! the elements r, which is E(x²) + x·O(x²). Its derivative is O(x²), and xΛ'/Λ = s₁x + s₂x² + ….

use super::coefficients::{add, column, resized, trimmed, zeros};
use super::polynomials::{divide_series, mul, mul_low};
use super::schoolbook::add_combination;
use super::spectrum::crossover;
use super::{BinaryField, Lanes, euclid, for_vectors, in_field, roots};
use crate::Result;
use crate::runtime::interrupt;
use crate::simd::carryless::{Carryless, MAX_WORDS};

/// From this many sums and elements the locator is the faster way. Measured roughly.
const BY_LOCATOR: usize = 1500;

/// Elements and baby steps in one table of powers, which fits the first-level cache.
const ELEMENTS: usize = 128;
const BABY_STEPS: usize = 16;

/// Sums that share one pass over a giant step.
const TILE: usize = 4;

/// Sums between two looks at the interrupt flag.
const SUMS_PER_CHECK: usize = 1 << 12;

/// Adds to `sums[j]` the power 2j + 1 of each element.
pub fn add_power_sums(field: BinaryField, elements: &[u64], sums: &mut [u64]) -> Result<()> {
    let least = crossover(field, BY_LOCATOR);
    for elements in elements.chunks(sums.len().next_power_of_two().max(8 * ELEMENTS)) {
        if elements.len().min(sums.len()) >= least {
            add(sums, &by_locator(field, elements, sums.len())?);
        } else {
            by_steps(field, elements, sums)?;
        }
    }
    Ok(())
}

/// Power 2(Ba + b) + 1 is giant step a times baby step b, so each sum is a dot product over the
/// elements, and is reduced once.
fn by_steps(field: BinaryField, elements: &[u64], sums: &mut [u64]) -> Result<()> {
    let steps = sums.len().isqrt().next_multiple_of(TILE).min(BABY_STEPS);
    let widest = elements.len().next_multiple_of(2 * MAX_WORDS).min(ELEMENTS);
    let mut table = zeros((steps + 2) * widest)?;
    for elements in elements.chunks(ELEMENTS) {
        let width = elements.len().next_multiple_of(2 * MAX_WORDS);
        let (giant, babies) = table[..(steps + 2) * width].split_at_mut(width);
        giant.fill(0);
        giant[..elements.len()].copy_from_slice(elements);
        let mut own = [[0; 2]; BABY_STEPS];
        in_field!(f = field => baby_steps(f, giant, babies, &mut own));
        for (part, sums) in sums.chunks_mut(SUMS_PER_CHECK / steps * steps).enumerate() {
            if part > 0 {
                interrupt::check()?;
            }
            in_field!(f = field => giant_steps(f, giant, babies, &own, sums));
        }
    }
    Ok(())
}

/// Fills each row of `babies` with an even power of the elements, and `own` with its [`paired`] sum.
#[inline(always)]
fn baby_steps<C: Carryless>(
    f: Lanes<C>,
    elements: &[u64],
    babies: &mut [u64],
    own: &mut [[u64; 2]],
) {
    let width = elements.len();
    babies[..width].fill(1);
    for row in 1..babies.len() / width {
        let (known, rest) = babies.split_at_mut(row * width);
        let (a, b) = match row {
            1 => (elements, elements),
            _ => (&known[row / 2 * width..], &known[row.div_ceil(2) * width..]),
        };
        for_vectors!(f, &mut rest[..width], |_old, a in a, b in b| f.mul(a, b));
    }
    for (own, row) in own.iter_mut().zip(babies.chunks_exact(width)) {
        *own = paired(f.c, row);
    }
}

/// The unreduced sum of the products of each vector of `row` with the next.
#[inline(always)]
fn paired<C: Carryless>(c: C, row: &[u64]) -> [u64; 2] {
    let mut sum = c.splat(0);
    for pair in row.chunks_exact(2 * C::WORDS) {
        sum = add_products(c, sum, c.load(pair), c.load(&pair[C::WORDS..]));
    }
    c.sum_pairs(sum)
}

#[inline(always)]
fn add_products<C: Carryless>(c: C, sum: C::V, a: C::V, b: C::V) -> C::V {
    c.xor(sum, c.xor(c.mul::<0x00>(a, b), c.mul::<0x11>(a, b)))
}

/// Winograd's inner product halves the multiplications: g₁b₁ + g₂b₂ is (g₁ + b₂)(g₂ + b₁) plus
/// g₁g₂ and b₁b₂, which each belong to one row.
#[inline(always)]
fn giant_steps<C: Carryless>(
    f: Lanes<C>,
    giant: &mut [u64],
    babies: &[u64],
    own: &[[u64; 2]],
    sums: &mut [u64],
) {
    let c = f.c;
    let width = giant.len();
    let (babies, stride) = babies.split_at(babies.len() - width);
    for sums in sums.chunks_mut(babies.len() / width) {
        let giants = paired(c, giant);
        let mut lows = [0; BABY_STEPS];
        let mut highs = [0; BABY_STEPS];
        let tiles = babies.chunks_exact(TILE * width).take(sums.len().div_ceil(TILE));
        for (tile, rows) in tiles.enumerate() {
            for (i, dot) in (TILE * tile..).zip(tile_products(c, giant, rows)) {
                let [low, high] = c.sum_pairs(dot);
                lows[i] = low ^ own[i][0] ^ giants[0];
                highs[i] = high ^ own[i][1] ^ giants[1];
            }
        }
        for_vectors!(f, sums, |sum, low in lows, high in highs| c.xor(sum, f.reduce_words(low, high)));
        for_vectors!(f, giant, |power, stride in stride| f.mul(power, stride));
    }
}

#[inline(always)]
fn tile_products<C: Carryless>(c: C, giant: &[u64], rows: &[u64]) -> [C::V; TILE] {
    let width = giant.len();
    let mut dots = [c.splat(0); TILE];
    let mut start = 0;
    let rows: [&[u64]; TILE] = std::array::from_fn(|row| &rows[row * width..][..width]);
    while start + 2 * C::WORDS <= width {
        let lower = start..start + C::WORDS;
        let upper = start + C::WORDS..start + 2 * C::WORDS;
        let first = c.load(&giant[lower.clone()]);
        let second = c.load(&giant[upper.clone()]);
        for (dot, baby) in dots.iter_mut().zip(rows) {
            let left = c.xor(first, c.load(&baby[upper.clone()]));
            let right = c.xor(second, c.load(&baby[lower.clone()]));
            *dot = add_products(c, *dot, left, right);
        }
        start += 2 * C::WORDS;
    }
    dots
}

/// The odd sums are the even terms of Λ'Λ/Λ², which is O·E over Λ with squared coefficients.
fn by_locator(field: BinaryField, elements: &[u64], count: usize) -> Result<Vec<u64>> {
    let mut locator = locator_of(field, elements)?;
    let numerator = mul_low(field, &column(&locator, 0, 2)?, &column(&locator, 1, 2)?, count)?;
    field.square_each(&mut locator);
    divide_series(field, &numerator, &locator, count)
}

fn locator_of(field: BinaryField, elements: &[u64]) -> Result<Vec<u64>> {
    if elements.len() > 2 * BABY_STEPS {
        if elements.len() > ELEMENTS {
            interrupt::check()?;
        }
        let (left, right) = elements.split_at(elements.len() / 2);
        return mul(field, &locator_of(field, left)?, &locator_of(field, right)?);
    }
    let mut locator = resized([1], elements.len() + 1)?;
    let mut before = [0; 2 * BABY_STEPS];
    for (degree, &element) in elements.iter().enumerate() {
        before[..=degree].copy_from_slice(&locator[..=degree]);
        add_combination(field, &mut locator[1..degree + 2], &[element], &before, 1);
    }
    Ok(locator)
}

/// The one set of at most `sums.len()` non-zero elements with these odd power sums, if there is one.
///
/// The odd terms of xΛ' = Λ·(s₁x + s₂x² + …) say that O/E is the series of the odd sums over 1 plus
/// that of the even sums. So Euclid's algorithm finds Λ, in half the steps of the general decoder.
pub fn set_of_power_sums(field: BinaryField, sums: &[u64]) -> Result<Option<Vec<u64>>> {
    let count = sums.len();
    // s₂ᵢ is the square of sᵢ.
    let mut evens = resized([1], count)?;
    for start in (0..count.next_power_of_two().ilog2()).map(|log| 1 << log) {
        let end = count.min(2 * start);
        for i in start..end {
            evens[i] = if i % 2 == 1 { sums[i / 2] } else { evens[i / 2] };
        }
        field.square_each(&mut evens[start..end]);
    }
    let ratio = trimmed(divide_series(field, sums, &evens, count)?);
    let mut modulus = zeros(count + 1)?;
    modulus[count] = 1;
    let [_, [_, even]] = euclid::half_gcd(field, &modulus, &ratio, count / 2)?;
    if even[0] == 0 {
        return Ok(None);
    }
    let odd = mul_low(field, &even, &ratio, count.div_ceil(2))?;
    let term = |i: usize| {
        let half = if i.is_multiple_of(2) { &even } else { &odd };
        half.get(i / 2).copied().unwrap_or(0)
    };
    let mut locator = trimmed(resized((0..=count).map(term), count + 1)?);
    locator.reverse();
    roots::roots(field, &locator)
}

#[cfg(test)]
mod tests {
    use std::collections::{BTreeSet, HashMap};

    use super::*;
    use crate::runtime::Random;
    use crate::simd::carryless::on_each_multiplier;

    fn sums_of(field: BinaryField, elements: &[u64], count: usize) -> Vec<u64> {
        let mut sums = vec![0; count];
        add_power_sums(field, elements, &mut sums).unwrap();
        sums
    }

    fn decoded(field: BinaryField, sums: &[u64]) -> Option<Vec<u64>> {
        set_of_power_sums(field, sums)
            .unwrap()
            .map(|set| BTreeSet::from_iter(set).into_iter().collect())
    }

    #[test]
    fn every_syndrome_of_a_small_field_gives_its_set_or_nothing() {
        for (bits, count) in [(2, 1), (2, 4), (3, 2), (3, 5), (4, 3), (4, 4)] {
            let field = BinaryField::new(bits).unwrap();
            let sets = (0..1u32 << field.mask()).filter(|set| set.count_ones() as usize <= count);
            let sets =
                sets.map(|set| (1..=field.mask()).filter(|r| set >> (r - 1) & 1 == 1).collect());
            let known: HashMap<_, Vec<u64>> =
                sets.map(|set: Vec<u64>| (sums_of(field, &set, count), set)).collect();
            for packed in 0..1 << (bits as usize * count) {
                let sums: Vec<u64> =
                    (0..count).map(|i| packed >> (bits as usize * i) & field.mask()).collect();
                assert_eq!(decoded(field, &sums).as_ref(), known.get(&sums));
            }
        }
    }

    #[test]
    fn every_multiplier_sums_and_decodes_at_every_scale() {
        let mut random = Random::new(0, "power sums");
        let small = (7..=64).map(|bits| (bits, 1 + bits as usize % 23));
        for (bits, count) in small.chain([(11, 1600), (32, 300), (47, 1300), (64, 129), (64, 1600)])
        {
            let field = BinaryField::new(bits).unwrap();
            let set: BTreeSet<u64> = (0..count).map(|_| 1 + random.below(field.mask())).collect();
            let set: Vec<u64> = set.into_iter().collect();
            on_each_multiplier(|| {
                let sums = sums_of(field, &set, count);
                for j in [0, count / 2, count - 1] {
                    assert_eq!(
                        sums[j],
                        set.iter().fold(0, |sum, &r| sum ^ field.pow(r, 2 * j as u64 + 1))
                    );
                }
                assert!(decoded(field, &sums).as_ref() == Some(&set), "{count} of {bits} bits");
            });
        }
    }
}
