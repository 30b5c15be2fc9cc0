//! Decodes arbitrary outcomes of small prefix designs, and checks the answer against a scan.
#![no_main]

use libfuzzer_sys::fuzz_target;
use sparserec::pooling::designs::{Hashing, Prefix};
use sparserec::pooling::{Design, Outcomes, Request, Status, scan};

fuzz_target!(|input: &[u8]| {
    let Some((&[n, k, seed], rest)) = input.split_first_chunk() else { return };
    let n = 1 + 8 * u64::from(n);
    let k = 1 + u64::from(k % 24);
    let mut request = Request { seed: seed.into(), ..Request::new(n.into(), k) };
    request.tolerance.delta = 0.1;
    let Ok(design) = Prefix::new(request, Hashing::Mixer) else { return };
    let shape = design.shape();
    let (items, flips) = rest.split_at(rest.len().min(k as usize));

    let items: Vec<u64> = items.iter().map(|&item| u64::from(item) * 7 % n).collect();
    let mut positive = design.measure(&items).unwrap();
    for &[low, high] in flips.as_chunks().0 {
        let test = usize::from(u16::from_le_bytes([low, high])) % shape.tests;
        let was_set = positive.take(test);
        positive.set_if(test, !was_set);
    }
    for misses in [0, 1] {
        assert_eq!(
            design.survivors(&positive, misses),
            scan::survivors(&design, &positive, misses)
        );
    }

    let outcomes = Outcomes::new(shape, positive, &[]).unwrap();
    let found = design.decode(&outcomes).unwrap();
    assert_eq!(
        found.unexplained,
        outcomes.contradicted(&design.measure(&found.items).unwrap()).unwrap()
    );
    let fits = found.unexplained.is_empty() && found.items.len() as u64 <= k;
    assert_eq!(fits, found.status != Status::Inconsistent);
    assert!(found.certain.iter().all(|item| found.items.contains(item)));
    assert!(found.items.iter().all(|item| found.possible.contains(item)));
});
