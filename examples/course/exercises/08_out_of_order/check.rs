use course::{all_hold, ensure, run, steps};

fn main() -> std::process::ExitCode {
    course::check(|| {
        for item in ["tea", "milk"] {
            let list = run(|list| exercise::shop(list, item))?;
            all_hold(&list, [2, 0, 0])?;
            let effects =
                Vec::from_iter(steps([list.member(course::Ben).state()]).iter().map(|(_, step)| &step.effect));
            let story = [format!("Add({item:?})"), format!("Remove({item:?})")];
            ensure!(effects.into_iter().eq(&story), "Ada must add {item}, and then remove it.");
        }
        Ok(())
    })
}
