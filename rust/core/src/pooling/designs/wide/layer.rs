//! The prefixes of one length that a search holds, and sum-product among them and their tests.
//!
//! A prefix is *taken* if a defective has it. Its odds are the product of three things: what its own
//! tests say, what its descendants say, and the *lead* that its parent and siblings give it. With o
//! for the odds of the parent before its children speak, π for its prior odds, and s for the sum of
//! what the siblings' tests and descendants say, the lead is o (1 + π s) / (1 + o s).
//!
//! Every backend works on the same batches in the same order, so all round alike.

use std::hint::select_unpredictable;

use libm::{exp, exp2};

use super::ring::{Ring, batches};
use super::windows::RingNode;
use crate::runtime::{interrupt, memory};
use crate::simd::{FLOAT_LANES, Floats, Places, Simd};
use crate::{Result, dispatch};

const WHAT: &str = "the prefixes of the search";

/// The batches that read their tests before any of them writes.
const BATCHES_AT_ONCE: usize = 2;

/// The prefixes between two looks for Ctrl-C.
const PREFIXES_PER_CHECK: usize = 1 << 14;

/// One test raises the odds of a prefix by no more than the inverse of this.
const LEAST_RATIO: f32 = 1e-4;

/// The most odds that a prefix tells a test. Their products must not underflow.
const MOST_SENT: f32 = 1e3;

/// The most that tests and descendants say for a prefix, and the most odds that it hands down.
const MOST_EVIDENCE: f32 = 1e10;

/// The product of the ratios of a prefix's tests stays within this factor of 1.
const RATIO_RANGE: f32 = 1e18;

/// The least π. Below it, evidence that has reached its cap could not show two siblings to be taken.
const LEAST_PRIOR: f64 = 1e-6;

/// In a renumbering, a prefix that was dropped.
pub const DROPPED: u32 = u32::MAX;

/// What the prefixes of a layer share in one round of messages.
#[derive(Clone, Copy)]
pub struct Round<'a> {
    /// For each prefix of the layer above, its odds before its children speak.
    pub parents: &'a [f32],
    /// The defectives that no prefix of this layer stands for.
    pub hidden: f64,
    /// The share of its last message that a prefix keeps.
    pub damping: f32,
    /// Whether the prefixes answer their tests, or only read them.
    pub answers: bool,
}

/// The numbers of one batch of prefixes. A padding lane has no evidence.
#[derive(Debug, Clone, Copy, Default)]
struct Beliefs {
    /// What a prefix's own tests say for it, over the number of children of its parent.
    own: Floats,
    /// That, or what its last ring says for it over the siblings that share its gate, if that is less.
    distinct: Floats,
    /// What its descendants say for it. That is 1 until it is opened.
    below: Floats,
    /// The product of those two.
    evidence: Floats,
    /// The sum of that over its younger siblings.
    younger: Floats,
    lead: Floats,
    /// The place of its parent in the layer above.
    parents: Places,
}

impl Beliefs {
    fn numbers(&mut self) -> [&mut Floats; 6] {
        let Self { own, distinct, below, evidence, younger, lead, .. } = self;
        [own, distinct, below, evidence, younger, lead]
    }
}

/// A running sum of evidence over the siblings of one family.
#[derive(Clone, Copy)]
struct FamilySum {
    /// The place of their parent.
    family: u32,
    evidence: f32,
}

impl FamilySum {
    const NONE: Self = Self { family: DROPPED, evidence: 0.0 };
}

/// Prefixes, with siblings side by side.
pub struct WideLayer<'a> {
    /// The rings that test them: their own, perhaps after a gate.
    pub rings: &'a [Ring],
    pub prefixes: Vec<u64>,
    /// Whether the children of each have been listed.
    pub is_open: Vec<bool>,
    /// The tests of a prefix.
    pub weight: usize,
    /// One over the children of a prefix above.
    share: f32,
    /// π.
    prior: f32,
    beliefs: Vec<Beliefs>,
    /// For each batch, `weight` rows of tests, and 1 more than the odds that each was last told.
    places: Vec<Places>,
    sent: Vec<Floats>,
    /// The prefixes that have had a round.
    settled: usize,
    /// The hidden defectives of the last round.
    hidden: f64,
}

