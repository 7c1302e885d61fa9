use causeproof::clock::Declared;
use causeproof::history::History;
use causeproof::schedule::{OrderedSlot, Slot};
use course::{Centre, Diagram, Flight, Left, Right, ensure, show};
use exercise::{Reading, Seize, Take};

fn main() -> std::process::ExitCode {
    course::check(|| {
        let (take, seize) = (ordered_past::<Take, Left>(), ordered_past::<Seize, Right>());
        let reading = past::<Reading, Centre>();
        ensure!(reading == [0; 3], "`Reading` should wait for nothing.");
        ensure!(take[1] == 0 && seize[1] == 0, "Nothing should wait for `Reading`.");

        let ((first, earlier), (second, later)) =
            if seize[0] > 0 { ((0, "Take"), (2, "Seize")) } else { ((2, "Seize"), (0, "Take")) };
        let mut diagram = Diagram::new(Flight::NAMES);
        diagram.write(first, format!("writes {earlier}"));
        diagram.write(1, "writes Reading");
        diagram.deliver(second, (first, 1), format!("receives {earlier}"));
        diagram.write(second, format!("writes {later}"));
        show(&diagram);
        Ok(())
    })
}

fn past<X: Slot<Author = A>, A>() -> [u64; 3] {
    [0, 1, 2].map(X::Past::count)
}

fn ordered_past<X: OrderedSlot<Author = A>, A>() -> [u64; 3] {
    past::<X, A>()
}
