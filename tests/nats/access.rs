//! Certificates, permissions and prefixes.

use std::path::Path;
use std::process::Command;

use async_nats::jetstream::{self, stream};
use async_nats::{ConnectOptions, ServerError};
use causeproof::node::nats::{Broker, Event, NatsError, Options};
use causeproof::node::store::Store;
use causeproof::replica::Identity;
use futures_util::{FutureExt, StreamExt};
use tokio::sync::mpsc;

use crate::server::{Server, free_port};
use crate::{DOCUMENT, Site, Words, add, event, eventually, founder, online, options, reads, soon};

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

#[tokio::test]
async fn each_different_cause_is_named_when_there_are_several_addresses() {
    let servers = [Server::start(""), Server::start("")];
    let closed = format!("127.0.0.1:{}", free_port());
    let cause = async |id, addresses: &[String]| {
        let broker = Broker::connect(addresses, ConnectOptions::new().require_tls(true), options()).await.unwrap();
        let node = broker.replicate(store(&servers[0], id, 2));
        event(&node, |event| if let Event::Retrying(NatsError::Unreachable(why)) = event { Some(why) } else { None })
            .await
    };
    let alike = cause(1, &servers.each_ref().map(Server::url)).await;
    assert_eq!(alike.matches("does not offer it").count(), 1, "{alike}");
    let unlike = cause(2, &[servers[0].url(), format!("nats://user:secret@{closed}")]).await;
    assert!(unlike.contains("does not offer it") && unlike.contains(&closed) && !unlike.contains("secret"), "{unlike}");
}

#[tokio::test]
async fn the_client_takes_an_nkey_and_a_credentials_file() {
    // The key of a seed of zeros.
    const SEED: &str = "SUAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAEQ";
    const KEY: &str = "UA5WUJ54Z23KILLCUOUNAKTPBVZWKMQVO4O6EQ5GHLAERIMLLHNCTYM5";
    let server = Server::start(&format!("authorization {{ users: [{{ nkey: {KEY} }}] }}"));
    let broker = Broker::connect(server.url(), ConnectOptions::with_nkey(SEED.into()), options()).await.unwrap();
    online(&broker.replicate(store(&server, 1, 1))).await;

    let file = server.directory.path().join("member.creds");
    let block = |name, text| format!("-----BEGIN {name}-----\n{text}\n------END {name}------\n");
    std::fs::write(&file, block("NATS USER JWT", "a.b.c") + &block("USER NKEY SEED", SEED)).unwrap();
    ConnectOptions::with_credentials_file(file).await.unwrap();
}

/// A server with the tenants `north` and `south`. Each has the grant that the manual gives, less the first subject that
/// starts with `without`, and a stream that the operator has made.
async fn granting(without: &str) -> Server {
    let manual = include_str!("../../src/manual/storage_and_nats.md");
    let grant = manual[manual.find("permissions: {").unwrap()..].split("```").next().unwrap();
    assert!(grant.contains(without));
    let grant = if without.is_empty() { grant.into() } else { grant.replacen(without, "elsewhere.", 1) };
    let grant = grant.replace("DOCUMENT", &DOCUMENT.to_string());
    let tenants = ["north", "south"];
    let users = tenants.map(|name| format!("{{ user: {name}, password: secret\n{} }}", grant.replace("north", name)));
    let users = users.join(", ");
    let server =
        Server::start(&format!("authorization {{ users: [{{ user: operator, password: secret }}, {users}] }}"));

    let operator = jetstream::new(user("operator").connect(server.url()).await.unwrap());
    for name in tenants {
        let config =
            stream::Config { name: name.into(), subjects: vec![format!("{name}.log.>")], ..Default::default() };
        operator.create_stream(config).await.unwrap();
    }
    server
}

fn user(name: &str) -> ConnectOptions {
    ConnectOptions::with_user_and_password(name.into(), "secret".into()).custom_inbox_prefix(format!("_INBOX_{name}"))
}

fn north() -> Options {
    let mut options = options();
    options.prefix = "north".into();
    options
}

async fn member(server: &Server) -> Broker {
    Broker::connect(server.url(), user("north"), north()).await.unwrap()
}

#[tokio::test]
async fn the_grant_in_the_manual_keeps_a_tenant_from_reading_another() {
    let server = granting("").await;
    let (denied, mut denials) = mpsc::unbounded_channel();
    let south = user("south").event_callback(move |event| {
        if let async_nats::Event::ServerError(ServerError::Other(text)) = event {
            let _ = denied.send(text);
        }
        async {}
    });
    let south = south.connect(server.url()).await.unwrap();
    let mut is_denied = async |subject: &str| {
        let denial = soon(&format!("a denial of {subject}"), denials.recv()).await.unwrap();
        assert!(denial.to_lowercase().contains(&subject.to_lowercase()), "{denial}");
    };

    let mut subscriptions = Vec::new();
    for subject in ["_INBOX.>", "_INBOX_north.>", "north.>"] {
        subscriptions.push(south.subscribe(subject).await.unwrap());
        is_denied(subject).await;
    }
    // A stream of its own could copy the other's.
    let api = ["STREAM.CREATE.south", "STREAM.MSG.GET.north", "CONSUMER.CREATE.north.a.b", "CONSUMER.MSG.NEXT.north.a"];
    let acknowledgements = ["$JS.ACK.north.a.1.1.1.0.0", "$JS.ACK._.account.north.a.1.1.1.0.0"].map(String::from);
    for subject in api.map(|rest| format!("$JS.API.{rest}")).into_iter().chain(acknowledgements) {
        south.publish(subject.clone(), "".into()).await.unwrap();
        is_denied(&subject).await;
    }

    let [writer, reader] = [member(&server).await, member(&server).await];
    let (writer, reader) = (writer.replicate(store(&server, 1, 2)), reader.replicate(store(&server, 2, 2)));
    writer.update(add("only for north")).await.unwrap();
    reads(&reader, &["only for north"]).await;
    south.request("$JS.API.STREAM.INFO.south", "".into()).await.unwrap();
    assert!(subscriptions.iter_mut().all(|subscription| subscription.next().now_or_never().is_none()));
}

#[tokio::test]
async fn the_grant_in_the_manual_lets_a_member_join_publish_and_sync() {
    let server = granting("").await;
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
    eventually("a sync", async || (second.metrics().await.syncs > 0).then_some(())).await;
    let log = std::fs::read_to_string(server.directory.path().join("server.log")).unwrap();
    assert!(!log.contains("Violation"), "{log}");
}

#[tokio::test]
async fn a_denied_subject_is_named() {
    for subject in ["north.log.", "north.sync.", "_INBOX_north."] {
        let server = granting(subject).await;
        let node = member(&server).await.replicate(store(&server, 1, 2));
        node.update(add("a")).await.unwrap();
        let names = |text: &str| text.to_lowercase().contains(&subject.to_lowercase());
        event(&node, |event| matches!(event, Event::Retrying(NatsError::Denied(text)) if names(&text)).then_some(()))
            .await;
    }
}

#[tokio::test]
async fn with_the_applications_own_client_a_denied_subject_is_unanswered() {
    let server = granting("north.log.").await;
    let client = user("north").connect(server.url());
    let node = Broker::new(client.await.unwrap(), north()).unwrap().replicate(store(&server, 1, 2));
    node.update(add("a")).await.unwrap();
    let subject =
        event(&node, |event| if let Event::Retrying(NatsError::Unanswered(on)) = event { Some(on) } else { None });
    assert_eq!(subject.await, format!("north.log.{DOCUMENT}.1"));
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