#[inline(always)]
fn at_most(value: f32, most: f32) -> f32 {
    if value < most { value } else { most }
}

#[inline(always)]
fn at_least(value: f32, least: f32) -> f32 {
    if value > least { value } else { least }
}

/// The batch and the lane of the prefix at `place`.
#[inline(always)]
fn split(place: usize) -> (usize, usize) {
    (place / FLOAT_LANES, place % FLOAT_LANES)
}

impl<'a> WideLayer<'a> {
    /// An empty layer, for outcomes that are thought to come from `expected` defectives. `prior` is
    /// the odds of a parent before any test.
    pub fn new(rings: &'a [Ring], prior: f64, expected: f64) -> Self {
        let stride: u32 = rings.iter().map(|ring| ring.level.stride).sum();
        Self {
            rings,
            prefixes: Vec::new(),
            is_open: Vec::new(),
            weight: rings.iter().map(Ring::weight).sum(),
            share: exp2(-f64::from(stride)) as f32,
            prior: prior.max(LEAST_PRIOR) as f32,
            beliefs: Vec::new(),
            places: Vec::new(),
            sent: Vec::new(),
            settled: 0,
            hidden: expected,
        }
    }

    pub fn len(&self) -> usize {
        self.prefixes.len()
    }

    /// The bytes that one prefix takes.
    pub fn bytes_each(weight: usize) -> usize {
        8 * weight + size_of::<Beliefs>() / FLOAT_LANES + 16
    }

    /// Adds prefixes whose origins are the places of their parents. [`Self::locate`] must follow
    /// before the next round.
    pub fn extend(&mut self, nodes: &[RingNode]) -> Result<()> {
        let before = self.len();
        memory::reserve(&mut self.prefixes, nodes.len(), WHAT)?;
        memory::reserve(&mut self.beliefs, nodes.len().div_ceil(FLOAT_LANES), WHAT)?;
        self.prefixes.extend(nodes.iter().map(|node| node.prefix));
        self.beliefs.resize(self.len().div_ceil(FLOAT_LANES), Beliefs::default());
        for (place, node) in (before..).zip(nodes) {
            let (batch, lane) = split(place);
            self.beliefs[batch].below[lane] = 1.0;
            self.beliefs[batch].parents[lane] = node.origin;
        }
        Ok(())
    }

    /// Finds the tests of the prefixes from the place `from` on.
    pub fn locate(&mut self, from: usize) -> Result<()> {
        let rows = self.beliefs.len() * self.weight;
        let more = rows.saturating_sub(self.places.len());
        memory::reserve(&mut self.places, more, WHAT)?;
        memory::reserve(&mut self.sent, more, WHAT)?;
        self.places.resize(rows, Places::default());
        self.sent.resize(rows, [1.0; FLOAT_LANES]);
        self.is_open.resize(self.len(), false);

        let first = from / FLOAT_LANES;
        let shift = self.rings[self.rings.len() - 1].level.shift;
        let places = self.places[first * self.weight..].chunks_exact_mut(self.weight);
        let prefixes = batches(&self.prefixes[first * FLOAT_LANES..]);
        dispatch!(_simd => for ((batch, _), mut places) in prefixes.zip(places) {
            for ring in self.rings {
                ring.locate(&batch, ring.level.shift - shift, places);
                places = &mut places[ring.weight()..];
            }
        });
        Ok(())
    }

