//! Fragments, identifiers and priorities on CAN.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use causeproof::schedule::link::Priority::{self, Control, Repair, Slot};
use causeproof::schedule::link::can::{Address, AddressError, CanFrame, CanId, CanPort, Identifiers};
use causeproof::schedule::link::{Cause, Crc32c, Link, Port};
use causeproof::schedule::{Life, Observer};
use causeproof::types::Counter;

use crate::can_bus::{Bus, FRAMES_PER_TICK, IDENTIFIERS, TestPort, number};
use crate::group::{DOCUMENT, FRAME, Group, TIMING, TRANSFER, Trim, blank};

pub(crate) type Plain<P> = Link<P, Crc32c>;

pub(crate) fn link<P: Port>(port: P) -> Plain<P> {
    Link::new([port], Crc32c, 100)
}

/// The frames that have arrived at a link.
pub(crate) fn arrived(link: &mut Plain<impl Port>) -> Vec<Vec<u8>> {
    let mut frames = Vec::new();
    for _ in 0..40 {
        let keep = |frame: &[u8]| {
            frames.push(frame.to_vec());
            Ok(())
        };
        link.receive(0, keep).unwrap();
    }
    frames
}

/// Runs the bus until `sender` has sent all that it has queued, and returns the CAN frames.
fn drain(bus: &Bus, sender: &mut Plain<impl Port>) -> Vec<CanFrame> {
    Vec::from_iter(std::iter::from_fn(|| {
        sender.flush();
        bus.arbitrate(|| 1)
    }))
}

fn counting(len: usize) -> Vec<u8> {
    Vec::from_iter((1..=len).map(|byte| byte as u8))
}

#[test]
fn the_bytes_of_fragments_are_frozen() {
    let bus = Bus::default();
    let mut classic = link(bus.classic(1));
    classic.send_frame(Slot, None, &counting(16)).unwrap();
    classic.send_frame(Slot, None, &[9]).unwrap();
    let expected: [&[u8]; 4] =
        [&[0x80, 1, 2, 3, 4, 5, 6, 7], &[0x01, 8, 9, 10, 11, 12, 13, 14], &[0x42, 15, 16], &[0xc3, 9]];
    assert_eq!(drain(&bus, &mut classic), expected.map(|data| CanFrame::new(CanId::Standard(0x101), data).unwrap()));

    let mut fd = link(bus.fd(2));
    fd.send_frame(Repair, None, &counting(9)).unwrap();
    let expected = CanFrame::new(CanId::Standard(0x702), &[0xe0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 2, 2]).unwrap();
    assert_eq!(drain(&bus, &mut fd), [expected]);
}

#[test]
fn frozen_fragments_are_put_together() {
    let bus = Bus::default();
    let mut receiver = link(bus.classic(0));
    for data in [&[0x80, 1, 2, 3, 4, 5, 6, 7][..], &[0x01, 8, 9, 10, 11, 12, 13, 14], &[0x42, 15, 16], &[0xc3, 9]] {
        bus.inject(0, CanId::Standard(0x101), data);
    }
    bus.inject(0, CanId::Standard(0x702), &[0xe0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 2, 2]);
    assert_eq!(arrived(&mut receiver), [counting(16), vec![9], counting(9)]);
}

#[test]
fn a_frame_of_any_length_arrives_in_fragments_of_the_lengths_that_the_bus_allows() {
    let classic = Vec::from_iter(1..=8);
    let fd = [&classic[..], &[12, 16, 20, 24, 32, 48, 64]].concat();
    for (port, allowed) in [(Bus::classic as fn(&Bus, u8) -> TestPort, classic), (Bus::fd, fd)] {
        let bus = Bus::default();
        let (mut sender, mut receiver) = (link(port(&bus, 0)), link(bus.classic(1)));
        let mut lengths = BTreeSet::new();
        for len in (0..200).chain([FRAME]) {
            sender.send_frame(Slot, None, &counting(len)).unwrap();
            lengths.extend(drain(&bus, &mut sender).iter().map(|frame| frame.data().len()));
            assert_eq!(arrived(&mut receiver), [counting(len)]);
        }
        assert_eq!(Vec::from_iter(lengths), allowed);
        assert!(sender.is_idle() && receiver.is_idle());
    }
}

#[test]
fn identifiers_differ_and_rank_by_priority_before_sender() {
    let mut ids = Vec::new();
    for priority in [Slot, Control, Repair] {
        for own in 0..4 {
            let bus = Bus::default();
            let address = Address::<3>::new(Identifiers::Extended([0x1fff_fff4, 0x1fff_fff8, 0x1fff_fffc]), own);
            let mut sender = link(CanPort::<_, 3, 8, 16>::classic(bus.node(own), address.unwrap()));
            sender.send_frame(priority, None, &[1]).unwrap();
            ids.push(drain(&bus, &mut sender)[0].id());
        }
    }
    assert_eq!(ids, Vec::from_iter((0x1fff_fff4..=0x1fff_ffff).map(CanId::Extended)));
}

