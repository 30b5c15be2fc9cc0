//! Numbers that take bytes in proportion to their size, and counters that are mostly small or 0.
//!
//! A *varint* is LEB128: seven bits to a byte from the lowest, with the top bit set on all but the
//! last. A *signed* one holds 2n for n ≥ 0, and −2n − 1 for the others. *Packed* counters are a signed
//! varint for each that is not 0, and for each run of zeros a 0 and then a varint of its length.

use super::{Reader, Writer};
use crate::runtime::{interrupt, memory};
use crate::{Error, Result, ensure};

/// Counters are packed this many at a time, between checks for Ctrl-C.
const STEP: usize = 1 << 16;

#[inline(always)]
fn zigzag(number: i64) -> u64 {
    ((number << 1) ^ (number >> 63)) as u64
}

/// Writes a varint at `end`, and returns the new end.
#[inline(always)]
pub fn encode_varint(mut number: u64, bytes: &mut [u8], mut end: usize) -> usize {
    while number >= 128 {
        bytes[end] = number as u8 | 128;
        number >>= 7;
        end += 1;
    }
    bytes[end] = number as u8;
    end + 1
}

impl Writer {
    /// A varint.
    pub fn varint(&mut self, number: u64) {
        let mut bytes = [0; 10];
        let end = encode_varint(number, &mut bytes, 0);
        self.numbers(&bytes[..end]);
    }

    /// A signed varint.
    pub fn signed(&mut self, number: i64) {
        self.varint(zigzag(number));
    }

    /// The number of counters as a varint, then the counters, packed.
    pub fn packed(&mut self, counters: &[i64]) {
        self.varint(counters.len() as u64);
        let mut bytes = vec![0; 10 * counters.len().min(STEP) + 16];
        let mut zeros = 0;
        for part in counters.chunks(STEP) {
            if let Err(error) = interrupt::check() {
                return self.fail(error);
            }
            let mut end = 0;
            for &counter in part {
                if counter == 0 {
                    zeros += 1;
                    continue;
                }
                if zeros > 0 {
                    bytes[end] = 0;
                    end = encode_varint(std::mem::take(&mut zeros), &mut bytes, end + 1);
                }
                end = encode_varint(zigzag(counter), &mut bytes, end);
            }
            self.numbers(&bytes[..end]);
        }
        if zeros > 0 {
            self.varint(0);
            self.varint(zeros);
        }
    }
}

/// Packed counters that are known to be as many as they claim.
pub struct Packed<'a> {
    /// How many there are.
    pub count: usize,
    from: Reader<'a>,
}

impl<'a> Reader<'a> {
    /// A varint.
    #[inline]
    pub fn varint(&mut self) -> Result<u64> {
        let mut number = 0;
        for (place, &byte) in self.unread.iter().enumerate().take(10) {
            number |= u64::from(byte & 127) << (7 * place);
            // The tenth byte has only the 64th bit left to give.
            let last_byte_limit = if place == 9 { 2 } else { 128 };
            if byte < last_byte_limit {
                self.unread = &self.unread[place + 1..];
                return Ok(number);
            }
        }
        Err(Error::Format("the stored data is damaged or cut short: a number does not end".into()))
    }

    /// A signed varint.
    #[inline]
    pub fn signed(&mut self) -> Result<i64> {
        self.varint().map(|number| (number >> 1) as i64 ^ -(number as i64 & 1))
    }

    /// Moves past packed counters, of which there may be `most`, and allocates nothing.
    pub fn packed(&mut self, most: usize) -> Result<Packed<'a>> {
        let count = self.varint()?;
        ensure!(
            count <= most as u64,
            Format,
            "the stored sketch would expand to {} GiB, and the limit is {} GiB",
            count.div_ceil(1 << 27),
            most >> 27
        );
        let packed = Packed { count: count as usize, from: self.clone() };
        self.runs(packed.count, |_, _| ())?;
        Ok(packed)
    }

    /// Shows `visit` the place and the value of each of `count` packed counters that is not 0.
    #[inline(always)]
    fn runs(&mut self, count: usize, mut visit: impl FnMut(usize, i64)) -> Result<()> {
        let mut place = 0;
        while place < count {
            interrupt::check()?;
            let pause = count.min(place + STEP);
            while place < pause {
                let counter = self.signed()?;
                let run = if counter == 0 { self.varint()? } else { 1 };
                ensure!((1..=(count - place) as u64).contains(&run), Invalid, "a run is too long");
                visit(place, counter);
                place += run as usize;
            }
        }
        Ok(())
    }
}

impl Packed<'_> {
    /// The counters.
    pub fn unpack(mut self) -> Result<Vec<i64>> {
        let mut counters = memory::with_capacity(self.count, "the stored sketch")?;
        while counters.len() < self.count {
            interrupt::check()?;
            counters.resize(self.count.min(counters.len() + STEP), 0);
        }
        self.from.runs(self.count, |place, counter| counters[place] = counter)?;
        Ok(counters)
    }
}

#[cfg(test)]
mod tests {
    use crate::codec::{open, seal};

    #[test]
    fn counters_of_every_size_and_runs_across_steps_come_back() {
        let mut counters = vec![0; 3 * super::STEP];
        for bit in 0..63 {
            counters[3 * bit] = 1 << bit;
            counters[3 * bit + 1] = -(1 << bit);
        }
        counters[2 * super::STEP + 5..][..2].copy_from_slice(&[i64::MAX, i64::MIN]);
        let data = seal("Test", |out| out.packed(&counters)).unwrap();
        assert!(data.len() < 1000);
        assert_eq!(open(&data, |_, from| from.packed(1 << 20)?.unpack()).unwrap(), counters);
        assert!(open(&data, |_, from| from.packed(1000).map(drop)).is_err());
    }
}
