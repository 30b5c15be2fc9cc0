//! How large the tables of a quantile sketch are, and why that is enough.
//!
//! The two bounds on a rank differ by at most N, the sum over the levels of the weight that shares
//! a block with the path's node, in the row where that is least. In one row of M blocks that weight
//! is at most T/M on average, where T is the total. So by Markov's inequality the least of R rows
//! passes t·T/M with probability at most t⁻ᴿ, independently on each level, and the tail of N comes
//! from convolving those bounds. A rank is off by at most N/2. A range or a quantile rests on two
//! ranks, so N ≤ eps·T is asked for, except with probability delta/2.

use crate::{Error, Result};

/// The steps in which the convolution divides eps·T. Each level's weight is rounded up to one.
const GRID: usize = 256;

/// The root table may be this many bits wider than the others, as it stands in for several rows.
const ROOT_EXTRA_BITS: u32 = 2;

/// The sizes, in the order that they are stored.
#[derive(Debug, Clone, Copy)]
pub struct QuantilesSizes {
    /// The prefixes of this length have a counter each.
    pub root_bits: u32,
    /// A block has a counter for each of the 2^stride children of a node.
    pub stride: u32,
    /// A row has 2^this blocks.
    pub block_bits: u32,
    /// The rows on each level.
    pub rows: u32,
}

impl QuantilesSizes {
    /// The sizes for ids of `bits` bits that cost least.
    pub fn new(eps: f64, delta: f64, bits: u32) -> Result<Self> {
        let mut options = Vec::new();
        for stride in 2..=5 {
            for block_bits in 1..=30 - stride {
                let widest_root = block_bits + stride + ROOT_EXTRA_BITS;
                let levels = (bits - widest_root).div_ceil(stride).max(1);
                let root_bits = bits - levels * stride;
                if root_bits > 0 {
                    let with_rows = |rows| Self { root_bits, stride, block_bits, rows };
                    options.extend((1..=24).map(with_rows));
                }
            }
        }
        options.sort_by_key(|sizes| sizes.cost(bits));
        let best = options.into_iter().find(|sizes| sizes.is_enough(eps, delta / 2.0, bits));
        best.ok_or_else(|| {
            Error::Invalid(format!("eps = {eps:e} is past the limit: use a larger one"))
        })
    }

    fn levels(&self, bits: u32) -> u32 {
        (bits - self.root_bits) / self.stride
    }

    /// The time of an update, times the square of the memory, which is the scarcer of the two.
    fn cost(&self, bits: u32) -> u128 {
        let tables = u128::from(self.levels(bits) * self.rows);
        let counters = (tables << (self.block_bits + self.stride)) + (1 << self.root_bits);
        (tables + 1) * counters.pow(2)
    }

    /// Whether N passes eps·T with probability at most `chance`.
    fn is_enough(&self, eps: f64, chance: f64, bits: u32) -> bool {
        let levels = self.levels(bits);
        let allowed = eps * (1u64 << self.block_bits) as f64;
        let tail = |t: f64| libm::pow(t.max(1.0), -f64::from(self.rows));
        // The bounds put every level at 1 or more, so most sizes fail on one level's tail alone.
        if tail(allowed - f64::from(levels - 1)) > chance {
            return false;
        }
        let edge = |step: usize| tail(allowed * step as f64 / GRID as f64);
        let one: Vec<f64> = (0..=GRID).map(|step| edge(step.max(1) - 1) - edge(step)).collect();
        let mut sum = one.clone();
        for bit in (0..levels.ilog2()).rev() {
            sum = convolve(&sum, &sum);
            if (levels >> bit) & 1 == 1 {
                sum = convolve(&sum, &one);
            }
        }
        1.0 - sum.iter().sum::<f64>() <= chance
    }
}

/// The distribution of a sum, as far as the grid goes.
fn convolve(a: &[f64], b: &[f64]) -> Vec<f64> {
    let mut sum = vec![0.0; a.len()];
    for (step, &chance) in a.iter().enumerate().filter(|&(_, &chance)| chance > 0.0) {
        sum[step..].iter_mut().zip(b).for_each(|(sum, &other)| *sum += chance * other);
    }
    sum
}
