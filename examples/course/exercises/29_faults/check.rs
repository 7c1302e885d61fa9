use causeproof::schedule::simulator::Broken;
use course::ensure;
use course::plant::{naive, never_dry, simulate};

fn main() -> std::process::ExitCode {
    course::check(|| {
        let scenario = exercise::scenario();
        ensure!(scenario.incidents.len() == 1, "The scenario must have one incident.");
        let Err(failure) = simulate(&never_dry(naive()), &scenario, 2_000) else {
            return Err("No member ever reads a negative level in this scenario.".into());
        };
        ensure!(failure.broken() == Broken::Assertion, "Something else than the level has gone wrong:\n{failure}");
        Ok(())
    })
}
