//! A fixed list checks a message in one pass and with no copy, and must reach the verdict of the plain way.

use causeproof::crdt::{Invalid, UpdateError};
use causeproof::group;
use causeproof::replica::{Identity, Message, Refusal, Replica};
use causeproof::types::{Fixed, List, ListOp};
use serde::Serialize;

use crate::DOCUMENT;

group!(Pair { Ada, Ben });
group!(Solo { Cy });

const QUOTA: usize = 4;
type Route = List<u8, Fixed<Pair, QUOTA>>;

/// The effects of a list, as `src/manual/wire.md` numbers them. An id is a time and a replica.
#[derive(Serialize)]
enum Edit {
    _Next,
    One(u64, (u64, u64), u8),
    _Run,
    _DeleteOne,
    DeleteSpan((u64, u64), u64),
    DeleteSpans(Vec<((u64, u64), u64)>),
}

fn ada() -> Replica<Route, Pair> {
    Replica::new(DOCUMENT, Identity::first_start(Ada))
}

fn ben() -> Replica<Route, Pair> {
    Replica::new(DOCUMENT, Identity::first_start(Ben))
}

fn piece(elements: &[u8]) -> heapless::Vec<u8, QUOTA> {
    elements.iter().copied().collect()
}

/// Keeps the first `kept` bytes of a frame, puts `rest` after them, and mends the checksum, which keeps its salt.
fn forge(frame: &[u8], kept: usize, rest: impl Serialize) -> Vec<u8> {
    let crc = crc::Crc::<u32>::new(&crc::CRC_32_ISCSI);
    let (content, checksum) = frame.split_last_chunk().unwrap();
    let salt = crc.checksum(content) ^ u32::from_le_bytes(*checksum);
    let mut forged = postcard::to_extend(&rest, content[..kept].to_vec()).unwrap();
    forged.extend((crc.checksum(&forged) ^ salt).to_le_bytes());
    forged
}

/// What Ada makes of Ben's first message, if he claims to have written it after `seen` of hers.
fn verdict(ada: &mut Replica<Route, Pair>, seen: u64, edits: &[Edit]) -> Result<(), Refusal> {
    let mut buffer = [0; 32];
    let honest = ben().skip().unwrap().encode_into(&mut buffer).unwrap();
    // The first byte says that Ben is the author, of one effect or of several.
    let frame = match edits {
        [edit] => forge(honest, 0, (0x51_u8, [seen, 0], edit)),
        _ => forge(honest, 0, (0x61_u8, [seen, 0], edits)),
    };
    ada.admit(&Message::decode(&frame, DOCUMENT).unwrap()).map(drop)
}

/// Ada, with her elements of times 1 and 2.
fn ada_with_two() -> Replica<Route, Pair> {
    let mut ada = ada();
    let _ = ada.update(ListOp::InsertAll(0, piece(&[1, 2]))).unwrap();
    ada
}

#[test]
fn no_span_of_a_deletion_is_empty() {
    let mut ada = ada_with_two();
    let mut delete =
        |first, second| verdict(&mut ada, 1, &[Edit::DeleteSpans(vec![((1, 0), first), ((2, 0), second)])]);
    assert_eq!(delete(1, 1), Ok(()));
    assert_eq!(delete(1, 0), Err(Invalid::Inconsistent.into()));
    assert_eq!(delete(0, 0), Err(Invalid::Inconsistent.into()));
}

#[test]
fn a_message_deletes_its_own_new_element_only_under_its_own_author() {
    let mut ada = ada_with_two();
    let mut delete = |author| verdict(&mut ada, 1, &[Edit::One(3, (2, 0), 9), Edit::DeleteSpan((3, author), 1)]);
    assert_eq!(delete(1), Ok(()));
    assert_eq!(delete(0), Err(Invalid::MissingElement.into()));
}

#[test]
fn the_insertions_of_one_message_have_consecutive_times() {
    let mut ada = ada_with_two();
    let mut insert = |second| verdict(&mut ada, 0, &[Edit::One(1, (0, 0), 8), Edit::One(second, (0, 0), 9)]);
    assert_eq!(insert(2), Ok(()));
    assert_eq!(insert(3), Err(Invalid::Time.into()));
}

