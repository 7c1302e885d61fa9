use course::{Left, all_hold, all_read, ensure, run, steps};

fn main() -> std::process::ExitCode {
    course::check(|| {
        for (up_by, trim, operations) in [(11, 10, 2), (30, 29, 2), (10, 10, 1), (5, 5, 1)] {
            let flight = run(|flight| exercise::trim(flight, up_by))?;
            all_hold(&flight, [2, 0, 0])?;
            all_read(&flight, trim)?;
            let made = steps([flight.member(Left).state()]).len();
            ensure!(
                made == operations,
                "Left makes {made} operations. With no correction, its second message must be empty."
            );
        }
        Ok(())
    })
}
