//! An op-based type through both tiers, the wire format and the inbox.

#![allow(deprecated, reason = "a round with no schedule is released, so it is tested")]

use core::hint::black_box;

use causeproof::node::{Arrival, Inbox};
use causeproof::prelude::*;
use causeproof::replica::{Identity, Latest, Message, Relation, Replica};
use causeproof::wire::Portable;

use crate::{Buffer, Centre, DOCUMENT, Failed, Flight, Left, Right, ensure};

/// Runs everything below. Both operations must be possible in order, on any state.
pub fn exercise<T: Portable>(ops: [T::Op; 2]) -> Result<(), Failed> {
    run_time_tier::<T>(&ops)?;
    pair_and_restart::<T>(&ops)?;
    round_together::<T>(&ops)?;
    round_alone::<T>(&ops)
}

/// Sends two messages as bytes, the later one first, through an inbox.
pub fn run_time_tier<T: Portable>([first, second]: &[T::Op; 2]) -> Result<(), Failed> {
    let (mut left, mut right) = (start::<T>(Left), start::<T>(Right));
    let mut inbox = Inbox::<T, Flight, 2>::new();
    let early = black_box(&mut left).update(black_box(first.clone()))?;
    let late = black_box(&mut left).update(black_box(second.clone()))?;

    let arrival = black_box(&mut inbox).offer(black_box(&mut right), &through_bytes(&late)?)?;
    ensure(arrival == Arrival::Waiting && black_box(&inbox).missing(black_box(&right)).count() == 1)?;
    black_box(&mut inbox).offer(black_box(&mut right), &through_bytes(&early)?)?;
    ensure(inbox.is_empty())?;
    agree(&left, &right)
}

/// Applies a concurrent pair with one token, compacts, and goes through a snapshot, a save and a backup.
fn pair_and_restart<T: Portable>(ops: &[T::Op; 2]) -> Result<(), Failed> {
    let (mut left, mut centre, mut right) = (start::<T>(Left), start::<T>(Centre), start::<T>(Right));
    let both = through_bytes(&black_box(&mut left).update_all(black_box(ops))?)?;
    let nothing = through_bytes(&black_box(&mut right).skip()?)?;
    let Relation::Concurrent(pair) = both.compare(&nothing)? else { return Err(Failed) };
    black_box(&mut centre).admit_pair(pair)?.apply();
    black_box(&mut left).admit(&nothing)?.apply();
    black_box(&mut left).compact();
    agree(&left, &centre)?;

    let mut buffer: Buffer = [0; _];
    let snapshot = black_box(black_box(&left).snapshot_into(black_box(buffer.as_mut_slice()))?);
    agree(&left, &Replica::from_snapshot(snapshot, DOCUMENT, Identity::first_start(Centre))?)?;
    let save = black_box(black_box(&left).save_into(black_box(buffer.as_mut_slice()))?);
    agree(&left, &Replica::resume(save, DOCUMENT, Latest::vouch())?)?;
    let mut again = start::<T>(Left);
    black_box(&mut again).load_save(save, Latest::vouch())?;
    ensure(black_box(&mut again).load_snapshot(save).is_err())?;
    agree(&left, &again)?;
    agree(&left, &Replica::from_backup(save, DOCUMENT, Identity::first_start(Centre))?)
}

/// A typed round over every member, which leaves one message for `catch_up`.
fn round_together<T: Portable>([first, second]: &[T::Op; 2]) -> Result<(), Failed> {
    let mut replicas = Flight::replicas::<T>();
    black_box(&mut replicas).round(|(left, centre, right)| {
        let (left, one) = left.update(black_box(first.clone()))?;
        let (right, other) = right.update_all(black_box([first.clone(), second.clone()]))?;
        let centre = centre.apply_pair(black_box(&one), black_box(&other), concurrent(&one, &other), prove(), prove());
        converged(&left.apply(&other, prove()), &centre);
        converged(&right.apply(&one, prove()), &centre);
        let _undelivered = centre.skip()?;
        Ok(())
    })?;
    ensure(black_box(&mut replicas).catch_up()? == 2)?;
    black_box(&mut replicas).compact();
    agree(replicas.member(Left), replicas.member(Right))
}

/// One member's typed round receives a frame. Another's is cut short, and catches up from the kept messages.
fn round_alone<T: Portable>([first, _]: &[T::Op; 2]) -> Result<(), Failed> {
    let (mut left, mut centre, mut right) = (start::<T>(Left), start::<T>(Centre), start::<T>(Right));
    let (mut buffer, mut len): (Buffer, _) = ([0; _], 0);
    black_box(&mut left).round(Left, |left| {
        let (left, message) = left.update(black_box(first.clone()))?;
        len = message.encode_into(&mut buffer)?.len();
        Ok(left)
    })?;
    let frame = black_box(buffer.get(..len).ok_or(())?);
    black_box(&mut centre).round(Centre, |centre| Ok(centre.receive::<message!(Left saw {})>(frame, prove())?.0))?;
    agree(&left, &centre)?;

    let silence = black_box(&[][..]);
    let cut =
        black_box(&mut right).round(Right, |right| Ok(right.receive::<message!(Left saw {})>(silence, prove())?.0));
    ensure(cut.is_err() && black_box(&mut right).finish_round().is_some())?;
    black_box(&left).kept().try_for_each(|message| black_box(&mut right).catch_up(message))?;
    black_box(&mut left).confirm(black_box(Right::ID), black_box(right.clock()));
    agree(&left, &right)
}

fn start<T: Crdt>(member: impl Member<Group = Flight>) -> Replica<T, Flight> {
    Replica::new(DOCUMENT, Identity::first_start(member))
}

fn through_bytes<T: Portable>(message: &Message<T, Flight>) -> Result<Message<T, Flight>, Failed> {
    let mut buffer: Buffer = [0; _];
    let frame = black_box(message).encode_into(black_box(buffer.as_mut_slice()))?;
    Ok(black_box(Message::decode(black_box(frame), black_box(DOCUMENT))?))
}

fn agree<T: Crdt>(one: &Replica<T, Flight>, other: &Replica<T, Flight>) -> Result<(), Failed> {
    let (one, other) = black_box((one, other));
    ensure(one.read() == other.read() && one.state().equivalent(other.state()))
}
