//! The mixer on vectors.

use crate::runtime::MULTIPLIERS;
use crate::simd::Simd;

/// [`mix`](crate::runtime::mix) on each lane.
#[inline(always)]
pub fn mix_lanes<S: Simd>(s: S, z: S::V) -> S::V {
    let z = s.mul(s.xor(z, s.shr(z, 30)), s.splat(MULTIPLIERS[0]));
    let z = s.mul(s.xor(z, s.shr(z, 27)), s.splat(MULTIPLIERS[1]));
    s.xor(z, s.shr(z, 31))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dispatch;
    use crate::runtime::mix;
    use crate::simd::{MAX_LANES, on_each_backend};

    #[test]
    fn a_lane_is_mixed_like_a_word() {
        on_each_backend(|| {
            for word in [0, 1, 1 << 63, u64::MAX, mix(7)] {
                let mut lanes = [0; MAX_LANES];
                dispatch!(s => s.store(mix_lanes(s, s.splat(word)), &mut lanes));
                assert_eq!(lanes[0], mix(word));
            }
        });
    }
}
