//! Rounds that follow a schedule step by step.

use std::pin::pin;
use std::task::{Context, Poll, Waker};

use causeproof::Error;
use causeproof::crdt::UpdateError;
use causeproof::prelude::*;
use causeproof::replica::{Identity, Latest, Message, Refusal, Replica, RoundError};
use causeproof::types::{Counter, CounterOp};
use causeproof::wire::ReceiveError;
use tokio::sync::mpsc::unbounded_channel;

use crate::*;

type Trimmer = Replica<Counter, Flight>;

fn start(member: impl Member<Group = Flight>) -> Trimmer {
    Replica::new(DOCUMENT, Identity::first_start(member))
}

/// Starts a round of `Left`, which then gives up waiting. Returns its frame.
fn up(left: &mut Trimmer) -> Vec<u8> {
    let mut frame = Vec::new();
    let outcome = left.follow(Trim, Left, |left| {
        let (left, up) = left.write(Up, CounterOp::Add(5))?;
        frame = up.to_bytes()?;
        let (left, _) = left.receive(Down, &[], prove())?;
        Ok(left.receive(Mix, &[], prove())?.0)
    });
    assert!(matches!(outcome, Err(Error::Receive(ReceiveError::Missing { .. }))));
    frame
}

#[tokio::test]
async fn spawned_members_end_each_round_with_the_same_read() {
    let [(up_to_centre, mut centres_up), (up_to_right, mut rights_up), (down_to_centre, mut centres_down)] =
        [(); 3].map(|()| unbounded_channel::<Vec<u8>>());
    let [(down_to_left, mut lefts_down), (mix_to_left, mut lefts_mix), (mix_to_right, mut rights_mix)] =
        [(); 3].map(|()| unbounded_channel::<Vec<u8>>());
    macro_rules! member {
        ($member:ident, $round:expr) => {
            tokio::spawn(async move {
                let mut replica = start($member);
                for _ in 0..100 {
                    replica.follow_async(Trim, $member, $round).await.unwrap();
                }
                replica.read()
            })
        };
    }
    let left = member!(Left, async |left| {
        let (left, up) = left.write(Up, CounterOp::Add(5))?;
        [&up_to_centre, &up_to_right].iter().for_each(|link| link.send(up.to_bytes().unwrap()).unwrap());
        let (left, down) = left.receive(Down, &lefts_down.recv().await.unwrap(), prove())?;
        let _witness = concurrent(&up, &down);
        Ok(left.receive(Mix, &lefts_mix.recv().await.unwrap(), prove())?.0)
    });
    let right = member!(Right, async |right| {
        let (right, down) = right.write_all(Down, [CounterOp::Add(-1), CounterOp::Add(-1)])?;
        [&down_to_centre, &down_to_left].iter().for_each(|link| link.send(down.to_bytes().unwrap()).unwrap());
        let (right, _) = right.receive(Up, &rights_up.recv().await.unwrap(), prove())?;
        Ok(right.receive(Mix, &rights_mix.recv().await.unwrap(), prove())?.0)
    });
    let centre = member!(Centre, async |centre| {
        let (centre, _) = centre.receive(Down, &centres_down.recv().await.unwrap(), prove())?;
        let (centre, _) = centre.receive(Up, &centres_up.recv().await.unwrap(), prove())?;
        let (centre, mix) = centre.skip(Mix)?;
        [&mix_to_left, &mix_to_right].iter().for_each(|link| link.send(mix.to_bytes().unwrap()).unwrap());
        Ok(centre)
    });
    assert_eq!([left.await.unwrap(), centre.await.unwrap(), right.await.unwrap()], [300; 3]);
}

#[test]
fn a_member_of_another_schedule_is_refused_at_its_first_frame() {
    let (frame, mut centre) = (up(&mut start(Left)), start(Centre));
    let refusal = Refusal::OtherSchedule(causeproof::clock::MessageId::new(Left::ID, 1));
    let outcome = centre.follow(Watch, Centre, |centre| {
        let (centre, _) = centre.receive(Ask, &frame, prove())?;
        Ok(centre.skip(Answer)?.0.receive(Close, &[], prove())?.0)
    });
    assert_eq!(outcome, Err(Error::Receive(ReceiveError::Refused(refusal))));
    assert_eq!((centre.catch_up(&Message::decode(&frame, DOCUMENT).unwrap()), centre.read()), (Err(refusal), 0));
}

