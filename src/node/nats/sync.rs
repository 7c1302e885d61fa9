//! Starts syncs with members that are online. They need no stream, so they repair whatever it has lost.

use std::convert::Infallible;
use std::sync::atomic::Ordering::Relaxed;
use std::vec::Vec;

use futures_util::FutureExt;
use tokio::time::{Instant, sleep};

use super::NatsError;
use super::claims::Starter;
use super::piece::{Packet, Topic};
use super::shared::{LastFailure, Shared};
use crate::clock::{Group, ReplicaId};
use crate::node::Receipt;
use crate::node::goal::Goal;
use crate::node::store::Store;
use crate::wire::Portable;

/// How many times longer the pause between syncs is while nothing changes.
const QUIET_SYNCS: u32 = 16;

#[derive(Clone, Copy)]
enum Outcome {
    Done,
    /// One side is busy with the stream, or the peer has left, or a sync that the peer started carries the rest.
    Postponed,
}

/// What a node has made of one frame of its peer.
struct Step {
    receipt: Receipt,
    goal: Goal,
    has_reached_goal: bool,
}

impl<T: Portable, G: Group> Shared<T, G>
where
    Store<T, G>: Send + 'static,
{
    /// Syncs from time to time, and seldom while nothing changes. It does so sooner, and less often with each try that
    /// does not help, after the stream has been found again and while messages wait in the inbox.
    pub(super) async fn sync(&self) -> Infallible {
        let options = &self.broker.options;
        let is_waiting = || self.store.status().is_waiting;
        let applied = || self.store.status().applied;
        let mut last_failure = LastFailure::default();
        let mut last_peer = self.id;
        let mut last_time = Instant::now();
        let mut urgent_pause = options.retry_every;
        let mut is_wanted = true;
        // How many messages the node had applied before the last sync, if that left nothing to do.
        let mut quiet_at = None;
        let mut asks_versions = false;
        loop {
            let was_waiting = is_waiting();
            sleep(options.retry_every.min(options.sync_every)).await;
            if self.resync.notified().now_or_never().is_some() {
                urgent_pause = options.retry_every;
                is_wanted = true;
            }
            let pause = if is_wanted || (was_waiting && is_waiting()) {
                urgent_pause
            } else if quiet_at == Some(applied()) {
                options.sync_every * QUIET_SYNCS
            } else {
                options.sync_every
            };
            if last_time.elapsed() < pause || self.is_busy() {
                continue;
            }

            let applied_before = applied();
            let awaits_upgrades = self.store.read(|store| store.node().common_version() < T::VERSIONS.latest()).await;
            // A member that runs an earlier release refuses such a sync, so every other one is of the usual kind.
            asks_versions = awaits_upgrades && !asks_versions;
            let outcome = self.sync_with_next(&mut last_peer, asks_versions).await;
            last_time = Instant::now();

            // A member that comes online starts a sync itself.
            let is_alone = matches!(outcome, Err(NatsError::NoMember)) && !is_waiting();
            let is_quiet = is_alone || (outcome.is_ok() && !awaits_upgrades);
            quiet_at = is_quiet.then_some(applied_before);
            is_wanted = !is_alone && !matches!(outcome, Ok(Outcome::Done));
            urgent_pause =
                if is_wanted || is_waiting() { options.sync_every.min(2 * urgent_pause) } else { options.retry_every };
            match outcome {
                Ok(_) => last_failure.clear(),
                // The consumer reports a lost connection.
                Err(NatsError::Disconnected | NatsError::Unreachable(_)) => {}
                Err(_) if is_alone => {}
                Err(error) => self.report_failure(&mut last_failure, error),
            }
        }
    }

    /// Takes the members that are online in turn.
    async fn sync_with_next(&self, last_peer: &mut ReplicaId, asks_versions: bool) -> Result<Outcome, NatsError> {
        let mut others: Vec<_> =
            self.store.read_stored(|node| node.members().filter(|id| *id != node.id()).collect()).await?;
        let next = others.partition_point(|id| id <= last_peer);
        others.rotate_left(next);
        let peer = self.broker.first_online(self.document, &others).await?;
        *last_peer = peer;

        let _turn = self.broker.link.syncs.acquire().await;
        match self.sync_with(peer, asks_versions).await {
            // Others may still be online.
            Err(NatsError::NoMember) => Ok(Outcome::Postponed),
            outcome => outcome,
        }
    }

    /// Goes on until each side has what the other had at the start. While updates keep coming, there might always be a
    /// reply, but those are the stream's to bring.
    async fn sync_with(&self, peer: ReplicaId, asks_versions: bool) -> Result<Outcome, NatsError> {
        let subject = self.broker.sync_subject(self.document, peer);
        let summary =
            self.store.read_stored(|node| if asks_versions { node.summary_with_versions() } else { node.summary() });
        let summary = Packet { topic: Topic::Sync, content: summary.await?? };
        let mut answer = self.broker.call(&subject, &summary).await?;
        if answer.content.is_empty() {
            return Ok(Outcome::Postponed);
        }
        let mut goal = None;
        while !answer.content.is_empty() {
            let step = self.store.change(move |store| take_step(store, &answer.content, goal)).await?;
            goal = Some(step.goal);
            for error in step.receipt.refused {
                self.report_refusal(&subject, None, error);
            }
            let content = match step.receipt.reply {
                Some(content) if !step.has_reached_goal => content,
                _ => break,
            };
            let Some(_claim) = self.claims.claim(peer, Starter::Own, content.len(), self.broker.options.timeout) else {
                return Ok(Outcome::Postponed);
            };
            answer = self.broker.call(&subject, &Packet { topic: Topic::Sync, content }).await?;
        }
        self.counters.syncs.fetch_add(1, Relaxed);
        tracing::debug!(document = %self.document, peer = peer.get(), "synced");
        Ok(Outcome::Done)
    }
}

fn take_step<T: Portable, G: Group>(
    store: &mut Store<T, G>,
    frame: &[u8],
    goal: Option<Goal>,
) -> Result<Step, NatsError> {
    let (_, theirs) = store.node().sender_of(frame)?;
    let receipt = store.change(|node| node.receive(frame))??;
    let ours = store.node().counts();
    let goal = goal.unwrap_or_else(|| Goal::of(&ours, &theirs));
    Ok(Step { receipt, has_reached_goal: goal.is_met_by(&ours) && goal.is_met_by(&theirs), goal })
}
