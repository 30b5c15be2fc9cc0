//! The rings of a design, as they are stored.

use super::ring::RingSizes;
use crate::codec::{Reader, Writer};
use crate::pooling::model::Request;
use crate::{Result, ensure};

/// The most tests of an item in one ring.
pub const MOST_WEIGHT: u32 = 1 << 11;

/// The most tests of one ring, so that a place on it and a lane add up within 32 bits.
const MOST_TESTS: u32 = 1 << 30;

/// A prefix has at most 2 to this power of stems under it.
const MOST_STEM_BITS: u32 = 20;

/// The rings of a design, from the root down.
#[derive(Debug, Clone)]
pub struct WidePlan {
    pub rings: Vec<RingSizes>,
    /// Whether the last ring but one is a gate.
    pub is_gated: bool,
}

impl WidePlan {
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
        let is_sound = |(ring, stride): (&RingSizes, u32)| {
            (1..=MOST_WEIGHT).contains(&ring.weight)
                && (2 * ring.weight..=MOST_TESTS).contains(&ring.tests)
                && u64::from(ring.tests) >= request.k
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
        let ring =
            |_| Ok(RingSizes { shift: from.get()?, weight: from.get()?, tests: from.get()? });
        Ok(Self { rings: (0..count).map(ring).collect::<Result<_>>()?, is_gated })
    }
}
