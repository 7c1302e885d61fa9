//! Frames as text, for an operator.

use alloc::string::{String, ToString};
use alloc::vec::Vec;
use alloc::{format, vec};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::batch::{RunReader, Sent};
use super::log::Log;
use super::roster::Roster;
use super::run::Entry;
use super::snapshot::{Opened, open_snapshot};
use super::sync::{Content, open_step};
use super::{Node, NodeError};
use crate::clock::{DocumentId, Group, ReplicaId, VectorClock};
use crate::crdt::fields::Shown;
use crate::crdt::{Crdt, Lattice};
use crate::replica::{Acknowledgements, Body, Latest, Message, Replica, SharedState, StateReplica};
use crate::wire::changes::{Decoded, StampForm};
use crate::wire::envelope::{self, Kind, Label};
use crate::wire::{DecodeError, Portable};

/// The bits of an envelope's first byte that hold its kind. The others are flags.
const KIND_BITS: u8 = 0x0f;

/// A snapshot names no replica, and the one that is made of it only to be printed never writes.
const NOBODY: ReplicaId = ReplicaId::new(0);

impl<T: Portable, G: Group> Node<T, G> {
    /// Describes any frame that a node or a [`Replica`] of this type writes: a message, a step of a sync, a snapshot or
    /// a save. The text is for people, and may change from release to release.
    ///
    /// [`SharedState::describe`] does the same for a state-based replica, and [`describe`](crate::schedule::describe)
    /// for a driver.
    ///
    /// ```
    /// use causeproof::clock::{DocumentId, ReplicaId};
    /// use causeproof::node::Node;
    /// use causeproof::replica::Identity;
    /// use causeproof::types::{Counter, CounterOp};
    ///
    /// let stock = DocumentId::named("stock");
    /// let mut ada = Node::<Counter>::create(stock, Identity::assume_unused(ReplicaId::new(1)), &[]);
    /// let frame = ada.update(CounterOp::Add(10))?;
    /// assert!(Node::<Counter>::describe(&frame, stock)?.contains("r1#1 after {} and any welcome of its author: 10"));
    /// assert!(Node::<Counter>::describe(&frame[1..], stock).is_err());
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Decode`](NodeError::Decode) if the frame or a message in it is damaged, or is of another kind, data type,
    /// version, group or document.
    #[doc(alias("print", "dump"))]
    pub fn describe(frame: &[u8], document: DocumentId) -> Result<String, NodeError> {
        if !envelope::is_envelope(frame) {
            let line = frame_line::<T, G>(frame, document)?;
            return Ok(page(&format!("A message in format {}, of {} bytes", frame[0] >> 6, frame.len()), &[line]));
        }
        let is = |kind: Kind| frame[0] & KIND_BITS == kind as u8;
        let (title, lines) = if is(Kind::Snapshot) {
            let shared = Label::of::<T, G>(Kind::Snapshot, document).expand(frame, &mut Vec::new())?.all()?;
            let replica = Replica::<T, G>::from_shared(shared, document, NOBODY).map_err(DecodeError::from)?;
            ("A replica's snapshot", replica_lines(&replica))
        } else if is(Kind::Save) {
            let replica = Replica::<T, G>::resume(frame, document, Latest::vouch())?;
            let mut lines = vec![format!("id: {:?}", replica.id())];
            lines.extend(replica_lines(&replica));
            lines.extend(replica.all_kept().iter().map(|kept| format!("kept: {}", message_line(kept))));
            ("A replica's save", lines)
        } else if is(Kind::NodeSnapshot) {
            return Ok(snapshot_page::<T, G>(frame, document)?);
        } else if is(Kind::NodeSave) {
            let node = Self::resume(frame, document, Latest::vouch())?;
            ("A node's save", [node.lines(), log_lines::<T, G>(&node.ledger.log, document)?].concat())
        } else {
            ("A step of a sync", sync_lines::<T, G>(frame, document)?)
        };
        Ok(envelope_page(title, frame, &lines))
    }

    /// Describes all of the node but its inbox and its log.
    pub(super) fn lines(&self) -> Vec<String> {
        let mut lines =
            vec![format!("id: {:?} ({:?}), which sends format {}", self.id(), self.standing(), self.format())];
        lines.extend(roster_lines(&self.ledger.roster));
        lines.extend(self.versions.iter().map(|(member, version)| format!("version of {member:?}: {version}")));
        lines.extend(self.forks().map(|(replica, id)| format!("fork: {replica:?} is distrusted, because of {id:?}")));
        lines.extend(replica_lines(&self.replica));
        lines
    }
}

impl<L: Lattice + Serialize + DeserializeOwned, G: Group> SharedState<L, G> {
    /// Describes the frame of a shared state, or the save of a [`StateReplica`]. The text is for people, and may change
    /// from release to release.
    ///
    /// # Errors
    ///
    /// If the frame is damaged, or is of another kind, data type, version, group or document.
    #[doc(alias("print", "dump"))]
    pub fn describe(frame: &[u8], document: DocumentId) -> Result<String, DecodeError> {
        let lines =
            |shared: &Self| vec![format!("clock: {:?}", shared.clock()), format!("read: {:?}", shared.state().eval())];
        if frame.first().is_some_and(|first| first & KIND_BITS == Kind::Save as u8) {
            let replica = StateReplica::<L, G>::resume(frame, document, Latest::vouch())?;
            let lines = [vec![format!("id: {:?}", replica.id())], lines(replica.shared())].concat();
            return Ok(envelope_page("A state-based replica's save", frame, &lines));
        }
        let lines = lines(&Self::decode(frame, document)?);
        Ok(envelope_page("A shared state", frame, &lines))
    }
}

/// A title, and indented lines under it.
pub(crate) fn page(title: &str, lines: &[String]) -> String {
    lines.iter().fold(title.to_string(), |page, line| page + "\n  " + line)
}

/// The page of a frame whose second byte is its format.
pub(crate) fn envelope_page(title: &str, frame: &[u8], lines: &[String]) -> String {
    page(&format!("{title} in format {}, of {} bytes", frame.get(1).unwrap_or(&0), frame.len()), lines)
}

pub(crate) fn replica_lines<T: Crdt, G: Group>(replica: &Replica<T, G>) -> Vec<String> {
    vec![format!("clock: {:?}", replica.clock()), read_line(replica.state())]
}

pub(crate) fn read_line<T: Crdt>(state: &T) -> String {
    format!("read: {:?}", Shown(state, T::fmt_read))
}

/// Describes a message whose vector timestamp is whole.
pub(crate) fn message_line<T: Crdt, G: Group>(message: &Message<T, G>) -> String {
    line_with(message, "")
}

/// Describes a message. `also_after` names the part of its past that it does not list.
fn line_with<T: Crdt, G: Group>(message: &Message<T, G>, also_after: &str) -> String {
    let body = match &message.body {
        Body::Skip => "acknowledges".to_string(),
        Body::One(effect) => format!("{effect:?}"),
        Body::Many(effects) => format!("{:?}", &effects.0[..]),
        Body::Join(newcomer) => format!("welcomes {newcomer:?}"),
        Body::Retire(member) => format!("retires {member:?}"),
    };
    let schedule = match message.fingerprint {
        0 => String::new(),
        fingerprint => format!(" in schedule {fingerprint:08x}"),
    };
    format!("{:?} after {:?}{also_after}{schedule}: {body}", message.id, message.past)
}

fn frame_line<T: Portable, G: Group>(frame: &[u8], document: DocumentId) -> Result<String, DecodeError> {
    let Decoded { message, stamp } = Decoded::<T, G>::of(frame, document)?;
    let also_after = match stamp {
        StampForm::Whole => "",
        StampForm::Changes => " and their past",
        StampForm::First(_) => " and any welcome of its author",
    };
    Ok(line_with(&message, also_after))
}

fn roster_lines<G: Group>(roster: &Roster<G>) -> Vec<String> {
    let mut lines = Vec::new();
    for member in roster.present() {
        let standing = if roster.is_retiring(member) { "retiring" } else { "member" };
        lines.push(format!("{standing}: {member:?}, known to have {:?}", roster.stamp(member).unwrap_or_default()));
    }
    lines.extend(roster.retired().map(|member| format!("retired: {member:?}")));
    lines.push(format!("stable: {:?}", roster.stable()));
    lines
}

fn log_lines<T: Portable, G: Group>(log: &Log, document: DocumentId) -> Result<Vec<String>, DecodeError> {
    let line = |(id, stored)| Ok(format!("log: {}", frame_line::<T, G>(&log.completed(id, stored), document)?));
    log.after(&VectorClock::<G>::new()).map(line).collect()
}

fn sync_lines<T: Portable, G: Group>(frame: &[u8], document: DocumentId) -> Result<Vec<String>, NodeError> {
    let (summary, extension, content) = open_step::<T, G>(frame, document)?;
    let mut lines = vec![format!("from: {:?}", summary.from), format!("clock: {:?}", summary.clock())];
    lines.extend(summary.retired().map(|member| format!("retired: {member:?}")));
    lines.extend(extension.versions.iter().map(|(member, version)| format!("version of {member:?}: {version}")));
    match content {
        Content::Ask => lines.push("asks for what it lacks".to_string()),
        Content::Messages(frames) if frames.is_empty() => lines.push("brings nothing".to_string()),
        Content::Messages(frames) => lines.extend(brought::<T, G>(frames.into_iter().map(Sent::Frame), document)?),
        Content::Runs(entries) => lines.extend(brought::<T, G>(entries.into_iter(), document)?),
        Content::Snapshot(snapshot) => lines.push(brought_snapshot::<T, G>(snapshot.0, document)?),
        Content::Piece(piece) => {
            let (offset, total) = piece.place();
            let bytes = piece.bytes().0;
            if offset == 0 && bytes.len() as u64 == total {
                lines.push(brought_snapshot::<T, G>(bytes, document)?);
            } else {
                lines.push(format!("brings {} bytes, from byte {offset}, of a snapshot of {total}", bytes.len()));
            }
        }
    }
    Ok(lines)
}

fn brought<'a, T: Portable, G: Group>(
    entries: impl Iterator<Item = Sent<'a>>,
    document: DocumentId,
) -> Result<Vec<String>, DecodeError> {
    let mut lines = Vec::new();
    let mut runs = RunReader::new::<T, G>(document);
    for entry in entries {
        match entry {
            Sent::Frame(frame) => lines.push(format!("brings: {}", frame_line::<T, G>(frame.0, document)?)),
            Sent::Run(first, effects) => {
                for (_, frame) in Entry::Run(runs.read(first, effects.0)?).into_frames() {
                    lines.push(format!("brings in a run: {}", frame_line::<T, G>(&frame, document)?));
                }
            }
        }
    }
    Ok(lines)
}

fn brought_snapshot<T: Portable, G: Group>(snapshot: &[u8], document: DocumentId) -> Result<String, NodeError> {
    Ok(format!("brings: {}", snapshot_page::<T, G>(snapshot, document)?.replace('\n', "\n  ")))
}

fn snapshot_page<T: Portable, G: Group>(frame: &[u8], document: DocumentId) -> Result<String, DecodeError> {
    let Opened { replica, roster, log, .. } = open_snapshot::<T, G>(frame, document, NOBODY)?;
    let lines = [roster_lines(&roster), replica_lines(&replica), log_lines::<T, G>(&log, document)?];
    Ok(envelope_page("A node's snapshot", frame, &lines.concat()))
}
