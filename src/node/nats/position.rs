//! Where a node goes on publishing. Its last piece in the stream says how far it has got.
//!
//! If there is none, it matters why. What the stream has lost is published again. What it has dropped at its limits is
//! not: that would push out the others' pieces, who would then do the same.

use std::string::String;
use std::vec::Vec;

use tokio::time::Instant;

use super::NatsError;
use super::assembly::Assembly;
use super::jetstream::{Start, Stored, Stream};
use super::lookup::Lookup;
use super::piece::{Label, Piece, Topic};
use super::shared::Shared;
use crate::clock::Group;
use crate::membership::Roll;
use crate::node::store::{Store, StoreError};
use crate::node::{Node, NodeError};
use crate::wire::Portable;
use crate::wire::bytes::Bytes;
use crate::wire::frame::{self, Bounds};

/// An answer with so many bytes of a piece is within any usual limit on payloads.
const SAFE_BYTES: usize = 2 << 10;

/// Where a node's subject stands.
pub(super) struct Position {
    /// The sequence of its last piece, or 0.
    pub(super) sequence: u64,
    /// How many of the node's messages need no publishing.
    pub(super) published: u64,
    /// The label and the index of the last piece, unless it ends its packet.
    pub(super) unfinished: Option<(Label, usize)>,
}

/// Finds a node's position, and remembers the last that the stream has confirmed.
pub(super) struct Locator {
    lookup: Lookup,
    confirmed: Option<Confirmed>,
}

struct Confirmed {
    stream_created: String,
    sequence: u64,
    published: u64,
    at: Instant,
}

impl Locator {
    pub(super) fn new(lookup: Lookup) -> Self {
        Self { lookup, confirmed: None }
    }

    /// Notes that the stream has a piece at this position.
    pub(super) fn confirm(&mut self, stream: &Stream, &Position { sequence, published, .. }: &Position) {
        let stream_created = stream.created.clone();
        self.confirmed = Some(Confirmed { stream_created, sequence, published, at: Instant::now() });
    }

    /// If the stream shows that another replica has written under this id, as it does after a restore from a backup,
    /// the store is stopped before the fork can spread.
    pub(super) async fn find<T: Portable, G: Group>(
        &mut self,
        shared: &Shared<T, G>,
        stream: &Stream,
        subject: &str,
    ) -> Result<Position, NatsError>
    where
        Store<T, G>: Send + 'static,
    {
        let last = self.lookup.fetch(&shared.broker, stream, subject, Start::Last).await?;
        if last.as_ref().is_none_or(|piece| piece.payload.len() <= SAFE_BYTES) {
            self.lookup.reset();
        }
        let Some(Stored { sequence, payload }) = last else {
            // The piece may have been dropped since the stream's state was read.
            let stream = shared.broker.stream().await?;
            let published =
                shared.store.read_stored(|node| self.dropped_count(node, &stream).max(stable_count(node))).await?;
            return Ok(Position { sequence: 0, published, unfinished: None });
        };
        let unfinished = match Piece::decode(&payload) {
            Ok(piece) if !piece.is_last() => Some((piece.label, piece.index)),
            _ => None,
        };
        let published = shared.store.change(move |store| checked_count(store, payload)).await?;
        let position = Position { sequence, published, unfinished };
        self.confirm(stream, &position);
        Ok(position)
    }

    /// How many of a node's messages a stream that has none of them is taken to have dropped at its limits.
    fn dropped_count<T: Portable, G: Group>(&self, node: &Node<T, G>, stream: &Stream) -> u64 {
        if let Some(confirmed) = &self.confirmed
            && confirmed.stream_created == stream.created
        {
            return if confirmed.was_dropped_by(stream) { confirmed.published } else { 0 };
        }
        if !stream.has_dropped_for_room() {
            return 0;
        }
        // A new start does not know what it has published. What another member has acknowledged most likely was.
        let roster = &node.ledger.roster;
        let others = roster.present().filter(|member| *member != node.id());
        others.map(|member| roster.shown(member, node.id())).max().unwrap_or(0)
    }
}

impl Confirmed {
    /// Limits drop the oldest pieces first, and only the limit on age leaves a stream empty.
    fn was_dropped_by(&self, stream: &Stream) -> bool {
        let has_expired = stream.max_age().is_some_and(|max_age| self.at.elapsed() >= max_age);
        stream.state.first_seq > self.sequence && (stream.state.messages > 0 || has_expired)
    }
}

fn stable_count<T: Portable, G: Group>(node: &Node<T, G>) -> u64 {
    node.stable().get(node.id())
}

/// How many of a node's messages need no publishing, given its last piece. It stops a store that did not write that.
fn checked_count<T: Portable, G: Group>(store: &mut Store<T, G>, payload: Vec<u8>) -> Result<u64, StoreError> {
    store.check()?;
    match own_count(store.node(), &payload) {
        Ok(count) => Ok(count.max(stable_count(store.node()))),
        Err(fork) => {
            store.change(|node| node.remember_fork(&fork, None))?;
            store.stop(fork.into());
            Err(fork.into())
        }
    }
}

/// How many of a node's messages were published up to this payload. If it is no piece of theirs, none are known to be.
fn own_count<T: Portable, G: Group>(node: &Node<T, G>, payload: &[u8]) -> Result<u64, NodeError> {
    let Ok(piece) = Piece::decode(payload) else { return Ok(0) };
    let last = match piece.label.topic {
        Topic::Messages(last) if last.author() == node.id() => last,
        _ => return Ok(0),
    };
    let is_other_frame = node.ledger.log.frame(last).is_some_and(|logged| ends_otherwise(&piece, &logged));
    if is_other_frame || !node.replica().clock().contains(last) {
        return Err(NodeError::Fork(last));
    }
    Ok(if piece.is_last() { last.number() } else { last.number().saturating_sub(1) })
}

/// Whether the last frame of a piece's packet differs from this one.
fn ends_otherwise(piece: &Piece<'_>, logged: &[u8]) -> bool {
    match Assembly::new().add(piece) {
        Ok(Some(packet)) => packet.frames().is_ok_and(|frames| frames.last().is_some_and(|frame| frame.0 != logged)),
        // A message that took several pieces was alone in its packet.
        _ => frame::to_content(&[Bytes(logged)].as_slice(), Bounds::MESSAGE)
            .is_ok_and(|content| !piece.label.is_of(&content)),
    }
}
