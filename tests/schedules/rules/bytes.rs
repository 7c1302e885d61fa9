//! The bytes of a guarded type.

use causeproof::clock::ReplicaId;
use causeproof::prelude::*;
use causeproof::replica::{Latest, Message, Replica};
use causeproof::types::LockOp::{Ask, Claim, Pass, Take};
use causeproof::types::{ByLock, Counter, Fixed, Guarded};
use causeproof::wire::digest_of;

use super::by_schedule::Pair;
use super::{Locked, Scheduled, Solvent, add, bare};
use crate::DOCUMENT;

const MESSAGE: &str = "6f000006020200000a0103020204020002019dd83db8";
const SAVE: &str = "0201096a71170ed18bc1ac08811fe14bacca000000000000000000000000000000070100010601000101040100000100010001000000004d809371";

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

#[test]
fn the_bytes_the_tags_and_the_digest_are_frozen() {
    let mut replica = bare(0);
    let message = replica.update_all([Take, add(5), add(-2), Pass(ReplicaId::new(4)), Ask, Claim]).unwrap();
    let (message, save) = (message.to_bytes().unwrap(), replica.save().unwrap());
    let numbers = [Locked::TAG.get(), Scheduled::TAG.get(), digest_of(replica.state())];
    assert_eq!(
        (&*hex(&message), &*hex(&save), numbers),
        (MESSAGE, SAVE, [678479037719481281, 15558372977229366250, 16629318354207872265])
    );

    let mut other = bare(4);
    other.admit(&Message::decode(&message, DOCUMENT).unwrap()).unwrap().apply();
    let resumed = Replica::<Locked>::resume(&save, DOCUMENT, Latest::vouch()).unwrap();
    assert_eq!((other.state(), other.read()), (resumed.state(), 3));
}

#[test]
fn a_fixed_lock_stays_within_its_bounds_on_bytes() {
    type Small = Guarded<Counter, Solvent, ByLock<Fixed<Pair>>>;
    let [mut ada, mut ben]: [Replica<Small, Pair>; 2] = Pair::replicas().into_members();
    for op in [Take, add(i64::MAX), add(-i64::MAX), Ask, Claim] {
        assert!(postcard::to_slice(&op, &mut [0; Small::MAX_BYTES.op]).is_ok());
        let message = ada.update(op).unwrap();
        assert!(postcard::to_slice(&message.effects()[0], &mut [0; Small::MAX_BYTES.effect]).is_ok());
        ben.admit(&message).unwrap().apply();
    }
    let _ask = ben.update(Ask).unwrap();
    assert!(postcard::to_slice(ben.state(), &mut [0; Small::MAX_BYTES.state]).is_ok());
}

#[test]
fn a_state_that_names_a_message_outside_its_history_is_refused() {
    for op in [Take, Ask, Claim] {
        let (mut writer, idle) = (bare(0), bare(1));
        let _message = writer.update(op).unwrap();
        assert_eq!(writer.state().validate_state(writer.clock().seen()), Ok(()));
        assert_eq!(writer.state().validate_state(idle.clock().seen()), Err(causeproof::crdt::Invalid::UnseenMessage));
    }
}
