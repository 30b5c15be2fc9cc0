//! Columns outside an answer that could take over from columns in it.
//!
//! A rival is a column, or a mix of a few, that the chosen columns can nearly imitate. Adding the
//! rival and taking away its imitation changes Ax by little, so x can move that way until the change
//! shows above the noise. Only columns that are near the chosen ones or match y are tried, and three or more
//! together only if the imitation is exact.

use super::super::pursuit::Bearings;
use super::super::sensor::Sensor;
use super::super::span::Span;
use super::{Core, FAR, SIGMAS};
use crate::Result;
use crate::greedy::{Dictionary, Leaders, Value, add_scaled, dot, energy};
use crate::runtime::{Random, memory};

/// A column with less than this share of the mean energy is one that no row sees.
pub(super) const BLIND: f64 = 1e-26;

/// A column is near the chosen ones if this share of its energy is in their span.
const NEAR: f64 = 0.25;

/// It is imitated if what is outside is less than this share of what a random column would have.
const IMITATED: f64 = 0.4;

/// The most near columns to look at, and how many where each costs a product with A.
const MOST_NEAR: usize = 128;
const FEW_NEAR: usize = 12;

/// How many columns are looked at for being weak, and how many for matching the residual.
const OTHERS: usize = 3;

/// The random vectors, inside the span and as many outside, that estimate how near each column is.
const PROBES: usize = 4;

/// The most numbers in the images of one batch of those.
const BATCH: usize = 1 << 24;

/// Two rivals make a pair if one explains this share of what is new in the other.
const PAIRED: f64 = 0.5;

/// An imitation is exact if it misses by less than this share of the energy.
const EXACT: f64 = 1e-18;

/// An entry can trade places if a rival can take this share of its value.
const TRADE: f64 = 1.0 / 3.0;

/// What rivals can do to an answer.
#[derive(Default)]
pub(super) struct Threats {
    /// The energy of the longest move of x that the fit allows.
    pub largest_move: f64,
    /// How many columns are imitated far better than a random one would be.
    pub imitated: usize,
    /// The mean energy of a column outside the span, over what a random one would have.
    pub visibility: f64,
    /// The energy of the change, were all entries that can trade places to do so.
    pub traded: f64,
    /// Those entries, and their rivals.
    pub traders: Vec<u64>,
    /// Columns so weak that a large entry would not show in y.
    pub blind: Vec<u64>,
    /// Whether some column plainly belongs in the answer.
    pub has_left_out: bool,
}

pub(super) fn threats<V: Value>(
    sensor: &mut Sensor<'_, V>,
    core: &Core<V>,
    random: &mut Random,
) -> Result<Threats> {
    let survey = if sensor.is_cheap() {
        Survey::exact(sensor, &core.span)?
    } else {
        Survey::estimated(sensor, &core.span, random)?
    };
    let mut blind = Vec::new();
    let listed = survey.shortlist(sensor, core, &mut blind)?;
    let mut rivals = Vec::new();
    for (column, &index) in sensor.columns(&listed)?.chunks(sensor.rows()).zip(&listed) {
        rivals.push(Rival::new(&core.span, index, column));
    }

    let random_share = 1.0 - core.span.len() as f64 / sensor.rows() as f64;
    let is_imitated = |rival: &&Rival<V>| rival.visible < IMITATED * random_share * rival.whole;
    let imitated = rivals.iter().filter(is_imitated).count();
    let others = (survey.outside.len() - core.span.len()) as f64;
    let expected = others * random_share;
    let outside: f64 = survey.outside.iter().sum();
    let visibility = if expected > 0.0 { outside / expected } else { 1.0 };

    let mut trial = Trial {
        sensor,
        core,
        is_traded: vec![false; core.span.len()],
        threats: Threats { blind, imitated, visibility, ..Threats::default() },
    };
    for (place, rival) in rivals.iter().enumerate() {
        trial.consider(rival);
        for other in &rivals[..place] {
            if let Some(pair) = rival.paired(other, sensor.is_nonnegative()) {
                trial.consider(&pair);
            }
        }
    }
    for team in teams(&rivals, core, sensor.is_nonnegative()) {
        trial.consider(&team);
    }
    Ok(trial.threats)
}

/// Mixes of rivals that the chosen columns imitate exactly, and that have no more columns than they.
fn teams<V: Value>(rivals: &[Rival<V>], core: &Core<V>, nonnegative: bool) -> Vec<Rival<V>> {
    let mut teams = Vec::new();
    let mut nearest: Vec<_> = rivals.iter().filter(|rival| !rival.is_invisible()).collect();
    nearest.sort_by(|a, b| (a.visible / a.whole).total_cmp(&(b.visible / b.whole)));
    // Once the changes fill all the rows that are free, they imitate anything.
    let free = core.span.residual().len() - core.span.len();
    let mut changes = Span::new(core.span.residual());
    for (place, rival) in nearest.iter().enumerate() {
        if changes.len() >= free {
            break;
        }
        if changes.push(place as u64, rival.change.clone(), EXACT).is_some() {
            continue;
        }
        let weights = changes.weights(changes.parts_of(rival.change.clone()).inside);
        let mut team = (*rival).clone();
        let mut is_allowed = true;
        for (&member, weight) in changes.indices().iter().zip(weights) {
            let member = nearest[member as usize];
            if weight.energy() * member.visible > EXACT * rival.visible {
                team = team.joined(member, weight * -1.0);
                is_allowed &= !nonnegative || weight.real() < 0.0;
            }
        }
        if is_allowed && team.indices.len() <= core.span.len() {
            teams.push(team);
        }
    }
    teams
}

