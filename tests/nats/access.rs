//! Certificates, permissions and prefixes.

use std::path::Path;
use std::process::Command;

use async_nats::ConnectOptions;
use causeproof::node::nats::{Broker, Event, NatsError};
use causeproof::node::store::Store;
use causeproof::replica::Identity;

use crate::server::Server;
use crate::{DOCUMENT, Site, Words, add, event, founder, online, options, reads, soon};

fn store(server: &Server, id: u64, of: u64) -> Store<Words> {
    Store::create(server.directory.path().join(format!("{id}.redb")), founder(id, of)).unwrap()
}

fn make_certificate(directory: &Path) {
    let request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=test -keyout key.pem \
        -out certificate.pem -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";
    let made = Command::new("openssl").args(request.split_whitespace()).current_dir(directory).output();
    assert!(made.expect("openssl is not installed: install it, and try again").status.success());
}

#[tokio::test]
async fn a_self_signed_certificate_is_named_as_the_fault_until_it_is_trusted() {
    let directory = tempfile::tempdir().unwrap();
    make_certificate(directory.path());
    let [certificate, key] = ["certificate.pem", "key.pem"].map(|name| directory.path().join(name));
    let server = Server::start(&format!("tls {{ cert_file: {certificate:?}, key_file: {key:?} }}"));
    let is_named = |error: &NatsError| matches!(error, NatsError::Unreachable(why) if why.contains("certificate"));

    let doubting = Broker::connect(server.url(), ConnectOptions::new(), options()).await.unwrap();
    let node = doubting.replicate(store(&server, 1, 2));
    event(&node, |event| matches!(event, Event::Retrying(error) if is_named(&error)).then_some(())).await;
    let error = doubting.join::<Words>(DOCUMENT, Identity::random()).await.unwrap_err();
    assert!(is_named(&error), "{error}");

    let trusting = ConnectOptions::new().add_root_certificates(certificate).require_tls(true);
    let broker = Broker::connect(server.url(), trusting, options()).await.unwrap();
    let [first, second] = [node.stop().await, store(&server, 2, 2)].map(|store| broker.replicate(store));
    first.update(add("a")).await.unwrap();
    reads(&second, &["a"]).await;
}

/// A server whose one user has the grant that the manual gives, less one subject.
fn granting(without: &str) -> Server {
    let manual = include_str!("../../src/manual/storage_and_nats.md");
    let grant = manual[manual.find("permissions: {").unwrap()..].split("```").next().unwrap();
    assert!(grant.contains(without));
    let grant = grant.replacen(without, "", 1).replace("DOCUMENT", &DOCUMENT.to_string());
    Server::start(&format!("authorization {{ users: [{{ user: member, password: secret\n{grant} }}] }}"))
}

async fn member(server: &Server) -> Broker {
    let user = ConnectOptions::with_user_and_password("member".into(), "secret".into());
    Broker::connect(server.url(), user, options()).await.unwrap()
}

#[tokio::test]
async fn the_grant_in_the_manual_lets_a_member_join_publish_and_sync() {
    let server = granting("");
    let first = member(&server).await.replicate(store(&server, 1, 1));
    online(&first).await;
    let (broker, long) = (member(&server).await, "b".repeat(200_000));
    let joining = broker.join_store(server.directory.path().join("new.redb"), DOCUMENT, Identity::random());
    let second = broker.replicate(soon("the join", joining).await.unwrap());
    first.update(add("a")).await.unwrap();
    second.update(add(&long)).await.unwrap();
    for node in [&first, &second] {
        reads(node, &["a", &long]).await;
    }
    crate::eventually("a sync", async || (second.metrics().await.syncs > 0).then_some(())).await;
    let log = std::fs::read_to_string(server.directory.path().join("server.log")).unwrap();
    assert!(!log.contains("Violation"), "{log}");
}

#[tokio::test]
async fn a_denied_subject_is_named() {
    for subject in ["\"causeproof.log.DOCUMENT.*\",", "\"causeproof.sync.DOCUMENT.*\","] {
        let server = granting(subject);
        let node = member(&server).await.replicate(store(&server, 1, 2));
        node.update(add("a")).await.unwrap();
        let names = |text: &str| text.to_lowercase().contains(&subject[1..16]);
        event(&node, |event| matches!(event, Event::Retrying(NatsError::Denied(text)) if names(&text)).then_some(()))
            .await;
    }
}

#[tokio::test]
async fn with_the_applications_own_client_a_denied_subject_is_unanswered() {
    let server = granting("\"causeproof.log.DOCUMENT.*\",");
    let client = ConnectOptions::with_user_and_password("member".into(), "secret".into()).connect(server.url());
    let node = Broker::new(client.await.unwrap(), options()).unwrap().replicate(store(&server, 1, 2));
    node.update(add("a")).await.unwrap();
    let subject =
        event(&node, |event| if let Event::Retrying(NatsError::Unanswered(on)) = event { Some(on) } else { None });
    assert_eq!(subject.await, crate::log_subject(1));
}

#[tokio::test]
async fn prefixes_that_differ_only_in_a_dot_have_a_stream_each() {
    let mut site = Site::start("").await;
    for (at, prefix) in [(10, "fleet.north"), (20, "fleet_north")] {
        site.options.prefix = prefix.into();
        let [writer, reader] = [1, 2].map(|id| Store::create(site.path(at + id), founder(id, 2)).unwrap());
        site.publish(writer, &[prefix]).await;
        reads(&site.replicate(reader).await, &[prefix]).await;
    }
}
