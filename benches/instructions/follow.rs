//! One member's round of a schedule, against the same frames decoded, admitted, written and kept by untyped calls.

use std::hint::black_box;
use std::sync::mpsc::channel;
use std::thread;

use causeproof::Error;
use causeproof::clock::DocumentId;
use causeproof::prelude::*;
use causeproof::replica::{Identity, Message, Replica};
use causeproof::types::{Counter, CounterOp};

use crate::measured;
use crate::quickstart::{Centre, Flight, Left, Right};

const ROUNDS: usize = 1_000;

schedule! {
    Trim for Flight {
        Left writes Up;
        Right writes Down;
        Centre writes Mix after Up, Down;
    }
}

type Trimmer = Replica<Counter, Flight>;

pub(crate) fn run() {
    let (inputs, mut buffer) = (inputs(), [0; 64]);
    let (mut typed, mut untyped, mut kept) = (start(Centre), start(Centre), Vec::new());
    measured(&mut || inputs.iter().for_each(|frames| _ = black_box(centre(&mut typed, frames, &mut buffer).unwrap())));
    println!("typed\tOne member's `follow`\t{ROUNDS}");
    measured(&mut || {
        inputs
            .iter()
            .for_each(|frames| _ = black_box(centre_untyped(&mut untyped, &mut kept, frames, &mut buffer).unwrap()));
    });
    println!("untyped\tOne member's `follow`\t{ROUNDS}");
    assert_eq!([typed.read(), untyped.read()], [4 * ROUNDS as i128; 2]);
}

fn start(member: impl Member<Group = Flight>) -> Trimmer {
    Replica::new(DocumentId::DEFAULT, Identity::first_start(member))
}

/// Returns the length of its frame.
#[inline(never)]
fn centre(replica: &mut Trimmer, [up, down]: &[Vec<u8>; 2], buffer: &mut [u8]) -> Result<usize, Error> {
    let mut len = 0;
    replica.follow(Trim, Centre, |centre| {
        let (centre, _) = centre.receive(Up, up, prove())?;
        let (centre, _) = centre.receive(Down, down, prove())?;
        let (centre, mix) = centre.write(Mix, CounterOp::Add(1))?;
        len = mix.encode_into(buffer)?.len();
        Ok(centre)
    })?;
    Ok(len)
}

/// It does not check that the frames are those of the schedule.
#[inline(never)]
fn centre_untyped(
    replica: &mut Trimmer,
    kept: &mut Vec<Message<Counter, Flight>>,
    frames: &[Vec<u8>; 2],
    buffer: &mut [u8],
) -> Result<usize, Error> {
    let mut shown = u64::MAX;
    for frame in frames {
        let message = Message::decode(frame, replica.document())?;
        replica.admit(&message)?.apply();
        shown = shown.min(message.past().get(replica.id()));
    }
    kept.retain(|message| message.id().number() > shown);
    let mix = replica.update(CounterOp::Add(1))?;
    kept.push(mix.clone());
    Ok(mix.encode_into(buffer)?.len())
}

/// The frames of `Up` and `Down` in each round, from three members that really follow the schedule.
fn inputs() -> Vec<[Vec<u8>; 2]> {
    macro_rules! side {
        ($member:ident, $own:ident, $amount:literal, $other:ident) => {{
            let ((sends, sent), (give, given)) = (channel(), channel::<[Vec<u8>; 2]>());
            let side = thread::spawn(move || {
                let mut replica = start($member);
                for _ in 0..ROUNDS {
                    let round = replica.follow(Trim, $member, |side| {
                        let (side, own) = side.write($own, CounterOp::Add($amount))?;
                        sends.send(own.to_bytes()?).unwrap();
                        let [other, mix] = given.recv().unwrap();
                        let (side, _) = side.receive($other, &other, prove())?;
                        Ok(side.receive(Mix, &mix, prove())?.0)
                    });
                    round.unwrap();
                }
            });
            (side, sent, give)
        }};
    }
    let ((left, ups, to_left), (right, downs, to_right)) = (side!(Left, Up, 5, Down), side!(Right, Down, -2, Up));
    let (mut replica, mut buffer) = (start(Centre), [0; 64]);
    let round = |(up, down): (Vec<u8>, Vec<u8>)| {
        let frames = [up, down];
        let len = centre(&mut replica, &frames, &mut buffer).unwrap();
        to_left.send([frames[1].clone(), buffer[..len].into()]).unwrap();
        to_right.send([frames[0].clone(), buffer[..len].into()]).unwrap();
        frames
    };
    let inputs = ups.iter().zip(downs).map(round).collect();
    [left, right].into_iter().for_each(|side| side.join().unwrap());
    inputs
}