/// For every column: its energy inside and outside the span, and its match with the residual.
struct Survey {
    inside: Vec<f64>,
    outside: Vec<f64>,
    matches: Vec<f64>,
}

impl Survey {
    fn exact<V: Value>(sensor: &mut Sensor<'_, V>, span: &Span<V>) -> Result<Self> {
        let outside = Bearings::to(sensor, span)?.outside;
        let inside =
            (0..).zip(&outside).map(|(index, own)| sensor.energy_of(index) - own).collect();
        let matches = sensor.adjoint(&to_match(sensor, span))?;
        let matches = matches.iter().map(|own| own.energy()).collect();
        Ok(Self { inside, outside, matches })
    }

    /// The inner product of a column with white noise has the column's energy, on average. So each
    /// part of a few such vectors tells of the same part of all columns at once.
    fn estimated<V: Value>(
        sensor: &mut Sensor<'_, V>,
        span: &Span<V>,
        random: &mut Random,
    ) -> Result<Self> {
        let mut insides = Vec::new();
        let mut outsides = Vec::new();
        for _ in 0..PROBES {
            let mut noise = white_noise(sensor.rows(), random);
            let outside = span.parts_of(noise.clone()).outside;
            add_scaled(&mut noise, &outside, V::ONE * -1.0);
            insides.push(noise);
            outsides.push(outside);
        }
        let groups = [insides, outsides, vec![to_match(sensor, span)]];
        let [inside, outside, matches] = mean_energies(sensor, &groups)?;
        Ok(Self { inside, outside, matches })
    }

    /// The columns that are worth a close look. Those that the rows hardly see go to `blind`.
    fn shortlist<V: Value>(
        &self,
        sensor: &Sensor<'_, V>,
        core: &Core<V>,
        blind: &mut Vec<u64>,
    ) -> Result<Vec<u64>> {
        let span = &core.span;
        let large = FAR.powi(2) * energy(&core.values);
        let faintest = if large > 0.0 { BLIND.max(core.variance / large) } else { BLIND };
        let room = if sensor.has_columns() { MOST_NEAR.min(2 * span.len() + 8) } else { FEW_NEAR };
        let mut chosen = span.indices().to_vec();
        chosen.sort_unstable();
        let mut chosen = chosen.into_iter().peekable();
        let mut near = Leaders::new(room, NEAR);
        let mut weak = Leaders::new(OTHERS, 0.0);
        let is_exact = span.left() <= sensor.floor();
        let mut matching = Leaders::new(if is_exact { room / 2 } else { OTHERS }, 0.0);
        for (place, (&inside, &outside)) in self.inside.iter().zip(&self.outside).enumerate() {
            let index = place as u64;
            if chosen.next_if_eq(&index).is_some() {
                continue;
            }
            let whole = inside + outside;
            if whole <= faintest {
                memory::reserve(blind, 1, "the blind columns")?;
                blind.push(index);
                continue;
            }
            let weakness = outside.max(BLIND).recip();
            near.offer(inside / whole, index)?;
            weak.offer(weakness, index)?;
            let weight = if sensor.is_cheap() { weakness } else { sensor.energy_of(index).recip() };
            matching.offer(self.matches[place] * weight, index)?;
        }
        let mut listed = [near.keys()?, weak.keys()?, matching.keys()?].concat();
        listed.sort_unstable();
        listed.dedup();
        Ok(listed)
    }
}

/// The residual. If there is none, y: the columns of another exact fit would match that.
fn to_match<V: Value>(sensor: &Sensor<'_, V>, span: &Span<V>) -> Vec<V> {
    let is_exact = span.left() <= sensor.floor();
    if is_exact { sensor.target().to_vec() } else { span.residual().to_vec() }
}

/// Independent entries of variance 1. They are not signs, which whole columns could cancel.
pub(super) fn white_noise<V: Value>(len: usize, random: &mut Random) -> Vec<V> {
    let width = (12.0 / V::PARTS as f64).sqrt();
    (0..len).map(|_| V::from_parts(|_| width * (random.unit() - 0.5))).collect()
}

