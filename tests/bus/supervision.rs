//! Counts, the limit and its safe state, and redundant ports.

use causeproof::clock::{MessageId, ReplicaId};
use causeproof::crdt::Invalid;
use causeproof::schedule::DriverError;
use causeproof::schedule::link::can::CanId;
use causeproof::schedule::link::{Cause, Crc32Autosar, Crc32c, Health, Limit, Link, LinkError, Priority};
use causeproof::wire::{DecodeError, EncodeError};

use crate::can::{Plain, link};
use crate::can_bus::{Bus, FRAMES_PER_TICK, TestPort};
use crate::datagrams::{Network, Socket, found};
use crate::group::{DOCUMENT, Group, blank};

/// Gives a link one frame, which the driver refuses with `error`.
fn refuse(network: &Network, link: &mut Plain<Socket>, now: u64, error: DriverError) -> Result<(), LinkError> {
    network.inject(0, &[1]);
    link.receive(now, |_| Err(error))
}

/// The place of the first refusal that latches a link, if frames are refused at these times.
fn latches_at(limit: Limit, times: &[u64]) -> Option<usize> {
    let network = Network::default();
    let mut link = link(network.socket(0));
    link.set_limit(limit);
    times.iter().position(|now| refuse(&network, &mut link, *now, DriverError::OtherRun).is_err())
}

#[test]
fn each_error_of_the_driver_is_counted_under_its_cause() {
    let cases = [
        (DecodeError::Checksum.into(), Cause::Checksum),
        (DecodeError::Truncated.into(), Cause::Malformed),
        (DecodeError::Invalid(Invalid::Inconsistent).into(), Cause::Invalid),
        (DecodeError::NewerVersion { found: 2, known: 1 }.into(), Cause::Other),
        (DriverError::OtherSchedule, Cause::OtherSchedule),
        (DriverError::OtherRun, Cause::OtherRun),
        (DriverError::TwoVotes(ReplicaId::new(1)), Cause::Invalid),
        (EncodeError::BufferTooSmall { needed: 1 << 20 }.into(), Cause::TooLong),
        (DriverError::NoMajority, Cause::Other),
    ];
    for (error, cause) in cases {
        let network = Network::default();
        let mut link = link(network.socket(0));
        refuse(&network, &mut link, 0, error).unwrap();
        let counts = link.monitors()[0].counts();
        assert_eq!((counts.refused(cause), counts.all_refused(), counts.accepted()), (1, 1, 0), "{error}");
    }
    // The counts are kept in this order.
    assert!(Cause::ALL.iter().enumerate().all(|(place, cause)| *cause as usize == place));
}

#[test]
fn the_application_hears_of_a_fork() {
    let network = Network::default();
    let fork = DriverError::Fork(MessageId::new(ReplicaId::new(0), 1));
    assert_eq!(refuse(&network, &mut link(network.socket(0)), 0, fork), Err(LinkError::Driver(fork)));
}

#[test]
fn a_port_is_latched_exactly_when_the_stated_rate_is_exceeded() {
    let mut outcomes = [0, 0];
    for seed in 0..300 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (burst, interval) = (random.u32(..5), random.u32(1..8));
        let mut times = Vec::from_iter((0..20).map(|_| random.u64(..200)));
        times.sort();
        let is_too_many = |first: usize, last: usize| {
            (last - first + 1) as u64 > u64::from(burst) + (times[last] - times[first]) / u64::from(interval)
        };
        let expected = (0..times.len()).find(|last| (0..=*last).any(|first| is_too_many(first, *last)));
        assert_eq!(latches_at(Limit::new(burst, interval), &times), expected, "seed {seed}");
        outcomes[usize::from(expected.is_some())] += 1;
    }
    assert!(outcomes.iter().all(|count| *count > 50));
}

#[test]
fn a_clock_that_wraps_neither_forgives_refusals_nor_stops_forgiving() {
    let limit = Limit::new(2, 10);
    for top in [u16::MAX.into(), u32::MAX.into(), u64::MAX] {
        assert_eq!(latches_at(limit, &[top - 1, top, 0]), Some(2));
        assert_eq!(latches_at(limit, &[top - 10, top, 9, 19, 29, 39]), None);
    }
}

#[test]
fn a_cause_that_is_ignored_does_not_latch() {
    assert_eq!(latches_at(Limit::new(0, 10).ignoring(Cause::OtherRun), &[0; 9]), None);
    assert_eq!(latches_at(Limit::new(0, 10).ignoring(Cause::Checksum), &[0; 9]), Some(0));
}

#[test]
fn in_the_safe_state_a_member_takes_nothing_sends_nothing_and_has_no_agreed_round_until_a_reset() {
    let (mut group, [network]) = found(Crc32c);
    group.boards[0].link.set_limit(Limit::new(3, 1_000));
    for _ in 0..4 {
        network.inject(0, b"noise on the line");
    }
    let accepted = group.counts(0, 0).accepted();
    network.take_log();
    group.run(2);
    let agreed = group.boards[0].agreed.len();
    let [latched, second, third] = group.run(100);
    assert!(latched == 0 && second > 50 && third > 50, "{latched}, {second}, {third}");
    assert!(group.boards[0].agreed.len() == agreed && group.boards[1].agreed.len() > agreed + 50);
    assert_eq!(group.boards[0].error, Some(LinkError::SafeState));
    assert_eq!(group.counts(0, 0).accepted(), accepted);
    assert!(network.take_log().iter().all(|datagram| datagram.from != 0));

    group.boards[0].link.reset();
    group.recovers();
    assert!(group.boards[0].agreed.len() > agreed);
    assert_eq!(group.counts(0, 0).refused(Cause::Checksum), 4);
}

