//! Rounds over every member of a group.

use causeproof::clock::DocumentId;
use causeproof::crdt::UpdateError;
use causeproof::prelude::*;
use causeproof::replica::{Handle, Refused, Replica};
use causeproof::thesis::{self, BoundState};
use causeproof::types::{List, ListOp};

use crate::log::{Entry, Log, REFUSED};
use crate::{Ada, Ben, Cy, DOCUMENT, Outcome, Tight, Trio, behind, id, reads};

#[test]
fn each_member_starts_empty_under_its_own_id() {
    let stock = DocumentId::named("stock");
    let replicas = Trio::replicas_of::<Log>(stock);
    assert_eq!(
        [replicas.member(Ada).id(), replicas.member(Ben).id(), replicas.member(Cy).id()],
        [Ada::ID, Ben::ID, Cy::ID]
    );
    assert!((&replicas).into_iter().map(|replica| replica.id().get()).eq(0..3));
    assert!(replicas.iter().all(|replica| replica.document() == stock && replica.read().is_empty()));
    assert_eq!(Trio::replicas::<Log>().member(Ada).document(), DOCUMENT);
}

#[test]
fn histories_count_from_each_round_and_stamps_from_the_first() -> Outcome {
    let mut replicas = Trio::replicas::<Log>();
    for round in 1..=3 {
        let reply = replicas.round(|(ada, ben, cy)| {
            let (ada, ask) = ada.update(1)?;
            let (ben, reply) = ben.apply(&ask, prove()).update(2)?;
            converged(&ada.apply(&reply, prove()), &ben);
            converged(&cy.apply(&ask, prove()).apply(&reply, prove()), &ben);
            Ok(reply.into_untyped())
        })?;
        assert_eq!(
            (reply.id(), reply.past().get(Ada::ID), reply.past().get(Ben::ID)),
            (id(1, round), round, round - 1)
        );
    }
    assert_eq!(reads(&replicas), [[1, 1, 1, 2, 2, 2]; 3]);
    Ok(())
}

#[test]
fn a_skip_takes_a_slot_and_changes_no_state() -> Outcome {
    Trio::replicas::<Log>().round(|(ada, ben, _)| {
        let (ada, skip) = ada.skip()?;
        let (ada, next) = ada.update(7)?;
        assert_eq!((skip.id(), skip.effects(), next.id()), (id(0, 1), &[][..], id(0, 2)));
        let ben = ben.apply(&skip, prove());
        assert!(ben.read().is_empty() && ben.replica().clock().contains(skip.id()));
        assert_eq!(ben.apply(&next, prove()).state().applied, ada.state().applied);
        Ok(())
    })
}

#[test]
fn a_refused_update_gives_back_a_handle_that_has_written_nothing() -> Outcome {
    let mut replicas = Trio::replicas::<Log>();
    replicas.round(|(ada, ben, cy)| {
        let Refused { handle: ada, error, .. } = ada.update(-1).unwrap_err();
        assert_eq!(error, REFUSED);
        let Refused { handle: ada, error, .. } = ada.update_all([1, 2, -3]).unwrap_err();
        assert_eq!((error, ada.read(), ada.replica().kept().count()), (REFUSED, vec![], 0));
        let (_, message) = ada.update(4)?;
        assert_eq!(message.id(), id(0, 1));
        converged(&ben.apply(&message, prove()), &cy.apply(&message.clone(), prove()));
        Ok(())
    })?;
    assert_eq!(reads(&replicas), [[4]; 3]);
    Ok(())
}

#[test]
fn update_all_is_one_message_of_any_number_of_operations() -> Outcome {
    Trio::replicas::<Log>().round(|(ada, ben, _)| {
        let (ada, none) = ada.update_all([])?;
        let (ada, one) = ada.update_all([5])?;
        let (ada, three) = ada.update_all(vec![9, 7, 8])?;
        assert_eq!([none.effects(), one.effects(), three.effects()], [&[][..], &[Entry(5)], &[9, 7, 8].map(Entry)]);
        let ben = ben.apply(&none, prove()).apply(&one, prove()).apply(&three, prove());
        let expected = [(id(0, 2), 0, 5), (id(0, 3), 0, 9), (id(0, 3), 1, 7), (id(0, 3), 2, 8)];
        assert_eq!([&ada.state().applied, &ben.state().applied], [&expected; 2]);
        Ok(())
    })
}

