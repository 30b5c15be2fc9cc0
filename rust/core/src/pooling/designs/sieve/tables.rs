//! Tables of tests into which keys are hashed: the random part of every design here.
//!
//! The proofs take each table's hash to be an independent random function. The code stands in the
//! crate's mixer, with a salt for each table drawn from a 64-bit seed.

use crate::dispatch;
use crate::hash::mix_lanes;
use crate::runtime::mix;
use crate::simd::{Portable, Simd};

/// `count` tables of `buckets` tests each. A key is in one test of each table.
#[derive(Debug, Clone, Copy)]
pub(super) struct Tables {
    pub count: u32,
    pub buckets: u32,
    pub salt: u64,
}

impl Tables {
    /// Writes the test that each of `keys` has in `table`, counting the tests from `first`.
    pub fn locate(&self, table: u32, first: usize, keys: &[u64], tests: &mut [u64]) {
        let salt = mix(self.salt.wrapping_add(table.into()));
        let first = first as u64 + u64::from(table) * u64::from(self.buckets);
        let tests = &mut tests[..keys.len()];
        dispatch!(simd => {
            let done = self.locate_with(simd, salt, first, keys, tests);
            self.locate_with(Portable, salt, first, &keys[done..], &mut tests[done..]);
        });
    }

    /// Does the whole vectors, and returns how many keys those hold.
    #[inline(always)]
    fn locate_with<S: Simd>(
        &self,
        s: S,
        salt: u64,
        first: u64,
        keys: &[u64],
        tests: &mut [u64],
    ) -> usize {
        let salt = s.splat(salt);
        let first = s.splat(first);
        let buckets = s.splat(self.buckets.into());
        for (keys, tests) in keys.chunks_exact(S::LANES).zip(tests.chunks_exact_mut(S::LANES)) {
            // The high word of hash × buckets, so that large tables are filled evenly too.
            let hash = mix_lanes(s, s.xor(s.load(keys), salt));
            let carry = s.shr(s.mul32(hash, buckets), 32);
            let bucket = s.shr(s.add(s.mul32(s.shr(hash, 32), buckets), carry), 32);
            s.store(s.add(bucket, first), tests);
        }
        keys.len() - keys.len() % S::LANES
    }
}
