//! One test for each row of the table of threats in `src/manual/links.md`.
//!
//! In every test, `Group::run` also checks that members which end a round whole or agreed read the same.

use std::collections::VecDeque;
use std::hash::{DefaultHasher, Hash, Hasher};

use causeproof::clock::{DocumentId, ReplicaId};
use causeproof::prelude::*;
use causeproof::schedule::link::{Cause, Check, Crc32Autosar, Crc32c, Link, Priority};
use causeproof::schedule::{Driver, Life};
use causeproof::types::Counter;

use crate::datagrams::{Network, Socket, found};
use crate::distance::{CRC_32C, flip, shortest_of_six};
use crate::group::{Controller, DOCUMENT, Flight, Group, Left, Member, PERIOD, SILENCE, TIMING, blank};

/// A keyed hash that stands in for a real MAC.
#[derive(Clone)]
struct Keyed(u64);

impl Check for Keyed {
    const BYTES: usize = 8;

    fn sign(&mut self, frame: &[u8], tag: &mut [u8]) {
        let mut hasher = DefaultHasher::new();
        (self.0, frame).hash(&mut hasher);
        tag.copy_from_slice(&hasher.finish().to_le_bytes());
    }
}

/// Asserts that the next 50 rounds are whole, and that each of their 150 updates counts once.
fn runs_undisturbed<C: Check + Clone>(group: &mut Group<Socket, C>) {
    group.run(5);
    let before = group.boards[0].driver.read();
    assert_eq!(group.run(50), [50; 3]);
    assert_eq!(group.boards[0].driver.read() - before, 150);
}

/// The first frame of a blank driver, which is a heartbeat.
fn heartbeat(mut driver: Member) -> Vec<u8> {
    let mut buffer = [0; Member::MAX_BYTES];
    driver.step(0, &mut Controller, &mut buffer).unwrap().next_frame().unwrap().unwrap().1.to_vec()
}

#[test]
fn corruption_is_refused_and_counted() {
    let (mut group, [network]) = found(Crc32c);
    let mut random = fastrand::Rng::with_seed(3);
    network.take_log();
    // Each frame for the first member comes after a copy of it with five flipped bits.
    network.tamper(move |sent| {
        for mut copy in sent.clone().into_iter().filter(|datagram| datagram.to == 0) {
            let error = random.choose_multiple(0..8 * copy.bytes.len(), 5);
            flip(&mut copy.bytes, &error);
            sent.insert(0, copy);
        }
    });
    runs_undisturbed(&mut group);
    network.mend();
    let damaged = network.take_log().iter().filter(|datagram| datagram.to == 0).count();
    group.run(1);
    assert_eq!(group.counts(0, 0).refused(Cause::Checksum) as usize, damaged);
}

#[test]
fn corruption_that_passes_crc_32c_is_caught_by_the_second_crc() {
    fn refusals<C: Check + Clone>(check: C) -> [u32; 2] {
        let network = Network::default();
        let mut sender = Link::new([network.socket(1)], check.clone(), SILENCE);
        let mut receiver = Link::new([network.socket(0)], check, SILENCE);
        let error = shortest_of_six(CRC_32C).unwrap();
        network.tamper(move |sent| {
            let len = sent[0].bytes.len();
            flip(&mut sent[0].bytes[..len - C::BYTES], &error);
        });
        sender.send_frame(Priority::Control, None, &heartbeat(blank(DOCUMENT, 1, 1))).unwrap();
        network.carry();
        let mut driver = blank(DOCUMENT, 0, 1);
        receiver.receive(0, |frame| driver.receive(0, frame, &mut [0; Member::MAX_BYTES])).unwrap();
        [Cause::Checksum, Cause::Tag].map(|cause| receiver.monitors()[0].counts().refused(cause))
    }
    assert_eq!(refusals(Crc32c), [0, 0]);
    assert_eq!(refusals(Crc32Autosar), [0, 1]);
}

#[test]
fn repetition_applies_nothing_twice() {
    let (mut group, [network]) = found(Crc32c);
    let (mut old, mut random) = (network.take_log(), fastrand::Rng::with_seed(4));
    // Each frame comes twice, and each tick brings a frame from any time since the founding.
    network.tamper(move |sent| {
        old.extend_from_slice(sent);
        sent.extend_from_within(..);
        sent.push(old[random.usize(..old.len())].clone());
    });
    runs_undisturbed(&mut group);
}

#[test]
fn a_message_in_the_wrong_sequence_waits_for_its_past() {
    let (mut group, [network]) = found(Crc32c);
    // Nothing reaches `Right` from `Left` until `Centre` has sent `Mix`, which depends on it.
    let mut held = Vec::new();
    network.tamper(move |sent| {
        held.extend(sent.extract_if(.., |datagram| (datagram.from, datagram.to) == (0, 2)));
        if sent.iter().any(|datagram| (datagram.from, datagram.to) == (1, 2)) {
            sent.append(&mut held);
        }
    });
    network.take_log();
    runs_undisturbed(&mut group);
    assert!(network.take_log().iter().all(|datagram| datagram.priority != Priority::Repair));
}

