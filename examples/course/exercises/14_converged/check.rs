use course::{all_hold, all_read, ensure, mentions, run};

fn main() -> std::process::ExitCode {
    course::check(|| {
        for (up_by, down_by) in [(4, 1), (5, 3)] {
            let flight = run(|flight| exercise::trim(flight, up_by, down_by))?;
            all_hold(&flight, [1, 0, 1])?;
            all_read(&flight, up_by - down_by)?;
        }
        ensure!(mentions("converged"), "Keep the calls of `converged`, so that the compiler checks the claim.");
        Ok(())
    })
}
