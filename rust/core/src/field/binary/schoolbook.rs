//! Sums of products by the schoolbook, with one reduction for each result.

use super::{BinaryField, Lanes, for_vectors, in_field};
use crate::Result;
use crate::runtime::memory;
use crate::simd::carryless::{Carryless, MAX_WORDS};

/// Taps in one round of the inner loop.
const ROUND: usize = 4;

/// From this many taps, halving the products pays for the corrections, by a count of instructions.
const PAIRING: usize = 12;

/// The words from `start` on, if there are any.
#[inline(always)]
pub fn from(words: &[u64], start: usize) -> &[u64] {
    &words[start.min(words.len())..]
}

/// Adds to each `out[i]` the sum over j of `taps[j] · rows[i + j · stride]`, with zeros past the
/// end of `rows`. With a stride of 1 this is a correlation.
pub fn add_combination(
    field: BinaryField,
    out: &mut [u64],
    taps: &[u64],
    rows: &[u64],
    stride: usize,
) {
    in_field!(f = field => combine::<_, false>(f, out, taps, rows, stride));
}

/// Sets each of two `outs` to the combination of the same `rows` by its own `taps`. No term may lie
/// past the end of `rows`.
///
/// Winograd's inner product halves the multiplications: t₀r₀ + t₁r₁ is (t₀ + r₁)(t₁ + r₀) plus t₀t₁
/// and r₀r₁. The sums of the last come from one table of running sums, kept in `running`.
pub fn set_combinations(
    field: BinaryField,
    outs: [&mut [u64]; 2],
    taps: [&[u64]; 2],
    (rows, stride): (&[u64], usize),
    running: &mut Vec<u64>,
) -> Result<()> {
    if taps[0].len().min(taps[1].len()) < PAIRING {
        for (out, taps) in outs.into_iter().zip(taps) {
            out.fill(0);
            add_combination(field, out, taps, rows, stride);
        }
        return Ok(());
    }
    let len = rows.len() + stride + MAX_WORDS;
    memory::reserve(running, len.saturating_sub(running.len()), "a polynomial")?;
    running.resize(len, 0);
    in_field!(f = field => {
        running_products(f, rows, stride, running);
        for (out, taps) in outs.into_iter().zip(taps) {
            combine_in_pairs(f, out, taps, (rows, stride), running);
        }
    });
    Ok(())
}

/// Makes `running[p + 2 · stride]` equal `running[p] + rows[p] · rows[p + stride]`.
#[inline(always)]
fn running_products<C: Carryless>(f: Lanes<C>, rows: &[u64], stride: usize, running: &mut [u64]) {
    let c = f.c;
    let next = &rows[stride..];
    let len = rows.len() - stride;
    for_vectors!(f, &mut running[2 * stride..][..len], |_old, a in rows, b in next| f.mul(a, b));
    if C::WORDS > 2 * stride {
        return (0..len).for_each(|p| running[p + 2 * stride] ^= running[p]);
    }
    for p in (0..len).step_by(C::WORDS) {
        let earlier = c.load(&running[p..p + C::WORDS]);
        let place = &mut running[p + 2 * stride..][..C::WORDS];
        c.store(c.xor(c.load(place), earlier), place);
    }
}

#[inline(always)]
fn combine_in_pairs<C: Carryless>(
    f: Lanes<C>,
    out: &mut [u64],
    taps: &[u64],
    (rows, stride): (&[u64], usize),
    running: &[u64],
) {
    // A last vector that is not full reads further, so the last taps then go unpaired.
    let c = f.c;
    let unpaired = if out.len().is_multiple_of(C::WORDS) { 0 } else { C::WORDS - 1 };
    let paired = (taps.len() - unpaired) / ROUND * ROUND;
    let mut own = c.splat(0);
    for pairs in taps[..paired].chunks(C::WORDS) {
        own = c.xor(own, c.mul::<0x10>(c.load(pairs), c.load(pairs)));
    }
    let [low, high] = c.sum_pairs(own);
    let own = f.reduce_words(c.splat(low), c.splat(high));
    let later = &running[paired * stride..];
    for_vectors!(f, &mut *out, |_old, a in running, b in later| c.xor(own, c.xor(a, b)));
    // A constant stride lets neighbouring taps share their loads.
    match stride {
        1 => combine::<C, true>(f, out, &taps[..paired], rows, 1),
        _ => combine::<C, true>(f, out, &taps[..paired], rows, stride),
    }
    if paired < taps.len() {
        add_combination(f.field, out, &taps[paired..], &rows[paired * stride..], stride);
    }
}

