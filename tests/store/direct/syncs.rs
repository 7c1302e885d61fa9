//! Links on streams that work.

use causeproof::node::direct::Event;
use tokio::io::BufStream;
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;

use super::*;

#[test]
fn a_sync_leaves_everything_on_both_disks_and_acknowledged_whichever_call_the_peer_makes() {
    run(async {
        let (directory, [ada, ben]) = founders(options());
        for (visitor, host, both_sync) in [(&ada, &ben, false), (&ben, &ada, false), (&ada, &ben, true)] {
            write(&ada, "a").await;
            write(&ben, "b").await;
            let written = [ada.read(own_count).await, ben.read(own_count).await];
            let (near, far) = pipe();
            let hosting = async { if both_sync { host.sync(far).await } else { host.link(far).await } };
            tokio::try_join!(visitor.sync(near), hosting).unwrap();
            for endpoint in [&ada, &ben] {
                let stable = endpoint.read(|node| node.stable()).await;
                assert!(stable.get(id(0)) >= written[0] && stable.get(id(1)) >= written[1], "{stable:?}");
            }
        }
        let agreed = text(&ada).await;
        assert_eq!(agreed.len(), 6);

        let clone = ben.clone();
        let ben = ben.into_store().await.unwrap_err();
        drop(clone);
        drop(ben.into_store().await.unwrap());
        let reopened = Store::<Text>::open(directory.path().join("1"), DOCUMENT).unwrap();
        assert_eq!(reopened.node().state().to_string(), agreed);
    });
}

fn own_count(node: &Node<Text>) -> u64 {
    node.replica().clock().get(node.id())
}

#[test]
fn a_depot_passes_on_the_updates_of_its_tablets_over_tcp_while_it_makes_its_own() {
    run(async {
        let (_directory, all) = founders::<4>(options());
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap();
        let mut links = JoinSet::new();
        for tablet in &all[1..] {
            let tablet = tablet.clone();
            links.spawn(async move { Err(tablet.stay_linked(|| TcpStream::connect(address)).await) });
            let (depot, (stream, _)) = (all[0].clone(), listener.accept().await.unwrap());
            links.spawn(async move { depot.link(stream).await });
        }
        let mut writers = JoinSet::new();
        for endpoint in &all {
            let endpoint = endpoint.clone();
            writers.spawn(async move {
                for _ in 0..8 {
                    write(&endpoint, "x").await;
                }
            });
        }
        writers.join_all().await;
        for endpoint in &all {
            endpoint.wait_until(|node| node.state().len() == 32).await.unwrap();
        }
        assert_matches!(links.try_join_next(), None);
    });
}

#[test]
fn an_idle_link_carries_each_update_at_once_through_a_stream_that_needs_flushing() {
    run(async {
        let (_directory, [ada, ben]) = founders(options());
        let (near, far) = pipe();
        let conversation = async {
            assert_matches!(ada.event().await, Event::Linked(peer) if peer == id(1));
            for (word, from, to) in [("one", &ada, &ben), ("two", &ben, &ada), ("three", &ben, &ada)] {
                write(from, word).await;
                until_holds(to, word).await;
            }
        };
        tokio::select! {
            ended = async { tokio::try_join!(ada.link(BufStream::new(near)), ben.link(far)) } => panic!("{ended:?}"),
            () = conversation => assert_eq!(text(&ada).await, "threetwoone"),
        }
    });
}

#[test]
fn both_sides_send_much_through_a_pipe_of_a_few_bytes() {
    run(async {
        let (_directory, [ada, ben]) = founders(options());
        for (seed, endpoint) in [(0, &ada), (1, &ben)] {
            let fill = endpoint.change(move |store| {
                store.limits_mut().batch_bytes = 1000;
                store.update_each((0..12).map(|part| TextOp::insert(0, &noise(2 * part + seed, 600))))
            });
            fill.await.unwrap();
        }
        let (near, far) = duplex(7);
        tokio::try_join!(ada.sync(near), ben.sync(far)).unwrap();
        assert_eq!(text(&ada).await.len(), 2 * 12 * 600);
        assert_eq!(text(&ada).await, text(&ben).await);
    });
}

#[test]
fn a_sync_ends_although_both_sides_never_stop_writing() {
    run(async {
        let (_directory, [ada, ben]) = founders(options());
        write(&ada, "from Ada").await;
        write(&ben, "from Ben").await;
        let for_ever = async |endpoint| loop {
            write(endpoint, ".").await;
        };
        tokio::select! {
            ended = visit(&ada, &ben) => assert_matches!(ended, (Ok(()), Ok(()))),
            _ = for_ever(&ada) => {}
            _ = for_ever(&ben) => {}
        }
        assert!(text(&ada).await.contains("from Ben") && text(&ben).await.contains("from Ada"));
    });
}

#[test]
fn a_member_behind_a_trimmed_log_gets_a_snapshot_in_pieces_and_keeps_its_own_work() {
    run(async {
        let mut options = options();
        options.max_frame = 1000;
        let (_directory, [ada, ben]) = founders(options);
        write(&ada, &noise(0, 4000)).await;
        write(&ben, "offline").await;
        let trim = ada.change(|store| {
            store.limits_mut().batch_bytes = 1000;
            store.trim_log(0)
        });
        trim.await.unwrap();
        assert_matches!(visit(&ben, &ada).await, (Ok(()), Ok(())));
        assert_eq!(text(&ben).await.len(), 4007);
        assert_eq!(text(&ada).await, text(&ben).await);
    });
}

#[test]
fn a_live_link_acknowledges_so_that_the_log_can_be_compacted() {
    run(async {
        let mut options = options();
        options.sync_every = Duration::ZERO;
        let (_directory, [ada, ben]) = founders(options);
        write(&ada, "milk").await;
        let (near, far) = pipe();
        tokio::select! {
            ended = async { tokio::try_join!(ada.link(near), ben.link(far)) } => panic!("{ended:?}"),
            stable = ada.wait_until(|node| node.stable().get(id(0)) == 1) => stable.unwrap(),
        }
        ada.change(Store::compact).await.unwrap();
        // Only Ben's acknowledgement is left.
        assert_eq!(ada.read(Node::log_len).await, 1);
    });
}

#[test]
fn a_store_that_is_busy_for_longer_than_the_peers_timeout_holds_up_neither_the_runtime_nor_its_heartbeats() {
    run(async {
        let directory = tempfile::tempdir().unwrap();
        let mut impatient = options();
        impatient.timeout = Duration::from_secs(3);
        let ada = Endpoint::new(store(&directory, 0, 2), impatient.clone());
        let ben = Endpoint::new(store(&directory, 1, 2), options());
        write(&ada, "milk").await;

        let (release, released) = std::sync::mpsc::channel();
        let busy = ben.change(move |_| released.recv().unwrap());
        let later = async {
            tokio::time::sleep(impatient.timeout * 3 / 2).await;
            release.send(()).unwrap();
        };
        let ((), (), ended) = tokio::join!(busy, later, visit(&ada, &ben));
        assert_matches!(ended, (Ok(()), Ok(())));
        assert_eq!(text(&ben).await, "milk");
    });
}
