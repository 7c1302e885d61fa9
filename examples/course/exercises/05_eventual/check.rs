use course::{Diagram, ensure, show};
use exercise::{Books, settle};

fn main() -> std::process::ExitCode {
    course::check(|| {
        for (ids, deposit) in [([7, 3], 4), ([2, 9], -6), ([9, 2], -1), ([1, 2], 10)] {
            let north = Books { id: ids[0], balance: deposit * 2 };
            let south = Books { id: ids[1], balance: deposit };
            let mut diagram = Diagram::new(&["North", "South"]);
            diagram.write(0, format!("deposits {deposit}")).then(format!("reads {deposit}"));
            diagram.write(1, "doubles").then("reads 0");
            diagram.deliver(0, (1, 1), "doubles").then(format!("reads {}", north.balance));
            diagram.deliver(1, (0, 1), format!("deposits {deposit}")).then(format!("reads {}", south.balance));

            let at_north = settle(north, south);
            let at_south = settle(south, north);
            diagram.receive(1, 0, "settles with South's books of the evening").then(format!("reads {at_north}"));
            diagram.receive(0, 1, "settles with North's books of the evening").then(format!("reads {at_south}"));
            show(&diagram);
            ensure!(at_north == at_south, "After the night, North reads {at_north} and South reads {at_south}.");
            ensure!([north.balance, south.balance].contains(&at_north), "Neither branch had a balance of {at_north}.");
        }
        Ok(())
    })
}