#[test]
fn what_was_queued_before_the_safe_state_is_never_sent() {
    let bus = Bus::default();
    let mut sender = link(bus.classic(0));
    sender.set_limit(Limit::new(0, 1));
    sender.send_frame(Priority::Slot, None, &[1; 70]).unwrap();
    bus.inject(0, CanId::Standard(0x101), &[]);
    assert_eq!(sender.receive(0, |_| Ok(())), Err(LinkError::SafeState));
    assert_eq!(sender.send_frame(Priority::Slot, None, &[2]), Err(LinkError::SafeState));
    assert!(bus.arbitrate(|| 1).is_some(), "one fragment was in the mailbox already");
    sender.reset();
    sender.flush();
    assert_eq!(bus.arbitrate(|| 1), None);
}

#[test]
fn a_noisy_bus_is_latched_alone_while_the_other_carries_every_round() {
    let (mut group, [noisy, _quiet]) = found(Crc32Autosar);
    group.boards[0].link.set_limit(Limit::new(3, 1_000));
    noisy.tamper(|sent| sent.iter_mut().for_each(|datagram| datagram.bytes[0] ^= 1));
    group.run(5);
    noisy.take_log();
    assert_eq!(group.run(20), [20; 3]);
    assert_eq!(
        group.boards[0].link.monitors().each_ref().map(|port| port.health()),
        [Health::Latched, Health::Working]
    );
    assert_eq!([group.counts(0, 0).refused(Cause::Tag), group.counts(0, 1).all_refused()], [4, 0]);
    assert!(noisy.take_log().iter().all(|datagram| datagram.from != 0));
}

fn on_two_can_buses() -> (Group<TestPort, Crc32c, 2>, [Bus; 2]) {
    let buses = [Bus::default(), Bus::default()];
    let carriers = buses.clone();
    let carry = move |flush: &mut dyn FnMut()| {
        for bus in carriers.iter().cycle().take(2 * FRAMES_PER_TICK) {
            flush();
            bus.arbitrate(|| 1);
        }
    };
    (Group::found(|own| [buses[0].classic(own), buses[1].fd(own)], Crc32c, carry), buses)
}

fn reports(group: &Group<TestPort, Crc32c, 2>, member: usize) -> [(Health, Vec<u8>); 2] {
    group.boards[member].link.monitors().each_ref().map(|port| (port.health(), port.unheard().collect()))
}

#[test]
fn a_cut_cable_costs_no_round_and_is_reported_at_both_ends() {
    let working = || (Health::Working, vec![]);
    let (mut group, buses) = on_two_can_buses();
    buses[0].set_cut(2, true);
    assert_eq!(group.run(20), [20; 3]);
    assert_eq!(reports(&group, 0), [(Health::Working, vec![2]), working()]);
    assert_eq!(reports(&group, 2), [(Health::Dead, vec![0, 1]), working()]);

    // The queue of the dead port fills up, and is sent once the cable is mended.
    assert_eq!(group.run(200), [200; 3]);
    assert!(group.counts(2, 0).dropped() > 0 && group.counts(2, 1).dropped() == 0);
    buses[0].set_cut(2, false);
    assert_eq!(group.run(50), [50; 3]);
    assert!((0..3).all(|member| reports(&group, member) == [working(), working()]));
    buses[1].set_cut(2, true);
    assert_eq!(group.run(20), [20; 3]);
}

#[test]
fn a_dead_member_is_not_reported_as_a_fault_of_either_bus() {
    let (mut group, buses) = on_two_can_buses();
    buses.iter().for_each(|bus| bus.set_cut(2, true));
    group.run(50);
    assert_eq!(reports(&group, 0), [(Health::Working, vec![]), (Health::Working, vec![])]);
}

#[test]
fn a_babbling_port_does_not_keep_the_driver_from_its_step() {
    let network = Network::default();
    let mut link = link(network.socket(0));
    for _ in 0..300 {
        network.inject(0, &[1]);
    }
    for (accepted, is_idle) in [(256, false), (300, true)] {
        link.receive(0, |_| Ok(())).unwrap();
        assert_eq!((link.monitors()[0].counts().accepted(), link.is_idle()), (accepted, is_idle));
    }
}

#[test]
fn by_default_the_bytes_are_the_drivers_own() {
    let (_, [network]) = found(Crc32c);
    let mut bare = blank(DOCUMENT, 2, 5);
    let log = network.take_log();
    assert!(log.len() > 50);
    for datagram in log {
        bare.receive(0, &datagram.bytes, &mut [0; 4_096]).unwrap();
    }
}

#[test]
fn the_bytes_of_the_second_crc_are_frozen() {
    let network = Network::default();
    Link::new([network.socket(0)], Crc32Autosar, 1).send_frame(Priority::Slot, None, b"123456789").unwrap();
    network.carry();
    // 0x1697d06a is the check value of CRC-32/AUTOSAR in the catalogue of CRCs.
    assert_eq!(network.take_log()[0].bytes, b"123456789\x6a\xd0\x97\x16");
}