#[test]
fn a_frame_is_frozen_and_is_the_same_when_it_is_passed_on_or_kept_over_a_restart() {
    let mut left = start(Left);
    let frame = up(&mut left);
    assert_eq!(frame.iter().map(|byte| format!("{byte:02x}")).collect::<String>(), "9f00ca0b33150000000aa49ab125");
    let message = Message::<Counter, Flight>::decode(&frame, DOCUMENT).unwrap();
    let through_json: Message<Counter, Flight> =
        serde_json::from_value(serde_json::to_value(&message).unwrap()).unwrap();
    let left = Trimmer::resume(&left.save().unwrap(), DOCUMENT, Latest::vouch()).unwrap();
    assert!([&message, &through_json, left.kept().next().unwrap()].iter().all(|one| one.to_bytes().unwrap() == frame));
}

#[test]
fn a_round_that_is_cancelled_or_forgotten_is_finished_like_one_cut_short() {
    for is_forgotten in [false, true] {
        let (mut left, mut centre, mut right) = (start(Left), start(Centre), start(Right));
        let frame = up(&mut left);
        let mut round = Box::pin(centre.follow_async(Trim, Centre, async |centre| {
            let (centre, _) = centre.receive(Up, &frame, prove())?;
            let (centre, _) = centre.receive(Down, std::future::pending().await, prove())?;
            Ok(centre.skip(Mix)?.0)
        }));
        assert!(pin!(&mut round).poll(&mut Context::from_waker(Waker::noop())).is_pending());
        if is_forgotten {
            std::mem::forget(round)
        } else {
            drop(round)
        }

        let again = centre.follow(Trim, Centre, |centre| {
            Ok(centre.receive(Up, &frame, prove())?.0.receive(Down, &[], prove())?.0.skip(Mix)?.0)
        });
        assert!(matches!(again, Err(Error::Round(RoundError::Behind { .. }))));
        let _ = right.follow(Trim, Right, |right| {
            Ok(right.write(Down, CounterOp::Add(-2))?.0.receive(Up, &[], prove())?.0.receive(Mix, &[], prove())?.0)
        });
        let mut all = [left, centre, right];
        all.iter_mut().for_each(|replica| assert!(replica.finish_round().is_some()));
        for message in [0, 2, 1].map(|at| all[at].kept().next().unwrap().clone()) {
            all.iter_mut().for_each(|replica| _ = replica.catch_up(&message));
        }
        assert!(all.iter_mut().all(|replica| replica.finish_round().is_none() && replica.read() == 3));
    }
}

#[test]
fn an_async_round_gives_back_its_closures_own_error() {
    let mut left = start(Left);
    let round = left.try_follow_async(Trim, Left, async |left| {
        assert!(format!("{left:?}").starts_with("Follower(Replica {"));
        let (left, _) = left.write(Up, CounterOp::Add(5)).map_err(Error::from)?;
        let (left, _) = left.receive(Down, &[], prove()).map_err(|_| "no frame came")?;
        Ok::<_, Box<dyn std::error::Error>>(left.receive(Mix, &[], prove()).map_err(Error::from)?.0)
    });
    let outcome = pin!(round).poll(&mut Context::from_waker(Waker::noop())).map_err(|error| error.to_string());
    assert_eq!((outcome, left.read()), (Poll::Ready(Err("no frame came".into())), 5));
}

#[test]
fn the_least_kept_that_compiles_is_enough_and_a_listener_must_be_confirmed() {
    group!(Link { Sensor, Display }, kept = 1, operations = 1);
    schedule!(Report for Link { Sensor writes Pulses; });
    let mut sensor = Replica::<Counter, Link>::new(DOCUMENT, Identity::first_start(Sensor));
    let round = |sensor: &mut Replica<_, _>| {
        sensor.follow(Report, Sensor, |sensor| Ok(sensor.write(Pulses, CounterOp::Add(1))?.0))
    };
    for _ in 0..3 {
        round(&mut sensor).unwrap();
        sensor.confirm(Display::ID, &sensor.clock().clone());
    }
    round(&mut sensor).unwrap();
    let refusal = round(&mut sensor).unwrap_err();
    assert_eq!(refusal, Error::Update(UpdateError::KeptFull { awaiting: Display::ID }));
    assert!(refusal.to_string().starts_with("replica 1 is not known to have"));
}
