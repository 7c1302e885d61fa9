//! Cursors, and offsets in bytes and UTF-16 units.

use causeproof::replica::Replica;
use causeproof::types::*;
use fastrand::Rng;

use crate::peers::Peer;
use crate::subjects::{Roomy, RoomyOp, Tight, TightOp, Trio};

type Member = Replica<Watched<Roomy>, Trio>;

pub(crate) fn tell<P: Peer>(members: &mut [P; 3], author: usize, ops: Vec<<P::Data as causeproof::crdt::Crdt>::Op>) {
    let frame = members[author].write(ops).unwrap();
    [1, 2].into_iter().for_each(|step| members[(author + step) % 3].take(&frame));
}

pub(crate) fn compact<P: Peer>(members: &mut [P; 3]) {
    (0..3).for_each(|author| tell(members, author, vec![]));
    members.iter_mut().for_each(P::tidy);
}

#[test]
fn a_cursor_follows_its_character_through_remote_edits_and_compaction() {
    let (mut members, mut random) = ([0, 1, 2].map(Member::start), Rng::with_seed(1));
    // No character is typed twice. Each stands here with whether it is visible, until it is compacted away.
    let (mut fresh, mut all, mut cursors) = ('一'.., Vec::<(char, bool)>::new(), Vec::new());
    let mut met = [0; 3];
    for step in 0..400 {
        let visible: Vec<usize> = (0..all.len()).filter(|at| all[*at].1).collect();
        let (at, count) = (random.usize(..=visible.len()), random.usize(1..6));
        let op = if random.u8(..5) < 2 && at + count <= visible.len() {
            visible[at..at + count].iter().for_each(|at| all[*at].1 = false);
            TextOp::delete(at, count)
        } else {
            let (text, gap) =
                (String::from_iter(fresh.by_ref().take(count)), visible[..at].last().map_or(0, |at| at + 1));
            all.splice(gap..gap, text.chars().map(|letter| (letter, true)));
            TextOp::insert(at, &text)
        };
        tell(&mut members, random.usize(..3), vec![RoomyOp::Text(op)]);
        if step % 50 == 49 {
            compact(&mut members);
            all.retain(|(_, is_visible)| *is_visible);
            members[1] = Member::reopen(&members[1].bytes());
        }
        let (text, other) = (&members[0].state().text, &members[1].state().text);
        let at = random.usize(..=text.len());
        cursors.push((text.get(at), text.cursor(at).unwrap()));
        assert_eq!(text.cursor(text.len() + 1), None);
        for (letter, cursor) in cursors.iter().skip(step % 7).step_by(7) {
            let found = letter.map_or(Some(all.len()), |letter| all.iter().position(|(other, _)| *other == letter));
            let position = all[..found.unwrap_or(0)].iter().filter(|(_, is_visible)| *is_visible).count();
            match (found.map(|at| all.get(at).is_none_or(|(_, is_visible)| *is_visible)), other.locate(cursor)) {
                (Some(true), Place::At(at)) if at == position => met[0] += 1,
                (Some(false), Place::Deleted(at)) if at == position => met[1] += 1,
                (None, Place::Near(at)) if at <= text.len() => met[2] += 1,
                (state, place) => panic!("{letter:?} is {state:?} at {position}, and not {place:?}"),
            }
        }
    }
    assert!(met.iter().all(|count| *count > 100), "{met:?}");
}

#[test]
fn a_cursor_whose_element_is_gone_stands_beside_a_neighbour() {
    let mut members = [0, 1, 2].map(Replica::<Watched<Tight>, Trio>::start);
    tell(&mut members, 0, vec![TightOp::List(ListOp::InsertAll(0, [1, 2, 3].into()))]);
    let cursor = members[0].state().list.cursor(1).unwrap();
    let mut after = |author, op| {
        tell(&mut members, author, vec![TightOp::List(op)]);
        compact(&mut members);
        tell(&mut members, 2, vec![TightOp::List(ListOp::Delete(0, 0))]);
        members[2].state().list.locate(&cursor)
    };
    assert_eq!(after(1, ListOp::InsertAll(0, [7, 8, 9].into())), Place::At(4));
    assert_eq!(after(1, ListOp::Delete(4, 1)), Place::Near(4));
    assert_eq!(after(1, ListOp::Delete(3, 1)), Place::Near(3));
    assert_eq!(after(1, ListOp::Delete(3, 1)), Place::Near(1));
    assert_eq!(after(1, ListOp::Delete(0, 3)).position(), 0);
}