#[test]
fn identifiers_that_could_collide_are_refused() {
    let standard = |firsts, own| Address::<2>::new(Identifiers::Standard(firsts), own).err();
    assert_eq!(standard([0, 3, 0x7fd], 2), None);
    assert_eq!(standard([0, 3, 0x7fd], 3), Some(AddressError::NoSuchSender));
    for firsts in [[0, 2, 6], [0, 3, 5], [6, 3, 0]] {
        assert_eq!(standard(firsts, 0), Some(AddressError::Overlap));
    }
    assert_eq!(standard([0, 3, 0x7fe], 0), Some(AddressError::OutOfRange));
    assert_eq!(Address::<2>::new(Identifiers::Extended([0, 3, u32::MAX]), 0), Err(AddressError::OutOfRange));
}

#[test]
fn a_slot_interrupts_a_repair_and_both_arrive() {
    let bus = Bus::default();
    let (mut sender, mut receiver) = (link(bus.classic(0)), link(bus.classic(1)));
    sender.send_frame(Repair, None, &counting(210)).unwrap();
    sender.send_frame(Control, None, &counting(7)).unwrap();
    sender.send_frame(Slot, None, &counting(14)).unwrap();
    let ids = Vec::from_iter(drain(&bus, &mut sender).iter().map(|frame| number(frame.id())));
    // The first fragment of the repair was in the mailbox already.
    assert_eq!(ids, [&[0x700, 0x100, 0x100, 0x110][..], &[0x700; 29]].concat());
    assert_eq!(arrived(&mut receiver), [counting(14), counting(7), counting(210)]);
}

#[test]
fn a_full_queue_drops_the_newest_of_the_least_urgent_frames() {
    let bus = Bus::default();
    // Each frame takes 23 bytes of the queue.
    let mut sender = link(CanPort::<_, 3, 20, 69>::classic(bus.node(0), Address::new(IDENTIFIERS, 0).unwrap()));
    let mut receiver = link(bus.classic(1));
    for (priority, byte) in [(Repair, 1), (Repair, 2), (Repair, 3), (Repair, 4), (Slot, 5)] {
        sender.send_frame(priority, None, &[byte; 20]).unwrap();
    }
    drain(&bus, &mut sender);
    assert_eq!(arrived(&mut receiver), [[5; 20], [1; 20], [2; 20]]);
    assert_eq!(sender.monitors()[0].counts().dropped(), 2);

    // A frame that is half sent gives way too, and the next of its priority starts from its first byte.
    for (priority, byte) in [(Repair, 1), (Slot, 2), (Slot, 3), (Slot, 4)] {
        sender.send_frame(priority, None, &[byte; 20]).unwrap();
    }
    drain(&bus, &mut sender);
    sender.send_frame(Repair, None, &[5; 20]).unwrap();
    drain(&bus, &mut sender);
    assert_eq!(arrived(&mut receiver), [[2; 20], [3; 20], [4; 20], [5; 20]]);
}

/// Has three senders interleave frames of all priorities. Returns the frames that were sent and those that arrived, and
/// how many were refused.
fn interleave(seed: u64, mut copies: impl FnMut() -> usize) -> (BTreeSet<Vec<u8>>, BTreeSet<Vec<u8>>, u32) {
    let (bus, mut random) = (Bus::default(), fastrand::Rng::with_seed(seed));
    let (mut senders, mut receiver) = ([0, 2, 3].map(|own| link(bus.classic(own))), link(bus.classic(1)));
    let mut sent = BTreeSet::new();
    for tick in 0..1_000 {
        if tick < 600 && random.u8(..8) == 0 {
            let frame = Vec::from_iter((0..random.usize(4..100)).map(|_| random.u8(..)));
            let priority: Priority = random.choice([Slot, Control, Repair]).unwrap();
            senders[random.usize(..3)].send_frame(priority, None, &frame).unwrap();
            sent.insert(frame);
        }
        senders[random.usize(..3)].flush();
        bus.arbitrate(&mut copies);
    }
    for sender in &mut senders {
        drain(&bus, sender);
    }
    (sent, BTreeSet::from_iter(arrived(&mut receiver)), receiver.monitors()[0].counts().all_refused())
}

#[test]
fn interleaved_and_repeated_fragments_lose_no_frame() {
    for seed in 0..5 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (sent, arrived, refused) = interleave(seed, || random.usize(1..=3));
        assert_eq!((arrived, refused), (sent, 0));
    }
}

#[test]
fn a_lost_fragment_costs_only_its_own_frame() {
    for seed in 0..5 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (sent, arrived, refused) = interleave(seed, || usize::from(random.u8(..20) != 0));
        let lost = sent.len() - arrived.len();
        assert!(arrived.is_subset(&sent) && arrived.len() > sent.len() / 2);
        assert!((lost / 2..=lost).contains(&(refused as usize)), "{refused} refused of {lost} lost");
    }
}

