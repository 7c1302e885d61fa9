//! Syncs and joins, between members that are online. They need no stream, so they repair whatever it has lost.

use std::convert::Infallible;
use std::string::ToString;
use std::sync::atomic::Ordering::Relaxed;
use std::vec::Vec;

use async_nats::{Message, Subject, Subscriber};
use futures_util::stream::FuturesUnordered;
use futures_util::{FutureExt, StreamExt};
use tokio::time::{Instant, sleep, timeout};

use super::NatsError;
use super::assembly::Assembly;
use super::broker::tags;
use super::carriers::{SHORT, Starter};
use super::piece::{Packet, Topic};
use super::shared::{LastFailure, Shared};
use crate::clock::{Group, ReplicaId};
use crate::node::store::{Store, StoreError};
use crate::node::{Node, NodeError};
use crate::wire::{DecodeError, Portable};

/// How many requests a node answers at once. Each answer may be a snapshot.
const MAX_ANSWERS: usize = 4;

/// How many times longer the pause between syncs is while nothing changes.
const QUIET_SYNCS: u32 = 16;

impl<T: Portable, G: Group> Shared<T, G>
where
    Store<T, G>: Send + 'static,
{
    /// Syncs from time to time, and seldom while nothing changes. It does so sooner, and less often with each try that does
    /// not help, after the stream has been found again and while messages wait in the inbox.
    pub(super) async fn sync(&self) -> Infallible {
        let options = &self.broker.options;
        let (mut last_failure, mut last_peer, mut last_time) = (LastFailure::default(), self.id, Instant::now());
        let (mut pause, mut is_wanted, mut is_quiet, mut asks_versions) = (options.retry_every, true, None, false);
        let (is_waiting, applied) = (|| self.status.borrow().is_waiting, || self.status.borrow().applied);
        loop {
            let was_waiting = is_waiting();
            sleep(options.retry_every.min(options.sync_every)).await;
            if self.resync.notified().now_or_never().is_some() {
                (pause, is_wanted) = (options.retry_every, true);
            }
            let usual = options.sync_every * if is_quiet == Some(applied()) { QUIET_SYNCS } else { 1 };
            let is_urgent = is_wanted || was_waiting && is_waiting();
            if last_time.elapsed() < if is_urgent { pause } else { usual } || self.is_busy() {
                continue;
            }
            let (_turn, before) = (self.broker.link.syncs.acquire().await, applied());
            let has_laggards = self.read(|store| store.node().common_version() < T::VERSIONS.latest()).await;
            // A member that runs an earlier release refuses such a sync, so every other one is of the usual kind.
            asks_versions = has_laggards && !asks_versions;
            let synced = self.sync_with_next(&mut last_peer, asks_versions).await;
            // A member that comes online starts a sync itself.
            let is_alone = matches!(synced, Err(NatsError::NoMember)) && !is_waiting();
            is_quiet = (is_alone || synced.is_ok() && !has_laggards).then_some(before);
            (is_wanted, last_time) = (!is_alone && !matches!(synced, Ok(true)), Instant::now());
            pause = if is_wanted || is_waiting() { options.sync_every.min(2 * pause) } else { options.retry_every };
            match synced {
                Ok(_) => last_failure.clear(),
                // The consumer reports a lost connection.
                Err(NatsError::Disconnected | NatsError::Unreachable(_)) => {}
                Err(_) if is_alone => {}
                Err(error) => self.report_failure(&mut last_failure, error),
            }
        }
    }

    /// Takes the members in turn. The server says at once if one is not online. Returns false if the one that is online is
    /// busy with the stream.
    async fn sync_with_next(&self, last_peer: &mut ReplicaId, asks_versions: bool) -> Result<bool, NatsError> {
        let summary = |node: &Node<T, G>| if asks_versions { node.summary_with_versions() } else { node.summary() };
        let others = self.read_stored(|node| (node.members().filter(|id| *id != node.id()).collect(), summary(node)));
        let (mut others, summary): (Vec<_>, _) = others.await?;
        let summary = Packet { topic: Topic::Sync, content: summary? };
        let next = others.partition_point(|id| id <= last_peer);
        others.rotate_left(next);
        for peer in others {
            *last_peer = peer;
            let subject = self.broker.sync_subject(self.document, peer);
            match self.broker.call(&subject, &summary).await {
                Err(NatsError::NoMember) => {}
                Ok(answer) if answer.content.is_empty() => return Ok(false),
                answer => {
                    if !self.finish_sync(peer, &subject, answer?).await? {
                        return Ok(false);
                    }
                    self.counters.syncs.fetch_add(1, Relaxed);
                    tracing::debug!(document = %self.document, peer = peer.get(), "synced");
                    return Ok(true);
                }
            }
        }
        Err(NatsError::NoMember)
    }

    /// Goes on until each side has what the other had at the start. While updates keep coming, there might always be a
    /// reply, but those are the stream's to bring. Returns false if it leaves the rest to a sync that the peer started.
    async fn finish_sync(&self, peer: ReplicaId, subject: &str, mut answer: Packet) -> Result<bool, NatsError> {
        let mut goal = None;
        while !answer.content.is_empty() {
            let step = self.change(move |store| {
                let (theirs, goal_so_far) = (store.node().counts_in(&answer.content)?, goal);
                let receipt = store.change(|node| node.receive(&answer.content))??;
                let ours: Vec<_> = store.node().replica.clock().iter().collect();
                let goal = goal_so_far.unwrap_or_else(|| [ours.as_slice(), &theirs].concat());
                let is_reached = covers(&ours, &goal) && covers(&theirs, &goal);
                Ok::<_, NatsError>((receipt, goal, is_reached))
            });
            let (receipt, fixed, is_reached) = step.await?;
            goal = Some(fixed);
            receipt.refused.into_iter().for_each(|error| self.report_refusal(subject, None, error));
            let Some(content) = receipt.reply.filter(|_| !is_reached) else { break };
            let Some(_claim) = self.carriers.claim(peer, Starter::Own, content.len(), self.broker.options.timeout)
            else {
                return Ok(false);
            };
            answer = self.broker.call(subject, &Packet { topic: Topic::Sync, content }).await?;
        }
        Ok(true)
    }

    /// Answers the others' syncs, and while this node is a member of an open group, requests to join.
    pub(super) async fn serve(&self) {
        let syncs = self.answer_on(self.broker.sync_subject(self.document, self.id).into(), false);
        let joins = async {
            if G::SIZE.is_none() && self.broker.options.welcomes {
                tokio::select! {
                    biased;
                    () = self.status_when(|status| !status.is_member) => {}
                    _ = self.answer_on(self.broker.join_subject(self.document).into(), true) => {}
                }
            }
        };
        tokio::join!(syncs, joins);
    }

    /// The client keeps a subscription across reconnections. Of those in a queue group, only one gets each request.
    async fn answer_on(&self, subject: Subject, is_queue: bool) -> Infallible {
        let client = &self.broker.client;
        loop {
            let requests = match is_queue {
                true => client.queue_subscribe(subject.clone(), "members".into()).await,
                false => client.subscribe(subject.clone()).await,
            };
            if let Ok(requests) = requests {
                self.answer_all(requests, is_queue).await;
            }
            sleep(self.broker.options.retry_every).await;
        }
    }

    async fn answer_all(&self, mut requests: Subscriber, takes_joins: bool) {
        let (assembly, mut answers) = (tokio::sync::Mutex::new(Assembly::new()), FuturesUnordered::new());
        loop {
            tokio::select! {
                Some(()) = answers.next() => {}
                request = requests.next(), if answers.len() < MAX_ANSWERS => match request {
                    Some(request) => answers.push(self.answer(request, &assembly, takes_joins)),
                    None => return,
                },
            }
        }
    }

    /// If the answer cannot be sent, the asker times out and tries again.
    async fn answer(&self, message: Message, assembly: &tokio::sync::Mutex<Assembly>, takes_joins: bool) {
        let taken = {
            let mut assembly = assembly.lock().await;
            assembly.expire(100 * self.broker.options.timeout);
            self.broker.take(&mut assembly, &message).await
        };
        let mut asker = None;
        let answered = match taken {
            Ok(Some(Packet { topic: Topic::Sync, .. })) if self.is_busy() => {
                Ok((Packet { topic: Topic::Sync, content: Vec::new() }, Vec::new()))
            }
            Ok(Some(request)) => {
                let (topic, floor) = (request.topic, self.floor.load(Relaxed));
                let answered;
                (answered, asker) = self
                    .change(move |store| {
                        let answered = respond(store, &request, takes_joins);
                        let is_long = answered.as_ref().is_ok_and(|(answer, _)| answer.content.len() > SHORT);
                        (answered, is_long.then(|| store.node().sender_of(&request.content)).flatten())
                    })
                    .await;
                if let (Topic::Join(newcomer), Ok(_), 2..) = (topic, &answered, floor) {
                    // The snapshot has all before that place. If this fails, the newcomer reads the stream from its start.
                    let make = async { self.make_consumer(&self.broker.stream().await?, newcomer, floor).await };
                    let _ = timeout(self.broker.options.timeout / 2, make).await;
                }
                answered
            }
            Err(NatsError::Node(error)) => Err(error.into()),
            Ok(None) | Err(_) => return,
        };
        let (mut answer, refused) = answered.unwrap_or_else(|error| {
            let declined = Packet { topic: Topic::Declined, content: error.to_string().into() };
            (declined, if let StoreError::Node(error) = error { [error].into() } else { Vec::new() })
        });
        refused.into_iter().for_each(|error| self.report_refusal(&message.subject, None, error));
        let claim = asker
            .map(|peer| self.carriers.claim(peer, Starter::Peer, answer.content.len(), self.broker.options.timeout));
        if matches!(claim, Some(None)) {
            answer.content.clear();
        }
        if let Some(inbox) = message.reply {
            let _ = self.broker.send(inbox, &answer, None).await;
        }
    }
}

