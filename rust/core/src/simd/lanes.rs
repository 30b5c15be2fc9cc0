//! The operations that every backend offers on vectors of `u64`.

/// The most lanes of any backend. Buffers padded to a multiple of this suit them all.
pub const MAX_LANES: usize = 8;

/// The lanes of [`Floats`] and [`Places`]. Every backend has as many, so that all do the same
/// arithmetic in the same order, and round alike.
pub const FLOAT_LANES: usize = 16;

/// Values for plain loops in a kernel to work on, which the compiler turns into vector instructions.
pub type Floats = [f32; FLOAT_LANES];

/// A place in a table for each lane of [`Floats`].
pub type Places = [u32; FLOAT_LANES];

/// Panics unless every place is below `len` and 2³¹. One vector comparison does for all.
#[inline(always)]
pub(super) fn check_places(places: &Places, len: usize) {
    let len = len.min(1 << 31) as u32;
    let is_out = places.iter().fold(false, |is_out, &place| is_out | (place >= len));
    assert!(!is_out, "a place is out of range");
}

/// A value that starts on a cache line, so that no vector of it lies across two.
#[derive(Default)]
#[repr(align(64))]
pub struct Aligned<T>(pub T);

/// 2,048 bits for [`Simd::window`]: their 32-bit words at even places, and those at odd ones.
pub type Dealt = Aligned<[[u32; 32]; 2]>;

