//! The syncs of one link between two members.
//!
//! **One at a time.** Each `Start` or `Step` is answered by one `Step` or `Done`, so a link holds one batch at most, and
//! a slow peer cannot make a queue grow. Either side starts a sync when it has applied something since the last one. If
//! two `Start`s cross, only the side with the greater id answers, and that sync serves both.
//!
//! **Why nothing is left behind.** Say that Ada applies a message after she has made her last frame of a sync. She noted
//! how many she had applied when she made that frame, so she sees the difference and starts another sync.
//!
//! **Why it ends.** A sync stops soon after both have what either had at its start. A side that leaves, or hears that
//! the other does, starts one more sync and then only answers. The link is over when both have said `Leave`.

use std::vec::Vec;

use tokio::io::{AsyncRead, AsyncWrite};
use tokio::sync::broadcast;
use tokio::time::{Duration, Instant, timeout_at};

use super::connection::Connection;
use super::frames::{Frame, Kind};
use super::{DirectError, Event};
use crate::clock::{Group, ReplicaId};
use crate::node::goal::{Counts, Goal};
use crate::node::shared_store::SharedStore;
use crate::node::store::Store;
use crate::node::{NodeError, Receipt, Standing};
use crate::wire::Portable;

/// How many frames a side answers after a sync has met its goal. A sync that brings nothing more ends by itself before
/// that, and its last frames may tell of a retirement or a fork.
const SPARE_STEPS: u32 = 4;

/// What a link needs of its endpoint, and who is at its two ends.
pub(super) struct Setting<'a, T: Portable, G: Group> {
    pub(super) store: &'a SharedStore<T, G>,
    pub(super) events: &'a broadcast::Sender<Event>,
    pub(super) sync_every: Duration,
    pub(super) own: ReplicaId,
    pub(super) peer: ReplicaId,
}

pub(super) struct Session<'a, T: Portable, G: Group, S> {
    setting: Setting<'a, T, G>,
    connection: &'a mut Connection<S>,
    /// How many messages this node had applied when it last took a step. `None` if it then held back a reply.
    offered: Option<u64>,
    /// When to acknowledge, and to sync although nothing is new.
    next_round: Instant,
    is_peer_leaving: bool,
    /// What each side had when this node last took a step.
    ours: Counts,
    theirs: Counts,
    /// The refusals of the latest step that had any.
    refused: Vec<NodeError>,
}

/// What a node has made of one frame of its peer.
struct Step {
    receipt: Receipt,
    standing: Standing,
    ours: Counts,
    theirs: Counts,
}

