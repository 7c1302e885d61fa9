use course::{all_hold, all_read, ensure, run, steps};

fn main() -> std::process::ExitCode {
    course::check(|| {
        for (by_ada, by_ben) in [(7, 2), (20, 5)] {
            let purse = run(|purse| exercise::pay_in(purse, by_ada, by_ben))?;
            all_hold(&purse, [1, 1, 0])?;
            all_read(&purse, by_ada + by_ben)?;
            let steps = steps(purse.iter().map(|replica| replica.state()));
            ensure!(
                steps.iter().take(3).all(|(_, step)| step.author() == 0),
                "Ben writes before Ada's payment has reached every phone, so a read at that moment can be stale."
            );
        }
        Ok(())
    })
}
