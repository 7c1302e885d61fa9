//! Links on streams that break, and to peers that do not keep to the protocol.

use std::io::ErrorKind;
use std::pin::pin;
use std::task::Poll;

use causeproof::node::direct::Event;
use tokio::io::{AsyncReadExt, AsyncWriteExt, split};

use super::*;

const HEARTBEAT: u8 = 2;
const START: u8 = 3;
const STEP: u8 = 4;
const DECLINE: u8 = 8;
const REJECT: u8 = 9;
const TOO_LARGE: u8 = 10;

/// The greeting of member 1 of a `Text` in an open group, with a timeout of a day. These bytes are frozen.
const HELLO: &str = "0132000000ae9f45fc010015697bf419f8fef9ac08811fe14bacca4f0f4bbd1dbce003de9c335104df734a000000000000000105265c00b8f9b3fe";

fn bytes(hex: &str) -> Vec<u8> {
    (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect()
}

fn with_checksum(content: &[u8]) -> Vec<u8> {
    [content, &crc::Crc::<u32>::new(&crc::CRC_32_ISCSI).checksum(content).to_le_bytes()].concat()
}

fn header(kind: u8, len: usize) -> Vec<u8> {
    with_checksum(&[&[kind][..], &(len as u32).to_le_bytes()].concat())
}

fn frame(kind: u8, payload: &[u8]) -> Vec<u8> {
    [&header(kind, payload.len()), payload].concat()
}

/// How a link ends with a peer that sends these bytes, and then closes its side. Also returns what that peer was sent.
async fn hear(endpoint: &Endpoint<Text>, said: &[u8]) -> (Ended, Vec<u8>) {
    let (near, mut far) = duplex(1 << 16);
    far.write_all(said).await.unwrap();
    far.shutdown().await.unwrap();
    let ended = endpoint.link(near).await;
    let mut sent = Vec::new();
    far.read_to_end(&mut sent).await.unwrap();
    (ended, sent)
}

#[derive(Clone, Copy)]
pub(super) enum Fault {
    Cut,
    Flip,
}

/// A pipe with a fault at one byte of those that go from its first end to its second.
pub(super) fn faulty_pipe(fault: Fault, at: usize) -> (DuplexStream, DuplexStream) {
    let ((first, left), (right, second)) = (pipe(), pipe());
    let ((mut from_left, mut to_left), (mut from_right, mut to_right)) = (split(left), split(right));
    let forth = async move {
        tokio::io::copy(&mut (&mut from_left).take(at as u64), &mut to_right).await?;
        if let Fault::Flip = fault {
            to_right.write_u8(from_left.read_u8().await? ^ 0x10).await?;
            tokio::io::copy(&mut from_left, &mut to_right).await?;
        }
        std::io::Result::Ok(())
    };
    tokio::spawn(async move {
        tokio::select! {
            _ = forth => {}
            _ = tokio::io::copy(&mut from_right, &mut to_left) => {}
        }
    });
    (first, second)
}

#[test]
fn the_greeting_is_frozen() {
    run(async {
        let (_directory, [_, ben]) = founders(options());
        let (ended, sent) = hear(&ben, &[]).await;
        assert_matches!(ended, Err(DirectError::Closed));
        assert_eq!(sent.iter().map(|byte| format!("{byte:02x}")).collect::<String>(), HELLO);
    });
}

#[test]
fn a_cut_or_a_flipped_bit_at_any_byte_ends_the_link_and_the_next_goes_on() {
    for fault in [Fault::Cut, Fault::Flip] {
        run(async {
            let (_directory, [ada, ben]) = founders(options());
            write(&ada, "a").await;
            write(&ben, "b").await;
            let mut at = 0;
            loop {
                let (near, far) = faulty_pipe(fault, at);
                match (tokio::join!(ada.sync(near), ben.link(far)), fault) {
                    // The fault came after the last byte.
                    ((_, Ok(())), _) => break,
                    ((_, ended), Fault::Cut) => assert_matches!(ended, Err(DirectError::Closed)),
                    ((_, ended), Fault::Flip) => assert_matches!(
                        ended,
                        Err(DirectError::Damaged | DirectError::NotALink | DirectError::Node(NodeError::Decode(_)))
                    ),
                }
                assert!(["b", "ab", "ba"].contains(&&*text(&ben).await));
                at += 1;
            }
            assert!(at > 250, "only {at} bytes were tried");
            assert_eq!(text(&ada).await.len(), 2);
            assert_eq!(text(&ada).await, text(&ben).await);
        });
    }
}

#[test]
fn a_link_that_is_dropped_at_any_await_loses_nothing_and_gives_its_place_back() {
    run(async {
        let mut options = options();
        options.max_links = 1;
        let (_directory, [ada, ben]) = founders(options);
        for polls in 1.. {
            write(&ada, "a").await;
            let mut sync = pin!(visit(&ada, &ben));
            let mut left = polls;
            let outcome = std::future::poll_fn(|context| {
                left -= 1;
                match sync.as_mut().poll(context) {
                    Poll::Pending if left == 0 => Poll::Ready(None),
                    polled => polled.map(Some),
                }
            });
            if let Some(ended) = outcome.await {
                assert_matches!(ended, (Ok(()), Ok(())));
                assert!(polls > 3);
                assert_eq!(text(&ben).await, "a".repeat(polls));
                break;
            }
        }
    });
}

#[test]
fn a_silent_peer_is_given_up_before_its_greeting_within_a_frame_and_between_frames() {
    run(async {
        let mut options = options();
        options.timeout = Duration::from_millis(20);
        let (_directory, [ada, _]) = founders(options);
        let said = [bytes(HELLO), header(STEP, 100)].concat();
        for len in [0, 20, HELLO.len() / 2, said.len()] {
            // The peer does not read either.
            let (near, mut far) = duplex(said.len());
            far.write_all(&said[..len]).await.unwrap();
            assert_matches!(ada.link(near).await, Err(DirectError::TimedOut));
        }

        let (near, mut far) = pipe();
        let only_heartbeats = async { while far.write_all(&frame(HEARTBEAT, &[])).await.is_ok() {} };
        assert_matches!(tokio::join!(ada.link(near), only_heartbeats).0, Err(DirectError::TimedOut));
    });
}

#[test]
fn each_bad_frame_has_its_error_and_changes_nothing() {
    run(async {
        let (_directory, [ada, _, cy]) = founders(options());
        write(&ada, "secret").await;
        let after_hello = |frame: Vec<u8>| [bytes(HELLO), frame].concat();
        let not_from_ben = cy.read(Node::summary).await.unwrap();
        let cases = [
            (b"GET / HTTP/1.1\r\n\r\n".to_vec(), "NotALink"),
            (header(START, 1 << 20), "NotALink"),
            (frame(1, &with_checksum(&[1, 0])), "NotALink"),
            (frame(1, &with_checksum(&[2, 0])), "OtherProtocol(2)"),
            (after_hello(header(STEP, u32::MAX as usize)), "TooLarge { len: 4294967295, limit: 67108864 }"),
            (after_hello(header(STEP, 64 << 20)), "Closed"),
            (after_hello(header(DECLINE, 1025)), "TooLarge { len: 1025, limit: 1024 }"),
            (after_hello(frame(99, &[])), "Unexpected"),
            (after_hello(bytes(HELLO)), "Unexpected"),
            (after_hello(frame(STEP, &[])), "Node(Decode(Truncated))"),
            (after_hello(frame(START, &not_from_ben)), "Unexpected"),
            (after_hello(frame(DECLINE, b"no\n\x1b[2J")), "Declined(\"no  [2J\")"),
            (after_hello(frame(REJECT, b"no\n")), "Rejected(\"no \")"),
            (after_hello(frame(TOO_LARGE, &[0, 1, 0, 0, 9, 0, 0, 0])), "TooLargeForPeer { len: 256, limit: 9 }"),
            (after_hello(frame(TOO_LARGE, &[0; 7])), "Unexpected"),
            (after_hello(frame(TOO_LARGE, &[0; 9])), "Unexpected"),
        ];
        for (said, error) in cases {
            let (ended, sent) = hear(&ada, &said).await;
            assert_eq!(format!("{:?}", ended.unwrap_err()), error);
            assert!(!sent.windows(6).any(|part| part == b"secret"));
        }
        assert_eq!(ada.read(Node::log_len).await, 1);
    });
}

#[test]
fn a_peer_that_asks_and_never_reads_cannot_make_the_answers_pile_up() {
    run(async {
        let (_directory, [ada, ben]) = founders(options());
        let ask = frame(STEP, &ben.read(Node::summary).await.unwrap());
        let (near, mut far) = duplex(16);
        let asking = async {
            far.write_all(&bytes(HELLO)).await.unwrap();
            while far.write_all(&ask).await.is_ok() {}
        };
        assert_matches!(tokio::join!(ada.link(near), asking).0, Err(DirectError::Unexpected));
    });
}

#[test]
fn a_message_over_the_limit_is_named_to_both_sides() {
    run(async {
        let mut options = options();
        options.max_frame = 2000;
        let (_directory, [ada, ben]) = founders(options);
        write(&ada, &noise(0, 10_000)).await;
        let (sent, taken) = visit(&ada, &ben).await;
        assert_matches!(sent, Err(DirectError::TooLargeForPeer { len: 10_000.., limit: 2000, .. }));
        assert_matches!(taken, Err(DirectError::TooLarge { limit: 2000, .. }));
    });
}

#[test]
fn a_link_is_made_again_after_a_refused_connection_and_after_a_cut() {
    run(async {
        let (_directory, [ada, ben]) = founders(options());
        write(&ben, "milk").await;
        let mut attempts = 0;
        let connect = || {
            attempts += 1;
            let (near, far) = if attempts == 2 { faulty_pipe(Fault::Cut, 70) } else { pipe() };
            let ada = ada.clone();
            tokio::spawn(async move { ada.link(far).await });
            std::future::ready(if attempts == 1 { Err(ErrorKind::ConnectionRefused.into()) } else { Ok(near) })
        };
        let events = async {
            assert_matches!(ben.event().await, Event::Retrying(DirectError::Io(_)));
            assert_matches!(ben.event().await, Event::Retrying(DirectError::Closed));
            assert_matches!(ben.event().await, Event::Linked(_));
        };
        tokio::select! {
            error = ben.stay_linked(connect) => panic!("{error}"),
            () = events => assert_eq!(text(&ada).await, "milk"),
        }
    });
}

#[test]
fn stay_linked_ends_only_for_what_the_next_link_would_meet_again() {
    run(async {
        let (_directory, [ada, ben]) = founders(options());
        let after_hello = |frame: Vec<u8>| [bytes(HELLO), frame].concat();
        let summary = ben.read(Node::summary).await.unwrap();
        let content = &summary[..summary.len() - 4];
        let cases = [
            (frame(1, &with_checksum(&[2, 0])), true),
            (after_hello(header(STEP, u32::MAX as usize)), true),
            (after_hello(frame(START, &with_checksum(&[content, &[0]].concat()))), true),
            (after_hello(frame(REJECT, b"never")), true),
            (after_hello(frame(TOO_LARGE, &[0; 8])), true),
            (b"GET / HTTP/1.1\r\n\r\n".to_vec(), false),
            (frame(REJECT, b"of an earlier link"), false),
            (after_hello(frame(99, &[])), false),
            (after_hello(frame(START, &[content, &[0; 4]].concat())), false),
            (after_hello(frame(START, &[&[0xff], &summary[1..]].concat())), false),
            (after_hello(frame(DECLINE, b"not now")), false),
        ];
        for (said, is_final) in cases {
            let connect = || std::future::ready(Ok(tokio::io::join(&said[..], tokio::io::sink())));
            tokio::select! {
                biased;
                event = ada.event() => assert!(!is_final && matches!(event, Event::Retrying(_)), "{event}"),
                error = ada.stay_linked(connect) => assert!(is_final, "{error}"),
            }
        }
    });
}
