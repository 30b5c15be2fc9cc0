//! The side that listens, and finds the difference.

use super::cells::{self, Births};
use super::elements::{self, Elements};
use super::peeling;
use super::stream::{FRAME_BYTES, Frame, HEADER_BYTES, Header, Place};
use super::strings::Tally;
use super::symbols::{Layout, Symbols};
use crate::codec::Reader;
use crate::runtime::memory;
use crate::sketches::word_of;
use crate::{Error, Result, ensure};

/// Decoding holds a cell about this many times: received, split, and as an element found and sorted.
const COPIES: u64 = 5;

/// And it holds about this many bytes beside each cell or listed element.
const BOOKKEEPING: u64 = 48;

/// Peeling is tried each time that the cells have grown by this share.
const RETRY_SHARE: usize = 128;

/// What a receiver may spend.
#[derive(Debug, Clone, Copy, Default)]
pub struct Limits {
    /// The most bytes of the stream.
    pub bytes: Option<u64>,
    /// The most memory, beside that of its own elements.
    pub memory: Option<u64>,
}

impl Limits {
    fn allow_memory(&self, bytes: u64) -> Result<()> {
        let most = self.memory.unwrap_or(u64::MAX);
        ensure!(
            bytes <= most,
            Capacity,
            "the sets differ by more than can be found in {most} bytes of memory"
        );
        Ok(())
    }
}

/// Reads a [`Sender`](super::Sender)'s stream until it knows how their sets differ.
pub struct Receiver {
    elements: Box<dyn Elements>,
    keys: String,
    seed: Option<u64>,
    limits: Limits,
    /// The start of a header or a frame.
    waiting: Vec<u8>,
    session: Option<Session>,
}

/// What is known once the header has come.
struct Session {
    header: Header,
    place: Place,
    symbols: Symbols,
    /// The sender's digest less ours, which an answer must account for.
    gap: u128,
    /// Our elements that have no symbols, since all of the sender's have another width.
    misfits: Tally,
    ours: Births,
    /// The sender's cells less ours.
    cells: Vec<u64>,
    /// How many there were when peeling was last tried.
    tried: usize,
    list: Vec<u8>,
    answer: Option<Tally>,
}

impl Receiver {
    /// It refuses a sender with other `keys`, or with another seed if it is given one.
    pub fn new(elements: Box<dyn Elements>, keys: &str, seed: Option<u64>, limits: Limits) -> Self {
        Self { elements, keys: keys.into(), seed, limits, waiting: Vec::new(), session: None }
    }

    /// How many elements it has.
    pub fn count(&self) -> usize {
        self.elements.count()
    }

    /// The bytes of the stream that it has taken. After an error, the stream may go on from there.
    pub fn received(&self) -> u64 {
        self.session.as_ref().map_or(0, |session| session.place.bytes) + self.waiting.len() as u64
    }

    /// The elements that differ, in order. A count is positive if the sender has more of one.
    pub fn difference(&self) -> Result<&Tally> {
        let answer = self.session.as_ref().and_then(|session| session.answer.as_ref());
        let cause = "the difference is not known yet: call receive until it returns True";
        answer.ok_or_else(|| Error::Invalid(cause.into()))
    }

    /// Takes the next bytes, cut in any way, and says whether it has enough. Any more are ignored.
    pub fn receive(&mut self, mut data: &[u8]) -> Result<bool> {
        while self.difference().is_err() && !data.is_empty() {
            let wanted = self.session.as_ref().map_or(HEADER_BYTES, |session| {
                let (_, payload_bytes) = session.place.next(&session.header);
                payload_bytes + FRAME_BYTES
            });
            let count = data.len().min(wanted - self.waiting.len());
            let most = self.limits.bytes.unwrap_or(u64::MAX);
            ensure!(
                self.received() + count as u64 <= most,
                Capacity,
                "the sets differ by more than can be found in {most} bytes of the stream"
            );
            let mut bytes = std::mem::take(&mut self.waiting);
            bytes.extend_from_slice(data.split_off(..count).unwrap_or_default());
            match &self.session {
                None => Header::check_start(&bytes)?,
                Some(session) => session.place.check_start(&bytes)?,
            }
            match &mut self.session {
                _ if bytes.len() < wanted => self.waiting = bytes,
                None => self.session = Some(self.start(&bytes)?),
                Some(session) => session.take(&bytes, &*self.elements, self.limits)?,
            }
        }
        Ok(self.difference().is_ok())
    }