    /// Replaces `values` by a number for each prefix.
    #[inline(always)]
    fn read(&self, values: &mut Vec<f32>, value: impl Fn(&Beliefs, usize) -> f32) -> Result<()> {
        values.clear();
        memory::reserve(values, self.beliefs.len() * FLOAT_LANES, WHAT)?;
        for beliefs in &self.beliefs {
            values.extend(std::array::from_fn::<_, FLOAT_LANES, _>(|lane| value(beliefs, lane)));
        }
        values.truncate(self.len());
        Ok(())
    }

    /// The odds of each prefix.
    pub fn odds(&self, odds: &mut Vec<f32>) -> Result<()> {
        self.read(odds, |of, lane| at_most(of.lead[lane] * of.evidence[lane], MOST_EVIDENCE))
    }

    /// The odds of each prefix before its children speak.
    pub fn odds_from_above(&self, odds: &mut Vec<f32>) -> Result<()> {
        self.read(odds, |of, lane| at_most(of.lead[lane] * of.own[lane], MOST_EVIDENCE))
    }

    /// What its own tests say for the prefix at `place`, against all its siblings together.
    pub fn distinction(&self, place: usize) -> f32 {
        let (batch, lane) = split(place);
        self.beliefs[batch].distinct[lane]
    }

    /// Takes in what the `children` say for the open prefixes.
    pub fn hear(&mut self, children: &WideLayer<'_>) {
        for place in (0..self.len()).filter(|&place| self.is_open[place]) {
            let (batch, lane) = split(place);
            self.beliefs[batch].below[lane] = 0.0;
        }
        for child in &children.beliefs {
            for (&parent, evidence) in child.parents.iter().zip(child.evidence) {
                let (batch, lane) = split(parent as usize);
                self.beliefs[batch].below[lane] += evidence;
            }
        }
        let mut younger = 0.0;
        let mut family = 0;
        for beliefs in self.beliefs.iter_mut().rev() {
            for lane in (0..FLOAT_LANES).rev() {
                let evidence = at_most(beliefs.own[lane] * beliefs.below[lane], MOST_EVIDENCE);
                younger = if beliefs.parents[lane] == family { younger } else { 0.0 };
                family = beliefs.parents[lane];
                beliefs.evidence[lane] = evidence;
                beliefs.younger[lane] = younger;
                younger += evidence;
            }
        }
    }

    /// Keeps the prefixes that `is_kept` names, unless `parents` says that their parent was dropped.
    /// Returns their new places. `tests` forgets what the others told it.
    pub fn retain(
        &mut self,
        tests: &mut [f32],
        parents: &[u32],
        is_kept: impl Fn(usize) -> bool,
    ) -> Result<Vec<u32>> {
        let mut renumbered = memory::filled(self.len(), DROPPED, WHAT)?;
        let mut kept = 0;
        for (place, number) in renumbered.iter_mut().enumerate() {
            let (batch, lane) = split(place);
            let rows = batch * self.weight..(batch + 1) * self.weight;
            let parent = parents[self.beliefs[batch].parents[lane] as usize];
            if parent == DROPPED || !is_kept(place) {
                for row in rows {
                    tests[self.places[row][lane] as usize] *= self.sent[row][lane];
                }
                continue;
            }
            let (to_batch, to_lane) = split(kept);
            for (row, to_row) in rows.zip(to_batch * self.weight..) {
                self.sent[to_row][to_lane] = self.sent[row][lane];
            }
            let moved = self.beliefs[batch].numbers().map(|numbers| numbers[lane]);
            for (numbers, moved) in self.beliefs[to_batch].numbers().into_iter().zip(moved) {
                numbers[to_lane] = moved;
            }
            self.beliefs[to_batch].parents[to_lane] = parent;
            self.prefixes[kept] = self.prefixes[place];
            self.is_open[kept] = self.is_open[place];
            *number = kept as u32;
            kept += 1;
        }
        self.truncate(kept);
        self.locate(0)?;
        Ok(renumbered)
    }

