//! Who is at the other end: newcomers, strangers, retired members, twins and other programs.

use causeproof::clock::DocumentId;
use causeproof::group;
use causeproof::node::direct::{Event, Newcomer, Peer};
use causeproof::node::store::StoreError;
use causeproof::types::{Counter, CounterOp, LwwRegister, RegisterOp};
use causeproof::upgrade::Upgraded;
use causeproof::wire::DecodeError;

use super::faults::{Fault, faulty_pipe};
use super::*;

async fn members(endpoint: &Endpoint<Text>) -> Vec<u64> {
    endpoint.read(|node| node.members().map(ReplicaId::get).collect()).await
}

/// How `stay_linked` ends, when each connection leads to `host`.
async fn stay_linked(visitor: &Endpoint<Text>, host: &Endpoint<Text>) -> DirectError {
    let connect = || {
        let (host, (near, far)) = (host.clone(), pipe());
        tokio::spawn(async move { host.link(far).await });
        std::future::ready(Ok(near))
    };
    visitor.stay_linked(connect).await
}

/// The error with which `stay_linked` ends at its first link, or as `Err` the error after which it would try again.
async fn first_link(visitor: &Endpoint<Text>, host: &Endpoint<Text>) -> Result<DirectError, DirectError> {
    let (near, far) = pipe();
    let mut near = Some(near);
    let connect = || std::future::ready(near.take().ok_or(std::io::ErrorKind::NotConnected.into()));
    let retry = async {
        loop {
            if let Event::Retrying(error) = visitor.event().await {
                return error;
            }
        }
    };
    let visiting = async {
        tokio::select! {
            error = visitor.stay_linked(connect) => Ok(error),
            error = retry => Err(error),
        }
    };
    tokio::join!(visiting, host.link(far)).0
}

#[test]
fn a_newcomer_joins_only_where_it_is_admitted_and_once_however_often_it_is_cut_off() {
    run(async {
        let (directory, [ada]) = founders(options());
        let long = noise(0, 70_000);
        write(&ada, &long).await;
        let path = directory.path().join("new");
        let mut newcomer = Newcomer::new(&path, DOCUMENT, identity(7), options());

        let (near, far) = pipe();
        let (joined, served) = tokio::join!(newcomer.join::<Text>(near), ada.link(far));
        assert_matches!(joined, Err(DirectError::Declined(reason)) if reason.ends_with("may not join here"));
        assert_matches!(served, Err(DirectError::NotAdmitted(Peer::Newcomer(_))));
        assert_eq!(members(&ada).await, [0]);

        let (far, near) = faulty_pipe(Fault::Cut, 100);
        let (joined, _) = tokio::join!(newcomer.join::<Text>(near), ada.serve(far, |_| true));
        assert_matches!(joined, Err(DirectError::Closed));
        assert_eq!(std::fs::read_dir(directory.path()).unwrap().count(), 1);

        let (near, far) = pipe();
        let serving = ada.serve(far, |peer| peer == Peer::Newcomer(id(7)));
        let (store, ()) = tokio::try_join!(newcomer.join::<Text>(near), serving).unwrap();
        assert_eq!(store.node().state().to_string(), long);
        assert_eq!(members(&ada).await, [0, 7]);
        assert_matches!(ada.event().await, Event::Welcomed(member) if member == id(7));

        std::fs::rename(&path, directory.path().join("moved")).unwrap();
        assert_matches!(newcomer.join::<Text>(pipe().0).await, Err(DirectError::Node(NodeError::IdInUse(_))));
    });
}

#[test]
fn a_newcomer_is_refused_for_a_file_that_exists_a_used_id_and_a_snapshot_over_its_limit() {
    run(async {
        let (directory, [ada, ben]) = founders(options());
        write(&ben, "milk").await;
        assert_matches!(visit(&ben, &ada).await, (Ok(()), Ok(())));
        let mut options = options();
        options.max_snapshot = 10;
        let join = async |file: &str, number| {
            let (near, far) = pipe();
            let mut newcomer = Newcomer::new(directory.path().join(file), DOCUMENT, identity(number), options.clone());
            tokio::join!(newcomer.join::<Text>(near), ada.serve(far, |_| true)).0
        };
        assert_matches!(join("1", 7).await, Err(DirectError::Store(StoreError::Exists)));
        assert_matches!(join("new", 1).await, Err(DirectError::Declined(why)) if why.contains("already been used"));
        assert_eq!(members(&ada).await, [0, 1]);
        assert_matches!(join("new", 7).await, Err(DirectError::TooLarge { limit: 10, .. }));
    });
}

