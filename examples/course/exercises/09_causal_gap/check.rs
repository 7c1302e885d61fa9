use course::{Cy, all_hold, ensure, run, steps};

fn main() -> std::process::ExitCode {
    course::check(|| {
        for item in ["tea", "milk"] {
            let list = run(|list| exercise::shop(list, item))?;
            all_hold(&list, [1, 1, 0])?;
            let cy = list.member(Cy).state();
            ensure!(cy.is_empty(), "The item is still on the list: Ben must remove it after he has seen it.");
            let story = [(0, format!("Add({item:?})")), (1, format!("Remove({item:?})"))];
            let held = steps([cy]).into_iter().map(|(_, step)| (step.author(), step.effect.clone()));
            ensure!(held.eq(story), "Ada must add {item}, and Ben remove it.");
        }
        Ok(())
    })
}
