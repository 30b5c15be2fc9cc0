//! Point queries, norms and inner products (Gilbert and Strauss, Lemma 15; Alon, Matias and
//! Szegedy), in the bucketed form of Charikar, Chen and Farach-Colton.
//!
//! In each row a key adds its weight to one of B buckets, chosen by a universal hash, with a sign
//! from a BCH generator that is 4-wise independent. A row's inner product is then unbiased, with
//! variance at most 2‖a‖²‖b‖²/B. By Chebyshev's inequality it is off by more than eps·‖a‖‖b‖ with
//! probability at most 2/(B·eps²), and the median of the rows is off only if half of them are. A
//! point query is the inner product with one key, and a squared norm that of a vector with itself.

use super::engine::{
    CounterPlan, CounterTable, Linear, Readings, Sink, Sketch, Space, StoredPlan, Universal,
    check_eps, dot, map_pairs, signed_value,
};
use super::keys::{Argument, Arguments, Block, Keys, Rows, Weights};
use crate::bounds::ln_binomial_tail;
use crate::codec::{Reader, Writer};
use crate::hash::FourWiseSign;
use crate::promise::check_delta;
use crate::runtime::{Random, interrupt, median};
use crate::simd::{MAX_LANES, Simd};
use crate::sketches::engine::MIN_DELTA;
use crate::{Error, Result, dispatch, ensure};

/// The sketch that answers point queries.
pub type CountSketch = Linear<MomentsPlan<true>>;

/// The same tables, for norms and inner products alone.
pub type AmsNorm = Linear<MomentsPlan<false>>;

/// The rows of either sketch.
pub struct MomentsPlan<const HAS_POINTS: bool> {
    eps: f64,
    delta: f64,
    bucket_bits: u32,
    keys: Keys,
    rows: Vec<(CounterTable, Universal, FourWiseSign)>,
    space: Space,
}

/// The bits of a bucket and the number of rows that keep the promise in the fewest counters.
fn sizes(eps: f64, delta: f64) -> Result<(u32, u8)> {
    let with_bits = |bits: u32| {
        let chance = 2.0 / ((1u64 << bits) as f64 * eps * eps);
        let is_enough = |&rows: &u8| {
            ln_binomial_tail(rows.into(), chance, (rows / 2 + 1).into()) <= libm::log(delta)
        };
        Some((bits, (1..=u8::MAX).step_by(2).find(is_enough)?))
    };
    let best = (1..=48).filter_map(with_bits).min_by_key(|&(bits, rows)| u64::from(rows) << bits);
    best.ok_or_else(|| Error::Invalid(format!("eps = {eps:e} is past the limit: use a larger one")))
}

impl<const HAS_POINTS: bool> MomentsPlan<HAS_POINTS> {
    fn new(eps: f64, delta: f64, keys: Keys, sizes: (u32, u8), mut space: Space) -> Result<Self> {
        keys.refuse_floats(Self::KIND)?;
        let (bucket_bits, rows) = sizes;
        let mut random = Random::new(keys.seed(), "moments");
        let row = |_| {
            let table = space.table_of_bits(bucket_bits)?;
            Ok((table, Universal::new(bucket_bits, &mut random), FourWiseSign::new(&mut random)))
        };
        let rows = (0..rows).map(row).collect::<Result<_>>()?;
        Ok(Self { eps, delta, bucket_bits, keys, rows, space })
    }
}

/// Shows `visit` each row, with the slots of the ids.
fn visit_rows(
    rows: &[(CounterTable, Universal, FourWiseSign)],
    ids: &[u64],
    visit: &mut dyn FnMut(CounterTable, &[u32]),
) {
    let mut padded = ids.to_vec();
    padded.resize(ids.len().next_multiple_of(MAX_LANES), 0);
    let mut cubes = padded.clone();
    let mut signs = padded.clone();
    let mut slots = Vec::new();
    FourWiseSign::cubes(&padded, &mut cubes);
    for &(table, hash, sign) in rows {
        dispatch!(simd => draw_signs(simd, sign, &padded, &cubes, &mut signs));
        let slot = move |id, sign| (hash.bucket(id) << 1) | sign as u32;
        map_pairs(&mut slots, ids, &signs, slot);
        visit(table, &slots);
    }
}

