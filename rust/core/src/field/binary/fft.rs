//! The additive Fourier transform over GF(2⁶⁴) (Lin, Chung and Han), on a Cantor basis.
//!
//! Point j is the sum of the basis elements at the set bits of j. A polynomial of 2^k coefficients
//! is rewritten, with xors alone, in products of the polynomials that vanish on the first 2^i
//! points. Then k layers of butterflies give its values at the first 2^k points.

use super::{BinaryField, Lanes};
use crate::Result;
use crate::runtime::interrupt;
use crate::simd::carryless::{Carryless, MAX_WORDS, carryless};

/// A Cantor basis: it starts with 1, and b² + b is the element before b.
const BASIS: [u64; 28] = [
    0x0000_0000_0000_0001,
    0x19C9_369F_278A_DC02,
    0xA181_E7D6_6F5F_F794,
    0x5DB8_4357_CE78_5D08,
    0xB973_D466_F5C9_D0CA,
    0x521A_C889_831A_075E,
    0x033C_E8BE_DDC8_A656,
    0xB584_6C4E_07B9_1010,
    0x4087_B8CB_B37A_32EC,
    0x00D0_D388_8C0A_E17C,
    0xAFD5_AC70_237F_2222,
    0xE3F5_AF99_CC3A_AAF8,
    0x5A1D_B3B1_6A0B_58B8,
    0x0994_7C54_FE7E_E248,
    0x0E8E_AF0E_0068_F544,
    0xA2A1_1350_0B4B_4F5A,
    0xE96F_9805_D6CE_0BB0,
    0x5349_6F8B_5C9E_DD4C,
    0xAD32_5CB6_F4AC_2A9E,
    0x4A8D_CF8B_D7ED_E826,
    0xA3E9_C552_B643_4210,
    0x5FA9_2AD9_C9BC_7ED0,
    0xA389_F910_CD77_34DE,
    0xE916_F3DF_CA46_09D8,
    0xF895_7871_4BD2_8F96,
    0x564D_DA59_237A_3352,
    0xAD33_BC6C_C75A_ED38,
    0x57A3_104F_CD0E_5F34,
];

/// The sums of `BASIS[1..=i]`, from which one block's twiddle follows from the last.
const SUMS: [u64; BASIS.len()] = {
    let mut sums = [0; BASIS.len()];
    let mut i = 1;
    while i < BASIS.len() {
        sums[i] = sums[i - 1] ^ BASIS[i];
        i += 1;
    }
    sums
};

/// The fewest words that a transform takes.
pub const MIN_SIZE: usize = 2 * MAX_WORDS;

/// From this size a pass takes long enough to be worth a look at the interrupt flag.
const LONG: usize = 1 << 13;

/// Which linear map [`transform`] applies.
#[derive(Clone, Copy)]
pub struct Mode {
    /// Whether the steps run from the butterflies to the change of basis.
    backward: bool,
    /// Whether each step's source and target change places.
    transposed: bool,
}

impl Mode {
    /// From coefficients to values.
    pub const EVALUATE: Self = Self { backward: false, transposed: false };
    /// From values to coefficients.
    pub const INTERPOLATE: Self = Self { backward: true, transposed: false };
    /// The transpose of [`Self::EVALUATE`]: from weights at the points to their power sums.
    pub const SUM_POWERS: Self = Self { backward: true, transposed: true };
    /// The transpose of [`Self::INTERPOLATE`]: from power sums to weights.
    pub const FIND_WEIGHTS: Self = Self { backward: false, transposed: true };
}

/// The exponents below `size` in the polynomial that vanishes on the first `size` points. Its
/// coefficients are 1 there and at `size`, and none lies between `size / 2` and `size`.
pub fn vanishing_terms(size: usize) -> impl Iterator<Item = usize> {
    let log = size.ilog2();
    (0..log).filter(move |i| i & log == *i).map(|i| 1 << i)
}

/// Transforms `data`, whose length is a power of two from [`MIN_SIZE`] to 2²⁷.
pub fn transform(data: &mut [u64], mode: Mode) -> Result<()> {
    let layers = data.len().ilog2();
    if !mode.backward {
        change_basis(data, layers, 1, mode)?;
    }
    match mode.backward {
        true => carryless!(c => all_layers::<_, true>(c, data, mode.transposed))?,
        false => carryless!(c => all_layers::<_, false>(c, data, mode.transposed))?,
    }
    if mode.backward {
        change_basis(data, layers, 1, mode)?;
    }
    Ok(())
}

