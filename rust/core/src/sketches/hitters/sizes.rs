//! How large the tables of a heavy-hitters sketch are, and why that is enough.
//!
//! Write T for the total, B for the buckets of a table, p = k/B, and u·T/k for the count under a
//! node. The values of u on one level sum to k.
//!
//! **For each input.** With a universal hash, the others in a node's bucket sum to at most T/B on
//! average. By Markov's inequality the node passes with probability at most p/(1 − u), which is at
//! most p + u. So a level that tests N nodes keeps at most pN + k on average. A key with u < 1/2
//! passes r tables with probability at most pʳ + 2u·(2p)ʳ, again by convexity, so if N keys reach
//! the last level, at most N·pʳ + 2k·(2p)ʳ light keys are listed on average.
//!
//! **For all inputs.** An input acts only by choosing at most k buckets in each table. For a given
//! choice, a forest of t nodes survives with probability pᵗ under a t-wise independent hash, and
//! the forests are counted by the Catalan numbers (Cheraghchi and Nakos, Lemma 6.2). A union bound
//! over forests and choices gives the budget t of the walk. Likewise, no 2k + 1 keys fall into k
//! buckets of each of the filter tables.

use libm::{log, pow};

use super::code::{Code, CodeKind, Need};
use crate::bounds::{least, ln_choose};
use crate::codec::{Reader, Writer};
use crate::promise::{Promise, check_delta};
use crate::sketches::engine::{MAX_K, MIN_DELTA, check_k};
use crate::tree::Layout;
use crate::{Error, Result, ensure};

/// The largest k under the guarantees that hash by polynomials.
const MAX_POLYNOMIAL_K: u64 = 20_000;

/// No such k calls for half as much. It bounds the polynomials that stored sizes can ask for.
const MAX_INDEPENDENCE: u64 = 1 << 23;

/// Up to this k a table has at least 64k buckets, and beyond it 32k. Larger tables mean fewer of
/// them and so faster updates, for as long as the whole sketch fits in a second-level cache.
const SMALL_K: u64 = 128;

/// Small tables would make estimates needlessly coarse.
const MIN_BUCKETS: u64 = 256;

/// The most bits that a level adds. A query tests 2^stride children of each node that survives.
const MAX_STRIDE: u32 = 6;

/// Levels of the for-all walk add this many bits fewer, so that e·2^stride·p is at most 0.34.
const FOR_ALL_MARGIN: u32 = 3;

/// Buckets of a name table for each of k. A wrong name then has 0.8 children on average, at most.
const NAME_BUCKETS: u64 = 20;

/// The share of delta that light keys may take. Lower bounds get what they leave.
const LIGHT_SHARE: f64 = 0.75;

const MAX_FILTERS: u64 = 255;

/// The arguments and the sizes.
#[derive(Debug, Clone, Copy)]
pub struct HittersSizes {
    pub k: u64,
    pub delta: f64,
    pub guarantee: Promise,
    /// Every table of the tree has 2^this counters, and so do the filters.
    pub bucket_bits: u32,
    pub stride: u32,
    /// Further tables over whole keys.
    pub filters: u32,
    pub name_bits: u32,
    /// That of the tree's polynomial hash, which is also the budget of the walk. 0 if there is none.
    pub independence: u64,
    pub code: Option<Code>,
}

impl HittersSizes {
    /// The sizes for ids of `bits` bits.
    pub fn new(k: u64, delta: f64, guarantee: Promise, code: CodeKind, bits: u32) -> Result<Self> {
        guarantee.check()?;
        ensure!(
            guarantee == Promise::ForAll || code == CodeKind::ReedSolomon,
            Invalid,
            "only guarantee='for-all' has a code to choose"
        );
        check_k(k, MAX_K)?;
        check_delta(delta, MIN_DELTA)?;
        let buckets_per_k = if k <= SMALL_K { 64 } else { 32 };
        let buckets = (k * buckets_per_k).max(MIN_BUCKETS).next_power_of_two();
        let mut sizes = Self {
            k,
            delta,
            guarantee,
            bucket_bits: buckets.ilog2(),
            stride: (buckets / k).ilog2().min(MAX_STRIDE),
            filters: 0,
            name_bits: (NAME_BUCKETS * k).next_power_of_two().ilog2(),
            independence: 0,
            code: None,
        };
        if guarantee != Promise::ForEach {
            ensure!(
                k <= MAX_POLYNOMIAL_K,
                Invalid,
                "k = {k} is past the limit of {MAX_POLYNOMIAL_K} for guarantee='{}'",
                guarantee.name()
            );
            sizes.stride -= FOR_ALL_MARGIN;
            sizes.independence = sizes.catalan_budget(bits)?;
        }
        let enough = |filters: u64| {
            let sizes = Self { filters: filters as u32, ..sizes };
            match guarantee {
                Promise::ForEach => sizes.light_keys(bits) <= LIGHT_SHARE * delta,
                Promise::List => sizes.ln_long_list(bits) <= log(delta / 2.0),
                _ => true,
            }
        };
        sizes.filters = least(0, MAX_FILTERS, enough).ok_or_else(unreachable_delta)? as u32;
        if guarantee == Promise::ForAll {
            sizes.code = Some(Code::new(code, need(k, bits, delta))?);
        }
        Ok(sizes)
    }

