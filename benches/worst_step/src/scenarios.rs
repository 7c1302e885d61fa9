//! What happens to the group. Each scenario panics unless the drivers show that it has happened.

use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::Relaxed;

use causeproof::schedule::{Standing, WaitReason};

use crate::group::{Controller, Group, MEMBERS};

/// Takes a group whose log is full and stored, and the member that is to meet the fault.
type Scenario = fn(&mut Group, usize);

pub const SCENARIOS: [(&str, Scenario); 8] = [
    ("Healthy rounds", healthy),
    ("Taking a checkpoint", checkpoint),
    ("A quarter of the frames are lost", losses),
    ("A member dies and is excluded", death),
    ("A blank member replaces one, and takes a snapshot", replacement),
    ("A member is reset, and takes a snapshot", reset),
    ("A member loses a vote, and takes a snapshot", lost_vote),
    ("A cold start from checkpoints", cold_start),
];

const FULL_LOG: Option<usize> = Some(32);

/// A newcomer's probation is over after so many rounds.
const ROUNDS_TO_SETTLE: u64 = 10;

/// How the faulty reading of `board.rs` is encoded.
const FAULTY_READING_BYTES: [u8; 5] = [0xff, 0xff, 0xff, 0xff, 0x0f];
const CRC_32C_POLYNOMIAL: u32 = 0x82f6_3b78;

static RANDOM: AtomicU32 = AtomicU32::new(1);

/// Starts three blank members, and runs them until each has stored a checkpoint with a full log.
pub fn first_start() -> Group {
    let mut group = Group::new();
    group.run_until("a full log", |all| all.iter().all(|one| one.events == FULL_LOG));
    checkpoint(&mut group, 0);
    group
}

fn healthy(group: &mut Group, _member: usize) {
    run_rounds(group, 30);
    settle(group);
}

fn checkpoint(group: &mut Group, _member: usize) {
    let before = group.controllers.iter().filter_map(|one| one.driver.durable_checkpoint()).max();
    for one in &mut group.controllers {
        one.driver.request_checkpoint();
    }
    group.run_until("a new checkpoint", |all| all.iter().all(|one| one.driver.durable_checkpoint() > before));
}

fn losses(group: &mut Group, _member: usize) {
    for one in &mut group.controllers {
        one.wire = lose_a_quarter;
    }
    run_rounds(group, 40);
    for one in &mut group.controllers {
        one.wire = |_| true;
    }
    settle(group);
}

fn death(group: &mut Group, member: usize) {
    group.controllers[member].is_on = false;
    group.run_until("an exclusion", |all| running(all).all(|one| one.driver.members().count() == MEMBERS - 1));
    settle(group);
}

fn replacement(group: &mut Group, member: usize) {
    group.erase_flash(member);
    reset(group, member);
}

fn reset(group: &mut Group, member: usize) {
    group.reboot(member);
    take_snapshot(group, member);
}

/// Safe code cannot flip a bit of the state, so the member is given another version of a message. The majority then
/// overrules it, and it stops and returns as an outvoted member does.
fn lost_vote(group: &mut Group, member: usize) {
    group.controllers[member].wire = alter_reading;
    group.run_until("a lost vote", |all| {
        all[member].driver.waiting().is_some_and(|wait| wait.reason() == WaitReason::Forked)
    });
    group.controllers[member].wire = |_| true;
    take_snapshot(group, member);
}

/// All three start cold, and then two do while the member stays off.
fn cold_start(group: &mut Group, member: usize) {
    for is_member_on in [true, false] {
        let before = group.controllers[member].driver.started_from();
        for one in 0..MEMBERS {
            group.reboot(one);
        }
        group.controllers[member].is_on = is_member_on;
        group.run_until("a new run", |all| running(all).all(|one| one.driver.started_from() > before));
        settle(group);
        if is_member_on {
            checkpoint(group, member);
        }
    }
}

/// Only a snapshot makes a member of one that is joining a running group.
fn take_snapshot(group: &mut Group, member: usize) {
    group.run_until("a member that joins", |all| all[member].driver.standing() == Standing::Joining);
    group.run_until("a snapshot", |all| all[member].driver.standing() == Standing::Member);
    settle(group);
}

/// Runs some more rounds, and then until every running member has had an output with a full log.
fn settle(group: &mut Group) {
    run_rounds(group, ROUNDS_TO_SETTLE);
    for one in &mut group.controllers {
        one.events = None;
    }
    group.run_until("agreed rounds", |all| running(all).all(|one| one.events == FULL_LOG));
}

fn run_rounds(group: &mut Group, rounds: u64) {
    let latest = running(&group.controllers).map(|one| one.driver.round()).fold(0, u64::max);
    group.run_until("more rounds", |all| running(all).all(|one| one.driver.round() >= latest + rounds));
}

fn running(all: &[Controller; MEMBERS]) -> impl Iterator<Item = &Controller> {
    all.iter().filter(|one| one.is_on)
}

fn lose_a_quarter(_frame: &mut [u8]) -> bool {
    // This is the generator of Numerical Recipes.
    let random = RANDOM.load(Relaxed).wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
    RANDOM.store(random, Relaxed);
    random > u32::MAX / 4
}

/// Flips a bit of a faulty reading, if the frame holds one, and mends the checksum of its message.
///
/// The frame's own checksum follows that one. It stays right, because both use the same polynomial.
fn alter_reading(frame: &mut [u8]) -> bool {
    let (frame, _) = frame.split_last_chunk_mut::<4>().expect("every frame has a checksum");
    let (content, checksum) = frame.split_last_chunk_mut().expect("every frame has a header");
    if let Some(at) = content.windows(FAULTY_READING_BYTES.len()).position(|bytes| bytes == FAULTY_READING_BYTES) {
        let salt = u32::from_le_bytes(*checksum) ^ crc(content);
        content[at] ^= 1;
        *checksum = (salt ^ crc(content)).to_le_bytes();
    }
    true
}

fn crc(bytes: &[u8]) -> u32 {
    let mut sum = u32::MAX;
    for byte in bytes {
        sum ^= u32::from(*byte);
        for _ in 0..u8::BITS {
            sum = if sum & 1 == 1 { (sum >> 1) ^ CRC_32C_POLYNOMIAL } else { sum >> 1 };
        }
    }
    !sum
}
