//! The frames and the save of format 3: frozen, and damaged under a valid checksum.

use std::collections::BTreeMap;

use causeproof::clock::DocumentId;
use causeproof::prelude::*;
use causeproof::replica::Latest;
use causeproof::schedule::{Driver, DriverError, Life, Observer, Settings, describe};
use causeproof::wire::DecodeError;

use crate::bus::{ASK, Board, Bus, DOCUMENT, MESSAGE, Member, OBSERVER, PIECE, TIMING, id, start};
use crate::{State, Trim, add};

/// As [`samples`] writes them. These bytes must open in every later release.
const FROZEN: &str = include_str!("frozen.hex");

/// As [`repair_samples`] writes them. So must these.
const FROZEN_REPAIR: &str = include_str!("frozen-repair.hex");

/// 29 slots that added 1, and the request that added 7.
const SUM_IN_THE_SAVE: i128 = 36;

const TRANSFER: usize = Member::<0>::TRANSFER_BYTES;

/// The last frame of each kind in format 3, from a run with a granted request, and a save.
fn samples() -> BTreeMap<String, Vec<u8>> {
    fn run<const N: usize>(samples: &mut BTreeMap<String, Vec<u8>>) {
        let mut bus = Bus::<N>::timed(TIMING);
        bus.run(50);
        bus.observe(1);
        bus.run(30);
        bus.observer.as_mut().unwrap().request(id(0), add(7)).unwrap();
        bus.run(30);
        for (_, frame) in bus.sent.iter().filter(|(_, frame)| frame[1] == 3) {
            let kinds = ["message", "heartbeat", "snapshot", "save", "vote", "piece", "request"];
            samples.insert(kinds[usize::from(frame[0] - 7)].into(), frame.clone());
        }
        samples.insert("save".into(), bus.boards[0].save.clone());
    }
    let mut samples = BTreeMap::new();
    run::<TRANSFER>(&mut samples);
    run::<0>(&mut samples);
    samples
}

fn frozen() -> impl Iterator<Item = (&'static str, Vec<u8>)> {
    let byte = |hex: &str, at: usize| u8::from_str_radix(&hex[at..at + 2], 16).unwrap();
    let lines = FROZEN.lines().map(|line| line.split_once(' ').unwrap());
    lines.map(move |(name, hex)| (name, (0..hex.len()).step_by(2).map(|at| byte(hex, at)).collect()))
}

fn frozen_save() -> Vec<u8> {
    frozen().find(|(name, _)| *name == "save").unwrap().1
}

/// Describes bytes. Gives them to an observer and to a running Left, or loads them as Left's save, and runs on.
fn open(name: &str, bytes: &[u8], save: &[u8]) -> Result<i128, DriverError> {
    let _text = describe::<State, Trim>(bytes, DOCUMENT);
    let mut observer = Observer::<State, Trim, TRANSFER>::new(DOCUMENT, Life::assume_new(1), TIMING);
    let _refused = observer.receive(0, bytes);
    let _frame = observer.step(1, &mut [0; 256]).unwrap();

    let mut left = start::<TRANSFER>(0, 2, TIMING);
    left.load_save(if name == "save" { bytes } else { save }, Latest::vouch())?;
    if name != "save" {
        left.receive(0, bytes, &mut [0; Member::<0>::MAX_BYTES])?;
    }
    let sum = left.state().sum.value();
    let mut buffer = [0; Member::<0>::MAX_BYTES];
    for now in [0, 20, 40] {
        let Ok(unsaved) = left.step(now, &mut Board::<0>::of(start(0, 1, TIMING)).app, &mut buffer) else { break };
        let mut outbox = unsaved.save_with(|_| Ok::<_, DriverError>(()))?;
        while outbox.next_frame()?.is_some() {}
    }
    Ok(sum)
}

#[test]
fn frames_are_written_as_frozen() {
    let hex = |frame: &[u8]| frame.iter().map(|byte| format!("{byte:02x}")).collect::<String>();
    let written: String = samples().iter().map(|(name, frame)| format!("{name} {}\n", hex(frame))).collect();
    assert!(written == FROZEN, "written:\n{written}");
}

#[test]
fn frozen_frames_open_whole() {
    assert_eq!(frozen().count(), 7);
    for (name, bytes) in frozen() {
        assert_eq!(open(name, &bytes, &frozen_save()), Ok(SUM_IN_THE_SAVE), "{name}");
    }
    // The digest is part of the format: an observer takes the snapshot only if it computes the same.
    let mut observer = Observer::<State, Trim>::new(DOCUMENT, Life::assume_new(1), TIMING);
    observer.receive(0, &frozen().find(|(name, _)| *name == "snapshot").unwrap().1).unwrap();
    assert_eq!(observer.members().count(), 3);
}

