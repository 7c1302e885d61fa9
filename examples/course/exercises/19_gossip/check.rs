use causeproof::clock::{Declared, DocumentId};
use causeproof::replica::{Identity, StateReplica};
use causeproof::types::{GrowOnlyOp, lattice::GCounter};
use course::{Ada, Ben, Cy, Diagram, Home, ensure, show};

fn main() -> std::process::ExitCode {
    course::check(|| {
        let identities = [Identity::first_start(Ada), Identity::first_start(Ben), Identity::first_start(Cy)];
        let mut replicas =
            identities.map(|identity| StateReplica::<GCounter, Home>::new(DocumentId::DEFAULT, identity));
        let mut diagram = Diagram::new(Home::NAMES).without_link();
        for (at, amount) in [1, 10, 100].into_iter().enumerate() {
            replicas[at].update(GrowOnlyOp::Add(amount))?;
            diagram.write(at, format!("adds {amount}")).then(format!("reads {amount}"));
        }
        show(&diagram);

        let plan = exercise::plan();
        ensure!(plan.len() <= 4, "The plan has {} merges, and may have four.", plan.len());
        for (from, to) in plan {
            let [from, to] = [from, to].map(|member| member.get() as usize);
            ensure!(
                from.max(to) < 3 && from.abs_diff(to) == 1,
                "Each merge must be between Ben and one of the others."
            );
            let state = replicas[from].shared().clone();
            replicas[to].merge(&state)?;
            diagram.receive(from, to, format!("merges the state of {}", Home::NAMES[from]));
            diagram.then(format!("reads {}", replicas[to].read()));
            show(&diagram);
        }
        for (replica, name) in replicas.iter().zip(Home::NAMES) {
            ensure!(replica.read() == 111, "{name} reads {}, and the total is 111.", replica.read());
        }
        Ok(())
    })
}