impl<'a, T: Portable, G: Group, S: AsyncRead + AsyncWrite> Session<'a, T, G, S>
where
    Store<T, G>: Send + 'static,
{
    pub(super) fn new(setting: Setting<'a, T, G>, connection: &'a mut Connection<S>) -> Self {
        Self {
            next_round: Instant::now() + setting.sync_every,
            setting,
            connection,
            offered: None,
            is_peer_leaving: false,
            ours: Counts::new(),
            theirs: Counts::new(),
            refused: Vec::new(),
        }
    }

    /// Makes the link's first sync, and returns its goal. Nothing is written before it, so a store that is a restored
    /// backup does not fork by its own acknowledgement.
    pub(super) async fn open(&mut self) -> Result<Goal, DirectError> {
        let goal = self.start().await?;
        self.report(Event::Linked(self.setting.peer));
        Ok(goal)
    }

    /// Keeps the two stores level until the peer leaves.
    pub(super) async fn follow(&mut self) -> Result<(), DirectError> {
        while !self.is_peer_leaving {
            let (offered, next_round) = (self.offered, self.next_round);
            let store = self.setting.store;
            let news = store.status_when(move |status| Some(status.applied) != offered || status.failure.is_some());
            let reason_to_sync = async move { timeout_at(next_round, news).await.unwrap_or(()) };
            match self.connection.receive_unless(reason_to_sync).await? {
                Some(frame) => self.answer(frame).await?,
                None if Instant::now() < next_round => drop(self.start().await?),
                None => {}
            }
            if Instant::now() >= next_round {
                self.acknowledge().await?;
                self.start().await?;
            }
        }
        self.leave().await
    }

    /// Exchanges acknowledgements, so that after a short visit each side knows what the other has.
    pub(super) async fn leave(&mut self) -> Result<(), DirectError> {
        self.acknowledge().await?;
        self.start().await?;
        self.connection.send(Kind::Leave, &[])?;
        while !self.is_peer_leaving {
            let frame = self.connection.receive().await?;
            self.answer(frame).await?;
        }
        Ok(())
    }

    /// Checks that both sides have met a goal.
    pub(super) fn check(&self, goal: &Goal) -> Result<(), DirectError> {
        match self.refused.last() {
            _ if self.has_met(goal) => Ok(()),
            Some(refusal) => Err((*refusal).into()),
            None => Err(DirectError::Incomplete),
        }
    }

    async fn acknowledge(&mut self) -> Result<(), DirectError> {
        self.connection.during(self.setting.store.change(Store::acknowledge)).await?;
        self.next_round = Instant::now() + self.setting.sync_every;
        Ok(())
    }

    /// Starts a sync, takes it to its end, and returns its goal.
    async fn start(&mut self) -> Result<Goal, DirectError> {
        let read = self.setting.store.read_stored(|node| (node.summary_with_versions(), node.counts()));
        let (summary, ours) = self.connection.during(read).await?;
        self.connection.send(Kind::Start, &summary?)?;
        self.offered = Some(total(&ours));

        let mut frame = self.connection.receive().await?;
        if frame.kind == Kind::Leave && !self.is_peer_leaving {
            self.is_peer_leaving = true;
            frame = self.connection.receive().await?;
        }
        if frame.kind != Kind::Start {
            self.converse(frame, Some(ours)).await
        } else if self.setting.own > self.setting.peer {
            self.converse(Frame { kind: Kind::Step, ..frame }, None).await
        } else {
            // The reply is not needed. But the summary may show a fork, or that this node has been retired.
            self.take_step(frame.payload).await?;
            let frame = self.connection.receive().await?;
            self.converse(frame, Some(ours)).await
        }
    }

    /// Takes a frame that has come between two syncs.
    async fn answer(&mut self, frame: Frame) -> Result<(), DirectError> {
        match frame.kind {
            Kind::Leave => self.is_peer_leaving = true,
            Kind::Start => drop(self.converse(Frame { kind: Kind::Step, ..frame }, None).await?),
            _ => return Err(DirectError::Unexpected),
        }
        Ok(())
    }

    /// Takes a sync from the peer's first frame to its end, and returns its goal. `asked` is what this node had, if it
    /// started the sync. So both sides take the goal from the sync's first two frames.
    async fn converse(&mut self, first: Frame, asked: Option<Counts>) -> Result<Goal, DirectError> {
        let mut reply = self.reply_to(first).await?;
        let goal = Goal::of(asked.as_ref().unwrap_or(&self.ours), &self.theirs);
        let mut spare_steps = SPARE_STEPS;
        while let Some(step) = reply {
            if spare_steps == 0 {
                self.offered = None;
                self.connection.send(Kind::Done, &[])?;
                break;
            }
            if self.has_met(&goal) {
                spare_steps -= 1;
            }
            self.connection.send(Kind::Step, &step)?;
            let frame = self.connection.receive().await?;
            reply = self.reply_to(frame).await?;
        }
        Ok(goal)
    }

    /// Takes a frame of a sync, and returns the next step. If there is none, both sides know that the sync is over.
    async fn reply_to(&mut self, frame: Frame) -> Result<Option<Vec<u8>>, DirectError> {
        let reply = match frame.kind {
            Kind::Step => self.take_step(frame.payload).await?,
            Kind::Done => return Ok(None),
            _ => return Err(DirectError::Unexpected),
        };
        if reply.is_none() {
            self.connection.send(Kind::Done, &[])?;
        }
        Ok(reply)
    }

    /// Stores what a sync frame brings, and returns the node's reply.
    async fn take_step(&mut self, frame: Vec<u8>) -> Result<Option<Vec<u8>>, DirectError> {
        let peer = self.setting.peer;
        let step = self.setting.store.change(move |store| Step::take(store, peer, &frame));
        let Step { receipt, standing, ours, theirs } = self.connection.during(step).await?;
        if standing == Standing::Retired {
            return Err(NodeError::Retired.into());
        }
        self.offered = Some(total(&ours));
        self.ours = ours;
        self.theirs = theirs;
        if !receipt.refused.is_empty() && receipt.refused != self.refused {
            for &error in &receipt.refused {
                self.report(Event::Refused { peer, error });
            }
            self.refused = receipt.refused;
        }
        Ok(receipt.reply)
    }

    fn has_met(&self, goal: &Goal) -> bool {
        goal.is_met_by(&self.ours) && goal.is_met_by(&self.theirs)
    }

    fn report(&self, event: Event) {
        // It fails only once the endpoint is gone.
        let _ = self.setting.events.send(event);
    }
}

impl Step {
    fn take<T: Portable, G: Group>(
        store: &mut Store<T, G>,
        peer: ReplicaId,
        frame: &[u8],
    ) -> Result<Self, DirectError> {
        let (sender, theirs) = store.node().sender_of(frame)?;
        if sender != peer {
            return Err(DirectError::Unexpected);
        }
        let receipt = store.receive(frame)?;
        Ok(Self { receipt, standing: store.node().standing(), ours: store.node().counts(), theirs })
    }
}

/// The number of messages that a node has applied.
fn total(counts: &Counts) -> u64 {
    counts.iter().map(|(_, count)| count).sum()
}
