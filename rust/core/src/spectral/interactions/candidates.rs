//! Which terms to try next, and how much evidence each needs.
//!
//! The best of N useless terms gains about 2 ln N variances of the noise. So a term of a rare kind,
//! such as a triple whose three pairs are in the model, needs less than one of a common kind. And
//! the more of a kind have proved real, the cheaper the next: N counts them per term chosen.

use super::super::samples::Places;
use super::switches::{Planes, Switches};
use crate::Result;
use crate::greedy::{Leaders, energy};
use crate::runtime::{GOLDEN, interrupt, mix};

/// What a term's value costs, beside its name.
const VALUE_PRICE: f64 = 1.0;

/// At most about this many neighbours are sorted into kinds, to estimate how many each kind has.
const CENSUS: usize = 4096;

/// The wide search takes all pairs, and higher degrees while it reads at most this many words.
const WIDE_WORK: usize = 1 << 22;

/// Even pairs are left out beyond this many words.
const PAIRS_WORK: usize = 1 << 31;

/// A term's *parents* are the terms of the model that it would be without one of its variables.
#[derive(Clone, Copy)]
enum TermKind {
    Single,
    PairOfTwoParents,
    OtherPair,
    AllParents,
    SeveralParents,
    /// It has one parent, and its other variable is in some term.
    OneParent,
    NewVariable,
    /// It is a term of the model without one of its variables.
    Part,
}

const KINDS: usize = TermKind::Part as usize + 1;

fn key_of_variable(variable: u32) -> u64 {
    mix((u64::from(variable) + 1).wrapping_mul(GOLDEN))
}

/// A term's key is the XOR of those of its variables, so a neighbour's takes one step.
fn key_of(variables: &[u32]) -> u64 {
    variables.iter().fold(0, |key, &own| key ^ key_of_variable(own))
}

/// The keys of a model's terms. Nearly all that are looked up are absent, and a bit says so.
struct TermKeys {
    /// A bit for each value of a key's top 16 bits.
    filter: Box<[u64; 1024]>,
    all: Places,
}

impl TermKeys {
    fn new(keys: &[u64]) -> Self {
        let mut filter = Box::new([0; 1024]);
        for &key in keys {
            let (word, bit) = Self::place(key);
            filter[word] |= bit;
        }
        Self { filter, all: keys.iter().map(|&key| (key, 0)).collect() }
    }

    fn place(key: u64) -> (usize, u64) {
        let top = key >> 48;
        (top as usize / 64, 1 << (top % 64))
    }

    fn contains(&self, key: u64) -> bool {
        let (word, bit) = Self::place(key);
        self.filter[word] & bit != 0 && self.all.contains_key(&key)
    }
}

/// `term` with `variable` added, or taken out if it is there.
fn toggled(term: &[u32], variable: u32) -> Vec<u32> {
    let mut term = term.to_vec();
    match term.binary_search(&variable) {
        Ok(place) => drop(term.remove(place)),
        Err(place) => term.insert(place, variable),
    }
    term
}

pub(super) struct Candidates<'a> {
    switches: &'a Switches,
    model: Vec<&'a [u32]>,
    /// The key of each term of the model, and of each variable.
    term_keys: Vec<u64>,
    variable_keys: Vec<u64>,
    known: TermKeys,
    /// Whether each variable is in some term.
    is_active: Vec<bool>,
    max_degree: usize,
    rounded: Planes,
    /// Turns the square of an inner product with the residual into a gain.
    to_gain: f64,
}

impl<'a> Candidates<'a> {
    pub fn new(
        switches: &'a Switches,
        model: Vec<&'a [u32]>,
        residual: &[f64],
        max_degree: usize,
    ) -> Self {
        let term_keys: Vec<_> = model.iter().map(|term| key_of(term)).collect();
        let variable_keys = (0..switches.n as u32).map(key_of_variable).collect();
        let known = TermKeys::new(&term_keys);
        let mut is_active = vec![false; switches.n];
        model.iter().copied().flatten().for_each(|&variable| is_active[variable as usize] = true);
        let rounded = Planes::new(residual);
        let to_gain = energy(residual).recip();
        Self {
            switches,
            model,
            term_keys,
            variable_keys,
            known,
            is_active,
            max_degree,
            rounded,
            to_gain,
        }
    }

    /// The best terms that are one variable away from the model, with their prices.
    pub fn nearby(&self, count: usize) -> Result<Vec<(Vec<u32>, f64)>> {
        let prices = self.prices();
        let cheapest = prices.into_iter().fold(f64::INFINITY, f64::min);
        let price = |parent, variable| {
            let (kind, _) = self.neighbour(parent, variable)?;
            Some(prices[kind as usize])
        };
        // A gain is too low here if the masks are biased, so some are listed whatever they cost.
        let mut net = Leaders::new(count, f64::MIN);
        let mut gross = Leaders::new(count / 2, 0.0);
        self.scan(&self.model, |gain, parent, variable| {
            if (gain > gross.bar() || gain - cheapest > net.bar())
                && let Some(price) = price(parent, variable)
            {
                let place = place_of(parent, variable);
                net.offer(gain - price, place)?;
                gross.offer(gain, place)?;
            }
            Ok(())
        })?;
        Ok(distinct(&self.model, [net.keys()?, gross.keys()?].concat(), price))
    }

