//! One hash of given independence for every node of a prefix tree (Cheraghchi and Nakos,
//! Theorem 3.1).
//!
//! The prefix p of ℓ bits is the node 2^ℓ + p. That takes up to 65 bits, so its top two choose
//! among four independent polynomials and its low 63 are the point. Any d distinct nodes, at any
//! depths, still get independent values.

use std::sync::OnceLock;

use super::PolynomialHash;
use crate::runtime::{Random, memory};
use crate::{Result, ensure};

const POINT_BITS: u32 = 63;

/// A hash of prefixes. Making one is free: a polynomial is drawn when a node first needs it.
///
/// Values are uniform below 2⁶⁴ − 2³² + 1. [`reduce`](super::reduce) maps them to B buckets, none
/// of which is likelier than 1/B by more than a factor 1 + 2⁻³¹, for B up to 2³¹.
#[derive(Debug, Clone)]
pub struct PackedHash {
    independence: u64,
    seed: u64,
    polynomials: [OnceLock<PolynomialHash>; 4],
}

impl PackedHash {
    /// A hash under which any `independence` nodes are independent. Takes one word of `random`.
    pub fn new(independence: u64, random: &mut Random) -> Result<Self> {
        PolynomialHash::check_independence(independence)?;
        Ok(Self { independence, seed: random.word(), polynomials: Default::default() })
    }

    /// Replaces each prefix of `depth` bits by its hash.
    pub fn hash_level(&self, depth: u32, prefixes: &mut [u64]) -> Result<()> {
        self.hash(|_| depth, prefixes)
    }

    /// Replaces `prefixes[i]`, which has `depth_of(i)` bits, by its hash.
    ///
    /// A call costs at least a pass over the coefficients, and the cost per prefix falls until
    /// there are about `independence` of them. So send many levels in one call.
    pub fn hash(&self, depth_of: impl Fn(usize) -> u32, prefixes: &mut [u64]) -> Result<()> {
        let mut choices = memory::with_capacity(prefixes.len(), "the prefixes")?;
        for (i, prefix) in prefixes.iter_mut().enumerate() {
            let depth = depth_of(i);
            let fits = depth <= 64 && prefix.unbounded_shr(depth) == 0;
            ensure!(fits, Invalid, "{prefix} is not a prefix of {depth} bits");
            let node = (1 << depth) | u128::from(*prefix);
            choices.push((node >> POINT_BITS) as u8);
            *prefix = node as u64 % (1 << POINT_BITS);
        }
        self.evaluate(&choices, prefixes)
    }

    fn evaluate(&self, choices: &[u8], points: &mut [u64]) -> Result<()> {
        for choice in 0..4 {
            let count = choices.iter().filter(|&&other| other == choice).count();
            if count == 0 {
                continue;
            }
            let polynomial = self.polynomial(choice)?;
            if count == points.len() {
                return polynomial.hash(points);
            }
            let places = || (0..choices.len()).filter(|&i| choices[i] == choice);
            let mut own = memory::with_capacity(count, "the prefixes")?;
            own.extend(places().map(|i| points[i]));
            polynomial.hash(&mut own)?;
            places().zip(own).for_each(|(i, value)| points[i] = value);
        }
        Ok(())
    }

    fn polynomial(&self, choice: u8) -> Result<&PolynomialHash> {
        let slot = &self.polynomials[usize::from(choice)];
        if let Some(polynomial) = slot.get() {
            return Ok(polynomial);
        }
        let mut random = Random::new(self.seed, &format!("packed hash {choice}"));
        let polynomial = PolynomialHash::new(self.independence, &mut random)?;
        Ok(slot.get_or_init(|| polynomial))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_node_has_its_own_value_in_any_batch() {
        let hash = PackedHash::new(300, &mut Random::new(0, "packed")).unwrap();
        assert!(hash.polynomials.iter().all(|drawn| drawn.get().is_none()));
        let ends = |depth: u32| {
            let last = u64::MAX >> (64 - depth);
            [0, 1, last / 2 + 1, last].map(|prefix| (depth, prefix))
        };
        let nodes: Vec<(u32, u64)> = (2..=64).flat_map(ends).chain([(0, 0)]).collect();
        let mut values: Vec<u64> = nodes.iter().map(|node| node.1).collect();
        hash.hash(|i| nodes[i].0, &mut values).unwrap();
        for (&(depth, prefix), &value) in nodes.iter().zip(&values) {
            let mut alone = [prefix];
            hash.hash_level(depth, &mut alone).unwrap();
            assert_eq!(alone, [value]);
        }
        values.sort_unstable();
        values.dedup();
        assert_eq!(values.len(), nodes.len());
        assert!(hash.hash_level(3, &mut [8]).is_err());
    }
}
