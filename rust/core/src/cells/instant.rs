//! Dates and timestamps, as nanoseconds since 1970 began.

use super::digits::{self, Rest};
use super::style;

/// The nanoseconds of a second.
pub const SECOND: i128 = 1_000_000_000;
const DAY: i64 = 86_400;

/// Years are counted from March, so that a leap day is the last, in eras of 400 (Hinnant's method).
const ERA: i64 = 146_097;
const DAYS_BEFORE_1970: i64 = 719_468;

/// A timestamp as it was written.
pub struct Written {
    /// Its nanoseconds, in UTC if it has a zone. A date such as `0000-00-00` has none.
    pub nanoseconds: Option<i128>,
    /// Whether it has a zone.
    pub is_zoned: bool,
    /// The [`style`]s that it is in.
    pub styles: u32,
    /// Whether that is its one spelling.
    pub is_plain: bool,
}

/// The year, the month and the day that come so many days after 1970 began.
fn date_of(days: i64) -> (i64, u64, u64) {
    let era = (days + DAYS_BEFORE_1970).div_euclid(ERA);
    let in_era = (days + DAYS_BEFORE_1970).rem_euclid(ERA);
    let years = (in_era - in_era / 1460 + in_era / 36_524 - in_era / 146_096) / 365;
    let in_year = (in_era - (365 * years + years / 4 - years / 100)) as u64;
    let months_from_march = (5 * in_year + 2) / 153;
    let month = (months_from_march + 2) % 12 + 1;
    let day = in_year - (153 * months_from_march + 2) / 5 + 1;
    let from_march = 400 * era + years;
    let year = if months_from_march >= 10 { from_march + 1 } else { from_march };
    (year, month, day)
}

#[inline(always)]
fn days_of(year: i64, month: u32, day: u32) -> Option<i64> {
    let is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    let last = match month {
        2 if is_leap => 29,
        2 => 28,
        4 | 6 | 9 | 11 => 30,
        1..=12 => 31,
        _ => 0,
    };
    if !(1..=last).contains(&day) {
        return None;
    }
    let from_march = if month <= 2 { year - 1 } else { year };
    let in_era = from_march.rem_euclid(400);
    let months_from_march = (month + 9) % 12;
    let in_year = i64::from((153 * months_from_march + 2) / 5 + day - 1);
    let days = 365 * in_era + in_era / 4 - in_era / 100 + in_year;
    Some(from_march.div_euclid(400) * ERA + days - DAYS_BEFORE_1970)
}

/// Whole seconds, and the nanoseconds that are left over.
#[inline(always)]
fn split_seconds(nanoseconds: i128) -> (i64, u64) {
    match i64::try_from(nanoseconds) {
        // Division in 64 bits is several times as fast.
        Ok(near) => (near.div_euclid(SECOND as i64), near.rem_euclid(SECOND as i64) as u64),
        Err(_) => (nanoseconds.div_euclid(SECOND) as i64, nanoseconds.rem_euclid(SECOND) as u64),
    }
}

/// Writes `2024-01-01 10:00:00.12`. With a zone it ends in `Z`, and without, midnight is left out.
pub fn spell(nanoseconds: i128, is_zoned: bool, out: &mut Vec<u8>) {
    if nanoseconds.abs() == ENDLESS {
        return out.extend_from_slice(if nanoseconds < 0 { b"-infinity" } else { b"infinity" });
    }
    let (seconds, part) = split_seconds(nanoseconds);
    let (year, month, day) = date_of(seconds.div_euclid(DAY));
    let time = seconds.rem_euclid(DAY) as u64;
    if year < 0 {
        out.push(b'-');
    }
    digits::write(year.unsigned_abs(), 4, out);
    out.push(b'-');
    digits::write(month, 2, out);
    out.push(b'-');
    digits::write(day, 2, out);
    // pandas writes a column of midnights as dates, and in JSON its dates as midnights.
    if is_zoned || time > 0 || part > 0 {
        out.push(b' ');
        digits::write_clock(time, part, out);
    }
    if is_zoned {
        out.push(b'Z');
    }
}

/// The nanoseconds of `infinity` in a comparison. No type reaches so far.
pub const ENDLESS: i128 = 1 << 100;

/// Whether a time is the largest timestamp or date, or its negative. DuckDB has those for `infinity`.
#[inline(always)]
pub fn stands_for_infinity(nanoseconds: i128) -> bool {
    const LAST_TIMESTAMP: u128 = i64::MAX as u128 * 1000;
    const LAST_DATE: u128 = i32::MAX as u128 * DAY as u128 * SECOND as u128;
    matches!(nanoseconds.unsigned_abs(), LAST_TIMESTAMP | LAST_DATE)
}

/// Reads `infinity` or `-infinity`.
pub fn parse_endless(text: &[u8]) -> Option<i128> {
    match text {
        b"infinity" => Some(ENDLESS),
        b"-infinity" => Some(-ENDLESS),
        _ => None,
    }
}