    fn start(&self, bytes: &[u8]) -> Result<Session> {
        let (header, place) = Header::read(bytes, &self.keys)?;
        let theirs = header.seed;
        let seed = self.seed.unwrap_or(header.seed);
        ensure!(theirs == seed, Invalid, "the sender has seed {theirs}, and the receiver {seed}");
        let symbols = Symbols::new(header.layout, seed);
        let mut misfits = Tally::default();
        let mut gap = header.digest;
        let mut held = 0;
        elements::scan(&*self.elements, &mut |some| {
            for element in some.iter() {
                gap = gap.wrapping_sub(elements::digest(element, seed));
                if !symbols.covers(element) {
                    held += COPIES * element.len() as u64 + BOOKKEEPING;
                    self.limits.allow_memory(held)?;
                    misfits.push(element, -1)?;
                }
            }
            Ok(())
        })?;
        let mut session = Session {
            header,
            place,
            symbols,
            gap,
            misfits,
            ours: Births::default(),
            cells: Vec::new(),
            tried: 0,
            list: Vec::new(),
            answer: None,
        };
        session.answer = match header.list_bytes {
            0 => Some(session.by_list(&*self.elements, self.limits)?),
            _ => session.with_misfits(Tally::default())?,
        };
        Ok(session)
    }
}

impl Session {
    /// Takes a whole frame, or fails and is as it was.
    fn take(&mut self, bytes: &[u8], elements: &dyn Elements, limits: Limits) -> Result<()> {
        let (frame, _) = self.place.next(&self.header);
        let (payload, after) = self.place.open(frame, bytes)?;
        // A frame that failed may have left its payload behind.
        self.cells.truncate(self.place.cells * self.symbols.words);
        self.list.truncate(self.place.listed as usize);
        self.answer = match frame {
            Frame::Cells(_) => self.take_cells(payload, after.cells, elements, limits)?,
            Frame::List(_) => {
                self.free_cells();
                limits.allow_memory(self.header.list_bytes)?;
                memory::reserve(&mut self.list, payload.len(), "the sender's elements")?;
                self.list.extend_from_slice(payload);
                let is_whole = after.listed == self.header.list_bytes;
                is_whole.then(|| self.by_list(elements, limits)).transpose()?
            }
        };
        if self.answer.is_some() {
            self.free_cells();
            self.list = Vec::new();
            self.misfits = Tally::default();
        }
        self.place = after;
        Ok(())
    }

    fn free_cells(&mut self) {
        self.ours = Births::default();
        self.cells = Vec::new();
    }

    fn take_cells(
        &mut self,
        payload: &[u8],
        count: usize,
        elements: &dyn Elements,
        limits: Limits,
    ) -> Result<Option<Tally>> {
        let words = self.symbols.words;
        let cell_bytes = 8 * words as u64;
        // Under a limit, our own cells are worked out no further ahead than the stream can come.
        let cost = (COPIES + 2) * cell_bytes + BOOKKEEPING;
        limits.allow_memory(count as u64 * cost)?;
        let affordable = limits.memory.map_or(usize::MAX, |bytes| (2 * (bytes / cost)) as usize);
        let most = affordable.min(2 * self.header.most_cells());
        self.ours.reach(elements, &self.symbols, count, most)?;
        memory::reserve(&mut self.cells, payload.len() * words, "the cells")?;
        for bytes in payload.chunks_exact(self.header.layout.width()) {
            let start = self.cells.len();
            self.cells.extend((0..words).map(|word| word_of(bytes, word)));
            cells::subtract(&mut self.cells[start..], &self.ours.words()[start..]);
        }
        if count - self.tried < self.tried / RETRY_SHARE {
            return Ok(None);
        }
        let answer = match peeling::peel(&self.cells, &self.symbols)? {
            Some(found) => self.with_misfits(found)?,
            None => None,
        };
        self.tried = count;
        Ok(answer)
    }

    fn with_misfits(&self, mut found: Tally) -> Result<Option<Tally>> {
        self.misfits.iter().try_for_each(|(element, count)| found.push(element, count))?;
        self.checked(&found)
    }

    /// The net of `found`, if it accounts for the digests.
    fn checked(&self, found: &Tally) -> Result<Option<Tally>> {
        let digest = found.iter().fold(0u128, |sum, (element, count)| {
            let own = elements::digest(element, self.header.seed);
            sum.wrapping_add(own.wrapping_mul(count as u128))
        });
        (digest == self.gap).then(|| found.net()).transpose()
    }

    /// The answer, from the whole list of the sender's elements.
    fn by_list(&self, elements: &dyn Elements, limits: Limits) -> Result<Tally> {
        let mut all = Tally::default();
        let mut held = self.list.len() as u64;
        let mut push = |element: &[u8], count| {
            held += 2 * element.len() as u64 + BOOKKEEPING;
            limits.allow_memory(held).and_then(|()| all.push(element, count))
        };
        let mut from = Reader::of(&self.list);
        while from.remaining() > 0 {
            push(listed(&mut from, self.header.layout).ok_or_else(unsound)?, 1)?;
        }
        elements::scan(elements, &mut |some| some.iter().try_for_each(|one| push(one, -1)))?;
        self.checked(&all)?.ok_or_else(unsound)
    }
}

fn listed<'a>(from: &mut Reader<'a>, layout: Layout) -> Option<&'a [u8]> {
    let width = layout.element_width().or_else(|| from.varint().ok()?.try_into().ok())?;
    from.take(width).ok()
}

fn unsound() -> Error {
    Error::Format("the sender's list of elements does not match its own digest".into())
}
