//! The decoders against brute force, on small random matrices.

use super::decoders::tolerant;
use super::designs::Matrix;
use super::{Design, Errors, Outcomes, Status};
use crate::BitSet;
use crate::runtime::Random;

const ITEMS: u64 = 8;

fn members(set: u64) -> Vec<u64> {
    (0..ITEMS).filter(|item| set >> item & 1 == 1).collect()
}

/// Every fit, as its errors, its size and its items, best first.
fn fits(design: &Matrix, outcomes: &Outcomes, errors: Errors) -> Vec<(usize, usize, Vec<u64>)> {
    let sets = (0..1 << ITEMS).map(members);
    let mut fits = Vec::new();
    for set in sets.filter(|set| set.len() <= design.shape().most_items()) {
        let wrong = outcomes.contradicted(&design.measure(&set).unwrap()).unwrap();
        let strays = wrong.iter().filter(|&&t| outcomes.positive().get(t as usize)).count();
        if strays as u64 <= errors.false_positives
            && (wrong.len() - strays) as u64 <= errors.false_negatives
        {
            fits.push((wrong.len(), set.len(), set));
        }
    }
    fits.sort();
    fits
}

#[test]
fn statuses_and_lists_agree_with_brute_force() {
    let mut random = Random::new(0, "tolerant");
    let mut seen = [0; 4];
    for _ in 0..4000 {
        let tests = 6 + random.below(20) as usize;
        let cells: Vec<u8> =
            (0..tests * ITEMS as usize).map(|_| u8::from(random.below(3) == 0)).collect();
        let k = 1 + random.below(3);
        let design = Matrix::from_dense(tests, ITEMS as usize, &cells, Some(k)).unwrap();
        let errors = Errors { false_positives: random.below(3), false_negatives: random.below(3) };
        let truth: Vec<u64> = (0..random.below(k + 2)).map(|_| random.below(ITEMS)).collect();
        let mut flags = design.measure(&truth).unwrap().to_bools().unwrap();
        (0..random.below(4)).for_each(|_| flags[random.below(tests as u64) as usize] ^= true);
        let flags: Vec<u8> = flags.into_iter().map(u8::from).collect();
        let unknown: Vec<u64> = (0..random.below(2)).collect();
        let outcomes =
            Outcomes::new(design.shape(), BitSet::from_bytes(&flags).unwrap(), &unknown).unwrap();

        let found = tolerant::decode(&design, &outcomes, errors).unwrap();
        let fits = fits(&design, &outcomes, errors);
        let expected = match &fits[..] {
            [] => Status::Inconsistent,
            [_] => Status::Exact,
            [a, b, ..] if (a.0, a.1) == (b.0, b.1) => Status::Ambiguous,
            _ => Status::Likely,
        };
        assert_eq!(found.status, expected);
        seen[expected as usize] += 1;
        let within = |a: &[u64], b: &[u64]| a.iter().all(|item| b.contains(item));
        assert!(within(&found.certain, &found.items) && within(&found.items, &found.possible));
        let measured = design.measure(&found.items).unwrap();
        assert_eq!(found.unexplained, outcomes.contradicted(&measured).unwrap());
        for (wrong, size, set) in &fits {
            assert!(within(&found.certain, set) && within(set, &found.possible));
            assert!((found.unexplained.len(), found.items.len()) <= (*wrong, *size));
        }
    }
    assert!(seen.iter().all(|&count| count > 100), "{seen:?}");
}