/// Changes the basis of each polynomial of 2^`log` coefficients that lie `width` words apart.
///
/// It expands them in powers of x^t + x, which vanishes on the first t points if t is 2^(2^i).
/// That leaves polynomials of t coefficients, and polynomials in x^t + x.
fn change_basis(data: &mut [u64], log: u32, width: usize, mode: Mode) -> Result<()> {
    if log < 2 {
        return Ok(());
    }
    if (log, width) == (4, 1) {
        change_bases_of_16(data, mode);
        return Ok(());
    }
    let inner = log.next_power_of_two() / 2;
    let expand = |data: &mut [u64]| {
        for step in inner..log {
            // Going forward the blocks shrink, and going backward they grow.
            let log_half = if mode.backward { step } else { log - 1 - (step - inner) };
            let half = width << log_half;
            carryless!(_c => divide_blocks(data, half, half >> inner, mode));
        }
    };
    if data.len() >= LONG {
        interrupt::check()?;
    }
    if !mode.backward {
        expand(data);
    }
    change_basis(data, inner, width, mode)?;
    change_basis(data, log - inner, width << inner, mode)?;
    if mode.backward {
        expand(data);
    }
    Ok(())
}

/// The last steps of [`change_basis`], unrolled because their runs are too short for loops.
fn change_bases_of_16(data: &mut [u64], mode: Mode) {
    #[inline(always)]
    fn unrolled(data: &mut [u64], mode: Mode) {
        for place in data.as_chunks_mut::<16>().0 {
            let mut block = *place;
            if !mode.backward {
                divide_blocks(&mut block, 8, 2, mode);
                divide_blocks(&mut block, 4, 1, mode);
            }
            divide_blocks(&mut block, 2, 1, mode);
            divide_blocks(&mut block, 8, 4, mode);
            if mode.backward {
                divide_blocks(&mut block, 4, 1, mode);
                divide_blocks(&mut block, 8, 2, mode);
            }
            *place = block;
        }
    }
    match (mode.backward, mode.transposed) {
        (false, false) => unrolled(data, Mode::EVALUATE),
        (true, false) => unrolled(data, Mode::INTERPOLATE),
        (true, true) => unrolled(data, Mode::SUM_POWERS),
        (false, true) => unrolled(data, Mode::FIND_WEIGHTS),
    }
}

/// Divides each block of `2 · half` words by x^`half` + x^`low`: remainder, then quotient.
#[inline(always)]
fn divide_blocks(data: &mut [u64], half: usize, low: usize, mode: Mode) {
    // Two passes over the blocks, so that no load has to wait for a store that it overlaps.
    for is_top in [!mode.backward, mode.backward] {
        for block in data.chunks_exact_mut(2 * half) {
            let (remainder, quotient) = block.split_at_mut(half);
            let (rest, top) = quotient.split_at_mut(half - low);
            let (target, source) =
                if is_top { (&mut rest[..low], top) } else { (&mut remainder[low..], rest) };
            if mode.transposed { add_to(source, target) } else { add_to(target, source) }
        }
    }
}

/// Adds `source` to `target`, which is as long.
#[inline(always)]
fn add_to(target: &mut [u64], source: &[u64]) {
    let (targets, rest) = target.as_chunks_mut::<4>();
    let (sources, others) = source.as_chunks::<4>();
    for (target, source) in targets.iter_mut().zip(sources) {
        let old = *target;
        *target = [old[0] ^ source[0], old[1] ^ source[1], old[2] ^ source[2], old[3] ^ source[3]];
    }
    rest.iter_mut().zip(others).for_each(|(target, source)| *target ^= source);
}

/// Point `2 · block`: the twiddle of that block in every layer.
fn twiddle(block: usize) -> u64 {
    (0..3).fold(0, |point, bit| point ^ (BASIS[bit + 1] * ((block as u64 >> bit) & 1)))
}

#[inline(always)]
fn all_layers<C: Carryless, const BACKWARD: bool>(
    c: C,
    data: &mut [u64],
    swap: bool,
) -> Result<()> {
    for layer in 0..data.len().ilog2() {
        if data.len() >= LONG {
            interrupt::check()?;
        }
        let span = if BACKWARD { 1 << layer } else { data.len() >> (layer + 1) };
        // Constant spans unroll the inner loop where it would run once or twice.
        match span / C::WORDS {
            0 => short_butterflies::<C, BACKWARD>(
                Lanes { c, field: BinaryField::WORD },
                data,
                span,
                swap,
            ),
            1 => butterflies::<C, BACKWARD>(c, data, C::WORDS, swap),
            2 => butterflies::<C, BACKWARD>(c, data, 2 * C::WORDS, swap),
            _ => butterflies::<C, BACKWARD>(c, data, span, swap),
        }
    }
    Ok(())
}

