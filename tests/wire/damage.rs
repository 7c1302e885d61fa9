//! Frames that are damaged, or are meant for something else.

use causeproof::clock::{DocumentId, Open, ReplicaId, Tag};
use causeproof::crdt::{Crdt, Invalid, Value};
use causeproof::replica::{Latest, Message, Replica};
use causeproof::types::*;
use causeproof::wire::{DecodeError, EncodeError};

use crate::forge::*;
use crate::samples::{Compact, History, Nested, Roomy, Sample};

/// Calls `check` with every single-bit flip, every truncation and one extension of a frame.
fn each_damaged(frame: &[u8], check: &dyn Fn(&[u8])) {
    let mut copy = frame.to_vec();
    for bit in 0..8 * frame.len() {
        copy[bit / 8] ^= 1 << (bit % 8);
        check(&copy);
        copy[bit / 8] = frame[bit / 8];
    }
    (0..frame.len()).for_each(|len| check(&frame[..len]));
    check(&[frame, &[0]].concat());
}

fn assert_damage_is_refused<T: Sample, G: Known>() {
    let history = History::of::<T, G>();
    let message = |frame: &[u8]| Message::<T, G>::decode(frame, DOCUMENT).map(drop);
    let save = |frame: &[u8]| Replica::<T, G>::resume(frame, DOCUMENT, Latest::vouch()).map(drop);
    let snapshot = |frame: &[u8]| match Replica::<T, G>::from_snapshot(frame, DOCUMENT, G::identity(1)) {
        Err(DecodeError::IdInUse(_)) => Ok(()),
        other => other.map(drop),
    };
    type Open<'a> = &'a dyn Fn(&[u8]) -> Result<(), DecodeError>;
    let kinds: [(&[Vec<u8>], Open<'_>, u32); 3] = [
        (&history.messages, &message, salt::<T, G>()),
        (&history.saves[10..], &save, 0),
        (&history.snapshots[8..], &snapshot, 0),
    ];
    for (frames, open, salt) in kinds {
        for frame in frames {
            assert_eq!(open(frame), Ok(()));
            each_damaged(frame, &|damaged| assert!(open(damaged).is_err(), "{damaged:02x?}"));
            let content = content(frame);
            assert_eq!(open(&seal(&[content, &[0]].concat(), salt)), Err(DecodeError::TrailingBytes));
            (1..content.len())
                .for_each(|len| assert_eq!(open(&seal(&content[..len], salt)), Err(DecodeError::Truncated)));
        }
    }
}

#[test]
fn every_bit_flip_truncation_and_trailing_byte_is_refused() {
    assert_damage_is_refused::<Roomy, Trio>();
    assert_damage_is_refused::<Roomy, Open>();
    assert_damage_is_refused::<Compact, Tight>();
    assert_damage_is_refused::<Nested, Tight>();
}

fn counter() -> (Replica<Counter, Trio>, Vec<u8>) {
    let mut ada = Replica::new(DOCUMENT, Trio::identity(0));
    let frame = ada.update(CounterOp::Add(1)).unwrap().to_bytes().unwrap();
    (ada, frame)
}

#[test]
fn a_message_for_another_type_group_or_document_fails_its_checksum() {
    let (_, frame) = counter();
    assert_eq!(Message::<GrowOnlyCounter, Trio>::decode(&frame, DOCUMENT), Err(DecodeError::Checksum));
    assert_eq!(Message::<Counter, Tight>::decode(&frame, DOCUMENT), Err(DecodeError::Checksum));
    for bit in 0..128 {
        let other = DocumentId::new(DOCUMENT.get() ^ 1 << bit);
        assert_eq!(Message::<Counter, Trio>::decode(&frame, other), Err(DecodeError::Checksum));
    }
}

#[test]
fn a_snapshot_names_the_type_group_or_document_that_it_is_for() {
    let snapshot = counter().0.snapshot().unwrap();
    let other_type = Replica::<GrowOnlyCounter, Trio>::from_snapshot(&snapshot, DOCUMENT, Trio::identity(1));
    assert_eq!(other_type.unwrap_err(), DecodeError::OtherType(Counter::TAG));
    let other_group = Replica::<Counter, Tight>::from_snapshot(&snapshot, DOCUMENT, Tight::identity(1));
    assert!(matches!(other_group, Err(DecodeError::OtherGroup(tag)) if tag.get() == Trio::tag()));
    let error = Replica::<Counter, Trio>::from_snapshot(&snapshot, DocumentId::DEFAULT, Trio::identity(1)).unwrap_err();
    assert_eq!(error, DecodeError::OtherDocument(DOCUMENT));
    assert_eq!(error.to_string(), "the frame is for another document, 000102030405060708090a0b0c0d0e0f");
}

#[test]
fn types_that_differ_in_a_parameter_have_different_tags() {
    let mut tags: Vec<Tag> = vec![
        OrSet::<u8>::TAG,
        OrSet::<u16>::TAG,
        OrSet::<u8, Fixed<Trio, 1>>::TAG,
        OrSet::<u8, Fixed<Trio, 2>>::TAG,
        LwwMap::<u8, u16>::TAG,
        LwwMap::<u16, u8>::TAG,
        List::<char>::TAG,
        Text::TAG,
        <((u8, u8), u8)>::TAG,
        <(u8, (u8, u8))>::TAG,
        <(u8, u8, u8)>::TAG,
        <[u8; 3]>::TAG,
    ];
    tags.sort();
    assert!(tags.is_sorted_by(|a, b| a < b));
}

#[test]
fn another_kind_or_version_of_frame_is_named() {
    let (ada, message) = counter();
    let (snapshot, save) = (ada.snapshot().unwrap(), ada.save().unwrap());
    let resume = |frame: &[u8]| Replica::<Counter, Trio>::resume(frame, DOCUMENT, Latest::vouch()).unwrap_err();
    let decode = |frame: &[u8]| Message::<Counter, Trio>::decode(frame, DOCUMENT).unwrap_err();
    assert_eq!([resume(&snapshot), resume(&message), decode(&save)], [DecodeError::OtherKind; 3]);
    assert_eq!(resume(&seal(&[&[SAVE, 2], &content(&save)[2..]].concat(), 0)), DecodeError::Version(2));
    assert_eq!(decode(&[&[0x90], &message[1..]].concat()), DecodeError::Version(2));
    assert_eq!([resume(&[]), resume(&save[..37]), decode(&[]), decode(&message[..3])], [DecodeError::Truncated; 4]);
    assert_eq!(resume(&save[..38]), DecodeError::Checksum);
}

#[test]
fn an_id_that_has_written_cannot_start_again() {
    let (ada, in_use) = (counter().0, Some(DecodeError::IdInUse(ReplicaId::new(0))));
    let backup = |save: &[u8], id| Replica::<Counter, Trio>::from_backup(save, DOCUMENT, Trio::identity(id));
    assert_eq!(backup(&ada.save().unwrap(), 0).err(), in_use);
    let ben = backup(&ada.save().unwrap(), 1).unwrap();
    assert_eq!((ben.id().get(), ben.read()), (1, 1));
    assert_eq!(backup(&ben.save().unwrap(), 0).err(), in_use);
    assert_eq!(backup(&ben.save().unwrap(), 1).err(), Some(DecodeError::IdInUse(ben.id())));
    assert_eq!(
        Replica::<Counter, Trio>::from_snapshot(&ben.snapshot().unwrap(), DOCUMENT, Trio::identity(0)).err(),
        in_use
    );
}

#[test]
fn a_frame_that_says_more_than_it_needs_to_is_refused() {
    fn decode<T: causeproof::wire::Portable, G: Known>(content: &[u8]) -> Result<(), DecodeError> {
        Message::<T, G>::decode(&seal(content, salt::<T, G>()), DOCUMENT).map(drop)
    }
    let (not_canonical, malformed) = (Err(DecodeError::NotCanonical), Err(DecodeError::Malformed));
    assert_eq!(decode::<Counter, Trio>(&[0x50, 0, 0, 0, 2]), Ok(()));
    assert_eq!(decode::<Counter, Trio>(&[0x50, 0x80, 0, 0, 0, 2]), not_canonical, "a padded count");
    assert_eq!(decode::<Counter, Trio>(&[0x50, 0, 0, 0, 0x82, 0]), not_canonical, "a padded amount");
    assert_eq!(decode::<Counter, Trio>(&[0x60, 0, 0, 0, 1, 2]), malformed, "one effect as several");
    assert_eq!(decode::<Counter, Trio>(&[0x43, 0, 0, 0]), Err(Invalid::UnknownReplica(ReplicaId::new(3)).into()));
    assert_eq!(decode::<Counter, Tight>(&[0x60, 0, 0, 0, 4, 2, 2, 2, 2]), malformed, "more than the group allows");

    assert_eq!(decode::<Counter, Open>(&[0x41, 2, 5, 1, 7, 1]), Ok(()));
    assert_eq!(decode::<Counter, Open>(&[0x4f, 2, 5, 1, 7, 1, 7]), not_canonical, "an author named in full");
    assert_eq!(decode::<Counter, Open>(&[0x42, 2, 5, 1, 7, 1]), malformed, "an author past the stamp");
    assert_eq!(decode::<Counter, Open>(&[0x40, 2, 7, 1, 5, 1]), malformed, "a stamp out of order");
    assert_eq!(decode::<Counter, Open>(&[0x40, 2, 5, 1, 5, 2]), malformed, "a replica twice");
    assert_eq!(decode::<Counter, Open>(&[0x40, 2, 5, 1, 7, 0]), malformed, "a count of zero");

    type Sets = MvRegister<std::collections::BTreeSet<u8>>;
    assert_eq!(decode::<Sets, Trio>(&[0x50, 0, 0, 0, 2, 1, 2]), Ok(()));
    assert_eq!(decode::<Sets, Trio>(&[0x50, 0, 0, 0, 2, 2, 1]), Ok(()), "the order within a value is its own");
    assert_eq!(decode::<Text, Trio>(&[0x50, 0, 0, 0, 1, 1, 0, 0, 0x80, 0xb0, 3]), malformed, "a surrogate");
    assert_eq!(decode::<Text, Trio>(&[0x50, 0, 0, 0, 2, 1, 0, 0, 2, 0xc0, 0x80]), malformed, "bad UTF-8");
}

#[test]
fn a_buffer_that_is_too_small_gives_the_length_needed() {
    let (ada, frame) = counter();
    let message = Message::<Counter, Trio>::decode(&frame, DOCUMENT).unwrap();
    type Write<'a> = &'a dyn Fn(&mut [u8]) -> Result<Vec<u8>, EncodeError>;
    let writers: [(Vec<u8>, Write<'_>); 3] = [
        (frame, &|buffer| message.encode_into(buffer).map(Vec::from)),
        (ada.snapshot().unwrap(), &|buffer| ada.snapshot_into(buffer).map(Vec::from)),
        (ada.save().unwrap(), &|buffer| ada.save_into(buffer).map(Vec::from)),
    ];
    for (frame, write) in writers {
        let needed = frame.len();
        (0..needed).for_each(|len| assert_eq!(write(&mut vec![0; len]), Err(EncodeError::BufferTooSmall { needed })));
        (needed..needed + 2).for_each(|len| assert_eq!(write(&mut vec![0xff; len]).unwrap(), frame));
    }
}

#[test]
fn content_that_ends_too_soon_under_a_right_checksum_is_cut_short() {
    let (_, frame) = counter();
    for len in 1..content(&frame).len() {
        let short = seal(&frame[..len], salt::<Counter, Trio>());
        assert_eq!(Message::<Counter, Trio>::decode(&short, DOCUMENT), Err(DecodeError::Truncated));
    }
}