#[test]
fn each_operation_of_a_message_sees_the_one_before() -> Outcome {
    Trio::replicas::<List<char>>().round(|(ada, ben, _)| {
        let (_, word) = ada.update_all([ListOp::Insert(0, 'a'), ListOp::Insert(1, 'c'), ListOp::Insert(1, 'b')])?;
        assert_eq!(String::from_iter(ben.apply(&word, prove()).read()), "abc");
        Ok(())
    })
}

#[test]
fn a_message_holds_as_many_operations_as_its_group_states() -> Outcome {
    Tight::replicas::<Log>().round(|(first, _, _)| {
        let refused = first.update_all([1, 2, 3, 4]).unwrap_err();
        assert_eq!(refused.error, UpdateError::TooManyOperations { limit: 3 });
        assert_eq!(refused.handle.update_all([1, 2, 3])?.0.read(), [1, 2, 3]);
        Ok(())
    })
}

#[test]
fn a_pair_gives_one_type_and_one_read_in_either_order() -> Outcome {
    group!(Four { A, B, C, D });
    type HasBoth = history!(Four { A: 1, B: 1 });
    Four::replicas::<Log>().round(|(a, b, c, d)| {
        let ((_, one), (_, two)) = (a.update(1)?, b.update(2)?);
        let witness = concurrent(&one, &two);
        let c: Handle<'_, _, _, HasBoth> = c.apply_pair(&one, &two, witness, prove(), prove());
        let d = d.apply_pair(&two, &one, witness.flip(), prove(), prove());
        converged(&c, &d);
        assert_eq!(c.state().applied, [(id(0, 1), 0, 1), (id(1, 1), 0, 2)]);
        assert_eq!(d.state().applied, [(id(1, 1), 0, 2), (id(0, 1), 0, 1)]);
        assert_eq!((c.read(), c.replica().clock()), (d.read(), d.replica().clock()));
        Ok(())
    })
}

#[test]
fn the_next_round_names_the_first_member_behind_and_does_not_run() -> Outcome {
    let mut replicas = Trio::replicas::<Log>();
    replicas.round(|(ada, ben, cy)| {
        let (ben, one) = ben.update(1)?;
        let (ben, two) = ben.update(2)?;
        let (_, three) = ben.update(3)?;
        let _ = (ada.apply(&one, prove()).apply(&two, prove()).apply(&three, prove()), cy.apply(&one, prove()));
        Ok(())
    })?;
    assert_eq!(behind::<()>(replicas.round(|_| unreachable!())), ("Cy", (1, 2, 3)));

    let mut replicas = Trio::replicas::<Log>();
    replicas.round(|(_, _, cy)| Ok(cy.skip().map(drop)?))?;
    assert_eq!(behind(replicas.round(|_| Ok(()))), ("Ada", (2, 1, 1)));
    Ok(())
}

#[test]
fn a_round_cut_short_is_caught_up_once_and_in_causal_order() -> Outcome {
    let mut replicas = Trio::replicas::<Log>();
    // Each message depends on one of a later member, so one pass over the members is not enough.
    let cut = replicas.round(|(ada, ben, cy)| {
        let (_, one) = cy.update(1)?;
        let (_, two) = ben.apply(&one, prove()).update(2)?;
        let (ada, _) = ada.apply(&one, prove()).apply(&two, prove()).update(3)?;
        Ok(ada.update(-1).map(drop)?)
    });
    assert_eq!(cut, Err(REFUSED.into()));
    assert_eq!(reads(&replicas), [&[1, 2, 3][..], &[1, 2], &[1]]);

    assert_eq!(replicas.catch_up(), Ok(3));
    assert_eq!(replicas.catch_up(), Ok(0));
    assert!(replicas.iter().all(|replica| replica.state().applied.iter().map(|entry| entry.2).eq(1..=3)));
    replicas.round(|_| Ok(()))
}