#[test]
fn each_kind_of_bad_fragment_is_counted_once_and_the_next_frame_arrives() {
    let too_long =
        Vec::from_iter((0..99).map(|count| [&[if count == 0 { 0x80 } else { count % 32 }][..], &[0; 63]].concat()));
    let cases = [
        (0x100, vec![vec![0x80, 1], vec![0x02, 1], vec![0x03, 1], vec![0x44, 1]], Some(Cause::Incomplete)),
        (0x100, vec![vec![0x01, 1], vec![0x42, 1]], Some(Cause::Incomplete)),
        (0x100, vec![vec![0x80, 1]], Some(Cause::Incomplete)),
        (0x100, too_long, Some(Cause::TooLong)),
        (0x100, vec![vec![]], Some(Cause::Malformed)),
        (0x100, vec![vec![0xe0, 1, 3]], Some(Cause::Malformed)),
        (0x100, vec![vec![0xe0, 1, 0]], Some(Cause::Malformed)),
        (0x100, vec![vec![0xe0, 1, 2]], Some(Cause::Malformed)),
        (0x101, vec![vec![0xc0, 1]], Some(Cause::OwnAddress)),
        (0x0ff, vec![vec![0xc0, 1]], None),
        (0x104, vec![vec![0xc0, 1]], None),
    ];
    for (id, fragments, cause) in cases {
        let bus = Bus::default();
        let mut receiver = link(bus.classic(1));
        for data in &fragments {
            bus.inject(1, CanId::Standard(id), data);
        }
        bus.inject(1, CanId::Extended(0x100), &[0xc0, 1]);
        bus.inject(1, CanId::Standard(0x100), &[0xc9, 7]);
        assert_eq!(arrived(&mut receiver), [[7]], "after {fragments:?}");
        let counts = receiver.monitors()[0].counts();
        assert_eq!(counts.all_refused(), u32::from(cause.is_some()), "after {fragments:?}");
        assert!(cause.is_none_or(|cause| counts.refused(cause) == 1), "after {fragments:?}");
    }
}

#[test]
fn drivers_run_and_take_back_a_blank_member_on_a_bus_that_loses_and_repeats() {
    for port in [Bus::classic, Bus::fd] {
        let (bus, mut random) = (Bus::default(), fastrand::Rng::with_seed(1));
        let carrier = bus.clone();
        let carry = move |flush: &mut dyn FnMut()| {
            for _ in 0..FRAMES_PER_TICK {
                flush();
                carrier.arbitrate(|| [0, 2].get(random.usize(..200)).copied().unwrap_or(1));
            }
        };
        let mut group = Group::found(|own| [port(&bus, own)], Crc32c, carry);
        // A round that waits for a repair takes longer than a period.
        let whole = group.run(100);
        assert!(whole.iter().all(|whole| *whole > 70), "{whole:?}, {:?}", group.counts(0, 0));
        group.boards[2].driver = blank(DOCUMENT, 2, 77);
        group.boards[2].link = link(port(&bus, 2));
        group.recovers();
        assert!(group.boards[2].driver.read() > 300);
    }
}

#[test]
fn an_observer_is_a_fourth_sender_and_each_kind_of_frame_has_its_identifiers() {
    let bus = Bus::default();
    let (ids, seen) = (Rc::new(RefCell::new(BTreeSet::new())), Rc::new(RefCell::new(BTreeMap::new())));
    let mut observer = Observer::<Counter, Trim, TRANSFER>::new(DOCUMENT, Life::assume_new(9), TIMING);
    let (mut observers_link, mut now) = (link(bus.classic(3)), 0);
    let (carrier, on_the_bus, observed) = (bus.clone(), ids.clone(), seen.clone());
    let carry = move |flush: &mut dyn FnMut()| {
        now += 1;
        let mut buffer = [0; FRAME];
        observers_link.receive(now, |frame| observer.receive(now, frame)).unwrap();
        let step = observer.step(now, &mut buffer).unwrap();
        observed.borrow_mut().extend(step.agreed().map(|agreed| (agreed.round(), agreed.read())));
        if let Some(frame) = step.frame() {
            observers_link.send_frame(Control, None, frame).unwrap();
        }
        for _ in 0..FRAMES_PER_TICK {
            flush();
            observers_link.flush();
            on_the_bus.borrow_mut().extend(carrier.arbitrate(|| 1).map(|frame| number(frame.id())));
        }
    };
    let mut group = Group::found(|own| [bus.classic(own)], Crc32c, carry);
    assert_eq!(group.run(50), [50; 3]);
    let seen = seen.borrow();
    assert!(seen.iter().filter(|(round, read)| group.boards[0].agreed.get(round) == Some(read)).count() >= 45);
    let ids = Vec::from_iter(ids.take());
    assert_eq!(ids[..7], [0x100, 0x101, 0x102, 0x110, 0x111, 0x112, 0x113]);
    assert!((0x700..=0x702).contains(&ids[7]), "a member has sent the observer a snapshot");
}
