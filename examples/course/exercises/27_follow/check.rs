use causeproof::prelude::*;
use causeproof::types::{Counter, CounterOp};
use course::{Down, Drawn, Flight, Left, Mix, Right, Trim, Up, draw, ensure, show};

fn main() -> std::process::ExitCode {
    course::check(|| {
        for (up_by, down_by) in [(2, 10), (8, 2)] {
            let [mut left, mut centre, mut right] = Flight::replicas::<Drawn<Counter>>().into_members();
            let outcome = left.follow(Trim, Left, |left| {
                let (left, up) = left.write(Up, CounterOp::Add(up_by))?;
                let up = up.to_bytes()?;
                let mut down = Vec::new();
                let mut mix = Vec::new();
                right.follow(Trim, Right, |right| {
                    let (right, message) = right.write(Down, CounterOp::Add(-down_by))?;
                    down = message.to_bytes()?;
                    mix = exercise::mix(&mut centre, &up, &down)?;
                    let (right, _) = right.receive(Up, &up, prove())?;
                    Ok(right.receive(Mix, &mix, prove())?.0)
                })?;
                let (left, _) = left.receive(Down, &down, prove())?;
                Ok(left.receive(Mix, &mix, prove())?.0)
            });
            show(&draw([&left, &centre, &right]));
            outcome.map_err(|error| format!("The round failed: {error}."))?;
            let mean = i128::from(up_by - down_by) / 2;
            ensure!(
                [left, centre, right].iter().all(|member| member.read() == mean),
                "Each member should read {mean}."
            );
        }
        Ok(())
    })
}
