//! Timestamps, as `2024-01-01 10:00:00.12`. One with a zone is in UTC and ends in `Z`. One without
//! is the date alone at midnight.

use super::numbers::unsigned;
use super::{digits, fraction, padded};

const DAY: i64 = 86_400;

/// The year, month and day that come this many days after 1970 began (Hinnant's method).
#[inline(always)]
fn date(days: i64) -> (i64, u64, u64) {
    // Years are counted from March, so that a leap day is the last, in eras of 400.
    let (era, day) = ((days + 719_468).div_euclid(146_097), (days + 719_468).rem_euclid(146_097));
    let year = (day - day / 1460 + day / 36_524 - day / 146_096) / 365;
    let day = (day - (365 * year + year / 4 - year / 100)) as u64;
    let month = (5 * day + 2) / 153;
    (
        400 * era + year + i64::from(month >= 10),
        (month + 2) % 12 + 1,
        day - (153 * month + 2) / 5 + 1,
    )
}

/// Writes a time in units of which a second has ten to the power `scale`, at most 9.
#[inline(always)]
pub fn timestamp(ticks: i64, scale: u32, is_zoned: bool, out: &mut Vec<u8>) {
    let (seconds, part) = (ticks.div_euclid(10i64.pow(scale)), ticks.rem_euclid(10i64.pow(scale)));
    let ((year, month, day), time) =
        (date(seconds.div_euclid(DAY)), seconds.rem_euclid(DAY) as u64);
    if year < 0 {
        out.push(b'-');
    }
    if year.abs() > 9999 {
        unsigned(year.unsigned_abs() / 10_000, out);
    }
    let (mut text, mut places) = (*b"0000-00-00 00:00:00", [0; 9]);
    padded(year.unsigned_abs(), &mut text[..4]);
    for (start, number) in
        [(5, month), (8, day), (11, time / 3600), (14, time / 60 % 60), (17, time % 60)]
    {
        padded(number, &mut text[start..start + 2]);
    }
    padded(part as u64 * 10u64.pow(9 - scale), &mut places);
    finish(&text, &places, is_zoned, out);
}

#[inline(always)]
fn finish(text: &[u8; 19], places: &[u8], is_zoned: bool, out: &mut Vec<u8>) {
    let start = out.len();
    out.extend_from_slice(text);
    fraction(places, out);
    if is_zoned {
        out.push(b'Z');
    } else if out[start + 11..] == *b"00:00:00" {
        // pandas writes a column of midnights as dates, and in JSON its dates as midnights.
        out.truncate(start + 10);
    }
}

/// Respells a date, or a real time that has no zone or is in UTC. It writes nothing for any other text.
#[inline(always)]
pub fn retime(given: &[u8], out: &mut Vec<u8>) -> Option<()> {
    let mut text = *b"0000-00-00 00:00:00";
    let (start, rest) = given.split_at_checked(if given.len() == 10 { 10 } else { 19 })?;
    let fits = |(&byte, &own): (&u8, &u8)| match own {
        b'0' => byte.is_ascii_digit(),
        b' ' => byte == b' ' || byte == b'T',
        _ => byte == own,
    };
    start.iter().zip(&text).all(fits).then_some(())?;
    text[..start.len()].copy_from_slice(start);
    text[10] = b' ';
    let (places, zone) = rest.strip_prefix(b".").map_or((&[][..], rest), digits);
    let pair = |at: usize| 10 * (text[at] - b'0') + text[at + 1] - b'0';
    // A leap day is left to the slower rules.
    let days = *[31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
        .get(usize::from(pair(5)).wrapping_sub(1))?;
    let is_real = (1..=days).contains(&pair(8)) && pair(11) < 24 && pair(14) < 60 && pair(17) < 60;
    let is_usual = matches!(zone, b"" | b"Z" | b"+00" | b"+0000" | b"+00:00" | b" UTC")
        && (rest.len() == zone.len() || (1..=9).contains(&places.len()));
    (is_real && is_usual).then(|| finish(&text, places, !zone.is_empty(), out))
}
