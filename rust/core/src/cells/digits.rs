//! Reading and writing runs of decimal digits.

/// What is left of a text that is being parsed. A method that fails takes nothing.
#[derive(Clone, Copy)]
pub struct Rest<'a>(pub &'a [u8]);

impl<'a> Rest<'a> {
    /// Takes `start`, if the text starts with it.
    #[inline(always)]
    pub fn take(&mut self, start: &[u8]) -> bool {
        let rest = self.0.strip_prefix(start);
        self.0 = rest.unwrap_or(self.0);
        rest.is_some()
    }

    /// As [`Self::take`], for a part that must be there.
    #[inline(always)]
    pub fn expect(&mut self, start: &[u8]) -> Option<()> {
        self.take(start).then_some(())
    }

    /// Takes the bytes that pass `test`.
    #[inline(always)]
    pub fn run(&mut self, test: impl Fn(&u8) -> bool) -> &'a [u8] {
        let count = self.0.iter().position(|byte| !test(byte)).unwrap_or(self.0.len());
        let (run, rest) = self.0.split_at(count);
        self.0 = rest;
        run
    }

    /// Takes any digits.
    #[inline(always)]
    pub fn digits(&mut self) -> &'a [u8] {
        self.run(u8::is_ascii_digit)
    }

    /// Takes two digits.
    #[inline(always)]
    pub fn pair(&mut self) -> Option<u32> {
        let [tens @ b'0'..=b'9', ones @ b'0'..=b'9', rest @ ..] = self.0 else { return None };
        self.0 = rest;
        Some(u32::from(tens - b'0') * 10 + u32::from(ones - b'0'))
    }

    /// Takes a whole number of up to 18 digits.
    #[inline(always)]
    pub fn whole(&mut self) -> Option<i64> {
        let mut after = *self;
        let digits = after.digits();
        if !(1..=18).contains(&digits.len()) {
            return None;
        }
        *self = after;
        Some(value_of(digits) as i64)
    }

    /// Takes a sign if there is one, and gives -1 or 1.
    pub fn sign(&mut self) -> i128 {
        if self.take(b"-") {
            return -1;
        }
        self.take(b"+");
        1
    }

    /// Takes a point and up to nine digits if they are there, and gives them as nanoseconds.
    #[inline(always)]
    pub fn nanoseconds(&mut self) -> Option<i64> {
        if !self.take(b".") {
            return Some(0);
        }
        let places = self.digits();
        let missing = 9usize.checked_sub(places.len()).filter(|_| !places.is_empty())?;
        Some(value_of(places) as i64 * 10i64.pow(missing as u32))
    }
}

/// The number that up to 19 digits stand for.
#[inline(always)]
pub fn value_of(digits: &[u8]) -> u64 {
    digits.iter().fold(0, |value, digit| 10 * value + u64::from(digit - b'0'))
}

/// Digits without the zeros that end them.
#[inline(always)]
pub fn significant(digits: &[u8]) -> &[u8] {
    let count = digits.iter().rposition(|&digit| digit != b'0').map_or(0, |last| last + 1);
    &digits[..count]
}

/// Fills `to` with the last digits of a number.
#[inline(always)]
pub fn fill(mut number: u64, to: &mut [u8]) {
    for digit in to.iter_mut().rev() {
        *digit = b'0' + (number % 10) as u8;
        number /= 10;
    }
}

/// Writes a whole number, with zeros before it up to `least` digits.
#[inline(always)]
pub fn write(number: u64, least: usize, out: &mut Vec<u8>) {
    let start = out.len();
    let count = least.max((number | 1).ilog10() as usize + 1);
    // Room for a fixed number of bytes is cheaper to make than room for a varying number.
    out.extend_from_slice(&[0; 20]);
    out.truncate(start + count);
    fill(number, &mut out[start..]);
}

/// Writes seconds as `10:00:00.12`. The hours may pass 24.
pub fn write_clock(seconds: u64, nanoseconds: u64, out: &mut Vec<u8>) {
    write(seconds / 3600, 2, out);
    out.push(b':');
    write(seconds / 60 % 60, 2, out);
    out.push(b':');
    write(seconds % 60, 2, out);
    if nanoseconds > 0 {
        let mut places = [0; 9];
        fill(nanoseconds, &mut places);
        out.push(b'.');
        out.extend_from_slice(significant(&places));
    }
}

/// The value of a hexadecimal digit.
pub fn hexadecimal(digit: u8) -> Option<u8> {
    char::from(digit).to_digit(16).map(|value| value as u8)
}