/// The answer to a request, and the messages in it that were refused.
fn respond<T: Portable, G: Group>(
    store: &mut Store<T, G>,
    request: &Packet,
    takes_joins: bool,
) -> Result<(Packet, Vec<NodeError>), StoreError> {
    match request.topic {
        Topic::Sync => {
            let receipt = store.receive(&request.content)?;
            Ok((Packet { topic: Topic::Sync, content: receipt.reply.unwrap_or_default() }, receipt.refused))
        }
        Topic::Join(newcomer) if takes_joins => {
            check_tags::<T, G>(&request.content).map_err(NodeError::from)?;
            store.change(|node| node.announce_join(newcomer))??;
            Ok((Packet { topic: Topic::Welcome, content: store.node().snapshot()? }, Vec::new()))
        }
        _ => Err(NodeError::Decode(DecodeError::OtherKind).into()),
    }
}

fn check_tags<T: Portable, G: Group>(content: &[u8]) -> Result<(), DecodeError> {
    let ([data_type, group], []) = content.as_chunks() else { return Err(DecodeError::Malformed) };
    let [data_type, group] = [data_type, group].map(|bits| crate::clock::Tag::from_bits(u64::from_be_bytes(*bits)));
    match content == tags::<T, G>() {
        true => Ok(()),
        false if data_type != T::TAG => Err(DecodeError::OtherType(data_type)),
        false => Err(DecodeError::OtherGroup(group)),
    }
}

/// Whether some counts, in order of author, reach each of the goal's.
fn covers(counts: &[(ReplicaId, u64)], goal: &[(ReplicaId, u64)]) -> bool {
    let count = |author| counts.binary_search_by_key(author, |(author, _)| *author).map_or(0, |at| counts[at].1);
    goal.iter().all(|(author, wanted)| count(author) >= *wanted)
}