    /// The best of all terms of low degree, which finds those that matter only together.
    pub fn of_low_degree(&self, count: usize) -> Result<Vec<(Vec<u32>, f64)>> {
        let n = self.switches.n as u32;
        let mut parents = vec![Vec::new()];
        let mut newest = 0..1;
        for degree in 1..self.max_degree.min(n as usize) {
            let after = |term: &Vec<u32>| term.last().map_or(0, |last| last + 1)..n;
            let more: usize = parents[newest.clone()].iter().map(|term| after(term).len()).sum();
            let limit = if degree == 1 { PAIRS_WORK } else { WIDE_WORK };
            if (parents.len() + more).saturating_mul(self.switches.size()) > limit {
                break;
            }
            for parent in newest.clone() {
                for variable in after(&parents[parent]) {
                    parents.push(toggled(&parents[parent], variable));
                }
            }
            newest = newest.end..parents.len();
        }
        let parents: Vec<_> = parents.iter().map(Vec::as_slice).collect();
        let mut leaders = Leaders::new(count, 0.0);
        self.scan(&parents, |gain, parent, variable| {
            if gain > leaders.bar() && parents[parent].last() < Some(&variable) {
                leaders.offer(gain, place_of(parent, variable))?;
            }
            Ok(())
        })?;
        let price = |parent: usize, _| {
            let terms = crate::bounds::ln_sets(n.into(), parents[parent].len() as f64 + 1.0);
            Some(2.0 * terms + 4.0 * VALUE_PRICE)
        };
        Ok(distinct(&parents, leaders.keys()?, price))
    }

    /// Visits about the gain of each of `parents` times each variable.
    fn scan(
        &self,
        parents: &[&[u32]],
        mut visit: impl FnMut(f64, usize, u32) -> Result<()>,
    ) -> Result<()> {
        let mut sums = Vec::new();
        for (parent, term) in parents.iter().enumerate() {
            interrupt::check()?;
            self.switches.correlate(&self.switches.column(term)?, &self.rounded, &mut sums);
            for (variable, sum) in (0..).zip(&sums) {
                visit(sum * sum * self.to_gain, parent, variable)?;
            }
        }
        Ok(())
    }

    fn parents(&self, key: u64, variables: &[u32]) -> usize {
        variables
            .iter()
            .filter(|&&own| self.known.contains(key ^ self.variable_keys[own as usize]))
            .count()
    }

    /// The kind of the term at `place` with `variable` toggled, and how many terms lead to it. It is
    /// `None` if that is no candidate.
    fn neighbour(&self, place: usize, variable: u32) -> Option<(TermKind, usize)> {
        let term = self.model[place];
        let key = self.term_keys[place] ^ self.variable_keys[variable as usize];
        let is_part = term.contains(&variable);
        if self.known.contains(key) || (!is_part && term.len() >= self.max_degree) {
            return None;
        }
        if is_part {
            return Some((TermKind::Part, 1));
        }
        let parents = 1 + self.parents(key, term);
        Some((kind(term.len() + 1, parents, self.is_active[variable as usize]), parents))
    }

    fn prices(&self) -> [f64; KINDS] {
        let mut open = [0.0; KINDS];
        let mut chosen = [0.0; KINDS];
        let active: Vec<_> =
            (0..self.switches.n as u32).filter(|&own| self.is_active[own as usize]).collect();
        let idle = (self.switches.n - active.len()) as f64;
        let stride = (self.model.len() * active.len()).div_ceil(CENSUS).max(1);
        for (place, term) in self.model.iter().enumerate() {
            for &variable in active.iter().skip(place % stride).step_by(stride) {
                if let Some((kind, parents)) = self.neighbour(place, variable) {
                    open[kind as usize] += stride as f64 / parents as f64;
                }
            }
            if term.len() < self.max_degree {
                open[kind(term.len() + 1, 1, false) as usize] += idle;
            }
            if !term.is_empty() {
                let parents = self.parents(self.term_keys[place], term);
                chosen[kind(term.len(), parents, true) as usize] += 1.0;
            }
        }
        std::array::from_fn(|kind| {
            2.0 * (1.0 + open[kind] / (1.0 + chosen[kind])).ln() + VALUE_PRICE
        })
    }
}

fn kind(degree: usize, parents: usize, is_active: bool) -> TermKind {
    match (degree, parents) {
        (1, _) => TermKind::Single,
        (2, 2) => TermKind::PairOfTwoParents,
        (2, _) => TermKind::OtherPair,
        _ if parents == degree => TermKind::AllParents,
        (_, 2..) => TermKind::SeveralParents,
        _ if is_active => TermKind::OneParent,
        _ => TermKind::NewVariable,
    }
}

/// A parent and a variable in one word.
fn place_of(parent: usize, variable: u32) -> u64 {
    ((parent as u64) << 32) | u64::from(variable)
}

/// The terms at `places`, each once and with its price.
fn distinct(
    parents: &[&[u32]],
    places: Vec<u64>,
    price: impl Fn(usize, u32) -> Option<f64>,
) -> Vec<(Vec<u32>, f64)> {
    let mut seen = Places::default();
    let priced = places.into_iter().filter_map(|place| {
        let parent = (place >> 32) as usize;
        let variable = place as u32;
        Some((toggled(parents[parent], variable), price(parent, variable)?))
    });
    priced.filter(|(term, _)| seen.insert(key_of(term), 0).is_none()).collect()
}