#[inline(always)]
fn combine<C: Carryless, const PAIRED: bool>(
    f: Lanes<C>,
    out: &mut [u64],
    taps: &[u64],
    rows: &[u64],
    stride: usize,
) {
    let mut blocks = out.chunks_exact_mut(4 * C::WORDS);
    let mut start = 0;
    for out in &mut blocks {
        block::<C, 4, PAIRED>(f, out, taps, from(rows, start), stride);
        start += 4 * C::WORDS;
    }
    let mut rest = blocks.into_remainder();
    if rest.len() >= 2 * C::WORDS {
        block::<C, 2, PAIRED>(f, rest, taps, from(rows, start), stride);
        rest = &mut rest[2 * C::WORDS..];
        start += 2 * C::WORDS;
    }
    for out in rest.chunks_mut(C::WORDS) {
        block::<C, 1, PAIRED>(f, out, taps, from(rows, start), stride);
        start += C::WORDS;
    }
}

/// One block of results, summed in registers. If `PAIRED`, every tap must fall in a whole round.
#[inline(always)]
fn block<C: Carryless, const VECTORS: usize, const PAIRED: bool>(
    f: Lanes<C>,
    out: &mut [u64],
    mut taps: &[u64],
    mut rows: &[u64],
    stride: usize,
) {
    let c = f.c;
    let width = VECTORS * C::WORDS;
    let mut sums = [[c.splat(0); 2]; VECTORS];
    let mut rounds = taps.len() / ROUND;
    let step = ROUND * stride;
    if !PAIRED && rounds * step + width > rows.len() + stride {
        rounds = (rows.len() + stride).saturating_sub(width) / step;
    }
    let mut start = 0;
    for round in taps[..rounds * ROUND].as_chunks::<ROUND>().0 {
        let window = &rows[start..start + step - stride + width];
        for j in [0, 2] {
            let t0 = c.splat(round[j]);
            let t1 = c.splat(round[j + 1]);
            let first = &window[j * stride..][..width];
            let second = &window[(j + 1) * stride..][..width];
            for (i, sum) in sums.iter_mut().enumerate() {
                let r0 = c.load(&first[i * C::WORDS..]);
                let r1 = c.load(&second[i * C::WORDS..]);
                *sum = match PAIRED {
                    true => f.accumulate(*sum, c.xor(t0, r1), c.xor(t1, r0)),
                    false => f.accumulate(f.accumulate(*sum, t0, r0), t1, r1),
                };
            }
        }
        start += step;
    }
    taps = &taps[rounds * ROUND..];
    rows = from(rows, start);
    while !PAIRED
        && !rows.is_empty()
        && let Some((&tap, rest)) = taps.split_first()
    {
        for (i, sum) in sums.iter_mut().enumerate() {
            *sum = match rows.get(..width) {
                Some(row) => f.accumulate(*sum, c.splat(tap), c.load(&row[i * C::WORDS..])),
                None => f.accumulate(*sum, c.splat(tap), c.load(from(rows, i * C::WORDS))),
            };
        }
        taps = rest;
        rows = from(rows, stride);
    }
    let out = if VECTORS > 1 { &mut out[..width] } else { out };
    for (i, sum) in sums.into_iter().enumerate() {
        let place = &mut out[i * C::WORDS..];
        c.store(c.xor(c.load(place), f.reduce(sum)), place);
    }
}