#[test]
fn a_round_can_have_an_error_type_of_its_own() {
    #[derive(Debug, PartialEq)]
    enum Fault {
        Sensor,
        Library(causeproof::Error),
    }
    impl From<causeproof::Error> for Fault {
        fn from(error: causeproof::Error) -> Self {
            Self::Library(error)
        }
    }
    let mut replicas = Trio::replicas::<Log>();
    assert_eq!(
        replicas.try_round(|(ada, _, _)| ada.skip().map(drop).ok().and(None::<()>).ok_or(Fault::Sensor)),
        Err(Fault::Sensor)
    );
    let Err(Fault::Library(error)) = replicas.try_round(|_| Ok(())) else { panic!("the round started") };
    assert_eq!(behind::<()>(Err(error)).0, "Ben");
}

#[test]
fn compaction_takes_what_the_stamps_show_even_when_all_hold_more() -> Outcome {
    let stable = |replica: &Replica<Log, Trio>| replica.state().stable.clone().unwrap();
    let mut replicas = Trio::replicas::<Log>();
    replicas.round(|(ada, ben, cy)| {
        let (ada, one) = ada.update(1)?;
        let (ada, _) = ada.update(2)?;
        let (_, seen_by_ben) = ben.apply(&one, prove()).skip()?;
        let (_, seen_by_cy) = cy.apply(&one, prove()).skip()?;
        let _ = ada.apply(&seen_by_ben, prove()).apply(&seen_by_cy, prove());
        Ok(())
    })?;
    replicas.compact();
    assert_eq!(Vec::from_iter(replicas.iter().map(stable)), [&[(0, 1)][..], &[], &[]]);
    replicas.catch_up()?;
    replicas.compact();
    assert_eq!(Vec::from_iter(replicas.iter().map(stable)), [[(0, 1)]; 3]);
    Ok(())
}

#[test]
fn groups_of_1_and_of_16_run_rounds() -> Outcome {
    group!(One { Only }, kept = 1, operations = 1);
    group!(Sixteen { M0, M1, M2, M3, M4, M5, M6, M7, M8, M9, M10, M11, M12, M13, M14, M15 });
    // With nobody to wait for, the kept buffer is never full.
    let read = One::replicas::<Log>().round(|(only,)| Ok(only.update(1)?.0.update(2)?.0.read()))?;
    assert_eq!(read, [1, 2]);

    let mut replicas = Sixteen::replicas::<Log>();
    replicas.round(|(first, .., last)| {
        let (last, message) = last.update(7)?;
        converged(&first.apply(&message, prove()), &last);
        Ok(())
    })?;
    assert_eq!(replicas.catch_up(), Ok(14));
    assert_eq!(reads(&replicas), [[7]; 16]);
    Ok(())
}

#[test]
fn bound_states_drive_the_same_replicas() -> Outcome {
    let mut replicas = Trio::replicas::<Log>();
    replicas.round(|(ada, ben, cy)| {
        let refused = BoundState::initial(ada).prepare(-1).unwrap_err();
        assert_eq!(refused.error, REFUSED);
        let (ada, one) = refused.handle.prepare(1)?;
        let (ben, two) = BoundState::initial(ben).prepare(2)?;
        let witness = thesis::concurrent(&one, &two).into_working();
        let (ada, ben) = (ada.effect(&two, prove()), ben.effect(&one, prove()).into_working());
        converged(ada.working(), &ben);
        converged(&cy.apply_pair(one.working(), &two.into_working(), witness, prove(), prove()), &ben);
        Ok(())
    })?;
    assert_eq!(reads(&replicas), [[1, 2]; 3]);
    Ok(())
}

#[test]
fn a_history_counts_nothing_past_its_last_member() {
    use causeproof::history::History;
    assert_eq!([0, 1, 2, 3, usize::MAX].map(<history!(Trio { Ada: 2, Cy: 1 })>::count), [2, 0, 1, 0, 0]);
}

#[test]
fn no_round_starts_while_members_hold_as_many_messages_but_not_the_same() -> Outcome {
    let mut replicas = Trio::replicas::<Log>();
    replicas.round(|(ada, ben, cy)| {
        let _undelivered = (ada.update(1)?, ben.update(2)?, cy.update(3)?);
        Ok(())
    })?;
    assert_eq!(behind(replicas.round(|_| Ok(()))).0, "Ada");
    Ok(())
}
