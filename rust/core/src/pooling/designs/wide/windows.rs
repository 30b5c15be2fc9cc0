//! The outcomes of a ring, laid out so that a few vector operations list the children of a prefix.

use libm::{ceil, log, round};

use super::ring::{MOST_LANE_BITS, PrefixBatch, Ring};
use crate::pooling::model::{Noise, Outcomes};
use crate::runtime::{interrupt, memory};
use crate::simd::{FLOAT_LANES, MAX_LANES, Places, Simd};
use crate::{BitSet, Result, dispatch};

const WHAT: &str = "the windows of the outcomes";

/// The tests of the widest window.
const WINDOW: usize = 1 << MOST_LANE_BITS;

/// The scores that are added up at once. They fit the registers of every vector backend.
const SCORES_AT_ONCE: usize = 128;

/// A point stands for about these log-odds, and for no less than half of them.
const POINT: f64 = 0.3;

/// The highest bar for a score. Above it, sums that have saturated would fall short.
const HIGHEST_BAR: f64 = 100.0;

/// The batches of stems between two looks for Ctrl-C.
const BATCHES_PER_CHECK: usize = 1 << 8;

/// A prefix on its way through the rings.
#[derive(Debug, Clone, Copy, Default)]
pub struct RingNode {
    pub prefix: u64,
    /// A number that its children inherit.
    pub origin: u32,
    /// The points that it has to spare. It needs at least none.
    pub spare: i8,
}

/// What each test of a ring says for a prefix, repeated past the ring's end for one more window.
pub enum Windows {
    /// Whether it is open. There are eight copies of the bits, each shifted by one more, so that
    /// every window starts on a byte.
    Open { bytes: Vec<u8>, copy_len: u32 },
    /// Its points, each of which stands for log-odds of `unit`.
    Scored { points: Vec<i8>, unit: f64 },
}

impl Windows {
    /// For listing the prefixes whose tests are all `open`.
    pub fn of_open(ring: &Ring, open: &BitSet) -> Result<Self> {
        let tests = ring.tests();
        let own = open.slice(tests.start, tests.len())?;
        let words = (tests.len() + WINDOW).div_ceil(64);
        let mut repeated = memory::filled(words + 1, 0, WHAT)?;
        repeated[..own.words().len()].copy_from_slice(own.words());
        for bit in own.ones().take_while(|&bit| bit < WINDOW).map(|bit| bit + tests.len()) {
            repeated[bit / 64] |= 1 << (bit % 64);
        }
        let mut bytes = memory::filled(64 * words, 0, WHAT)?;
        for (shift, copy) in (0..).zip(bytes.as_chunks_mut::<8>().0.chunks_exact_mut(words)) {
            for (word, pair) in copy.iter_mut().zip(repeated.windows(2)) {
                *word = ((pair[0] >> shift) | pair[1].unbounded_shl(64 - shift)).to_le_bytes();
            }
        }
        Ok(Self::Open { bytes, copy_len: 8 * words as u32 })
    }

    /// For listing the prefixes with few tests outside `open`. Each of those costs a point.
    pub fn of_misses(ring: &Ring, open: &BitSet) -> Result<Self> {
        Self::scored(ring, 1.0, |test| if open.get(test) { 0 } else { -1 })
    }

    /// For listing the prefixes that the outcomes favour, if each test is weighed by itself.
    pub fn of_evidence(ring: &Ring, outcomes: &Outcomes, noise: Noise) -> Result<Self> {
        if noise.is_none() {
            return Self::of_open(ring, outcomes.open());
        }
        let tests = ring.tests();
        let positives = outcomes.positive().count_in(tests.start, tests.len());
        let negatives = tests.len() - outcomes.open().count_in(tests.start, tests.len());
        let share = (positives + 1) as f64 / (positives + negatives + 2) as f64;
        let Noise { dropout, stray } = noise.as_weighed();
        // At the sensitivity, a test would say nothing.
        let share = share.clamp(stray, 0.75 * (1.0 - dropout) + 0.25 * stray);
        let gain = log((1.0 - dropout) / share);
        let loss = log((1.0 - share) / dropout);
        let of_positive = round(gain / POINT).max(1.0);
        let unit = (gain / of_positive).max(POINT / 2.0);
        let of_negative = -((loss / unit) as i8);
        Self::scored(ring, unit, |test| match outcomes.open().get(test) {
            false => of_negative,
            true if outcomes.positive().get(test) => of_positive as i8,
            true => 0,
        })
    }

    fn scored(ring: &Ring, unit: f64, score: impl Fn(usize) -> i8) -> Result<Self> {
        let len = ring.tests().len() + WINDOW;
        let mut points = memory::with_capacity(len, WHAT)?;
        points.extend(ring.tests().cycle().take(len).map(score));
        Ok(Self::Scored { points, unit })
    }

    /// The points that make a child `ratio()` times as likely as it was.
    pub fn bar(&self, ratio: impl FnOnce() -> f64) -> i8 {
        match self {
            Self::Open { .. } => 0,
            Self::Scored { unit, .. } => {
                ceil(log(ratio()) / unit).clamp(-HIGHEST_BAR, HIGHEST_BAR) as i8
            }
        }
    }

