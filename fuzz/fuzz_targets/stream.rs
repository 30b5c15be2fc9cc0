//! Feeds a receiver a real stream with some bytes changed and the checksums mended. Any answer that
//! it gives must be the true one.
#![no_main]

use libfuzzer_sys::fuzz_target;
use sparserec::reconcile::{Elements, Limits, Receiver, Sender, SetBuilder};
use sparserec::sketches::{Kind, Slices};

fn set(elements: &[Vec<u8>]) -> Box<dyn Elements> {
    let slices: Vec<&[u8]> = elements.iter().map(Vec::as_slice).collect();
    let mut builder = SetBuilder::new(Kind::Bytes.into());
    builder.add(&Slices::new(&slices, None).unwrap()).unwrap();
    builder.finish().unwrap()
}

fuzz_target!(|input: &[u8]| {
    let Some((&[count, shift, width, spread], edits)) = input.split_first_chunk() else { return };
    let element = |n: usize| {
        let length = 2 + usize::from(width) + n * n % (1 + usize::from(spread));
        (n as u16).to_be_bytes().into_iter().cycle().take(length).collect::<Vec<u8>>()
    };
    let count = usize::from(count);
    let shift = usize::from(shift % 64).min(count);
    let all: Vec<Vec<u8>> = (0..count + shift).map(element).collect();
    let mut sender = Sender::new(set(&all[..count]), "bytes", 0).unwrap();
    let limits = Limits { bytes: None, memory: Some(1 << 26) };
    let mut receiver = Receiver::new(set(&all[shift..]), "bytes", None, limits);

    let mut checksum = 0;
    for number in 0..2000 {
        let mut frame = sender.send().unwrap();
        let end = frame.len() - 4;
        for &[frame_number, place, flip] in edits.as_chunks().0 {
            if usize::from(frame_number) == number {
                frame[usize::from(place) % end] ^= flip;
            }
        }
        let mut hasher = crc32fast::Hasher::new_with_initial(checksum);
        hasher.update(&frame[..end]);
        checksum = hasher.finalize();
        frame[end..].copy_from_slice(&checksum.to_le_bytes());
        match receiver.receive(&frame) {
            Ok(false) => continue,
            Ok(true) => {
                let ends = all[..shift].iter().map(|e| (&e[..], 1));
                let expected = ends.chain(all[count..].iter().map(|e| (&e[..], -1)));
                assert!(receiver.difference().unwrap().iter().eq(expected));
                return;
            }
            Err(_) => break,
        }
    }
    assert!(edits.len() >= 3, "an undamaged stream gave no answer");
});