#[test]
fn loss_is_repaired_and_a_round_that_lacks_a_slot_is_not_whole() {
    let (mut group, [network]) = found(Crc32c);
    let mut random = fastrand::Rng::with_seed(5);
    network.tamper(move |sent| sent.retain(|_| random.u8(..10) != 0));
    assert!(group.run(100).iter().all(|whole| *whole > 80));
    assert!(network.take_log().iter().any(|datagram| datagram.priority == Priority::Repair));

    network.tamper(|sent| sent.retain(|datagram| datagram.to != 0));
    group.run(2);
    assert_eq!(group.run(20)[0], 0);
    network.mend();
    group.recovers();
    assert_eq!(group.boards.each_ref().map(|board| board.driver.members().count()), [3; 3]);
}

#[test]
fn delay_past_the_deadline_makes_no_whole_round_and_excludes_the_sender() {
    let (mut group, [network]) = found(Crc32c);
    let mut on_the_way = VecDeque::from(vec![Vec::new(); 5 * PERIOD as usize]);
    network.tamper(move |sent| {
        on_the_way.push_back(Vec::from_iter(sent.extract_if(.., |datagram| datagram.from == 2)));
        sent.extend(on_the_way.pop_front().unwrap());
    });
    group.run(2);
    assert_eq!(group.run(10)[..2], [0, 0]);
    let is_excluded = |_| {
        group.run(1);
        group.boards[0].driver.members().all(|member| member != ReplicaId::new(2))
    };
    assert!((0..100).any(is_excluded));
    network.mend();
    group.recovers();
}

#[test]
fn insertion_of_noise_or_of_an_earlier_run_is_refused() {
    let (mut group, [network]) = found(Crc32c);
    network.take_log();
    group.run(5);
    let earlier = Vec::from_iter(network.take_log().into_iter().filter(|datagram| datagram.to == 0));

    let network = Network::default();
    let carrier = network.clone();
    let mut group = Group::blank(|own| [network.socket(own)], Crc32c, move |_| carrier.carry(), 1);
    group.recovers();
    let mut random = fastrand::Rng::with_seed(6);
    for datagram in &earlier {
        network.inject(0, &datagram.bytes);
        network.inject(0, &Vec::from_iter((0..random.usize(4..80)).map(|_| random.u8(..))));
    }
    runs_undisturbed(&mut group);
    let refused = [Cause::OtherRun, Cause::Checksum].map(|cause| group.counts(0, 0).refused(cause) as usize);
    assert!(earlier.len() >= 10 && refused == [earlier.len(); 2], "{refused:?} of {}", earlier.len());
}

#[test]
fn masquerade_is_refused_with_a_mac_and_only_with_one() {
    /// Has a stranger with the check `forged` claim to be a new life of `Right`. Returns the whole rounds that follow.
    fn whole_rounds<C: Check + Clone>(check: C, forged: C) -> (u64, u32) {
        let (mut group, [network]) = found(check);
        let (mut stranger, mut link) = (blank(DOCUMENT, 2, 99), Link::new([network.socket(2)], forged, SILENCE));
        let (mut whole, mut buffer) = (0, [0; Member::MAX_BYTES]);
        for _ in 0..30 {
            // It can read the frames, which are not encrypted.
            for datagram in network.take_log() {
                let _ = stranger.receive(group.now, &datagram.bytes[..datagram.bytes.len() - C::BYTES], &mut buffer);
            }
            link.send(&mut stranger.step(group.now, &mut Controller, &mut buffer).unwrap()).unwrap();
            whole += group.run(1)[2];
        }
        (whole, group.counts(0, 0).refused(Cause::Tag))
    }
    let (whole, refused) = whole_rounds(Keyed(1), Keyed(2));
    assert!(whole == 30 && refused > 0, "{whole} whole, {refused} refused");
    let (whole, refused) = whole_rounds(Crc32Autosar, Crc32Autosar);
    assert!(whole < 30 && refused == 0, "{whole} whole, {refused} refused");
}

#[test]
fn addressing_by_document_and_schedule_keeps_other_groups_out() {
    schedule! { Solo for Flight { Left writes Only; } }

    let (mut group, [network]) = found(Crc32c);
    network.inject(0, &heartbeat(blank(DocumentId::named("rudder"), 1, 1)));
    let mut other = Driver::<Counter, Solo, _>::blank(DOCUMENT, Left, Life::assume_new(1), TIMING).volatile();
    let mut buffer = [0; Member::MAX_BYTES];
    network.inject(0, other.step(0, &mut Controller, &mut buffer).unwrap().next_frame().unwrap().unwrap().1);
    // Each frame also reaches the member that it is not for, and its own sender.
    network.tamper(|sent| {
        for mut copy in sent.clone() {
            for to in [3 - copy.from - copy.to, copy.from] {
                copy.to = to;
                sent.push(copy.clone());
            }
        }
    });
    runs_undisturbed(&mut group);
    assert_eq!([Cause::Checksum, Cause::OtherSchedule].map(|cause| group.counts(0, 0).refused(cause)), [1, 1]);
}