    /// Appends the children of `parents` that have points to spare, in order. Stops early once there
    /// are more than `most` in all.
    pub fn list(
        &self,
        ring: &Ring,
        parents: &[RingNode],
        most: usize,
        children: &mut Vec<RingNode>,
    ) -> Result<()> {
        let mut stems = parents.iter().flat_map(|&parent| {
            let first = move |stem| RingNode { prefix: stem << ring.lane_bits, ..parent };
            ring.stems(parent.prefix).map(first)
        });
        let mut starts = vec![Places::default(); ring.weight()];
        dispatch!(simd => {
            for count in 1.. {
                let mut firsts = [RingNode::default(); FLOAT_LANES];
                let mut len = 0;
                for (first, stem) in firsts.iter_mut().zip(&mut stems) {
                    *first = stem;
                    len += 1;
                }
                if len == 0 || children.len() > most {
                    break;
                }
                if count % BATCHES_PER_CHECK == 0 {
                    interrupt::check()?;
                }
                let batch: PrefixBatch = std::array::from_fn(|at| firsts[at].prefix);
                ring.locate(&batch, 0, &mut starts);
                self.list_lanes(simd, ring, &firsts[..len], &mut starts, children);
            }
            Ok(())
        })
    }

    /// Appends those that pass of the prefixes with the stems of `firsts`, whose tests are `starts`.
    #[inline(always)]
    fn list_lanes<S: Simd>(
        &self,
        simd: S,
        ring: &Ring,
        firsts: &[RingNode],
        starts: &mut [Places],
        children: &mut Vec<RingNode>,
    ) {
        for start in starts.as_flattened_mut() {
            *start -= ring.first;
        }
        if let Self::Open { copy_len, .. } = *self {
            for start in starts.as_flattened_mut() {
                // The low three bits pick the shifted copy, and the rest the byte in it.
                *start = (*start % 8) * copy_len + *start / 8;
            }
        }
        for (at, &first) in (0..FLOAT_LANES).zip(firsts) {
            let lanes =
                (ring.last_prefix - first.prefix).min((1 << ring.lane_bits) - 1) as usize + 1;
            let starts = starts.iter().map(|row| row[at] as usize);
            let child = |lane: usize| RingNode { prefix: first.prefix + lane as u64, ..first };
            match self {
                Self::Open { bytes, .. } => {
                    all_open(simd, bytes, starts, lanes, |lane| children.push(child(lane)));
                }
                Self::Scored { points, .. } => {
                    for from in (0..lanes).step_by(SCORES_AT_ONCE) {
                        let sums = sum_points(&points[from..], starts.clone());
                        let passed = at_least(simd, &sums, -first.spare);
                        for lane in passed.take_while(|lane| from + lane < lanes) {
                            let spare = sums[lane].saturating_add(first.spare);
                            children.push(RingNode { spare, ..child(from + lane) });
                        }
                    }
                }
            }
        }
    }
}

/// Shows `found` each of the first `lanes` bits that is set in all the windows at `starts`.
#[inline(always)]
fn all_open<S: Simd>(
    simd: S,
    bytes: &[u8],
    starts: impl Iterator<Item = usize>,
    lanes: usize,
    mut found: impl FnMut(usize),
) {
    let vectors = MAX_LANES / S::LANES;
    let mut common = [simd.splat(u64::MAX); MAX_LANES];
    for start in starts {
        let window = &bytes[start..start + WINDOW / 8];
        for (at, common) in common[..vectors].iter_mut().enumerate() {
            *common = simd.and(*common, simd.load_bytes(&window[8 * S::LANES * at..]));
        }
    }
    let mut words = [0; MAX_LANES];
    let mut filled = 0;
    for (at, &common) in common[..vectors].iter().enumerate() {
        simd.store(common, &mut words[S::LANES * at..]);
        filled |= simd.nonzero(common) << (S::LANES * at);
    }
    while filled != 0 {
        let at = filled.trailing_zeros() as usize;
        let lane = 64 * at + words[at].trailing_zeros() as usize;
        if lane >= lanes {
            return;
        }
        found(lane);
        words[at] &= words[at] - 1;
        filled &= if words[at] == 0 { filled - 1 } else { filled };
    }
}

/// The sums of the windows at `starts`.
#[inline(always)]
fn sum_points(points: &[i8], starts: impl Iterator<Item = usize>) -> [i8; SCORES_AT_ONCE] {
    let mut sums = [0i8; SCORES_AT_ONCE];
    for start in starts {
        let window = &points[start..start + SCORES_AT_ONCE];
        for (sum, &points) in sums.iter_mut().zip(window) {
            *sum = sum.saturating_add(points);
        }
    }
    sums
}

/// The places of the `sums` that reach `bar`, in order.
#[inline(always)]
fn at_least<S: Simd>(simd: S, sums: &[i8; SCORES_AT_ONCE], bar: i8) -> impl Iterator<Item = usize> {
    let mut passed = 0u128;
    for (half, sums) in sums.as_chunks::<64>().0.iter().enumerate() {
        let mut flags = [0; 64];
        for (flag, &sum) in flags.iter_mut().zip(sums) {
            *flag = u8::from(sum >= bar);
        }
        passed |= u128::from(simd.nonzero_bytes(&flags)) << (64 * half);
    }
    std::iter::from_fn(move || {
        let rest = passed.checked_sub(1)?;
        let place = passed.trailing_zeros() as usize;
        passed &= rest;
        Some(place)
    })
}
