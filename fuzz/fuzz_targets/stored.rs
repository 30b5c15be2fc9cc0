//! Opens arbitrary payloads under a valid checksum, and uses whatever opens.
//!
//! Inputs have the shape of stored data, so the golden fixtures are the first corpus.
#![no_main]

use libfuzzer_sys::fuzz_target;
use sparserec::codec::{self, Stored};
use sparserec::field::BinaryField;
use sparserec::hash::{BchGenerator, PolynomialHash};
use sparserec::pooling::search::AdaptiveSearch;
use sparserec::pooling::{Design, Outcomes, designs};
use sparserec::sensing::{Dense, Plan, Scheme};
use sparserec::sketches::{
    HeavyChanges, HeavyHitters, Histogram, Quantiles, SetSketch, Sketch, SparseVector, TopKeys,
};
use sparserec::{Error, Result, sketches};

/// Objects may stand for much more than their bytes. Only those up to this size are used.
const SMALL: usize = 1 << 14;

fn resealed(input: &[u8]) -> Option<Vec<u8>> {
    let (&len, rest) = input.get(6..input.len().checked_sub(4)?)?.split_first()?;
    let (kind, payload) = rest.split_at_checked(len.into())?;
    let kind = str::from_utf8(kind).ok().filter(|kind| kind.is_ascii())?;
    let sealed = codec::seal(kind, |out| {
        out.needs_version(u16::from(input[4]).clamp(1, codec::VERSION));
        out.numbers(payload);
    });
    sealed.ok()
}

/// Runs `exercise` on what opened. Opening may fail only as damage; using it may fail in any way
/// but a panic.
fn check<T>(opened: Result<T>, exercise: impl FnOnce(T) -> Result<()>) {
    match opened {
        Ok(object) => drop(exercise(object)),
        Err(error) => assert!(matches!(error, Error::Format(_)), "{error:?}"),
    }
}

fn use_design(design: std::sync::Arc<dyn Design>) -> Result<()> {
    let shape = design.shape();
    let stored = design.to_bytes()?;
    assert_eq!(designs::from_bytes(&stored).expect("it reopens").shape(), shape);
    design.guarantee();
    if shape.tests <= SMALL {
        let items = [0, shape.last_item()];
        for column in design.columns(&items)?.iter() {
            assert!(column.is_sorted() && column.iter().all(|&test| (test as usize) < shape.tests));
        }
        let outcomes = Outcomes::new(shape, design.measure(&items)?, &[])?;
        if shape.n <= SMALL as u128 {
            design.decode(&outcomes)?;
        }
    }
    Ok(())
}

fuzz_target!(|input: &[u8]| {
    let _ = codec::kind(input);
    let Some(data) = resealed(input) else { return };
    check(designs::from_bytes(&data), use_design);
    check(AdaptiveSearch::from_bytes(&data), |mut search| {
        if search.problem().0 <= SMALL as u64 && search.pools() > 0 {
            search.pool(search.pools() - 1)?;
            search.tell(&(0..search.pools()).map(|pool| pool % 3 == 0).collect::<Vec<_>>())?;
        }
        search.to_bytes().map(drop)
    });
    check(sketches::from_bytes(&data), |sketch| {
        assert!(sketches::from_bytes(&sketch.stored()?).expect("it reopens").equals(&*sketch));
        let mut sum = sketch.copy()?;
        sum.merge(&*sketch, true)?;
        // Two keep a trace of what they held: widened bounds, and the lack of a check value.
        let keeps_a_trace = sketch.downcast::<TopKeys>().is_ok()
            || sketch.downcast::<SetSketch>().is_ok_and(|set| !set.is_checked());
        assert!(keeps_a_trace || sum.equals(&*sketch.empty()?));
        Ok(())
    });
    check(HeavyHitters::from_bytes(&data), |sketch| sketch.heavy().map(drop));
    check(HeavyChanges::from_bytes(&data), |sketch| sketch.heavy().map(drop));
    check(Quantiles::from_bytes(&data), |sketch| sketch.quantile(&[0.0, 0.5, 1.0]).map(drop));
    check(Histogram::from_bytes(&data), |sketch| sketch.quantile(&[0.0, 0.5, 1.0]).map(drop));
    check(TopKeys::from_bytes(&data), |sketch| {
        sketch.top()?.0.iter().for_each(|hit| drop(sketch.keys().shape().split(&hit.key)));
        Ok(())
    });
    check(SparseVector::from_bytes(&data), |sketch| sketch.decode().map(drop));
    check(SetSketch::from_bytes(&data), |sketch| sketch.decode().map(drop));
    check(Plan::from_bytes(&data), |plan| {
        if plan.rows() <= SMALL as u128 {
            let scheme = Scheme::new(plan);
            scheme.measure(Some(&[0]), &[[1.0]])?;
        }
        Ok(())
    });
    check(Dense::from_bytes(&data), |matrix| {
        if matrix.rows() <= SMALL as u64 {
            matrix.measure(Some(&[0]), &[1.0])?;
        }
        Ok(())
    });
    check(BinaryField::from_bytes(&data), |field| field.to_bytes().map(drop));
    check(BchGenerator::from_bytes(&data), |generator| generator.to_bytes().map(drop));
    check(PolynomialHash::from_bytes(&data), |hash| hash.hash(&mut [0, 1]));
});