/// Reads an ISO date, with or without a time and a zone. PostgreSQL and DuckDB may add an era.
#[inline(always)]
pub fn parse(text: &[u8]) -> Option<Written> {
    let mut rest = Rest(text);
    let sign = rest.sign() as i64;
    let year = rest.digits();
    if !(4..=9).contains(&year.len()) {
        return None;
    }
    let is_usual = text.len() - rest.0.len() == 4;
    let mut styles = if is_usual { style::ISO } else { 0 };
    let mut year = sign * digits::value_of(year) as i64;
    rest.expect(b"-")?;
    let month = rest.pair()?;
    rest.expect(b"-")?;
    let day = rest.pair()?;
    let mut is_before_christ = rest.take(b" (BC)");
    let mut time = Time { seconds: Some(0), ..Time::default() };
    let mut is_plain = is_usual;
    if matches!(rest.0, [b' ' | b'T', b'0'..=b'9', ..]) {
        let is_spaced = rest.0[0] == b' ';
        rest.0 = &rest.0[1..];
        time = parse_time(&mut rest)?;
        is_plain &= is_spaced && time.is_plain;
        styles = if is_usual { time.styles } else { 0 };
    }
    is_before_christ |= rest.take(b" BC");
    if !rest.0.is_empty() {
        return None;
    }
    if is_before_christ {
        year = 1 - year;
        styles = 0;
        is_plain = false;
    }
    let nanoseconds = days_of(year, month, day).zip(time.seconds).map(|(days, seconds)| {
        i128::from(days * DAY + seconds) * SECOND + i128::from(time.nanoseconds)
    });
    Some(Written { nanoseconds, is_zoned: time.is_zoned, styles, is_plain })
}

#[derive(Default)]
struct Time {
    /// Since midnight in UTC, unless there is no such time.
    seconds: Option<i64>,
    nanoseconds: i64,
    is_zoned: bool,
    styles: u32,
    is_plain: bool,
}

#[inline(always)]
fn parse_time(rest: &mut Rest<'_>) -> Option<Time> {
    let hour = rest.pair()?;
    rest.expect(b":")?;
    let minute = rest.pair()?;
    let mut time = Time { styles: style::KNOWN, ..Time::default() };
    let mut second = 0;
    if rest.take(b":") {
        second = rest.pair()?;
        let before = rest.0;
        time.nanoseconds = rest.nanoseconds()?;
        time.styles = style::ISO;
        let fraction = &before[..before.len() - rest.0.len()];
        time.is_plain = !fraction.ends_with(b"0");
    }
    let mut seconds = i64::from(3600 * hour + 60 * minute + second);
    let mut is_real = hour < 24 && minute < 60 && second < 60;
    time.is_zoned = !matches!(rest.0, b"" | b" BC");
    if !time.is_zoned {
        time.is_plain &= seconds > 0 || time.nanoseconds > 0;
    } else if !rest.take(b"Z") {
        time.is_plain = false;
        rest.take(b" ");
        if !rest.take(b"UTC") && !rest.take(b"Z") {
            let offset = parse_offset(rest, &mut time.styles)?;
            is_real &= offset.abs() < DAY;
            seconds -= offset;
        }
    }
    time.seconds = is_real.then_some(seconds);
    Some(time)
}

/// Reads `-05`, `+0530` or `-04:56:02` as seconds.
#[inline(always)]
fn parse_offset(rest: &mut Rest<'_>, styles: &mut u32) -> Option<i64> {
    if !matches!(rest.0, [b'+' | b'-', ..]) {
        return None;
    }
    let sign = rest.sign();
    let mut seconds = 3600 * rest.pair()?;
    if rest.take(b":") || rest.0.first().is_some_and(u8::is_ascii_digit) {
        seconds += 60 * rest.pair().filter(|&minutes| minutes < 60)?;
        if rest.take(b":") {
            seconds += rest.pair().filter(|&seconds| seconds < 60)?;
            *styles = 0;
        }
    }
    Some(sign as i64 * i64::from(seconds))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Random;

    fn spelled(nanoseconds: i128, is_zoned: bool) -> Vec<u8> {
        let mut out = Vec::new();
        spell(nanoseconds, is_zoned, &mut out);
        out
    }

    #[test]
    fn a_spelling_reads_back() {
        let mut random = Random::new(0, "instants");
        for unit in [1, 1000, SECOND, 86_400 * SECOND].repeat(2000) {
            let nanoseconds = i128::from(random.word() as i64) * 100 / unit * unit;
            for is_zoned in [false, true] {
                let read = parse(&spelled(nanoseconds, is_zoned)).unwrap();
                assert_eq!((read.nanoseconds, read.is_zoned), (Some(nanoseconds), is_zoned));
            }
        }
    }

    #[test]
    fn exports_are_read_and_only_the_one_spelling_is_plain() {
        for (text, expected) in [
            ("0001-01-01 19:03:58-04:56:02", "0001-01-02 00:00:00Z"),
            ("2024-01-01T11:30:00.120+0130", "2024-01-01 10:00:00.12Z"),
            ("2024-01-01 10:00:00 UTC", "2024-01-01 10:00:00Z"),
            ("2024-02-29 00:00:00", "2024-02-29"),
            ("2024-02-29", "2024-02-29"),
            ("2024-01-01 10:00", "2024-01-01 10:00:00"),
            ("2024-01-01 10:00:10.5Z", "2024-01-01 10:00:10.5Z"),
            ("0044-03-15 12:00:00+00 BC", "-0043-03-15 12:00:00Z"),
            ("0001-01-01 (BC)", "0000-01-01"),
        ] {
            let read = parse(text.as_bytes()).unwrap();
            assert_eq!(spelled(read.nanoseconds.unwrap(), read.is_zoned), expected.as_bytes());
            assert_eq!(read.is_plain, text == expected, "{text}");
        }
        for text in ["2023-02-29", "2024-1-1", "2024-01-01 24:00:00", "2024-01-01 10:00:00z"] {
            assert_eq!(parse(text.as_bytes()).and_then(|read| read.nanoseconds), None, "{text}");
        }
    }
}
