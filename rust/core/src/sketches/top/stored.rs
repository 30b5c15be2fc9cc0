//! The stored form of a [`TopKeys`].

use std::cmp::Ordering;

use super::TopKeys;
use super::store::{Count, Entry};
use crate::codec::{Reader, Stored, Writer};
use crate::runtime::sort;
use crate::sketches::engine::counters::LIMIT;
use crate::sketches::keys::{Block, Keys, Shape};
use crate::{Result, ensure};

impl TopKeys {
    /// The entries that say more than `rest` does, in an order that depends only on their keys.
    fn contents(&self) -> Result<Vec<&Entry>> {
        let mut entries = self.entries_where(|count| count != self.rest)?;
        let order = |a: &&Entry, b: &&Entry| a.id.cmp(&b.id).then_with(|| self.by_key(a, b));
        sort(&mut entries, &(&order as &dyn Fn(&&Entry, &&Entry) -> Ordering))?;
        Ok(entries)
    }
}

impl Stored for TopKeys {
    const KIND: &'static str = "TopKeys";

    /// The name of the kind of key. Then as varints: k, the memory, the total (signed), how far under
    /// and over 0 a key that is not held may be, and the number of keys. Then for each key, in the
    /// order of their ids: its length and bytes if it is named, or else its id less the one before;
    /// the weight seen (signed); and how far under and over that its count may be.
    fn write(&self, out: &mut Writer) {
        let entries = match self.contents() {
            Ok(entries) => entries,
            Err(error) => return out.fail(error),
        };
        let write_count = |out: &mut Writer, count: Count| {
            out.signed(count.seen);
            out.varint(count.under as u64);
            out.varint(count.over as u64);
        };
        out.name(&self.keys.shape().name());
        out.varint(self.k as u64);
        out.varint(self.memory as u64);
        write_count(out, Count { seen: self.total, ..self.rest });
        out.varint(entries.len() as u64);
        let mut before = 0;
        for entry in entries {
            if let record @ [length, ..] = self.store.record(entry) {
                out.varint(*length);
                Keys::bytes_of(record).for_each(|byte| out.put(byte));
            } else {
                out.varint(entry.id - before);
                before = entry.id;
            }
            write_count(out, entry.count);
        }
    }

    fn read(from: &mut Reader<'_>) -> Result<Self> {
        let read_count = |from: &mut Reader<'_>| {
            let seen = from.signed()?;
            let under = from.varint()? as i64;
            let over = from.varint()? as i64;
            ensure!(under >= 0 && over >= 0, Invalid, "a bound is out of range");
            Ok(Count { seen, under, over })
        };
        let shape = Shape::named(from.name()?)?;
        let k = from.varint()?;
        let memory = from.varint()?;
        let mut top = Self::new(k, shape, Some(memory))?;
        let rest = read_count(from)?;
        top.total = rest.seen;
        top.rest = Count { seen: 0, ..rest };
        let mut block = Block::default();
        let mut id = 0u64;
        for _ in 0..from.varint()? {
            let number = from.varint()?;
            let mut record = &[][..];
            if top.keys.is_named() {
                block.clear();
                let bytes = from.take(number.try_into().unwrap_or(usize::MAX))?;
                top.keys.push_stored(bytes, &mut block)?;
                id = block.ids[0];
                record = block.record(&top.keys, 0);
            } else {
                id = id.wrapping_add(number);
                ensure!(id.unbounded_shr(top.keys.bits()) == 0, Invalid, "a key is out of range");
            }
            ensure!(top.store.find(id, record).is_none(), Invalid, "it holds a key twice");
            let count = read_count(from)?;
            let was_full = top.store.push(id, record, count)?;
            if was_full {
                let fits = top.store.used() <= top.memory || top.store.entries.len() <= 2 * top.k;
                ensure!(fits, Invalid, "its keys do not fit its memory");
                top.store.rebuild(top.memory, 2 * top.k);
            }
        }
        top.measure_reach();
        ensure!(top.reach <= LIMIT, Invalid, "a count is out of range");
        Ok(top)
    }
}
