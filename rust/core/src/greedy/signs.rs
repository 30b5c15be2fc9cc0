//! Columns of +1 and −1, packed a bit to an entry. A set bit is −1.

use crate::dispatch;

/// Flips the sign bit, which needs no conversion and no branch.
#[inline(always)]
fn signed(value: f64, word: u64, bit: usize) -> f64 {
    let sign = (word << (63 - bit)) & (1 << 63);
    f64::from_bits(value.to_bits() ^ sign)
}

/// The inner product of a column with `values`.
pub fn sum(column: &[u64], values: &[f64]) -> f64 {
    dispatch!(_simd => inlined_sum(column, values))
}

#[inline(always)]
fn inlined_sum(column: &[u64], values: &[f64]) -> f64 {
    let (blocks, rest) = values.as_chunks::<64>();
    let mut sums = [0.0; 32];
    // With few rows, a last block that went bit by bit would take most of the time.
    let mut last = [0.0; 64];
    last[..rest.len()].copy_from_slice(rest);
    for (place, &word) in column.iter().enumerate().take(values.len().div_ceil(64)) {
        let block = blocks.get(place).unwrap_or(&last);
        for bit in 0..32 {
            sums[bit] += signed(block[bit], word, bit) + signed(block[bit + 32], word, bit + 32);
        }
    }
    // Seeing the sums being joined, the compiler would narrow the vectors of the loop.
    let mut sums = std::hint::black_box(sums);
    for width in [16, 8, 4, 2, 1] {
        (0..width).for_each(|lane| sums[lane] += sums[lane + width]);
    }
    sums[0]
}

/// `sums += column × value`.
pub fn add(sums: &mut [f64], column: &[u64], value: f64) {
    dispatch!(_simd => for (&word, block) in column.iter().zip(sums.chunks_mut(64)) {
        for (bit, sum) in block.iter_mut().enumerate() {
            *sum += signed(value, word, bit);
        }
    });
}

/// The inner product of two columns of `rows` entries, whose spare bits are equal.
pub fn inner(a: &[u64], b: &[u64], rows: usize) -> f64 {
    let mut differing = 0;
    dispatch!(_simd => for (a, b) in a.iter().zip(b) {
        differing += u64::from((a ^ b).count_ones());
    });
    rows as f64 - 2.0 * differing as f64
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::Random;
    use crate::simd::on_each_backend;

    #[test]
    fn the_kernels_match_plain_arithmetic() {
        on_each_backend(|| {
            let mut random = Random::new(0, "signs");
            for rows in [1usize, 63, 64, 65, 200] {
                let column: Vec<_> = (0..rows.div_ceil(64)).map(|_| random.word()).collect();
                let values: Vec<_> = (0..rows).map(|_| random.below(100) as f64).collect();
                let sign = |row: usize| 1.0 - 2.0 * (column[row / 64] >> (row % 64) & 1) as f64;
                let plain: f64 = (0..rows).map(|row| sign(row) * values[row]).sum();
                assert_eq!(sum(&column, &values), plain);
                let mut sums = values.clone();
                add(&mut sums, &column, 3.0);
                assert!((0..rows).all(|row| sums[row] == values[row] + 3.0 * sign(row)));
            }
        });
    }
}
