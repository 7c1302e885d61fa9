use course::plant::works_when_healthy;

fn main() -> std::process::ExitCode {
    course::check(|| works_when_healthy(&exercise::simulator(), 5, -3))
}
