//! The same attempts as in `soundness`, through what carries messages and states: inboxes, nodes and serde.

use causeproof::clock::DocumentId;
use causeproof::node::{Arrival, Inbox, Node, NodeError};
use causeproof::prelude::*;
use causeproof::replica::{Identity, Latest, Refusal, SharedState, StateReplica};
use causeproof::types::RegisterOp;
use causeproof::types::lattice::LwwRegister;
use causeproof::wire::DecodeError;

use crate::log::{Log, Trap};
use crate::{Ada, Ben, Cy, DOCUMENT, Outcome, Tight, Trio, apart, id};

fn node(member: impl Member<Group = Trio>) -> Node<Log, Trio> {
    Node::new(DOCUMENT, Identity::first_start(member))
}

#[test]
fn an_inbox_asks_whichever_replica_it_is_given_for_a_token() -> Outcome {
    let ([mut ada, mut ben, mut cy], mut inbox) = (apart(), Inbox::<Log, Trio, 1>::new());
    let (first, second) = (ada.update(1)?, ada.update(2)?);
    assert_eq!(inbox.offer(&mut ben, &second)?, Arrival::Waiting);
    assert_eq!((inbox.drain(&mut cy).applied, inbox.len()), (0, 1));
    assert_eq!((inbox.drain(&mut ada).applied, ada.read()), (0, vec![1, 2]));

    let [_, mut stranger, _] = Trio::replicas_of::<Log>(DocumentId::named("other")).into_members();
    inbox.offer(&mut ben, &second)?;
    assert_eq!(inbox.drain(&mut stranger).first_dropped, Some((id(0, 2), Refusal::OtherDocument(DOCUMENT))));
    inbox.offer(&mut ben, &first)?;
    assert_eq!([ben.read(), cy.read(), stranger.read()], [&[1][..], &[], &[]]);
    Ok(())
}

#[test]
fn a_node_applies_a_message_once_by_however_many_ways_it_comes() -> Outcome {
    let (mut ada, ben) = (node(Ada), node(Ben));
    let (frame, ask) = (ada.update(1)?, ben.summary()?);
    let batch = ada.receive(&ask)?.reply.unwrap();
    ada.trim_log(0);
    let snapshot = ada.receive(&ask)?.reply.unwrap();
    assert_ne!(batch, snapshot);

    let ways = [frame, batch, snapshot];
    for first in &ways {
        let mut ben = node(Ben);
        assert_eq!(ben.receive(first)?.applied, 1);
        let resumed = Node::resume(&ben.save()?, DOCUMENT, Latest::vouch())?;
        let started = Node::from_snapshot(&ben.snapshot()?, DOCUMENT, Identity::first_start(Cy))?;
        for mut holder in [ben, resumed, started] {
            for again in &ways {
                assert_eq!((holder.receive(again)?.applied, holder.read()), (0, vec![1]));
            }
        }
    }
    assert_eq!((ada.receive(&ways[0])?.duplicates, ada.read()), (1, vec![1]));
    Ok(())
}

#[test]
fn a_node_takes_no_frame_of_another_document() -> Outcome {
    let mut stranger = Node::<Log, Trio>::new(DocumentId::named("other"), Identity::first_start(Ben));
    let mut ada = node(Ada);
    assert_eq!(stranger.receive(&ada.update(1)?), Err(DecodeError::Checksum.into()));
    let batch = ada.receive(&node(Ben).summary()?)?.reply.unwrap();
    assert_eq!((stranger.receive(&batch), stranger.read()), (Err(DecodeError::OtherDocument(DOCUMENT).into()), vec![]));
    Ok(())
}

#[test]
fn a_message_whose_effect_panicked_in_a_node_is_not_applied_again_or_passed_on() -> Outcome {
    let (frame, mut ben) = (node(Ada).update(1)?, node(Ben));
    Trap::Effect(1).catch(|| ben.receive(&frame));
    assert_eq!((ben.receive(&frame), ben.read()), (Err(NodeError::Poisoned), vec![1]));
    assert_eq!([ben.summary(), ben.snapshot(), ben.save()].map(Result::err), [Some(NodeError::Poisoned); 3]);
    Ok(())
}

#[test]
fn serde_carries_no_state_to_a_replica_of_another_type_or_group() -> Outcome {
    let mut ada = StateReplica::<LwwRegister<u8>, Trio>::new(DOCUMENT, Identity::first_start(Ada));
    ada.update(RegisterOp::Write(7))?;
    let json = serde_json::to_string(ada.shared()).unwrap();

    // Both have the shape of Ada's state.
    let other_type = serde_json::from_str::<SharedState<LwwRegister<i64>, Trio>>(&json).unwrap_err();
    let other_group = serde_json::from_str::<SharedState<LwwRegister<u8>, Tight>>(&json).unwrap_err();
    assert_eq!(other_type.to_string(), "the state is for another data type");
    assert_eq!(other_group.to_string(), "the state is for another group");
    Ok(())
}

#[test]
fn loading_in_place_takes_no_message_out_of_a_history() -> Outcome {
    let [mut ada, mut ben, cy] = apart();
    let (snapshot, save, message) = (cy.snapshot()?, ben.save()?, ada.update(1)?);
    ben.admit(&message)?.apply();

    let in_use = Err(DecodeError::IdInUse(Ben::ID));
    assert_eq!([ben.load_snapshot(&snapshot), ben.load_save(&save, Latest::vouch())], [in_use; 2]);
    assert_eq!(ben.admit(&message).err(), Some(Refusal::Duplicate(id(0, 1))));
    assert_eq!(ben.read(), [1]);
    Ok(())
}