/// For each group of vectors and each column, the mean energy of its inner products with them.
pub(super) fn mean_energies<V: Value, const GROUPS: usize>(
    sensor: &mut Sensor<'_, V>,
    groups: &[Vec<Vec<V>>; GROUPS],
) -> Result<[Vec<f64>; GROUPS]> {
    let n = sensor.shape().1;
    let mut means = [const { Vec::new() }; GROUPS];
    let mut members = Vec::new();
    for (group, vectors) in groups.iter().enumerate() {
        means[group] = memory::filled(n, 0.0, "the correlations")?;
        members.extend(vectors.iter().map(|vector| (group, vector)));
    }
    for batch in members.chunks((BATCH / n).max(1)) {
        let vectors: Vec<_> = batch.iter().flat_map(|&(_, vector)| vector).copied().collect();
        for (image, &(group, _)) in sensor.adjoints(&vectors)?.chunks(n).zip(batch) {
            let share = (groups[group].len() as f64).recip();
            for (mean, value) in means[group].iter_mut().zip(image) {
                *mean += share * value.energy();
            }
        }
    }
    Ok(means)
}

/// A way for x to move: add one unit of this, and take away its imitation.
#[derive(Clone)]
struct Rival<V> {
    indices: Vec<u64>,
    /// The energy of the values that those columns get.
    added: f64,
    /// How much of each chosen column makes the imitation.
    imitation: Vec<V>,
    /// What that changes in Ax, and its energy.
    change: Vec<V>,
    visible: f64,
    /// The energy of the column.
    whole: f64,
}

impl<V: Value> Rival<V> {
    fn new(span: &Span<V>, index: u64, column: &[V]) -> Self {
        let parts = span.parts_of(column.to_vec());
        Self {
            indices: vec![index],
            added: 1.0,
            imitation: span.weights(parts.inside),
            visible: energy(&parts.outside),
            change: parts.outside,
            whole: energy(column),
        }
    }

    fn is_invisible(&self) -> bool {
        self.visible <= BLIND * self.whole
    }

    /// This rival, with as much of `other` as hides it best, if that hides much.
    fn paired(&self, other: &Self, nonnegative: bool) -> Option<Self> {
        if self.is_invisible() || other.is_invisible() {
            return None;
        }
        let overlap = dot(&other.change, &self.change);
        let amount = overlap * -other.visible.recip();
        let hides_much = overlap.energy() > PAIRED * self.visible * other.visible;
        if !hides_much || nonnegative && amount.real() < 0.0 {
            return None;
        }
        Some(self.clone().joined(other, amount))
    }

    fn joined(mut self, other: &Self, amount: V) -> Self {
        self.indices.extend(&other.indices);
        self.added += amount.energy() * other.added;
        add_scaled(&mut self.imitation, &other.imitation, amount);
        add_scaled(&mut self.change, &other.change, amount);
        self.visible = energy(&self.change);
        self.whole += amount.energy() * other.whole;
        self
    }
}

/// The rivals' effects, as they are gathered.
struct Trial<'a, 'b, V> {
    sensor: &'a Sensor<'b, V>,
    core: &'a Core<V>,
    is_traded: Vec<bool>,
    threats: Threats,
}

impl<V: Value> Trial<'_, '_, V> {
    fn consider(&mut self, rival: &Rival<V>) {
        let reach = self.reach(rival);
        let length = rival.added + energy(&rival.imitation);
        self.threats.largest_move = self.threats.largest_move.max(reach * reach * length);

        // Past the point where it has replaced the column most like it, x only gets less sparse.
        let indices = self.core.span.indices();
        let likeness = |&place: &usize| {
            rival.imitation[place].energy() * self.sensor.energy_of(indices[place])
        };
        let likest = (0..indices.len()).max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
        let Some(likest) = likest else { return };
        let replacing = self.core.values[likest].energy() / rival.imitation[likest].energy();
        let step = replacing.min(reach * reach);
        for (place, value) in self.core.values.iter().enumerate() {
            if step * rival.imitation[place].energy() > TRADE.powi(2) * value.energy() {
                self.trade(place, rival);
            }
        }
    }

    /// How many units of the rival the fit allows. A chosen value that reaches 0 is no limit even if
    /// it may not be negative, since the next rival takes over from there.
    fn reach(&mut self, rival: &Rival<V>) -> f64 {
        if rival.is_invisible() {
            return f64::INFINITY;
        }
        let estimate = dot(&rival.change, self.core.span.residual()) * rival.visible.recip();
        let deviation = (self.core.variance / rival.visible).sqrt();
        let size =
            if self.sensor.is_nonnegative() { estimate.real() } else { estimate.energy().sqrt() };
        let is_plain = size > deviation * (2.0 * self.sensor.price()).sqrt();
        self.threats.has_left_out |= is_plain && rival.indices.len() == 1;
        (size + SIGMAS * deviation).max(0.0)
    }

    fn trade(&mut self, place: usize, rival: &Rival<V>) {
        if !self.is_traded[place] {
            self.is_traded[place] = true;
            // The value goes from one entry and turns up in another.
            self.threats.traded += 2.0 * self.core.values[place].energy();
            self.threats.traders.push(self.core.span.indices()[place]);
        }
        for &index in &rival.indices {
            if !self.threats.traders.contains(&index) {
                self.threats.traders.push(index);
            }
        }
    }
}
