//! Durations, intervals and times of day. A day is 24 hours, and a month is no number of days.

use super::digits::{self, Rest};
use super::instant::SECOND;
use super::style;

const MINUTE: i128 = 60 * SECOND;
const HOUR: i128 = 60 * MINUTE;
/// The nanoseconds of a day.
pub const DAY: i128 = 24 * HOUR;

/// A length of time.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Span {
    /// Its whole months.
    pub months: i64,
    /// And the rest.
    pub nanoseconds: i128,
}

impl Span {
    fn times(self, sign: i128) -> Self {
        Self { months: self.months * sign as i64, nanoseconds: self.nanoseconds * sign }
    }

    fn add_months(&mut self, count: i128) -> Option<()> {
        self.months = i32::try_from(i128::from(self.months) + count).ok()?.into();
        Some(())
    }

    /// Writes `-36:00:00.12`, after `14 months` if it has any.
    pub fn spell(self, out: &mut Vec<u8>) {
        if self.months != 0 {
            out.extend_from_slice(format!("{} months ", self.months).as_bytes());
        }
        if self.nanoseconds < 0 {
            out.push(b'-');
        }
        let size = self.nanoseconds.abs();
        digits::write_clock((size / SECOND) as u64, (size % SECOND) as u64, out);
    }
}

/// Reads a span, and gives its [`style`]s too.
pub fn parse(text: &[u8]) -> Option<(Span, u32)> {
    let (span, styles) = match text {
        [b'P', ..] | [b'-', b'P', ..] => period(Rest(text))?,
        [b'I', ..] => (literal(Rest(text))?, 0),
        _ => worded(Rest(text))?,
    };
    let seconds = span.nanoseconds.abs() / SECOND;
    (seconds <= i64::MAX.into()).then_some((span, styles))
}

/// Reads `36:00:00.5`.
fn clock(rest: &mut Rest<'_>) -> Option<i128> {
    let hours = i128::from(rest.whole()?);
    rest.expect(b":")?;
    let minutes = i128::from(rest.pair().filter(|&minutes| minutes < 60)?);
    rest.expect(b":")?;
    let seconds = i128::from(rest.pair().filter(|&seconds| seconds < 60)?);
    Some(hours * HOUR + minutes * MINUTE + seconds * SECOND + i128::from(rest.nanoseconds()?))
}

/// Reads `1 year 2 mons -3 days +04:05:06`, as PostgreSQL, DuckDB, pandas and Python write it.
fn worded(mut rest: Rest<'_>) -> Option<(Span, u32)> {
    let mut span = Span::default();
    let mut units: Vec<&[u8]> = Vec::new();
    while units.len() <= 3 {
        let start = rest;
        let sign = rest.sign();
        let at_digits = rest;
        let count = sign * i128::from(rest.whole()?);
        if rest.0.starts_with(b":") {
            rest = at_digits;
            span.nanoseconds += sign * clock(&mut rest)?;
            let hours = Rest(at_digits.0).digits();
            let is_padded = hours.len() == 2 || (hours.len() > 2 && hours[0] != b'0');
            let styles = match units[..] {
                [] if is_padded && !start.0.starts_with(b"+") => style::CLOCK,
                [b"day" | b"days"] if hours.len() == 2 && sign > 0 => style::DAYS,
                _ => 0,
            };
            return rest.0.is_empty().then_some((span, styles));
        }
        rest.expect(b" ")?;
        let unit = rest.run(u8::is_ascii_lowercase);
        match unit {
            b"year" | b"years" => span.add_months(12 * count)?,
            b"mon" | b"mons" | b"month" | b"months" => span.add_months(count)?,
            b"day" | b"days" => span.nanoseconds += count * DAY,
            _ => return None,
        }
        units.push(unit);
        if rest.0.is_empty() {
            return Some((span, 0));
        }
        rest.take(b",");
        rest.expect(b" ")?;
    }
    None
}

/// Reads ISO 8601's `P1DT2H3M4.5S`.
fn period(mut rest: Rest<'_>) -> Option<(Span, u32)> {
    let sign = rest.sign();
    rest.expect(b"P")?;
    let mut span = Span::default();
    let mut is_in_time = false;
    let mut is_in_style = true;
    let mut last = None;
    // There are seven units.
    for _ in 0..7 {
        if rest.0.is_empty() {
            break;
        }
        is_in_time |= rest.take(b"T");
        let own_sign = rest.sign();
        let count = own_sign * i128::from(rest.whole()?);
        let fraction = own_sign * i128::from(rest.nanoseconds()?);
        last = rest.0.split_off_first().copied();
        match (is_in_time, last?, fraction) {
            (false, b'Y', 0) => span.add_months(12 * count)?,
            (false, b'M', 0) => span.add_months(count)?,
            (false, b'W', 0) => span.nanoseconds += count * 7 * DAY,
            (false, b'D', 0) => span.nanoseconds += count * DAY,
            (true, b'H', 0) => span.nanoseconds += count * HOUR,
            (true, b'M', 0) => span.nanoseconds += count * MINUTE,
            (true, b'S', _) => span.nanoseconds += count * SECOND + fraction,
            _ => return None,
        }
        is_in_style &= if is_in_time { own_sign > 0 } else { last == Some(b'D') };
    }
    let styles = if is_in_style && last? == b'S' { style::PERIOD } else { 0 };
    rest.0.is_empty().then_some((span.times(sign), styles))
}

/// Reads Spark's `INTERVAL '1 02:03:04' DAY TO SECOND` and `INTERVAL '1-2' YEAR TO MONTH`.
fn literal(mut rest: Rest<'_>) -> Option<Span> {
    rest.expect(b"INTERVAL '")?;
    let sign = rest.sign();
    let first = i128::from(rest.whole()?);
    let mut span = Span::default();
    if rest.take(b"-") {
        span.add_months(12 * first + i128::from(rest.whole()?))?;
        rest.expect(b"' YEAR TO MONTH")?;
    } else {
        rest.expect(b" ")?;
        span.nanoseconds = first * DAY + clock(&mut rest)?;
        rest.expect(b"' DAY TO SECOND")?;
    }
    rest.0.is_empty().then_some(span.times(sign))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exports_are_read() {
        for (text, expected) in [
            ("3 days", "72:00:00"),
            ("-1 days +23:58:30", "-00:01:30"),
            ("-1 days -02:00:00", "-26:00:00"),
            ("1 day, 0:00:00.500000", "24:00:00.5"),
            ("1 year 2 mons 3 days 04:05:06", "14 months 76:05:06"),
            ("14 months -00:00:01", "14 months -00:00:01"),
            ("P-1DT23H58M30S", "-00:01:30"),
            ("-PT90.25S", "-00:01:30.25"),
            ("P0D", "00:00:00"),
            ("INTERVAL '-1 02:03:04' DAY TO SECOND", "-26:03:04"),
            ("INTERVAL '1-2' YEAR TO MONTH", "14 months 00:00:00"),
        ] {
            let mut out = Vec::new();
            parse(text.as_bytes()).unwrap().0.spell(&mut out);
            assert_eq!(out, expected.as_bytes(), "{text}");
        }
        for text in ["", "P", "PT", "3", "10:00", "00:99:00", "3 weeks ago", "P1.5D", "1 days "] {
            assert_eq!(parse(text.as_bytes()), None, "{text}");
        }
    }
}
