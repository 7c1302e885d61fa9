use causeproof::clock::Declared;
use course::ensure;
use course::plant::Plant;
use course::votes::{STUCK_BIT, run_with_a_faulty_monitor};

fn main() -> std::process::ExitCode {
    course::check(|| {
        let mut displays = [None; 3];
        let mut fault = None;
        let mut agreements = 0;
        run_with_a_faulty_monitor(&mut |at, news| {
            let name = Plant::NAMES[at];
            if let Some(level) = exercise::display(news) {
                ensure!(level < STUCK_BIT, "{name} shows {level}, which no other member has computed.");
                displays[at] = Some(level);
            }
            if let Some(agreed) = &news.agreed {
                agreements += 1;
                if displays[at] != Some(agreed.read()) {
                    fault.get_or_insert(format!("In round {}, {name} should show {}.", agreed.round(), agreed.read()));
                }
            }
            Ok(())
        })?;
        ensure!(agreements > 0, "The members never agreed on a round.");
        fault.map_or(Ok(()), |fault| Err(fault.into()))
    })
}