    fn truncate(&mut self, len: usize) {
        self.prefixes.truncate(len);
        self.beliefs.truncate(len.div_ceil(FLOAT_LANES));
        self.settled = len;
        let (batch, lane) = split(len);
        if lane > 0 {
            self.beliefs[batch].below[lane..].fill(0.0);
            self.beliefs[batch].evidence[lane..].fill(0.0);
            self.beliefs[batch].parents[lane..].fill(0);
            for sent in &mut self.sent[batch * self.weight..][..self.weight] {
                sent[lane..].fill(1.0);
            }
        }
    }

    /// Lets each prefix read its tests and answer them.
    ///
    /// An entry of `tests` is the chance that the test is empty, by what it has been told, times
    /// r − 1, for r the likelihood of its outcome if it is empty over that if it is not.
    pub fn round(&mut self, tests: &mut [f32], round: Round<'_>) -> Result<()> {
        dispatch!(simd => self.pass(simd, tests, round))?;
        self.settled = self.len();
        self.hidden = round.hidden;
        Ok(())
    }

    #[inline(always)]
    fn pass<S: Simd>(&mut self, simd: S, tests: &mut [f32], round: Round<'_>) -> Result<()> {
        let weight = self.weight;
        let size: usize = self.rings.iter().map(|ring| ring.tests().len()).sum();
        let load = weight as f64 / size as f64;
        // New prefixes stand for defectives that were hidden, so those fade as the new ones speak.
        let first_new = self.settled / FLOAT_LANES;
        let steps = (self.beliefs.len() - first_new).div_ceil(BATCHES_AT_ONCE).max(1);
        let fading = exp((self.hidden - round.hidden) * load / steps as f64);
        let hidden = if self.settled < self.len() { self.hidden } else { round.hidden };
        let mut unhidden = exp(-hidden * load);

        let mut ratios = vec![[0.0; FLOAT_LANES]; BATCHES_AT_ONCE * weight];
        let mut elder = FamilySum::NONE;
        for first in (0..self.beliefs.len()).step_by(BATCHES_AT_ONCE) {
            let end = (first + BATCHES_AT_ONCE).min(self.beliefs.len());
            for (batch, ratios) in (first..end).zip(ratios.chunks_exact_mut(weight)) {
                self.listen(simd, batch, tests, unhidden as f32, ratios);
            }
            self.weigh_siblings(simd, first..end, round.parents, &mut elder);
            if round.answers {
                for (batch, ratios) in (first..end).zip(ratios.chunks_exact(weight)) {
                    self.answer(simd, batch, tests, round.damping, ratios);
                }
            }
            if first >= first_new && self.settled < self.len() {
                unhidden *= fading;
            }
            if (end * FLOAT_LANES).is_multiple_of(PREFIXES_PER_CHECK) {
                interrupt::check()?;
            }
        }
        Ok(())
    }

    /// Finds the evidence of a batch. A ratio is how likely a test's outcome is without the prefix,
    /// over how likely with it. `unhidden` is the chance that a test has no hidden defective.
    #[inline(always)]
    fn listen<S: Simd>(
        &mut self,
        simd: S,
        batch: usize,
        tests: &[f32],
        unhidden: f32,
        ratios: &mut [Floats],
    ) {
        let rows = batch * self.weight..(batch + 1) * self.weight;
        let mut edges = self.places[rows.clone()].iter().zip(&self.sent[rows]).zip(ratios);
        let within_range = |ratio: f32| at_most(at_least(ratio, 1.0 / RATIO_RANGE), RATIO_RANGE);
        let mut product = [1.0; FLOAT_LANES];
        let mut of_ring = product;
        for ring in self.rings {
            of_ring = [1.0; FLOAT_LANES];
            for ((places, sent), ratios) in edges.by_ref().take(ring.weight()) {
                let told = simd.gather(tests, places);
                *ratios = lanes(|at| at_least(1.0 + unhidden * told[at] * sent[at], LEAST_RATIO));
                of_ring = lanes(|at| within_range(of_ring[at] * ratios[at]));
            }
            product = lanes(|at| within_range(product[at] * of_ring[at]));
        }
        let last_share = 1.0 / (1u64 << self.rings[self.rings.len() - 1].level.stride) as f32;
        let beliefs = &mut self.beliefs[batch];
        beliefs.own = lanes(|at| at_most(self.share / product[at], MOST_EVIDENCE));
        beliefs.distinct = lanes(|at| at_most(last_share / of_ring[at], beliefs.own[at]));
        beliefs.evidence = lanes(|at| at_most(beliefs.own[at] * beliefs.below[at], MOST_EVIDENCE));
    }

