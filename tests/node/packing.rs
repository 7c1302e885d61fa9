//! A save in format 2 packs its log, and gives back the same frames and operations.

use causeproof::node::Node;
use causeproof::types::{Text, TextOp};

use crate::support::*;

/// Typing with backspaces, jumps, pastes and characters of every width.
fn typing(count: usize) -> Vec<TextOp> {
    let (mut dice, mut len, mut cursor) = (Dice(1), 0, 0);
    let keystroke = |_| {
        if dice.percent(3) {
            cursor = dice.below(len + 1);
        }
        if cursor > 0 && dice.percent(4) {
            (len, cursor) = (len - 1, cursor - 1);
            return TextOp::delete(cursor, 1);
        }
        let text = if dice.percent(2) {
            ["é", "€", "🦀", "a paste"][dice.below(4)]
        } else {
            &"etaoin "[dice.below(7)..][..1]
        };
        let (at, added) = (cursor, text.chars().count());
        (len, cursor) = (len + added, cursor + added);
        TextOp::insert(at, text)
    };
    (0..count).map(keystroke).collect()
}

#[test]
fn typing_is_saved_in_a_third_of_its_frames_and_a_silent_member_gets_just_those() {
    let [mut author, mut silent] = founders_in::<Text, 2>(true);
    let frames: Vec<_> = typing(3_000).into_iter().map(|op| author.update(op).unwrap()).collect();
    let save = author.save().unwrap();
    assert!(save.len() < author.log_bytes() / 3, "{} of {}", save.len(), author.log_bytes());
    let mut resumed: Node<Text> = restarted(&save);
    assert_eq!((resumed.save().unwrap(), resumed.log_bytes()), (save, author.log_bytes()));
    sync(&mut silent, &mut resumed);
    assert_eq!(silent.state(), author.state());
    // A frame that differed in any byte from the one in the log would be a fork.
    assert!(frames.iter().all(|frame| silent.receive(frame).unwrap().duplicates == 1));
}

#[test]
fn operations_are_handed_back_after_a_restart_whether_or_not_the_log_has_their_frames() {
    let [mut server, mut away] = founders_in::<Text, 2>(true);
    let ops = typing(200);
    ops.iter().for_each(|op| drop(away.update(op.clone()).unwrap()));
    away.trim_log(away.log_bytes() / 2);
    reload(&mut away);
    server.retire(id(1)).unwrap();
    sync(&mut away, &mut server);
    assert_eq!(away.handed_back().unwrap().concat(), ops);
}