#[inline(always)]
fn draw_signs<S: Simd>(s: S, sign: FourWiseSign, ids: &[u64], cubes: &[u64], signs: &mut [u64]) {
    let inputs = ids.chunks_exact(S::LANES).zip(cubes.chunks_exact(S::LANES));
    for ((ids, cubes), signs) in inputs.zip(signs.chunks_exact_mut(S::LANES)) {
        s.store(sign.bit_lanes(s, s.load(ids), s.load(cubes)), signs);
    }
}

impl<const HAS_POINTS: bool> Linear<MomentsPlan<HAS_POINTS>> {
    /// An empty sketch.
    pub fn new(eps: f64, delta: f64, keys: Keys) -> Result<Self> {
        check_eps(eps)?;
        check_delta(delta, MIN_DELTA)?;
        Self::of(MomentsPlan::new(eps, delta, keys, sizes(eps, delta)?, Space::new())?)
    }

    /// The inner product with a sketch of the same type and arguments.
    pub fn inner(&self, other: &dyn Sketch) -> Result<f64> {
        let ours = self.counters.values();
        let theirs = self.alike(other)?.counters.values();
        let mut products = Vec::with_capacity(self.plan.rows.len());
        for (table, _, _) in &self.plan.rows {
            interrupt::check()?;
            products.push(dot(table.of(ours), table.of(theirs)));
        }
        // Adding 0 turns −0 into 0.
        Ok(median(&mut products, f64::total_cmp) + 0.0)
    }
}

impl CountSketch {
    /// The count of each row's key.
    pub fn estimate(&self, rows: &dyn Rows) -> Result<Vec<i64>> {
        let mut readings = Readings::default();
        self.answers(rows, |ids, estimates| {
            readings.start(ids.len(), self.plan.rows.len());
            visit_rows(&self.plan.rows, ids, &mut |table, slots| {
                let table = table.of(self.counters.values());
                readings.push(slots.iter().map(|&slot| signed_value(table, slot)));
            });
            estimates.extend(readings.medians());
            Ok(())
        })
    }
}

impl<const HAS_POINTS: bool> CounterPlan for MomentsPlan<HAS_POINTS> {
    fn is_signed(&self) -> bool {
        true
    }

    fn keys(&self) -> &Keys {
        &self.keys
    }

    fn arguments(&self) -> Arguments {
        vec![("eps", Argument::Real(self.eps)), ("delta", Argument::Real(self.delta))]
    }

    fn space(&self) -> &Space {
        &self.space
    }

    fn add(&self, block: &Block, _stage: usize, sink: &mut Sink<'_>) -> Result<()> {
        let weights = Weights::of(&block.weights);
        visit_rows(&self.rows, &block.ids, &mut |table, slots| sink.add(table, slots, weights));
        Ok(())
    }

    /// The keys, eps and delta (f64 each), the bits of a row and the number of rows (u8 each).
    fn write(&self, out: &mut Writer) {
        self.keys.write(out);
        out.numbers(&[self.eps, self.delta]);
        out.numbers(&[self.bucket_bits as u8, self.rows.len() as u8]);
    }
}

impl<const HAS_POINTS: bool> StoredPlan for MomentsPlan<HAS_POINTS> {
    const KIND: &'static str = if HAS_POINTS { "CountSketch" } else { "AmsNorm" };

    fn read(from: &mut Reader<'_>, counters: usize) -> Result<Self> {
        let keys = Keys::read(from)?;
        let eps = from.get()?;
        let delta = from.get()?;
        check_eps(eps)?;
        check_delta(delta, MIN_DELTA)?;
        let bits: u8 = from.get()?;
        let rows: u8 = from.get()?;
        ensure!(rows % 2 == 1, Invalid, "it has an even number of rows");
        Self::new(eps, delta, keys, (bits.into(), rows), Space::within(counters))
    }
}