#[test]
fn a_member_that_is_not_admitted_or_is_one_too_many_gives_and_gets_nothing() {
    run(async {
        let mut options = options();
        options.max_links = 1;
        let (_directory, [ada, ben, cy]) = founders(options);
        write(&ada, "a").await;
        write(&ben, "b").await;
        let (near, far) = pipe();
        let ended = tokio::join!(ben.sync(near), ada.serve(far, |peer| peer.id() != id(1)));
        assert_matches!(ended, (Err(DirectError::Declined(_)), Err(DirectError::NotAdmitted(Peer::Member(_)))));

        let second = async {
            until_holds(&cy, "a").await;
            visit(&ben, &ada).await
        };
        tokio::select! {
            error = stay_linked(&cy, &ada) => panic!("{error}"),
            ended = second => assert_matches!(ended, (Err(DirectError::Declined(_)), Err(DirectError::TooManyLinks))),
        }
        assert_eq!([text(&ada).await, text(&ben).await], ["a", "b"]);
    });
}

#[test]
fn a_retired_member_is_told_and_stops_connecting_whichever_id_is_greater() {
    for (stays, leaves) in [(0, 1), (1, 0)] {
        run(async {
            let (_directory, all) = founders::<2>(options());
            write(&all[leaves], "late").await;
            all[stays].change(move |store| store.retire(id(leaves as u64))).await.unwrap();
            // The second time it knows already.
            for _ in 0..2 {
                assert_matches!(stay_linked(&all[leaves], &all[stays]).await, DirectError::Node(NodeError::Retired));
            }
            assert_eq!(all[leaves].read(Node::handed_back).await, Some(vec![vec![TextOp::insert(0, "late")]]));
            assert_eq!(text(&all[stays]).await, "");
        });
    }
}

#[test]
fn a_sync_whose_updates_were_not_taken_does_not_succeed() {
    run(async {
        let (_directory, [ada, ben, cy]) = founders(options());
        write(&ben, "late").await;
        // The retirement is not final until Cy has acknowledged it.
        ada.change(|store| store.retire(id(1))).await.unwrap();
        assert_matches!(visit(&ben, &ada).await, (Err(DirectError::Incomplete), Ok(())));
        assert_matches!(visit(&cy, &ada).await, (Ok(()), Ok(())));
        assert_matches!(visit(&ben, &ada).await.0, Err(DirectError::Node(NodeError::Retired)));
    });
}

#[test]
fn a_restored_backup_learns_that_it_is_one_and_a_copy_cannot_link_to_its_original() {
    run(async {
        let (directory, [ada, ben]) = founders(options());
        drop(ben.into_store().await.unwrap());
        std::fs::copy(directory.path().join("1"), directory.path().join("backup")).unwrap();
        let [ben, backup] = ["1", "backup"]
            .map(|file| Endpoint::new(Store::open(directory.path().join(file), DOCUMENT).unwrap(), options()));
        write(&ben, "milk").await;
        assert_matches!(visit(&ben, &ada).await, (Ok(()), Ok(())));

        assert_matches!(stay_linked(&backup, &ben).await, DirectError::Node(NodeError::IdInUse(_)));
        write(&backup, "eggs").await;
        assert_matches!(stay_linked(&backup, &ada).await, DirectError::Node(NodeError::Fork(_)));
        assert_eq!(text(&ada).await, "milk");
    });
}

#[test]
fn a_peer_with_another_document_data_type_or_founders_is_named() {
    run(async {
        let (directory, [ada, _]) = founders(options());
        let other = |file, document, number| {
            let node = Node::create(document, identity(number), &[]);
            Endpoint::new(Store::create(directory.path().join(file), node).unwrap(), options())
        };
        let error = stay_linked(&other("elsewhere", DocumentId::named("other"), 1), &ada).await;
        assert_matches!(error, DirectError::Node(NodeError::Decode(DecodeError::OtherDocument(DOCUMENT))));
        let error = stay_linked(&other("alone", DOCUMENT, 1), &ada).await;
        assert_matches!(error, DirectError::Node(NodeError::OtherFounders(_)));

        let (near, far) = pipe();
        let mut newcomer = Newcomer::new(directory.path().join("counter"), DOCUMENT, identity(7), options());
        let (joined, _) = tokio::join!(newcomer.join::<Counter>(near), ada.serve(far, |_| true));
        assert_matches!(joined, Err(DirectError::Node(NodeError::Decode(DecodeError::OtherType(_)))));
        assert_eq!(members(&ada).await, [0, 1]);
    });
}