    /// Finds the leads of some `batches`. `elder` is the sum for the family of the prefix before
    /// them. Younger siblings in later batches count as they did a round ago.
    #[inline(always)]
    fn weigh_siblings<S: Simd>(
        &mut self,
        simd: S,
        batches: std::ops::Range<usize>,
        parents: &[f32],
        elder: &mut FamilySum,
    ) {
        // Sums that leave one out are not found by subtraction, since that one may dwarf the rest.
        let carry = |running: &mut FamilySum, beliefs: &Beliefs, lane: usize| {
            let family = beliefs.parents[lane];
            // A choice between integers stays free of branches.
            let is_sibling = family == running.family;
            let others = select_unpredictable(is_sibling, running.evidence.to_bits(), 0);
            let others = f32::from_bits(others);
            *running = FamilySum { family, evidence: others + beliefs.evidence[lane] };
            others
        };
        let mut younger = match self.beliefs.get(batches.end) {
            Some(next) => {
                FamilySum { family: next.parents[0], evidence: next.evidence[0] + next.younger[0] }
            }
            None => FamilySum::NONE,
        };
        for beliefs in self.beliefs[batches.clone()].iter_mut().rev() {
            for lane in (0..FLOAT_LANES).rev() {
                beliefs.younger[lane] = carry(&mut younger, beliefs, lane);
            }
        }
        for beliefs in &mut self.beliefs[batches] {
            let elders = lanes(|lane| carry(elder, beliefs, lane));
            let odds = simd.gather(parents, &beliefs.parents);
            beliefs.lead = lanes(|at| {
                let siblings = elders[at] + beliefs.younger[at];
                odds[at] * ((1.0 + self.prior * siblings) / (1.0 + odds[at] * siblings))
            });
        }
    }

    /// Tells each test of a batch the odds of its prefix, leaving out what that test said.
    #[inline(always)]
    fn answer<S: Simd>(
        &mut self,
        simd: S,
        batch: usize,
        tests: &mut [f32],
        damping: f32,
        ratios: &[Floats],
    ) {
        let beliefs = &self.beliefs[batch];
        let odds = lanes(|at| beliefs.lead[at] * beliefs.evidence[at]);
        let rows = batch * self.weight..(batch + 1) * self.weight;
        let edges = self.places[rows.clone()].iter().zip(&mut self.sent[rows]);
        for ((places, sent), ratios) in edges.zip(ratios) {
            let news = lanes(|at| 1.0 + at_most(odds[at] * ratios[at], MOST_SENT));
            let factors = lanes(|at| damping + (1.0 - damping) * (sent[at] / news[at]));
            // Without damping the new message is `news` itself, which spares a division.
            *sent = if damping == 0.0 { news } else { lanes(|at| sent[at] / factors[at]) };
            simd.scale_at(tests, places, &factors);
        }
    }
}

/// A value for each lane, from the first on.
#[inline(always)]
fn lanes(mut value: impl FnMut(usize) -> f32) -> Floats {
    let mut values = [0.0; FLOAT_LANES];
    for (lane, slot) in values.iter_mut().enumerate() {
        *slot = value(lane);
    }
    values
}
