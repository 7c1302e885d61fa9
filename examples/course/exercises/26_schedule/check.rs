use causeproof::clock::{Declared, Member};
use causeproof::history::History;
use causeproof::schedule::{End, Slot};
use course::{Diagram, Flight, ensure, show};
use exercise::{Cycle, Down, Mix, Report, Up};

fn main() -> std::process::ExitCode {
    course::check(|| {
        let mut slots = [slot::<Up>("Up"), slot::<Down>("Down"), slot::<Mix>("Mix"), slot::<Report>("Report")];
        slots.sort_by_key(|slot| slot.index);
        show(&draw(&slots));
        ensure!(counts::<End<Cycle>>() == [2, 1, 1], "Left must have two slots, and each of the others one.");

        for (name, author, past, wish) in [
            ("Up", 0, [0, 0, 0], "waits for nothing"),
            ("Down", 2, [0, 0, 0], "waits for nothing"),
            ("Mix", 1, [1, 0, 1], "comes after `Up` and `Down`"),
            ("Report", 0, [1, 1, 1], "comes after `Mix`"),
        ] {
            let is_right = slots.iter().any(|slot| slot.name == name && slot.author == author && slot.past == past);
            ensure!(is_right, "`{name}` should be a slot of {} that {wish}.", Flight::NAMES[author]);
        }
        Ok(())
    })
}

struct Line {
    name: &'static str,
    index: usize,
    author: usize,
    past: [u64; 3],
}

fn slot<X: Slot>(name: &'static str) -> Line {
    Line { name, index: X::INDEX, author: X::Author::ID.get() as usize, past: counts::<X::Past>() }
}

fn counts<H: History>() -> [u64; 3] {
    [0, 1, 2].map(H::count)
}

/// Draws one round, in which each author receives just the past of its slot.
fn draw(slots: &[Line]) -> Diagram {
    let mut diagram = Diagram::new(Flight::NAMES);
    let mut histories = [[0; 3]; 3];
    for slot in slots {
        let history = &mut histories[slot.author];
        for other in slots {
            let number = other.past[other.author] + 1;
            if history[other.author] < number && number <= slot.past[other.author] {
                diagram.deliver(slot.author, (other.author, number), format!("receives {}", other.name));
                history[other.author] = number;
            }
        }
        diagram.write(slot.author, format!("writes {}", slot.name)).then(format!("after {:?}", slot.past));
        history[slot.author] += 1;
    }
    diagram
}
