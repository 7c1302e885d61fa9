//! Answers the syncs of other members, and requests to join.

use std::convert::Infallible;
use std::string::ToString;
use std::sync::atomic::Ordering::Relaxed;
use std::vec::Vec;

use async_nats::{Message, Subscriber};
use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use tokio::sync::Mutex;
use tokio::time::{sleep, timeout};

use super::NatsError;
use super::assembly::Assembly;
use super::broker::tags;
use super::claims::{SHORT_STEP, Starter};
use super::piece::{Packet, Topic};
use super::shared::Shared;
use crate::clock::{Group, ReplicaId, Tag};
use crate::node::store::{Store, StoreError};
use crate::node::{NodeError, Standing};
use crate::wire::{DecodeError, Portable};

/// How many requests a node answers at once. Each answer may be a snapshot.
const MAX_ANSWERS: usize = 4;

/// After so many timeouts with no further piece, an unfinished request is dropped.
const ABANDONED_TIMEOUTS: u32 = 100;

/// What a subject is for.
#[derive(Clone, Copy, PartialEq)]
enum Service {
    Syncs,
    Joins,
}

struct Answer {
    packet: Packet,
    /// The messages in the request that were refused.
    refused: Vec<NodeError>,
    /// The peer that asked, if this is a long step of a sync.
    long_step_for: Option<ReplicaId>,
}

impl<T: Portable, G: Group> Shared<T, G>
where
    Store<T, G>: Send + 'static,
{
    /// Answers syncs, and while this node is a member of an open group, requests to join.
    pub(super) async fn serve(&self) {
        let joins = async {
            if G::SIZE.is_none() && self.broker.options.welcomes {
                tokio::select! {
                    biased;
                    () = self.store.status_when(|status| status.standing != Standing::Member) => {}
                    _ = self.provide(Service::Joins) => {}
                }
            }
        };
        tokio::join!(self.provide(Service::Syncs), joins);
    }

    /// The client keeps a subscription across reconnections. Of those in a queue group, only one gets each request.
    async fn provide(&self, service: Service) -> Infallible {
        let client = &self.broker.client;
        loop {
            let requests = match service {
                Service::Syncs => client.subscribe(self.broker.sync_subject(self.document, self.id)).await,
                Service::Joins => {
                    client.queue_subscribe(self.broker.join_subject(self.document), "members".into()).await
                }
            };
            if let Ok(requests) = requests {
                self.answer_all(requests, service).await;
            }
            sleep(self.broker.options.retry_every).await;
        }
    }

    async fn answer_all(&self, mut requests: Subscriber, service: Service) {
        let assembly = Mutex::new(Assembly::new());
        let mut answers = FuturesUnordered::new();
        loop {
            tokio::select! {
                Some(()) = answers.next() => {}
                request = requests.next(), if answers.len() < MAX_ANSWERS => match request {
                    Some(request) => answers.push(self.answer(request, &assembly, service)),
                    None => return,
                },
            }
        }
    }

    /// If the answer cannot be sent, the asker times out and tries again.
    async fn answer(&self, message: Message, assembly: &Mutex<Assembly>, service: Service) {
        let request = {
            let mut assembly = assembly.lock().await;
            assembly.expire(ABANDONED_TIMEOUTS * self.broker.options.timeout);
            self.broker.take(&mut assembly, &message).await
        };
        let answer = match request {
            Ok(Some(request)) => self.answer_to(request, service).await,
            Err(NatsError::Node(error)) => Err(error.into()),
            Ok(None) | Err(_) => return,
        };
        let Answer { mut packet, refused, long_step_for } = answer.unwrap_or_else(Answer::declining);
        for error in refused {
            self.report_refusal(&message.subject, None, error);
        }
        let mut claim = None;
        if let Some(peer) = long_step_for {
            claim = self.claims.claim(peer, Starter::Peer, packet.content.len(), self.broker.options.timeout);
            if claim.is_none() {
                packet.content.clear();
            }
        }
        if let Some(inbox) = message.reply {
            let _ = self.broker.send(inbox, &packet, None).await;
        }
        drop(claim);
    }

    async fn answer_to(&self, request: Packet, service: Service) -> Result<Answer, StoreError> {
        match request.topic {
            Topic::Sync if self.is_busy() => Ok(Answer::plain(Topic::Sync, Vec::new())),
            Topic::Sync => self.store.change(move |store| next_step(store, &request.content)).await,
            Topic::Join(newcomer) if service == Service::Joins => self.welcome(newcomer, &request.content).await,
            _ => Err(NodeError::Decode(DecodeError::OtherKind).into()),
        }
    }

    async fn welcome(&self, newcomer: ReplicaId, tags: &[u8]) -> Result<Answer, StoreError> {
        check_tags::<T, G>(tags).map_err(NodeError::from)?;
        let floor = self.floor.load(Relaxed);
        let snapshot = self.store.welcome(newcomer).await?;
        if floor > 1 {
            // The snapshot has all before the floor. If this fails, the newcomer reads the stream from its start.
            let make = async { self.make_consumer(&self.broker.stream().await?, newcomer, floor).await };
            let _ = timeout(self.broker.options.timeout / 2, make).await;
        }
        Ok(Answer::plain(Topic::Welcome, snapshot))
    }
}

impl Answer {
    fn plain(topic: Topic, content: Vec<u8>) -> Self {
        Self { packet: Packet { topic, content }, refused: Vec::new(), long_step_for: None }
    }

    fn declining(error: StoreError) -> Self {
        let mut answer = Self::plain(Topic::Declined, error.to_string().into());
        if let StoreError::Node(error) = error {
            answer.refused.push(error);
        }
        answer
    }
}

fn next_step<T: Portable, G: Group>(store: &mut Store<T, G>, frame: &[u8]) -> Result<Answer, StoreError> {
    let receipt = store.receive(frame)?;
    let content = receipt.reply.unwrap_or_default();
    let long_step_for =
        if content.len() > SHORT_STEP { store.node().sender_of(frame).ok().map(|(peer, _)| peer) } else { None };
    Ok(Answer { packet: Packet { topic: Topic::Sync, content }, refused: receipt.refused, long_step_for })
}

fn check_tags<T: Portable, G: Group>(content: &[u8]) -> Result<(), DecodeError> {
    let ([data_type, group], []) = content.as_chunks() else { return Err(DecodeError::Malformed) };
    let [data_type, group] = [data_type, group].map(|bits| Tag::from_bits(u64::from_be_bytes(*bits)));
    if content == tags::<T, G>() {
        Ok(())
    } else if data_type != T::TAG {
        Err(DecodeError::OtherType(data_type))
    } else {
        Err(DecodeError::OtherGroup(group))
    }
}
