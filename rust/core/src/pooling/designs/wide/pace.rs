//! How much work and memory a decoding may take. The sizing rule counts on the same limits.

use super::layer::WideLayer;
use super::ring::RingSizes;
use crate::runtime::interrupt;
use crate::{Result, ensure};

/// The messages of a decoding: so many for each defective, and for so many more than k.
const WORK_EACH: u64 = 1_000_000;
const WORK_EXTRA_DEFECTIVES: u64 = 100;

/// The bytes of prefixes that a search holds, likewise.
const BYTES_EACH: u64 = 32_000;
const BYTES_EXTRA_DEFECTIVES: u64 = 1500;

/// Adding up the scores of this many tests is as much work as one message.
const SCORES_PER_MESSAGE: u64 = 128;

/// The shares of the work and of the memory that one level of a search may take to open prefixes.
const WORK_PARTS: u64 = 4;
const MEMORY_PARTS: u64 = 8;

/// The share of the work that a decoding has in reserve, on top of it.
const RESERVE_PARTS: u64 = 4;

/// What is left of the work of a decoding.
pub struct Budget {
    k: u64,
    left: u64,
}

impl Budget {
    pub fn new(k: u64) -> Self {
        Self { k, left: most_work(k) }
    }

    /// Adds the work for making the best of a search that failed.
    pub fn add_reserve(&mut self) {
        self.left += most_work(self.k) / RESERVE_PARTS;
    }

    /// Takes some `messages` off.
    pub fn spend(&mut self, messages: u64) -> Result<()> {
        interrupt::check()?;
        self.check(messages <= self.left)?;
        self.left -= messages;
        Ok(())
    }

    /// The bytes of prefixes that a search may hold.
    pub fn bytes(&self) -> usize {
        most_bytes(self.k) as usize
    }

    /// Fails unless the search is `within` its limits.
    pub fn check(&self, within: bool) -> Result<()> {
        ensure!(within, Capacity, "{}", self.refusal());
        Ok(())
    }

    /// Why a search that came to nothing did.
    pub fn refusal(&self) -> String {
        format!(
            "the search did not settle on any items: the design was sized for k = {}, and there \
             are more defectives than that, or more wrong outcomes than it allows for",
            self.k
        )
    }
}

fn most_work(k: u64) -> u64 {
    WORK_EACH * (k + WORK_EXTRA_DEFECTIVES)
}

fn most_bytes(k: u64) -> u64 {
    BYTES_EACH * (k + BYTES_EXTRA_DEFECTIVES)
}

/// The messages that it is worth to list the children of one prefix in a ring that adds `stride` bits.
pub fn listing_work(sizes: RingSizes, stride: u32, is_scored: bool) -> u64 {
    let lane_bits = sizes.lane_bits(stride);
    let windows = u64::from(sizes.weight) << (stride - lane_bits);
    if is_scored { windows * (1u64 << lane_bits).div_ceil(SCORES_PER_MESSAGE) } else { windows }
}

/// The most prefixes that a search opens at once, if their children have `weight` tests each and take
/// `work` to list.
pub fn width(k: u64, weight: usize, work: u64) -> usize {
    let by_memory = most_bytes(k) / MEMORY_PARTS / WideLayer::bytes_each(weight) as u64;
    let by_work = most_work(k) / WORK_PARTS / work;
    by_memory.min(by_work).max(2 * k) as usize
}
