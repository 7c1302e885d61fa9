//! What mechanics do, and the check that none of it is lost.

use causeproof::clock::MessageId;
use causeproof::types::{CounterOp, ItemOp, NodeId, NodeRef, RegisterOp, TextOp, TreeOp};

use crate::Outcome;
use crate::record::{OldOp, PartOp, Screen, Step, StepOp};

/// One update, which names parts and steps as the screen does.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Work {
    Fit { part: &'static str, to: &'static str },
    Move { part: &'static str, to: &'static str },
    Note { part: &'static str, finding: &'static str },
    Scrap { part: &'static str },
    Plan { step: &'static str, under: &'static [&'static str] },
    Log { hours: i64 },
}

/// Every update that anyone has made, kept apart from the document so that the document can be checked against it.
#[derive(Default)]
pub(crate) struct Tally {
    made: Vec<(MessageId, Work)>,
    reported: Vec<MessageId>,
}

impl Work {
    /// The operations of the update, or `None` if the screen lacks what it names.
    pub(crate) fn ops(self, screen: &Screen<'_>) -> Option<Vec<OldOp>> {
        let end_of = |parent: NodeId| screen.parts.child_count(parent);
        let on_parts = match self {
            Self::Fit { part, to } => {
                let parent = screen.part(to)?;
                let name = PartOp::Name(TextOp::insert(0, part));
                vec![TreeOp::insert(parent, end_of(parent)), TreeOp::update(NodeRef::New(0), name)]
            }
            Self::Move { part, to } => vec![TreeOp::move_to(screen.part(part)?, screen.part(to)?, 0)],
            Self::Note { part, finding } => {
                vec![TreeOp::update(screen.part(part)?, PartOp::Finding(RegisterOp::Write(finding.into())))]
            }
            Self::Scrap { part } => vec![TreeOp::delete(screen.part(part)?)],
            Self::Plan { step, under } => return Some(plan(screen.card, under, step)?.map(OldOp::Card).into()),
            Self::Log { hours } => return Some(vec![OldOp::Hours(CounterOp::Add(hours))]),
        };
        Some(on_parts.into_iter().map(OldOp::Parts).collect())
    }

    /// Whether the screen shows the update, and only once. `minutes` is the labour of all updates.
    fn is_shown(self, screen: &Screen<'_>, minutes: i128) -> bool {
        match self {
            Self::Fit { part, to } | Self::Move { part, to } => {
                let named = screen.parts.iter().filter(|(_, _, other)| other.name == *part);
                named.map(|(_, id, _)| screen.parts.parent(id)).eq([screen.part(to)])
            }
            Self::Note { part, finding } => {
                let part = screen.part(part).and_then(|id| screen.parts.get(id));
                part.is_some_and(|part| part.finding.contains(&finding.into()))
            }
            Self::Scrap { part } => screen.part(part).is_none(),
            Self::Plan { step, under } => {
                let parent = under.iter().try_fold(screen.card, |parent, title| Some(find(parent, title)?.1));
                parent.is_some_and(|parent| parent.steps.values().filter(|other| other.title == *step).count() == 1)
            }
            Self::Log { .. } => screen.minutes == minutes,
        }
    }

    /// Whether this update is meant to change what an earlier one did.
    fn overrides(self, earlier: Self) -> bool {
        matches!(
            (earlier, self),
            (Self::Fit { part: fitted, .. }, Self::Move { part, .. } | Self::Scrap { part }) if part == fitted
        )
    }
}

impl Tally {
    pub(crate) fn note(&mut self, id: MessageId, work: Work) {
        self.made.push((id, work));
    }

    /// Notes that an update was reported as left out, and returns that update.
    pub(crate) fn report(&mut self, id: MessageId) -> Outcome<Work> {
        self.reported.push(id);
        Ok(self.made.iter().find(|(made, _)| *made == id).ok_or("an update that nobody made was left out")?.1)
    }

    /// Checks that each update is either in the record or was reported. Returns how many there are of each.
    pub(crate) fn check(&self, screen: &Screen<'_>) -> Outcome<(usize, usize)> {
        let kept: Vec<Work> =
            self.made.iter().filter(|(id, _)| !self.reported.contains(id)).map(|(_, work)| *work).collect();
        let hours: i64 = kept.iter().map(|work| if let Work::Log { hours } = work { *hours } else { 0 }).sum();
        for work in &kept {
            if !work.is_shown(screen, (60 * hours).into()) && !kept.iter().any(|other| other.overrides(*work)) {
                return Err(format!("{work:?} was lost or repeated, and nobody was told").into());
            }
        }
        Ok((kept.len(), self.reported.len()))
    }
}

/// The operations that add a step below the one that the titles `under` lead to.
fn plan(parent: &Step, under: &[&str], title: &str) -> Option<[StepOp; 2]> {
    let inside = |position: usize, op| StepOp::Steps(ItemOp::Update(position.into(), Box::new(op)));
    let Some((first, rest)) = under.split_first() else {
        let end = parent.steps.len();
        return Some([StepOp::Steps(ItemOp::Insert(end)), inside(end, StepOp::Title(TextOp::insert(0, title)))]);
    };
    let (position, step) = find(parent, first)?;
    Some(plan(step, rest, title)?.map(|op| inside(position, op)))
}

fn find<'a>(parent: &'a Step, title: &str) -> Option<(usize, &'a Step)> {
    parent.steps.values().map(|step| &**step).enumerate().find(|(_, step)| step.title == *title)
}
