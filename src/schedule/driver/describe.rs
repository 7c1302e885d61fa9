//! A driver's frames as text, for an operator. A board that does not call this has none of its code.

use alloc::string::{String, ToString};
use alloc::vec::Vec;
use alloc::{format, vec};
use core::fmt::Debug;

use super::DriverError;
use super::checkpoints::{Opened, Run};
use super::frames::{Format, Framing, Heartbeat, Kind, SnapshotHead, read_election, read_view};
use super::ledger::{Entry, Ledger};
use super::machine::read_entry;
use super::members::ids;
use super::membership::{Election, Incarnation, PhaseCode, View, Vote};
use super::requests::Ask;
use super::ring::{kept, kept_numbers};
use super::rounds::Round;
use super::transport::PieceHead;
use super::voting::RoundVote;
use crate::clock::{Declared, DocumentId, Kind as _, MessageId, ReplicaId};
use crate::crdt::{Crdt, Invalid};
use crate::node::print::{envelope_page, message_line, read_line, replica_lines};
use crate::schedule::Schedule;
use crate::wire::reader::Reader;
use crate::wire::{DecodeError, Portable};

/// Describes any frame, save or checkpoint of a [`Driver`](super::Driver) or an [`Observer`](super::Observer) of the
/// data type `T` and the schedule `S`. The text is for people, and may change from release to release. Feature `alloc`.
///
/// Pass a whole frame, as a [link](crate::schedule::link) gives it.
///
/// ```
/// # use causeproof::{clock::DocumentId, prelude::*, replica::Identity, types::{Counter, CounterOp}};
/// # use causeproof::schedule::{Driver, Timing, Turn, Writes, describe};
/// group!(Link { Sensor, Display }, kept = 2, operations = 1);
/// schedule!(Report for Link { Sensor writes Pulse; });
/// # struct Pulses;
/// # impl Writes<Pulse, Counter> for Pulses {
/// #     fn write(&mut self, turn: Turn<'_, Counter, Report>) {
/// #         turn.update(CounterOp::Add(3)).expect("the sum is small");
/// #     }
/// # }
///
/// # fn main() -> Result<(), causeproof::Error> {
/// # let (flow, identity, timing) = (DocumentId::named("flow"), Identity::first_start(Sensor), Timing::new(100, 10));
/// # let mut sensor = Driver::<Counter, Report, Sensor>::first_start(flow, Sensor, identity, timing)?.volatile();
/// # let mut buffer = [0; 512];
/// // `sensor` is a driver of the document `flow`.
/// let mut outbox = sensor.step(0, &mut Pulses, &mut buffer)?;
/// let (_to, frame) = outbox.next_frame()?.expect("the sensor has written");
/// assert!(describe::<Counter, Report>(frame, flow)?.ends_with("r0#1 after {}: 3"));
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// [`Decode`](DriverError::Decode) if the frame is damaged, or is of another kind, data type, version, group or document,
/// and [`OtherSchedule`](DriverError::OtherSchedule) if it is of another schedule.
#[doc(alias("print", "dump"))]
pub fn describe<T: Portable<Op: Debug>, S: Schedule>(
    frame: &[u8],
    document: DocumentId,
) -> Result<String, DriverError> {
    if frame.first().is_some_and(|first| Kind::of(*first).is_none()) {
        return Ok(envelope_page("A checkpoint", frame, &checkpoint_lines::<T, S::Group>(frame, document)?));
    }
    let framing = Framing::new::<T, S::Group>(document, S::TAG);
    framing.check_group(frame)?;
    let (kind, format, mut reader) = framing.open::<T>(frame)?;
    let (title, lines) = match kind {
        Kind::Message => {
            let (cluster, entry) = read_entry::<T, S::Group>(&mut reader, format, document)?;
            ("A driver's message", vec![format!("run: {cluster}"), entry_line(&entry)])
        }
        Kind::Heartbeat => ("A heartbeat", heartbeat_lines(&Heartbeat::<S::Group>::read(&mut reader, format)?)),
        Kind::Snapshot => {
            let SnapshotHead { from, round, digest, view } = SnapshotHead::<S::Group>::read(&mut reader, format)?;
            let mut lines = vec![format!("from: {from:?}"), format!("round: {round}")];
            lines.extend(digest.map(|digest| format!("agreed digest: {digest:016x}")));
            lines.extend(ledger_lines::<T, S::Group>(reader, format, document, (from, round, &view))?);
            ("A driver's snapshot", lines)
        }
        Kind::Save => ("A driver's save", save_lines::<T, S::Group>(reader, format, document)?),
        Kind::Vote => {
            let (cluster, RoundVote { voter, round, epoch, opinion }): (u32, _) = reader.all()?;
            let place = format!("run: {cluster}, epoch {epoch}, round {round}");
            ("A vote", vec![format!("from: {voter:?}"), place, format!("{opinion:02x?}")])
        }
        Kind::Piece => {
            let head: PieceHead = reader.read()?;
            ("A piece of a snapshot", vec![format!("{head:?}"), format!("brings {} bytes", reader.len())])
        }
        Kind::Ask => ("An observer's frame", vec![ask_line::<T, S::Group>(reader)?]),
    };
    Ok(envelope_page(title, frame, &lines))
}