/// A backend. Holding a value of the type proves that the CPU has its features, so every method is
/// safe. Arithmetic wraps, and a shift by 64 or more gives 0.
pub trait Simd: Copy + Send + Sync + 'static {
    /// A vector of [`Self::LANES`] unsigned 64-bit lanes.
    type V: Copy;
    /// 1, 4 or 8.
    const LANES: usize;
    /// Whether [`Self::window`] stays in registers. If not, scalar code does better without it.
    const QUICK_WINDOW: bool = false;

    /// Calls `kernel` with the backend's CPU features switched on.
    fn run<R>(self, kernel: impl FnOnce() -> R) -> R;

    /// `value` in every lane.
    fn splat(self, value: u64) -> Self::V;
    /// The first `LANES` values. Panics if there are fewer.
    fn load(self, from: &[u64]) -> Self::V;
    /// Overwrites the first `LANES` values. Panics if there are fewer.
    fn store(self, a: Self::V, to: &mut [u64]);
    /// Moves the lanes whose bit is set in `keep` to the front of `to`, in order. May overwrite all
    /// of its first `LANES` values, and panics if there are fewer.
    fn compress(self, a: Self::V, keep: u32, to: &mut [u64]);

    /// The first `LANES` little-endian words. Panics if there are fewer.
    #[inline(always)]
    fn load_bytes(self, from: &[u8]) -> Self::V {
        let mut lanes = [0; MAX_LANES];
        for (lane, bytes) in lanes.iter_mut().zip(from[..8 * Self::LANES].as_chunks().0) {
            *lane = u64::from_le_bytes(*bytes);
        }
        self.load(&lanes)
    }

    /// For each of 64 bits, from the lowest, the one of two `symbols` that it chooses.
    #[inline(always)]
    fn spread_bits(self, bits: u64, symbols: [i8; 2]) -> [i8; 64] {
        const ONES: u64 = 0x0101_0101_0101_0101;
        let [clear, set] = symbols.map(|symbol| u64::from(symbol as u8));
        let mut spread = [0; 64];
        for (eight, byte) in spread.as_chunks_mut::<8>().0.iter_mut().zip(bits.to_le_bytes()) {
            // Each byte keeps its own bit of a copy, and a sum carries that to its top.
            let own = (u64::from(byte) * ONES) & 0x8040_2010_0804_0201;
            let flags = ((own + 0x7F * ONES) >> 7) & ONES;
            let chosen = (clear * ONES) ^ (flags * (clear ^ set));
            *eight = chosen.to_le_bytes().map(|byte| byte as i8);
        }
        spread
    }

    /// The values of `table` at `places`. Panics if one is out of range.
    #[inline(always)]
    fn gather(self, table: &[f32], places: &Places) -> Floats {
        check_places(places, table.len());
        let mut values = [0.0; FLOAT_LANES];
        for (value, &place) in values.iter_mut().zip(places) {
            // SAFETY: every place was checked above.
            *value = unsafe { *table.get_unchecked(place as usize) };
        }
        values
    }

    /// Multiplies the values of `table` at `places` by `factors`, lane after lane. Places may
    /// repeat. Panics if one is out of range.
    #[inline(always)]
    fn scale_at(self, table: &mut [f32], places: &Places, factors: &Floats) {
        check_places(places, table.len());
        for (&place, factor) in places.iter().zip(factors) {
            // SAFETY: every place was checked above.
            unsafe { *table.get_unchecked_mut(place as usize) *= factor };
        }
    }

    /// For each lane, at least the 32 bits of `table` from the bit that its high half names. They
    /// go round the end.
    #[inline(always)]
    fn window(self, table: &Dealt, bits: Self::V) -> Self::V {
        let mut lanes = [0; MAX_LANES];
        self.store(bits, &mut lanes);
        for lane in &mut lanes[..Self::LANES] {
            // Of a word and the next, one is even and one odd. A rotation puts them in order.
            let bit = (*lane >> 32) as usize;
            let even = table.0[0][(bit + 32) / 64 % 32];
            let odd = table.0[1][bit / 64 % 32];
            let pair = (u64::from(odd) << 32) | u64::from(even);
            *lane = pair.rotate_right(bit as u32);
        }
        self.load(&lanes)
    }

    /// `a + b`.
    fn add(self, a: Self::V, b: Self::V) -> Self::V;
    /// `a - b`.
    fn sub(self, a: Self::V, b: Self::V) -> Self::V;
    /// The full product of the low 32 bits of each. One instruction.
    fn mul32(self, a: Self::V, b: Self::V) -> Self::V;
    /// The low 64 bits of `a * b`. About three times the cost of `mul32` on AVX-512, seven on AVX2.
    fn mul(self, a: Self::V, b: Self::V) -> Self::V;
    /// `a & b`.
    fn and(self, a: Self::V, b: Self::V) -> Self::V;
    /// `a | b`.
    fn or(self, a: Self::V, b: Self::V) -> Self::V;
    /// `a ^ b`.
    fn xor(self, a: Self::V, b: Self::V) -> Self::V;
    /// `a << bits`.
    fn shl(self, a: Self::V, bits: u32) -> Self::V;
    /// `a >> bits`.
    fn shr(self, a: Self::V, bits: u32) -> Self::V;
    /// The position of the highest set bit, for lanes from 1 to 2⁵² − 1. Others give anything.
    fn log2(self, a: Self::V) -> Self::V;
    /// A bit per lane, set where the lane is not 0.
    fn nonzero(self, a: Self::V) -> u32;
    /// A bit per byte, set where the byte is not 0.
    fn nonzero_bytes(self, bytes: &[u8; 64]) -> u64;
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dispatch;
    use crate::runtime::{Random, mix};
    use crate::simd::on_each_backend;

    fn matches_scalar_arithmetic<S: Simd>(s: S, a: &[u64], b: &[u64]) {
        let x = s.load(a);
        let y = s.load(b);
        let check = |vector, scalar: &dyn Fn(u64, u64) -> u64| {
            let mut lanes = [0; MAX_LANES];
            s.store(vector, &mut lanes);
            for i in 0..S::LANES {
                assert_eq!(lanes[i], scalar(a[i], b[i]));
            }
        };
        check(s.add(x, y), &u64::wrapping_add);
        check(s.sub(x, y), &u64::wrapping_sub);
        check(s.mul(x, y), &u64::wrapping_mul);
        check(s.mul32(x, y), &|a, b| (a & 0xFFFF_FFFF) * (b & 0xFFFF_FFFF));
        check(s.xor(s.and(x, y), s.or(x, y)), &|a, b| a ^ b);
        for bits in [0, 1, 33, 63, 64, 200, 256] {
            check(s.shl(x, bits), &|a, _| a.unbounded_shl(bits));
            check(s.shr(x, bits), &|a, _| a.unbounded_shr(bits));
        }
        let positive = s.or(s.shr(x, 12), s.splat(1));
        check(s.log2(positive), &|a, _| (a >> 12 | 1).ilog2().into());
        let mut table = Dealt::default();
        (0..64).for_each(|word| table.0[word % 2][word / 2] = mix(word as u64 ^ a[0]) as u32);
        check(s.and(s.window(&table, y), s.splat(0xFFFF_FFFF)), &|_, b| {
            let bit = |i: u64| mix((i / 32 % 64) ^ a[0]) >> (i % 32) & 1;
            (b >> 32..(b >> 32) + 32).rfold(0, |bits, i| bits << 1 | bit(i))
        });

        let spread: [i8; 64] = std::array::from_fn(|bit| [1, -1][(a[0] >> bit & 1) as usize]);
        assert_eq!(s.spread_bits(a[0], [1, -1]), spread);
        let bytes: Vec<u8> = a.iter().flat_map(|word| word.to_le_bytes()).collect();
        check(s.load_bytes(&bytes), &|a, _| a);
        let places: Places = std::array::from_fn(|lane| (mix(a[1] ^ lane as u64) % 5) as u32);
        let mut table = [1.0, 2.0, 3.0, 4.0, 5.0];
        assert_eq!(s.gather(&table, &places), places.map(|place| place as f32 + 1.0));
        s.scale_at(&mut table, &places, &[2.0; FLOAT_LANES]);
        assert_eq!(table[0], (1 << places.iter().filter(|&&place| place == 0).count()) as f32);

        let keep = s.nonzero(y);
        let mut kept = [0; MAX_LANES];
        s.compress(x, keep, &mut kept);
        let expected: Vec<u64> = (0..S::LANES).filter(|&i| b[i] != 0).map(|i| a[i]).collect();
        assert_eq!(kept[..keep.count_ones() as usize], expected);
    }

    #[test]
    fn every_backend_refuses_a_place_out_of_range() {
        on_each_backend(|| {
            let mut places = [0; FLOAT_LANES];
            places[FLOAT_LANES - 1] = 3;
            let gather = || dispatch!(simd => simd.gather(&[0.0; 3], &places));
            let scale =
                || dispatch!(simd => simd.scale_at(&mut [0.0; 3], &places, &[1.0; FLOAT_LANES]));
            assert!(std::panic::catch_unwind(gather).is_err());
            assert!(std::panic::catch_unwind(scale).is_err());
        });
    }

    #[test]
    fn every_backend_matches_scalar_arithmetic() {
        on_each_backend(|| {
            let mut random = Random::new(1, "lanes");
            let mut draw = || match random.below(5) {
                0 => 0,
                1 => u64::MAX,
                2 => random.below(70),
                _ => random.word(),
            };
            for _ in 0..500 {
                let [a, b] = [(); 2].map(|()| [(); MAX_LANES].map(|()| draw()));
                dispatch!(simd => matches_scalar_arithmetic(simd, &a, &b));
            }
        });
    }
}
