//! Who changed what, in words, from the depot's history.

use std::collections::BTreeMap;

use causeproof::clock::ReplicaId;
use causeproof::node::store::{EntryKind, History};
use causeproof::types::changes::{ItemChange, TextChange, TreeChange};
use causeproof::upgrade::{MigrationChange, Stage};

use crate::Outcome;
use crate::record::{NewChange, OldChange, Part, PartChange, Record, Release, Screen, StepChange};

pub(crate) type Names = BTreeMap<ReplicaId, &'static str>;

pub(crate) fn print(history: &History<Record>, names: &Names) -> Outcome {
    for entry in history.changes() {
        let entry = entry?;
        let Some(author) = entry.author().and_then(|id| names.get(&id)) else { continue };
        let deeds = match entry.kind {
            // A restore also welcomes and retires an id that belongs to no device, as a mark.
            EntryKind::Welcome(id) => names.get(&id).map(|name| format!("welcomed {name}")).into_iter().collect(),
            EntryKind::Retirement(id) => names.get(&id).map(|name| format!("retired {name}")).into_iter().collect(),
            EntryKind::Update => {
                let (before, after) = (history.at(&entry.past)?, history.at(&entry.clock)?);
                describe_all(entry.changes.into_iter().map(|changed| changed.change), &before.screen(), &after.screen())
            }
            _ => Vec::new(),
        };
        for deed in deeds {
            println!("  {author:<16} {deed}");
        }
    }
    Ok(())
}

fn describe_all(
    changes: impl Iterator<Item = MigrationChange<OldChange, NewChange>>,
    before: &Screen<'_>,
    after: &Screen<'_>,
) -> Vec<String> {
    use MigrationChange::{Entered, New, Old};
    let mut deeds = Vec::new();
    for change in changes {
        deeds.extend(match change {
            Old(OldChange::Parts(change)) | New(NewChange::Parts(change)) => describe_part(change, before, after),
            Old(OldChange::Card(change)) | New(NewChange::Card(change)) => describe_step(change, ""),
            Old(OldChange::Hours(hours)) => Some(format!("logged {} h", hours.after - hours.before)),
            New(NewChange::Minutes(minutes)) => Some(format!("logged {} min", minutes.after - minutes.before)),
            Entered(Stage::Old(())) => Some("called the migration off".into()),
            Entered(Stage::Frozen(())) => Some("began the migration".into()),
            // The changes that follow build up the whole new record.
            Entered(Stage::New(())) => return vec!["finished the migration".into()],
        });
    }
    deeds
}

fn describe_part(change: TreeChange<PartChange>, before: &Screen<'_>, after: &Screen<'_>) -> Option<String> {
    let name = |part| after.name_of(part);
    match change {
        TreeChange::Inserted { node, parent, .. } => Some(format!("fitted {} to {}", name(node), name(parent))),
        TreeChange::Moved { node, parent, .. } => Some(format!("moved {} to {}", name(node), name(parent))),
        TreeChange::Updated(node, PartChange::Finding(_)) => {
            let Part { finding, .. } = after.parts.get(node)?;
            Some(format!("noted a finding on {}, which then read {:?}", name(node), Vec::from_iter(finding.iter())))
        }
        TreeChange::Updated(_, PartChange::Name(_)) => None,
        TreeChange::Deleted(node) => Some(format!("scrapped {}", before.name_of(node))),
    }
}

fn describe_step(change: StepChange, number: &str) -> Option<String> {
    match change {
        StepChange::Title(TextChange::Inserted(_, title)) => Some(format!("planned step {number} {title}")),
        StepChange::Steps(ItemChange::Updated(position, _, change)) => {
            describe_step(*change, &format!("{number}{}.", position + 1))
        }
        _ => None,
    }
}
