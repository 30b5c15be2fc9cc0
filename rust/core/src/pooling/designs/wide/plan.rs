use super::ring::Sizes;
use crate::codec::{Reader, Writer};
use crate::pooling::model::{Noise, Request};
use crate::{Result, ensure};

const MOST_K: u64 = 1 << 17;
const LEAST_DELTA: f64 = 1e-12;
const MOST_NOISE: f64 = 0.2;

/// The search cannot make use of fewer strays, since the tests of a lost defective look like them.
const LEAST_STRAYS: f64 = 0.005;

/// The most tests of an item in one ring.
const MOST_WEIGHT: u32 = 1 << 11;

/// The most tests of one ring, so that a place on it and a lane add up within 32 bits.
const MOST_TESTS: u32 = 1 << 30;

/// A prefix has at most 2 to this power of stems under it.
const MOST_STEM_BITS: u32 = 20;

/// The rings of a design, from the root down.
#[derive(Debug, Clone)]
pub struct Plan {
    pub rings: Vec<Sizes>,
    /// Whether the last ring but one is a gate.
    pub is_gated: bool,
}

impl Plan {
    pub fn tests(&self) -> u64 {
        self.rings.iter().map(|ring| u64::from(ring.tests)).sum()
    }

    /// The bits that each ring adds.
    pub fn strides(&self, request: Request) -> impl Iterator<Item = u32> {
        let above = [request.bits()].into_iter().chain(self.rings.iter().map(|ring| ring.shift));
        above.zip(&self.rings).map(|(above, ring)| above.wrapping_sub(ring.shift))
    }

    /// Refuses rings that the decoder could not follow.
    pub fn check(&self, request: Request) -> Result<()> {
        let is_sound = |(ring, stride): (&Sizes, u32)| {
            (1..=MOST_WEIGHT).contains(&ring.weight)
                && (2 * ring.weight..=MOST_TESTS).contains(&ring.tests)
                && u64::from(ring.tests) >= request.k / 2
                && ring.shift < 64
                && stride - ring.lane_bits(stride) <= MOST_STEM_BITS
        };
        let may_have_gate = self.rings.len() > 1 && request.tolerance.noise.is_none();
        ensure!(
            self.rings.last().is_some_and(|ring| ring.shift == 0)
                && self.rings.iter().zip(self.strides(request)).all(is_sound)
                && (may_have_gate || !self.is_gated),
            Invalid,
            "these are not the parameters of a WidePrefix"
        );
        Ok(())
    }

    /// Whether it has a gate (`u8`) and the number of rings (`u8`). Then for each ring its shift,
    /// weight and tests, as `u32`.
    pub fn write(&self, out: &mut Writer) {
        out.put(u8::from(self.is_gated));
        out.put(self.rings.len() as u8);
        for ring in &self.rings {
            out.numbers(&[ring.shift, ring.weight, ring.tests]);
        }
    }

    pub fn read(from: &mut Reader<'_>) -> Result<Self> {
        let is_gated = from.flag()?;
        let count: u8 = from.get()?;
        let ring = |_| Ok(Sizes { shift: from.get()?, weight: from.get()?, tests: from.get()? });
        Ok(Self { rings: (0..count).map(ring).collect::<Result<_>>()?, is_gated })
    }
}

/// The noise that the design is sized for, and that its fit goes by.
pub fn as_sized(noise: Noise) -> Noise {
    noise.tempered(LEAST_STRAYS)
}

/// Refuses a request that the sizing rule does not cover.
pub fn check_range(request: Request) -> Result<()> {
    let Request { k, tolerance, .. } = request;
    let noise = tolerance.noise.dropout.max(tolerance.noise.stray);
    let delta = tolerance.delta;
    ensure!(k <= MOST_K, Invalid, "WidePrefix is sized for k up to {MOST_K}, not {k}");
    ensure!(
        delta >= LEAST_DELTA,
        Invalid,
        "WidePrefix is sized for delta down to {LEAST_DELTA:e}, not {delta:e}"
    );
    ensure!(
        noise <= MOST_NOISE,
        Invalid,
        "WidePrefix is sized for noise up to {MOST_NOISE}, not {noise}"
    );
    Ok(())
}

pub fn best(request: Request) -> Result<Plan> {
    let tests = 100 + request.k as u32;
    let mut shifts = Vec::from_iter((0..request.bits()).step_by(8));
    shifts.reverse();
    Ok(Plan { rings: shifts.into_iter().map(|shift| Sizes { shift, weight: 1, tests }).collect(), is_gated: false })
}