#[test]
fn a_peer_of_an_earlier_version_gives_what_it_has_and_says_what_it_cannot_read() {
    run(async {
        let directory = tempfile::tempdir().unwrap();
        let old = Endpoint::new(store::<LwwRegister<u8>>(&directory, 0, 2), options());
        let new = Endpoint::new(store::<LwwRegister<Upgraded<u8, u16, 2>>>(&directory, 1, 2), options());
        old.update(RegisterOp::Write(7)).await.unwrap();
        new.update(RegisterOp::Write(Upgraded::new(700))).await.unwrap();

        let (near, far) = pipe();
        let (at_old, at_new) = tokio::join!(old.sync(near), new.sync(far));
        let newer = NodeError::Decode(DecodeError::NewerVersion { found: 2, known: 1 });
        assert_matches!(at_old, Err(DirectError::Node(error)) if error == newer);
        assert_matches!(at_new, Err(DirectError::Incomplete));
        assert_matches!(old.event().await, Event::Refused { error, .. } if error == newer);
        assert_eq!(new.read(|node| node.replica().clock().get(id(0))).await, 1);
    });
}

#[test]
fn the_members_of_a_declared_group_sync() {
    group!(Pair { Ada, Ben });
    run(async {
        let directory = tempfile::tempdir().unwrap();
        let [ada, ben] = [Identity::first_start(Ada), Identity::first_start(Ben)].map(|identity| {
            let path = directory.path().join(identity.id().get().to_string());
            let node = Node::<Counter, Pair>::create_member(DOCUMENT, identity);
            Endpoint::new(Store::create(path, node).unwrap(), options())
        });
        ada.update(CounterOp::Add(10)).await.unwrap();
        ben.update(CounterOp::Add(-3)).await.unwrap();
        let (near, far) = pipe();
        tokio::try_join!(ada.sync(near), ben.link(far)).unwrap();
        assert_eq!([ada.read(|node| node.read()).await, ben.read(|node| node.read()).await], [7, 7]);
    });
}

#[test]
fn a_message_over_the_limit_ends_stay_linked_at_either_side_and_comes_once_the_limit_is_raised() {
    run(async {
        let mut tight = options();
        tight.max_frame = 2000;
        let (_directory, [ada, ben]) = founders(tight);
        let long = noise(0, 10_000);
        write(&ada, &long).await;
        write(&ada, "later").await;

        assert_matches!(first_link(&ben, &ada).await, Ok(DirectError::TooLarge { len: 10_000.., limit: 2000, .. }));
        let ended = first_link(&ada, &ben).await;
        assert_matches!(ended, Ok(DirectError::TooLargeForPeer { len: 10_000.., limit: 2000, .. }));

        let ben = Endpoint::new(ben.into_store().await.unwrap(), options());
        assert_matches!(visit(&ben, &ada).await, (Ok(()), Ok(())));
        assert_eq!(text(&ben).await, format!("later{long}"));
    });
}

#[test]
fn a_fork_that_only_the_peer_can_see_ends_stay_linked() {
    run(async {
        let (directory, [ada, ben, cy]) = founders(options());
        let twin = Node::create(DOCUMENT, identity(2), &[id(0), id(1), id(2)]);
        let twin = Endpoint::new(Store::create(directory.path().join("twin"), twin).unwrap(), options());
        write(&twin, "tea").await;
        for word in ["milk", "eggs", "rice", "salt"] {
            write(&cy, word).await;
        }
        assert_matches!(visit(&cy, &ada).await, (Ok(()), Ok(())));
        assert_matches!(visit(&twin, &ben).await, (Ok(()), Ok(())));

        // Ben has the shorter history of that id, so he has nothing to compare Ada's hash with.
        assert_matches!(first_link(&ben, &ada).await, Ok(DirectError::Rejected(why)) if why.contains("two versions"));
        assert_eq!(text(&ben).await, "tea");
    });
}

#[test]
fn stay_linked_keeps_trying_a_peer_that_is_a_stale_backup() {
    run(async {
        let (directory, [ada, ben]) = founders(options());
        write(&ada, "milk").await;
        assert_matches!(visit(&ben, &ada).await, (Ok(()), Ok(())));
        let backup = Node::create(DOCUMENT, identity(0), &[id(0), id(1)]);
        let backup = Endpoint::new(Store::create(directory.path().join("backup"), backup).unwrap(), options());
        assert_matches!(first_link(&ben, &backup).await, Err(DirectError::Declined(why)) if why.contains("two versions"));
    });
}
