//! Lists and texts: edits at the edges of runs, and states that are read from outside.

use causeproof::clock::ReplicaId;
use causeproof::crdt::{Crdt, Invalid, UpdateError};
use causeproof::replica::{Identity, Message, Refusal, Replica};
use causeproof::types::{Fixed, List, ListOp, Text, TextOp};
use serde::Serialize;

use crate::{DOCUMENT, hear, identity, replica};

/// Ada and Ben, who both hold a text that Ada has written.
fn sharing(text: &str) -> (Replica<Text>, Replica<Text>) {
    let (mut ada, mut ben) = (replica(0), replica(1));
    hear(&mut ben, &ada.update(TextOp::insert(0, text)).unwrap());
    (ada, ben)
}

/// A snapshot of `source`, with this in place of its state, and a right checksum.
fn snapshot_with(source: &Replica<Text>, state: impl Serialize) -> Vec<u8> {
    let mut bytes = source.snapshot().unwrap();
    let old_state = postcard::to_extend(source.state(), Vec::new()).unwrap();
    bytes.truncate(bytes.len() - old_state.len() - size_of::<u32>());
    let mut bytes = postcard::to_extend(&state, bytes).unwrap();
    bytes.extend(crc::Crc::<u32>::new(&crc::CRC_32_ISCSI).checksum(&bytes).to_le_bytes());
    bytes
}

/// The stored form of the text "a" that Ada wrote at `time`, if her latest time is `latest`.
fn one_letter(time: u64, latest: u64) -> impl Serialize {
    let deletions: Vec<[u64; 2]> = Vec::new();
    let (head, step) = (8, 2 * time);
    (vec![[0, latest]], deletions, vec![head, step], "a")
}

#[test]
fn a_keystroke_goes_after_a_concurrent_insertion_with_a_greater_id() {
    // Ada's "b" has the same time as Ben's "X". His deletion of that leaves his last edit beside her "a".
    for (inserted, merged) in [("X", "ab"), ("XY", "aYb")] {
        let (mut ada, mut ben) = sharing("a");
        let keystroke = ada.update(TextOp::insert(1, "b")).unwrap();
        hear(&mut ada, &ben.update(TextOp::insert(1, inserted)).unwrap());
        hear(&mut ada, &ben.update(TextOp::delete(1, 1)).unwrap());
        hear(&mut ben, &keystroke);
        assert_eq!(ben.state(), merged);
        assert_eq!(ben.state(), ada.state(), "the tombstone stands in the same place");
    }
}

#[test]
fn a_deletion_goes_on_past_a_concurrent_insertion_in_its_range() {
    let (mut ada, mut ben) = sharing("abcde");
    let _insertion = ben.update(TextOp::insert(2, "X")).unwrap();
    hear(&mut ben, &ada.update(TextOp::delete(1, 3)).unwrap());
    assert_eq!(ben.state(), "aXe");
}

#[test]
fn fixed_lists_are_equal_after_concurrent_deletions_of_one_element() {
    causeproof::group!(Pair { Ada, Ben });
    let mut ada = Replica::<List<u8, Fixed<Pair, 1>>, Pair>::new(DOCUMENT, Identity::first_start(Ada));
    let mut ben = Replica::new(DOCUMENT, Identity::first_start(Ben));
    ben.admit(&ada.update(ListOp::Insert(0, 7)).unwrap()).unwrap().apply();

    let by_ada = ada.update(ListOp::Delete(0, 1)).unwrap();
    let by_ben = ben.update(ListOp::Delete(0, 1)).unwrap();
    ada.admit(&by_ben).unwrap().apply();
    ben.admit(&by_ada).unwrap().apply();
    assert_eq!(ada.state(), ben.state());
}

#[test]
fn a_batch_is_refused_if_its_deletion_puts_a_later_position_past_the_end() {
    let (mut ada, _) = sharing("abc");
    let refused = ada.update_all([TextOp::delete(0, 2), TextOp::insert(2, "x")]);
    assert_eq!(refused.err(), Some(UpdateError::OutOfBounds { position: 2, len: 1 }));
    assert_eq!(ada.state(), "abc");
}

#[test]
fn the_end_of_a_text_counts_two_utf16_units_for_each_character_of_four_bytes() {
    let (ada, _) = sharing("𝄞 or 𝄢");
    assert_eq!(ada.state().char_to_utf16(6), Some(8));
    assert_eq!(ada.state().utf16_to_char(8), Some(6));
}

#[test]
fn a_repeated_deletion_of_one_character_is_not_joined_into_a_span() {
    let (mut ada, _) = sharing("ab");
    let messages = [0, 0].map(|position| ada.update(TextOp::delete(position, 1)).unwrap());
    let [of_a, of_b] = messages.each_ref().map(|message| &message.effects()[0]);
    let join = |effects| Text::join_run(ReplicaId::new(0), 2, effects, [Some(0); 2].into_iter());
    assert!(join([of_a, of_b]).is_some());
    assert_eq!(join([of_a, of_a]), None);
}

#[test]
fn a_keystroke_is_admitted_at_the_greatest_time_and_not_after_it() {
    const GREATEST: u64 = 1 << 60;
    let keystroke_at = |time: u64| {
        let (mut ada, _) = sharing("a");
        let snapshot = snapshot_with(&ada, one_letter(time - 1, time - 1));
        let mut cy = Replica::<Text>::from_snapshot(&snapshot, DOCUMENT, identity(2)).unwrap();
        let honest = serde_json::to_string(&ada.update(TextOp::insert(1, "b")).unwrap()).unwrap();
        let forged = honest.replace(r#""time":2"#, &format!(r#""time":{time}"#));
        cy.admit(&serde_json::from_str::<Message<Text>>(&forged).unwrap()).err()
    };
    assert_eq!(keystroke_at(GREATEST), None);
    assert_eq!(keystroke_at(GREATEST + 1), Some(Refusal::Invalid(Invalid::Time)));
}

#[test]
fn an_invalid_snapshot_leaves_none_of_its_text_in_the_replica() {
    let (ada, _) = sharing("a");
    let mut cy = replica::<Text>(2);
    assert_eq!(cy.load_snapshot(&snapshot_with(&ada, one_letter(2, 1))), Err(Invalid::Time.into()));
    assert_eq!(cy.state(), &Text::initial());
}

#[test]
fn the_error_for_json_that_is_no_text_names_the_part_that_was_expected() {
    let error = |json| serde_json::from_str::<Text>(json).unwrap_err().to_string();
    assert!(error("0").contains("expected the outline and the content of a list"));
    assert!(error(r#"[0, "a"]"#).contains("expected the outline of a list"));
}
