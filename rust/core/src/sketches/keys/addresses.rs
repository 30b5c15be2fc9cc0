//! Reading IP addresses and UUIDs, as text or packed.

use std::net::{Ipv4Addr, Ipv6Addr};

use super::{Block, Keys, Kind, Value};
use crate::{Error, Result};

impl Keys {
    pub(super) fn push_address(&self, value: Value<'_>, block: &mut Block) -> Result<()> {
        let (text, bytes) = match value {
            Value::Text(text) => (str::from_utf8(text).ok(), text),
            Value::Bytes(bytes) => (None, bytes),
            _ => (None, &[][..]),
        };
        let address: Option<u128> = match (self.kind(), text) {
            (Kind::Ipv4, Some(text)) => text.parse().ok().map(|a: Ipv4Addr| a.to_bits().into()),
            (Kind::Ipv4, None) => bytes.try_into().ok().map(|b| u32::from_be_bytes(b).into()),
            (Kind::Ipv6, Some(text)) => text.parse().ok().map(Ipv6Addr::to_bits),
            (_, Some(text)) => parse_uuid(text),
            (_, None) => bytes.try_into().ok().map(u128::from_be_bytes),
        };
        let Some(address) = address else {
            let shown = match text {
                Some(text) => format!("{:?}", text.chars().take(60).collect::<String>()),
                None => format!("of {} bytes", bytes.len()),
            };
            return Err(Error::Invalid(format!(
                "the key {shown} is no valid {}",
                self.kind().name()
            )));
        };
        if self.is_named() {
            return self.push_stored(&address.to_be_bytes(), block);
        }
        block.ids.push(address as u64);
        Ok(())
    }
}

/// 32 hexadecimal digits, alone or with the usual four hyphens.
fn parse_uuid(text: &str) -> Option<u128> {
    let hyphens: &[usize] = if text.len() == 32 { &[] } else { &[8, 13, 18, 23] };
    if text.len() != 32 + hyphens.len() {
        return None;
    }
    text.bytes().enumerate().try_fold(0, |uuid, (place, byte)| match hyphens.contains(&place) {
        true => (byte == b'-').then_some(uuid),
        false => {
            let digit = char::from(byte).to_digit(16)?;
            Some((uuid << 4) | u128::from(digit))
        }
    })
}