fn entry_line<T: Crdt, G: Declared>(Entry { header, message }: &Entry<T, G>) -> String {
    let slot = header.slot.map_or("no slot".to_string(), |slot| format!("its author's slot {slot}"));
    let ticket = header.ticket.map(|ticket| format!(", request {ticket}")).unwrap_or_default();
    format!("epoch {}, round {}, {slot}{ticket}: {}", header.epoch, header.round, message_line(message))
}

fn heartbeat_lines<G: Declared>(heartbeat: &Heartbeat<G>) -> Vec<String> {
    let mut lines = vec![
        member_line(heartbeat.from, heartbeat.incarnation, heartbeat.phase),
        format!("round: {}", heartbeat.round),
        format!("clock: {:?}", heartbeat.clock),
    ];
    lines.extend(view_lines(&heartbeat.view));
    lines.extend(heartbeat.retired.iter().map(|member| format!("excluded for good: {member:?}")));
    lines.extend(election_lines(&heartbeat.election));
    lines.extend(heartbeat.report.map(|report| format!("checkpoints: {report:?}")));
    if heartbeat.asks {
        lines.push("asks for an answer".to_string());
    }
    lines
}

fn save_lines<T: Portable, G: Declared>(
    mut reader: Reader<'_>,
    format: Format,
    document: DocumentId,
) -> Result<Vec<String>, DecodeError> {
    let (own, incarnation, phase, round): (ReplicaId, _, _, Round) = reader.read()?;
    let mut lines = vec![member_line(own, incarnation, phase), format!("round: {}", round.number)];
    if format == Format::Three {
        lines.push(format!("checkpoints: {:?}", reader.read::<Run>()?));
    }
    lines.extend(election_lines(&read_election::<G>(&mut reader)?));
    for _ in 0..kept::<G>() {
        // The ledger shows the effects of these operations.
        reader.read::<Vec<T::Op>>()?;
    }
    let view = read_view(&mut reader)?;
    lines.extend(ledger_lines::<T, G>(reader, format, document, (own, round.number, &view))?);
    Ok(lines)
}

/// Describes the ledger of a member in a round, which follows its view.
fn ledger_lines<T: Portable, G: Declared>(
    mut reader: Reader<'_>,
    format: Format,
    document: DocumentId,
    (member, round, view): (ReplicaId, u64, &View<G>),
) -> Result<Vec<String>, DecodeError> {
    if !G::has_member(member) {
        return Err(Invalid::UnknownReplica(member).into());
    }
    let mut ledger = Ledger::<T, G>::new(document, member);
    ledger.read(view, round, format, &mut reader)?;
    let mut lines = [view_lines(view), replica_lines(ledger.replica())].concat();
    for author in ids::<G>() {
        let ids = kept_numbers::<G>(ledger.clock().get(author)).map(|number| MessageId::new(author, number));
        lines.extend(ids.filter_map(|id| ledger.entry(id)).map(|entry| format!("kept: {}", entry_line(entry))));
    }
    Ok(lines)
}

fn ask_line<T: Portable<Op: Debug>, G: Declared>(mut reader: Reader<'_>) -> Result<String, DecodeError> {
    let line = match reader.read::<Ask<G>>()? {
        Ask::Snapshot => "asks for a snapshot".to_string(),
        Ask::Messages(cluster, clock) => format!("asks for the messages of run {cluster} after {clock:?}"),
        Ask::Update(terms) => format!("requests {:?} on {terms:?}", reader.read::<T::Op>()?),
    };
    reader.finish()?;
    Ok(line)
}

fn checkpoint_lines<T: Portable, G: Declared>(frame: &[u8], document: DocumentId) -> Result<Vec<String>, DecodeError> {
    let opened = Opened::of::<T>(frame, Some(G::GROUP_TAG), document)?;
    let state: T = opened.state.clone().all()?;
    state.validate_state(opened.applied())?;
    Ok(vec![format!("{:?}", opened.record), format!("clock: {:?}", opened.applied()), read_line(&state)])
}

fn member_line(member: ReplicaId, incarnation: Incarnation, phase: PhaseCode) -> String {
    format!("from: {member:?} ({phase:?}), in life {:016x}", u64::from_be_bytes(incarnation))
}

fn view_lines<G: Declared>(view: &View<G>) -> Vec<String> {
    let mut lines = vec![format!("run: {}, epoch {}", view.cluster, view.epoch)];
    for (member, seat) in view.seats.iter() {
        let name = G::NAMES.get(member.index()).unwrap_or(&"");
        let life = u64::from_be_bytes(seat.incarnation);
        let excluded = if seat.excluded == 0 { String::new() } else { format!(", excluded in {}", seat.excluded) };
        lines.push(format!("member: {member:?} ({name}), in life {life:016x}, admitted in {}{excluded}", seat.joined));
    }
    lines
}

fn election_lines<G: Declared>(election: &Election<G>) -> Vec<String> {
    let cast = ids::<G>().zip(election.votes()).filter(|(_, vote)| **vote != Vote::default());
    cast.map(|(member, vote)| format!("election, {member:?}: {vote:?}")).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::schedule::driver::fixtures::{B, Three};
    use crate::schedule::driver::members::Each;

    #[test]
    fn an_election_has_a_line_for_each_member_that_has_voted() {
        let mut votes = Each::<Three, Vote>::default();
        votes.set(B, Vote { promised: 7, accepted: None });
        let lines = election_lines(&Election::of(votes));
        assert!(matches!(&lines[..], [line] if line.contains("promised: 7")), "{lines:?}");
    }
}
