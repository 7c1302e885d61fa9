use course::{all_hold, all_read, run};

fn main() -> std::process::ExitCode {
    course::check(|| {
        for amount in [8, 20] {
            let purse = run(|purse| exercise::pay_in(purse, amount))?;
            all_hold(&purse, [1, 0, 0])?;
            all_read(&purse, amount)?;
        }
        Ok(())
    })
}
