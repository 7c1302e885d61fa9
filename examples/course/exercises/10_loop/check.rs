use course::{Right, all_hold, ensure, run, steps};

fn main() -> std::process::ExitCode {
    course::check(|| {
        for corrections in [&[][..], &[3, 1, 4, 1, 5, 9, 2, 6], &[5, -2, 1]] {
            let flight = run(|flight| exercise::correct(flight, corrections))?;
            all_hold(&flight, [corrections.len() as u64, 0, 0])?;
            let sent = steps([flight.member(Right).state()]).into_iter().map(|(_, step)| step.effect.clone());
            ensure!(sent.eq(corrections.iter().map(i64::to_string)), "The messages should be {corrections:?}.");
        }
        Ok(())
    })
}