#[test]
fn no_change_under_a_valid_checksum_causes_a_panic() {
    let crc = crc::Crc::<u32>::new(&crc::CRC_32_ISCSI);
    let (save, mut refused) = (frozen_save(), 0);
    for (name, bytes) in frozen() {
        let (content, sum) = bytes.split_last_chunk::<4>().unwrap();
        let salt = crc.checksum(content) ^ u32::from_le_bytes(*sum);
        for (at, change) in (0..content.len()).flat_map(|at| [0, 1, 2].map(|change| (at, change))) {
            let mut changed = content.to_vec();
            match change {
                0 => changed[at] ^= 1,
                1 => drop(changed.splice(at..=at, [0xff; 9].into_iter().chain([1]))),
                _ => changed.truncate(at),
            }
            changed.extend((crc.checksum(&changed) ^ salt).to_le_bytes());
            refused += u32::from(open(name, &changed, &save).is_err());
        }
    }
    assert!(refused > 1_000, "{refused}");
}

#[test]
fn a_save_of_another_group_is_refused_by_that_name_and_a_damaged_one_is_not() {
    group!(Four { Left, Centre, Right, Spare }, kept = 4, operations = 2);
    schedule!(Trim for Four { Left writes Up; Right writes Down; Centre writes Mix after Up, Down; });
    let load = |save: &[u8], document: DocumentId| {
        let settings = Settings::new(document, Left, Life::assume_new(1), TIMING);
        Driver::<State, Trim, _>::start(settings).load_save(save, Latest::vouch())
    };
    let mut save = frozen_save();
    assert!(matches!(load(&save, DOCUMENT), Err(DriverError::Decode(DecodeError::OtherGroup(_)))));
    save[40] ^= 1;
    assert_eq!(load(&save, DOCUMENT), Err(DriverError::Decode(DecodeError::Checksum)));
}

/// An observer's asks for a snapshot and for messages, the pieces of its snapshot, and a piece for a member.
fn repair_samples() -> [(&'static str, Vec<u8>); 6] {
    fn take(bus: &mut Bus<TRANSFER>, kind: u8) -> Vec<u8> {
        let at = bus.sent.iter().position(|(_, frame)| frame[0] == kind).unwrap();
        bus.sent.remove(at).1
    }
    let mut bus = Bus::<TRANSFER>::timed(TIMING);
    bus.run(50);
    bus.observe(1);
    bus.run(30);
    let [ask, first, second, third] = [ASK, PIECE, PIECE, PIECE].map(|kind| take(&mut bus, kind));

    bus.sent.clear();
    bus.passes = Box::new(|from, to, frame| (from, to, frame[0]) != (0, OBSERVER, MESSAGE));
    bus.run_until(50, |bus| bus.count(ASK) > 0);
    let for_messages = take(&mut bus, ASK);

    bus.observer = None;
    bus.run(30);
    bus.sent.clear();
    bus.boards[2] = Board::of(start(2, 2, TIMING));
    bus.run_until(500, |bus| bus.count(PIECE) > 0);
    [
        ("ask-for-snapshot", ask),
        ("piece-0", first),
        ("piece-1", second),
        ("piece-2", third),
        ("ask-for-messages", for_messages),
        ("piece-for-right", take(&mut bus, PIECE)),
    ]
}

#[test]
fn frames_of_repair_are_written_as_frozen() {
    let hex = |frame: &[u8]| frame.iter().map(|byte| format!("{byte:02x}")).collect::<String>();
    let written: String = repair_samples().iter().map(|(name, frame)| format!("{name} {}\n", hex(frame))).collect();
    assert!(written == FROZEN_REPAIR, "written:\n{written}");
}

#[test]
fn frozen_frames_of_repair_are_read() {
    let frame = |name: &str| -> Vec<u8> {
        let hex = FROZEN_REPAIR.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(' ')).unwrap();
        (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect()
    };
    let mut observer = Observer::<State, Trim, TRANSFER>::new(DOCUMENT, Life::assume_new(1), TIMING);
    for name in ["piece-0", "piece-1", "piece-2"] {
        assert_eq!(observer.members().count(), 0);
        observer.receive(0, &frame(name)).unwrap();
    }
    assert_eq!(observer.members().count(), 3);

    let parts = [
        ("ask-for-snapshot", "asks for a snapshot"),
        ("ask-for-messages", "{r0: 8, r1: 8, r2: 9}"),
        ("piece-for-right", "to: Some(r2)"),
    ];
    for (name, part) in parts {
        let text = describe::<State, Trim>(&frame(name), DOCUMENT).unwrap();
        assert!(text.contains(part), "{text}");
    }
}
