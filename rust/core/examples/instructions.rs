//! Runs a few jobs once on each backend, for `.ci/arm count` to count their instructions.
//!
//! It prints a line for each, and calls `mark` before and after it.

use std::hint::black_box;

use sparserec::field::BinaryField;
use sparserec::hash::PolynomialHash;
use sparserec::pooling::{Outcomes, Request, plan};
use sparserec::runtime::threads;
use sparserec::simd::{Backend, set_backend};
use sparserec::sketches::{HeavyHitters, Keys, Kind, SetSketch, Sketch};
use sparserec::{Promise, Random, Result, Stored};

#[inline(never)]
fn mark() {
    black_box(());
}

fn count<T>(name: &str, mut job: impl FnMut() -> Result<T>) -> Result<()> {
    for backend in Backend::supported() {
        set_backend(backend)?;
        println!("{name}, {}", backend.name());
        mark();
        black_box(job()?);
        mark();
    }
    Ok(())
}

fn main() -> Result<()> {
    threads::set_count(1)?;
    let mut random = Random::new(0, "instructions");
    let keys: Vec<u64> = (0..10_000).map(|_| random.word()).collect();

    let design = plan(Request::new(1 << 64, 1000))?;
    let outcomes = Outcomes::new(design.shape(), design.measure(&keys[..1000])?, &[])?;
    count("Prefix, decode 1,000 items", || design.decode(&outcomes))?;

    let mut hitters = HeavyHitters::new(100, 1e-3, Promise::ForEach, Keys::new(Kind::U64, 0, 0)?)?;
    count("HeavyHitters(100), 10,000 keys", || hitters.update(&keys[..], None))?;

    let hash = PolynomialHash::new(1024, &mut random)?;
    let points: Vec<u64> = keys[..1024].iter().map(|key| key / 2).collect();
    count("PolynomialHash(1024), as many points", || hash.hash(&mut points.clone()))?;

    let filled = || {
        let mut set = SetSketch::new(32, BinaryField::new(64)?)?;
        set.update(&keys[..32], None)?;
        SetSketch::from_bytes(&set.to_bytes()?)
    };
    count("SetSketch(32), fill and decode", || filled()?.decode())
}
