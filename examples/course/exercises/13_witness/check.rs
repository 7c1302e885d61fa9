use causeproof::prelude::*;
use causeproof::types::{OrSet, SetOp};
use course::{Ada, Home, all_hold, ensure, mentions, run, steps};

fn main() -> std::process::ExitCode {
    course::check(|| {
        for item in ["tea", "milk"] {
            let list = run::<OrSet<String>, Home>(|list| {
                list.round(|(ada, ben, cy)| {
                    let (_, first) = cy.update(SetOp::Add(item.into()))?;
                    converged(&ada.apply(&first, prove()), &ben.apply(&first, prove()));
                    Ok(())
                })?;
                exercise::shop(list, item)
            })?;
            all_hold(&list, [1, 1, 1])?;
            let steps = steps([list.member(Ada).state()]);
            let by = |author, effect: String| {
                let found = steps.iter().find(|(_, step)| step.author() == author && step.effect == effect);
                found.map(|(_, step)| *step).ok_or(format!("Ada must add {item}, and Ben remove it."))
            };
            let add = by(0, format!("Add({item:?})"))?;
            let remove = by(1, format!("Remove({item:?})"))?;
            ensure!(!remove.follows(add) && !add.follows(remove), "One of the two had seen the other's message.");
        }
        ensure!(mentions("apply_pair"), "Cy must apply the two messages with `apply_pair` and their witness.");
        Ok(())
    })
}
