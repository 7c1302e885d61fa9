use course::plant::{never_dry, survive, works_when_healthy};

fn main() -> std::process::ExitCode {
    course::check(|| {
        let simulator = never_dry(exercise::simulator());
        works_when_healthy(&simulator, 5, -5)?;
        survive(&simulator, 0..12)
    })
}