#[test]
fn a_deletion_names_no_element_whose_deletion_is_stable() {
    let mut ada = ada_with_two();
    let _ = ada.update(ListOp::Delete(0, 2)).unwrap();
    let again = [Edit::DeleteSpan((1, 0), 2)];
    assert_eq!(verdict(&mut ada, 1, &again), Ok(()));
    assert_eq!(verdict(&mut ada, 2, &again), Err(Invalid::MissingElement.into()));
}

#[test]
fn a_message_inserts_up_to_the_greatest_time_and_no_further() {
    const SNAPSHOT_HEADER: usize = 34;
    // Ada has written one message. The list is empty, and her latest time is two short of the greatest.
    let list = (vec![[0, (1_u64 << 60) - 2]], [0_u8; 3]);
    let snapshot = forge(&ada().snapshot().unwrap(), SNAPSHOT_HEADER, ([1_u8, 0], [[1_u8, 0], [0, 0]], list));
    let mut ben = Replica::<Route, Pair>::from_snapshot(&snapshot, DOCUMENT, Identity::first_start(Ben)).unwrap();
    assert_eq!(ben.update_all(vec![ListOp::Insert(0, 9); 3]), Err(UpdateError::Overflow));
    assert!(ben.update_all(vec![ListOp::Insert(0, 9); 2]).is_ok());
}

/// Ada, with the elements of times 6, 5, 4, 1, 2 and 3. They make four runs, which is the most for one deletion.
fn ada_with_four_runs() -> Replica<Route, Pair> {
    let mut ada = ada();
    let bens = ben().update_all([ListOp::InsertAll(0, piece(&[1, 2, 3])), ListOp::Insert(0, 4)]).unwrap();
    ada.admit(&bens).unwrap().apply();
    let _ = ada.update_all([ListOp::Insert(0, 5), ListOp::Insert(0, 6)]).unwrap();
    ada
}

#[test]
fn a_deletion_is_too_scattered_by_what_the_earlier_operations_of_its_message_leave() {
    let mut ada = ada_with_four_runs();
    let too_scattered = Err(UpdateError::TooScattered { limit: QUOTA });
    assert_eq!(ada.update_all([ListOp::Delete(4, 1), ListOp::Delete(0, 5)]), too_scattered);
    assert_eq!(ada.update_all([ListOp::Insert(6, 7), ListOp::Delete(0, 7)]), too_scattered);
    assert!(ada.update_all([ListOp::Insert(6, 7), ListOp::Delete(1, 6)]).is_ok());
    assert!(ada.state().iter().eq(&[6]));
}

#[test]
fn a_long_deletion_fares_in_one_message_with_an_edit_as_it_does_after_that_edit() {
    let insertions = (0..=6).map(|at| ListOp::InsertAll(at, piece(&[7, 8])));
    let deletions = (0..6).map(|at| ListOp::Delete(at, 1));
    for edit in insertions.chain(deletions) {
        for (start, count) in [(0, 5), (1, 5), (2, 5), (3, 5), (0, 6), (1, 6), (2, 6), (0, 7), (1, 7), (0, 8)] {
            let deletion = ListOp::Delete(start, count);
            let mut stepwise = ada_with_four_runs();
            let _ = stepwise.update(edit.clone()).unwrap();
            let expected = stepwise.update(deletion.clone()).err();
            let ops = [edit.clone(), deletion];
            assert_eq!(ada_with_four_runs().update_all(&ops).err(), expected, "{ops:?}");
        }
    }
}

#[test]
fn a_sole_member_reuses_the_space_of_a_deletion_in_the_same_message() {
    let mut cy = Replica::<List<u8, Fixed<Solo, 1>>, Solo>::new(DOCUMENT, Identity::first_start(Cy));
    let _ = cy.update_all([ListOp::Insert(0, 1), ListOp::Delete(0, 1), ListOp::Insert(0, 2)]).unwrap();
    assert!(cy.state().iter().eq(&[2]));
}