/// Butterflies between words `span` apart.
#[inline(always)]
fn butterflies<C: Carryless, const BACKWARD: bool>(
    c: C,
    data: &mut [u64],
    span: usize,
    swap: bool,
) {
    let f = Lanes { c, field: BinaryField::WORD };
    let mut twiddles = c.splat(0);
    for (i, block) in data.chunks_exact_mut(2 * span).enumerate() {
        let (low, high) = block.split_at_mut(span);
        let (xs, ys) = if swap { (high, low) } else { (low, high) };
        if i == 0 {
            add_to(ys, xs);
            continue;
        }
        twiddles = c.xor(twiddles, c.splat(SUMS[i.trailing_zeros() as usize + 1]));
        for (x, y) in xs.chunks_exact_mut(C::WORDS).zip(ys.chunks_exact_mut(C::WORDS)) {
            let (new_x, new_y) = butterfly::<C, BACKWARD>(f, c.load(x), c.load(y), twiddles);
            c.store(new_x, x);
            c.store(new_y, y);
        }
    }
}

/// Butterflies that lie within vectors.
#[inline(always)]
fn short_butterflies<C: Carryless, const BACKWARD: bool>(
    f: Lanes<C>,
    data: &mut [u64],
    span: usize,
    swap: bool,
) {
    let c = f.c;
    let span = if C::WORDS == 2 { 1 } else { span };
    let mut by_word = [0; MIN_SIZE];
    (0..2 * C::WORDS).for_each(|word| by_word[word] = twiddle(word / (2 * span)));
    let mut twiddles = c.interleave(c.load(&by_word), c.load(&by_word[C::WORDS..]), span).0;
    // Two vectors hold 2^skipped blocks.
    let skipped = (C::WORDS / span).ilog2() as usize;
    for (i, pair) in data.chunks_exact_mut(2 * C::WORDS).enumerate() {
        let (a, b) = pair.split_at_mut(C::WORDS);
        let (low, high) = c.interleave(c.load(a), c.load(b), span);
        let (low, high) = if swap {
            let (high, low) = butterfly::<C, BACKWARD>(f, high, low, twiddles);
            (low, high)
        } else {
            butterfly::<C, BACKWARD>(f, low, high, twiddles)
        };
        let (new_a, new_b) = c.interleave(low, high, span);
        c.store(new_a, a);
        c.store(new_b, b);
        let step = c.splat(SUMS[skipped + i.trailing_ones() as usize + 1]);
        twiddles = c.xor(twiddles, c.xor(step, c.splat(SUMS[skipped])));
    }
}

#[inline(always)]
fn butterfly<C: Carryless, const BACKWARD: bool>(
    f: Lanes<C>,
    x: C::V,
    y: C::V,
    w: C::V,
) -> (C::V, C::V) {
    if BACKWARD {
        let y = f.c.xor(x, y);
        (f.c.xor(x, f.mul(y, w)), y)
    } else {
        let x = f.c.xor(x, f.mul(y, w));
        (x, f.c.xor(x, y))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::Random;
    use crate::simd::carryless::on_each_multiplier;

    const FIELD: BinaryField = BinaryField::WORD;

    #[test]
    fn the_basis_is_a_cantor_basis() {
        assert!(BASIS.array_windows().all(|&[before, b]| FIELD.mul(b, b) ^ b == before));
    }

    #[test]
    fn transforms_match_their_definitions() {
        let point = |j: usize| (0..12).fold(0, |sum, i| sum ^ (BASIS[i] * (j as u64 >> i & 1)));
        let mut random = Random::new(0, "additive transform");
        on_each_multiplier(|| {
            for size in (4..=12).map(|log| 1 << log) {
                let data: Vec<u64> = (0..size).map(|_| random.word()).collect();
                let mut values = data.clone();
                let mut sums = data.clone();
                transform(&mut values, Mode::EVALUATE).unwrap();
                transform(&mut sums, Mode::SUM_POWERS).unwrap();
                for j in [0, 1, 6, size / 2 + 3, size - 1] {
                    assert_eq!(values[j], data.iter().rfold(0, |v, c| FIELD.mul(v, point(j)) ^ c));
                    let terms =
                        (0..size).map(|i| FIELD.mul(data[i], FIELD.pow(point(i), j as u64)));
                    assert_eq!(sums[j], terms.fold(0, |sum, term| sum ^ term));
                }
                transform(&mut values, Mode::INTERPOLATE).unwrap();
                transform(&mut sums, Mode::FIND_WEIGHTS).unwrap();
                assert!(values == data && sums == data);
            }
        });
    }
}
