//! Appending one key to a block, in the encoding that `encoding` describes.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::words::{SHORT_WORDS, word_of};
use super::{Block, Keys, Kind, Value};
use crate::runtime::memory;
use crate::{Error, Result, ensure};

impl Keys {
    /// Appends a key to a block, or leaves the block as it was.
    #[inline(always)]
    pub fn push(&self, value: Value<'_>, block: &mut Block) -> Result<()> {
        let id = match (self.kind, value) {
            (Kind::Str, Value::Text(bytes)) | (Kind::Bytes, Value::Bytes(bytes)) => {
                return self.push_name(bytes, block);
            }
            (Kind::F64 | Kind::Measure, Value::Float(float, _)) if !float.is_nan() => {
                Kind::float_id(float)
            }
            (Kind::F64 | Kind::Measure, Value::Integer(key)) if key.unsigned_abs() < 1 << 126 => {
                Kind::float_id(key as f64)
            }
            (Kind::Measure, Value::Duration(nanoseconds)) => Kind::duration_id(nanoseconds),
            (Kind::Datetime, Value::Instant(nanoseconds)) => {
                Kind::instant_id(nanoseconds).ok_or_else(unfit_instant)?
            }
            (Kind::Ipv4 | Kind::Ipv6 | Kind::Uuid, Value::Text(_) | Value::Bytes(_)) => {
                return self.push_address(value, block);
            }
            _ => {
                let key = value.whole("key")?;
                match self.range() {
                    Some((least, most)) if (least..=most).contains(&key) => (key - least) as u64,
                    _ => return Err(self.out_of_range(key)),
                }
            }
        };
        block.ids.push(id);
        Ok(())
    }

    #[cold]
    fn out_of_range(&self, key: i128) -> Error {
        let shown = if key.unsigned_abs() < 1 << 126 { format!(" {key}") } else { String::new() };
        let bits = 64 - self.spare_bits;
        if bits < 64 {
            let cause =
                format!("the element{shown} is out of range: it does not fit in {bits} bits");
            return Error::Invalid(cause);
        }
        let range = self.kind.range().map(|(least, most)| format!(", from {least} to {most}"));
        let kind = self.kind.name();
        let range = range.unwrap_or_default();
        Error::Invalid(format!("the key{shown} is out of range for keys='{kind}'{range}"))
    }

    /// Appends the named key that has these bytes.
    pub(crate) fn push_stored(&self, bytes: &[u8], block: &mut Block) -> Result<()> {
        let fits = self.is_ragged() || bytes.len() == self.max_bytes;
        ensure!(fits, Invalid, "a key has the wrong width");
        self.push_name(bytes, block)
    }

    #[inline(always)]
    fn push_name(&self, bytes: &[u8], block: &mut Block) -> Result<()> {
        let kept = &bytes[..bytes.len().min(self.max_bytes)];
        let digest = (kept.len() < bytes.len()).then(|| xxh3_64_with_seed(bytes, self.salt));
        let start = block.words.len();
        let words = kept.len().div_ceil(8);
        if block.words.capacity() - start < words + SHORT_WORDS + 2 {
            memory::reserve(&mut block.words, words + SHORT_WORDS + 2, "the keys")?;
        }
        block.ids.push(self.id_of_name(kept, digest));
        block.places.push(start);
        // Writing a fixed number of words and dropping the spare ones takes no branches.
        let first = bytes.len().min(self.max_bytes + 1) as u64;
        let short: [u64; SHORT_WORDS] = std::array::from_fn(|word| word_of(kept, word));
        block.words.push(first);
        block.words.extend_from_slice(&short);
        block.words.truncate(start + 1 + words);
        if words > SHORT_WORDS {
            block.words.extend((SHORT_WORDS..words).map(|word| word_of(kept, word)));
        }
        if let Some(digest) = digest {
            block.words.push(digest);
        }
        Ok(())
    }
}

#[cold]
fn unfit_instant() -> Error {
    let cause = "the time is out of range for keys='datetime', which takes nanoseconds from the year \
                 1700 to 2262, and microseconds from -9000 to 13000";
    Error::Invalid(cause.into())
}

#[cfg(test)]
mod tests {
    use super::super::Key;
    use super::*;

    #[test]
    fn records_of_every_length_give_back_their_keys() {
        let text: Vec<u8> = (0..40).collect();
        for max in [1, 7, 8, 9, 24] {
            let keys = Keys::new(Kind::Bytes, max as u64, 3).unwrap();
            let mut block = Block::default();
            for length in 0..text.len() {
                keys.push(Value::Bytes(&text[..length]), &mut block).unwrap();
                let id = block.ids[length];
                let bytes = text[..length.min(max)].to_vec();
                let record = block.record(&keys, length);
                assert!(record.len() <= keys.max_record_len());
                assert_eq!(keys.key_of_record(record), Some(Key { id, bytes, cut: length > max }));
                assert!(!block.ids[..length].contains(&id));
            }
        }
    }
}
