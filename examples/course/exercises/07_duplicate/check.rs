use course::{all_hold, all_read, run};

fn main() -> std::process::ExitCode {
    course::check(|| {
        for (up_by, down_by) in [(9, 1), (5, 2)] {
            let flight = run(|flight| exercise::trim(flight, up_by, down_by))?;
            all_hold(&flight, [1, 0, 1])?;
            all_read(&flight, up_by - down_by)?;
        }
        Ok(())
    })
}
