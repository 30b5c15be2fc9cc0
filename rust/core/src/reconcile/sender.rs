//! The side that talks.

use super::cells::Births;
use super::elements::{self, Elements, STEP};
use super::stream::{self, Frame, Header, Place};
use super::strings::Strings;
use super::symbols::Symbols;
use crate::Result;
use crate::runtime::memory;

/// Describes a set in ever more detail, for as long as it is asked.
pub struct Sender {
    elements: Box<dyn Elements>,
    keys: String,
    header: Header,
    symbols: Symbols,
    births: Births,
    /// Nothing before the header is sent.
    place: Option<Place>,
    /// How many elements have been written out for the list, and those of their bytes not yet sent.
    written: usize,
    waiting: Vec<u8>,
}

impl Sender {
    /// `keys` names the kind of element, so that a receiver of another kind refuses the stream.
    pub fn new(elements: Box<dyn Elements>, keys: &str, seed: u64) -> Result<Self> {
        let mut header = Header { seed, layout: elements.layout(), list_bytes: 0, digest: 0 };
        elements::scan(&*elements, &mut |some| {
            for element in some.iter() {
                header.list_bytes += stream::listed_len(element, header.layout);
                header.digest = header.digest.wrapping_add(elements::digest(element, seed));
            }
            Ok(())
        })?;
        let symbols = Symbols::new(header.layout, seed);
        let births = Births::default();
        let keys = keys.into();
        let waiting = Vec::new();
        Ok(Self { elements, keys, header, symbols, births, place: None, written: 0, waiting })
    }

    /// How many elements it has.
    pub fn count(&self) -> usize {
        self.elements.count()
    }

    /// The bytes that it has sent.
    pub fn sent(&self) -> u64 {
        self.place.map_or(0, |place| place.bytes)
    }

    /// The next bytes of the stream, which are never none.
    pub fn send(&mut self) -> Result<Vec<u8>> {
        let (bytes, after) = match self.place {
            None => self.header.write(&self.keys),
            Some(place) => {
                let (frame, _) = place.next(&self.header);
                let payload = match frame {
                    Frame::Cells(count) => self.cells(place.cells, count)?,
                    Frame::List(bytes) => self.list(bytes)?,
                };
                place.seal(frame, &payload)
            }
        };
        self.place = Some(after);
        Ok(bytes)
    }

    fn cells(&mut self, first: usize, count: usize) -> Result<Vec<u8>> {
        let most = 2 * self.header.most_cells();
        self.births.reach(&*self.elements, &self.symbols, first + count, most)?;
        let words = self.symbols.words;
        let width = self.header.layout.width();
        let mut payload = vec![];
        for cell in self.births.words()[first * words..].chunks_exact(words).take(count) {
            let end = payload.len() + width;
            cell.iter().for_each(|word| payload.extend_from_slice(&word.to_le_bytes()));
            payload.truncate(end);
        }
        Ok(payload)
    }

    fn list(&mut self, bytes: usize) -> Result<Vec<u8>> {
        self.births = Births::default();
        while self.waiting.len() < bytes && self.written < self.count() {
            let end = self.count().min(self.written + STEP / 16);
            let mut some = Strings::default();
            self.elements.read(self.written..end, &mut some)?;
            let room = some.iter().map(|element| element.len() + 10).sum();
            memory::reserve(&mut self.waiting, room, "the list of elements")?;
            some.iter().for_each(|one| stream::list(one, self.header.layout, &mut self.waiting));
            self.written = end;
        }
        Ok(self.waiting.drain(..bytes).collect())
    }
}