    /// The levels below the root table, which has a counter for each prefix of its length.
    pub fn layout(&self, bits: u32) -> Result<Layout> {
        Layout::new(bits, self.bucket_bits, self.stride)
    }

    fn buckets(&self) -> f64 {
        (1u64 << self.bucket_bits) as f64
    }

    /// A bound on the mean number of keys below T/(2k) that are listed.
    fn light_keys(&self, bits: u32) -> f64 {
        let k = self.k as f64;
        let rows = f64::from(self.filters + 1);
        let p = k / self.buckets();
        let mut survivors = k;
        let mut tested = 0.0;
        for level in self.layout(bits).into_iter().flat_map(Layout::levels) {
            tested = survivors * f64::from(1 << level.stride);
            survivors = p * tested + k;
        }
        tested * pow(p, rows) + 2.0 * k * pow(2.0 * p, rows)
    }

    /// ln p, with room for the slight unevenness of a polynomial's values.
    fn ln_survival(&self) -> f64 {
        log(self.k as f64 / self.buckets()) + 1e-9
    }

    fn catalan_budget(&self, bits: u32) -> Result<u64> {
        let k = self.k as f64;
        let arity = f64::from(1 << self.stride);
        let tables = self.layout(bits)?.levels().len() + 1;
        let ln_choices = tables as f64 * ln_choose(self.buckets(), k);
        let is_rare = |t: u64| {
            let ln_forests = ln_choose(arity * (k + t as f64), t as f64);
            ln_choices + ln_forests + t as f64 * self.ln_survival() <= log(self.delta / 2.0)
        };
        least(1, 1 << 32, is_rare).ok_or_else(unreachable_delta)
    }

    /// ln of a bound on the chance that some input gets more than 2k keys through the filters.
    fn ln_long_list(&self, bits: u32) -> f64 {
        let k = self.k as f64;
        let keys = self.filter_independence() as f64;
        let per_filter = ln_choose(self.buckets(), k) + keys * self.ln_survival();
        ln_choose(pow(2.0, bits.into()), keys) + f64::from(self.filters) * per_filter
    }

    /// That of the polynomials of the filters.
    pub fn filter_independence(&self) -> u64 {
        2 * self.k + 1
    }

    /// The lower bound on a count, as a function of its upper bound.
    pub fn lower_bound(&self, bits: u32, total: i64) -> impl Fn(i64) -> i64 + use<> {
        // Each of the at most 2k keys with T/(2k) is overcounted by c·T/B with probability c⁻ʳ.
        let spare = (self.delta - self.light_keys(bits)).max(0.0);
        let c = pow(2.0 * self.k as f64 / spare, 1.0 / f64::from(self.filters + 1));
        let slack = (c * total as f64 / self.buckets()) as i64;
        let sizes = *self;
        move |upper| match sizes.code {
            Some(code) => code.lower_bound(upper, total),
            None if sizes.guarantee == Promise::List => 0,
            None => (upper - slack).max(0),
        }
    }

    /// k (u64), delta (f64), the guarantee's name, the bits of a table, the stride, the number of
    /// filters and the bits of a name table (u8 each), the independence (u64), and for "for-all"
    /// the code.
    pub fn write(&self, out: &mut Writer) {
        out.put(self.k);
        out.put(self.delta);
        out.name(self.guarantee.name());
        out.numbers(
            &[self.bucket_bits, self.stride, self.filters, self.name_bits].map(|n| n as u8),
        );
        out.put(self.independence);
        self.code.inspect(|code| code.write(out));
    }

    /// Reads what [`Self::write`] wrote, for ids of `bits` bits.
    pub fn read(from: &mut Reader<'_>, bits: u32, counters: usize) -> Result<Self> {
        let k = from.get()?;
        let delta = from.get()?;
        let guarantee = Promise::named(from.name()?)?;
        check_k(k, MAX_K)?;
        check_delta(delta, MIN_DELTA)?;
        let mut byte = || from.get::<u8>().map(u32::from);
        let bucket_bits = byte()?;
        let stride = byte()?;
        let filters = byte()?;
        let name_bits = byte()?;
        let independence: u64 = from.get()?;
        let tables_fit =
            bucket_bits < 32 && stride <= MAX_STRIDE && (k << stride) <= (1 << bucket_bits);
        let hash_fits = match guarantee {
            Promise::ForEach => independence == 0,
            _ => {
                let most = MAX_INDEPENDENCE.min(counters as u64);
                (1..=most).contains(&independence) && k <= MAX_POLYNOMIAL_K
            }
        };
        ensure!(tables_fit && hash_fits, Invalid, "its sizes do not fit together");
        let code = match guarantee {
            Promise::ForAll => Some(Code::read(from, need(k, bits, delta))?),
            _ => None,
        };
        Ok(Self {
            k,
            delta,
            guarantee,
            bucket_bits,
            stride,
            filters,
            name_bits,
            independence,
            code,
        })
    }
}

/// What the code must do. The walk has the other half of `delta`.
fn need(k: u64, bits: u32, delta: f64) -> Need {
    Need { k, bits, delta: delta / 2.0 }
}

fn unreachable_delta() -> Error {
    Error::Invalid("no sketch of this k reaches this delta".into())
}