#[test]
fn a_shared_cursor_stands_in_one_place_whoever_has_compacted() {
    let (mut members, mut random) = ([0, 1, 2].map(Member::start), Rng::with_seed(3));
    let (mut cursors, mut disagreements) = (Vec::new(), 0);
    for _ in 0..60 {
        let len = members[0].state().text.len();
        let at = random.usize(..=len);
        cursors.extend(members[0].state().text.cursor(at));
        let op = if random.bool() { TextOp::delete(at, (len - at).min(4)) } else { TextOp::insert(at, "abcde") };
        tell(&mut members, random.usize(..3), vec![RoomyOp::Text(op)]);
        (0..3).for_each(|author| tell(&mut members, author, vec![]));
        members[1].tidy();
        let [untidy, tidy, _] = members.each_ref().map(|member| &member.state().text);
        for cursor in &cursors {
            // No tombstone is left at the member that has compacted.
            assert_eq!([untidy.locate_shared(cursor), tidy.locate_shared(cursor)], [tidy.locate(cursor); 2]);
            disagreements += usize::from(untidy.locate(cursor).position() != tidy.locate(cursor).position());
        }
    }
    assert!(disagreements > 0, "the histories must have a cursor that `locate` puts in two places");
}

#[test]
fn offsets_in_bytes_and_utf16_are_those_of_a_string() {
    let (mut members, mut random, mut letters) = ([0, 1, 2].map(Member::start), Rng::with_seed(2), Vec::new());
    for step in 0..240 {
        // The longer runs make a tree of three levels.
        let (at, count) = (random.usize(..=letters.len()), if step % 20 == 0 { 1_500 } else { random.usize(1..40) });
        let op = if step % 3 == 2 && at + count <= letters.len() {
            letters.drain(at..at + count);
            TextOp::delete(at, count)
        } else {
            let alphabet = &['a', 'é', 'ぁ', '🌀'][..random.usize(1..5)];
            let text = String::from_iter((0..count).map(|_| random.choice(alphabet).unwrap()));
            letters.splice(at..at, text.chars());
            TextOp::insert(at, &text)
        };
        tell(&mut members, step % 3, vec![RoomyOp::Text(op)]);
        if step % 60 == 59 {
            compact(&mut members);
            members[0] = Member::reopen(&members[0].bytes());
        }
        let (text, len) = (&members[0].state().text, letters.len());
        for at in [0, at, len.min(at + count), random.usize(..=len), len] {
            let start = &letters[..at];
            let (bytes, units) =
                start.iter().fold((0, 0), |sum, one| (sum.0 + one.len_utf8(), sum.1 + one.len_utf16()));
            assert_eq!((text.char_to_byte(at), text.char_to_utf16(at)), (Some(bytes), Some(units)));
            assert_eq!((text.byte_to_char(bytes), text.utf16_to_char(units)), (Some(at), Some(at)));
            let next = |width: fn(char) -> usize| letters.get(at).filter(|one| width(**one) == 1).map(|_| at + 1);
            assert_eq!(
                (text.byte_to_char(bytes + 1), text.utf16_to_char(units + 1)),
                (next(char::len_utf8), next(char::len_utf16))
            );
        }
        assert_eq!((text.char_to_byte(len + 1), text.char_to_utf16(usize::MAX)), (None, None));
    }
    assert!(letters.len() > 10_000 && members[0].state().text == *String::from_iter(letters));
}
