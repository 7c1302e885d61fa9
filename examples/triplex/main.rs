//! Three flight controllers in three processes, on a driver each, over UDP that drops, repeats and damages frames.
//!
//! One is killed in the middle of a broadcast, is excluded, and returns with nothing saved. `cargo run --example triplex
//! [ROUNDS]` exits with 0 only if the other two go on, all three end equal, and every update has counted once or been
//! handed back. `member.rs` is a member's whole program.

mod flight;
mod link;
mod member;

use std::error::Error;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, ExitCode, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};
use std::{env, thread};

use causeproof::clock::ReplicaId;
use causeproof::schedule::AnyMember;
use flight::Controller;

type Outcome<T> = Result<T, Box<dyn Error>>;

fn main() -> ExitCode {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let outcome = match &arguments[..] {
        [] => supervise(300),
        [count] if !count.starts_with('-') => {
            count.parse().map_err(|_| format!("{count:?} is not a number of rounds").into()).and_then(supervise)
        }
        [flag, place, weight, port] if flag == "--member" => run_member(place, weight, port),
        _ => Err("usage: triplex [ROUNDS]".into()),
    };
    outcome.map_or_else(
        |error| {
            eprintln!("triplex: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn run_member(place: &str, weight: &str, port: &str) -> Outcome<()> {
    let role = AnyMember::new(ReplicaId::new(place.parse()?)).ok_or("no such member")?;
    member::run(role, Controller { weight: weight.parse()?, updates: 0 }, &mut link::Link::open(port.parse()?)?)
}

/// A member's process. It is killed when this is dropped.
struct Process {
    child: Child,
    lines: Receiver<String>,
    port: String,
    /// What each of its updates adds to the wear. They are far apart, so that no two mistakes cancel out.
    weight: i128,
}

/// What a member says at the end of a whole round.
struct Report {
    round: u64,
    has_stopped: bool,
    updates: i128,
    wear: i128,
    read: String,
}

impl Process {
    fn start(place: usize, weight: i128, port: &str) -> Outcome<Self> {
        let mut command = Command::new(env::current_exe()?);
        command.args(["--member", &place.to_string(), &weight.to_string(), port]);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let (output, (sender, lines)) = (child.stdout.take().ok_or("no pipe")?, mpsc::channel());
        thread::spawn(move || {
            BufReader::new(output).lines().map_while(Result::ok).try_for_each(|line| sender.send(line))
        });
        let mut process = Self { child, lines, port: String::new(), weight };
        process.port = process.wait_for(|line| Some(line.to_owned()))?;
        Ok(process)
    }

    fn tell(&mut self, line: &str) -> Outcome<()> {
        Ok(writeln!(self.child.stdin.as_mut().ok_or("no pipe")?, "{line}")?)
    }

    fn wait_for<X>(&self, parse: impl Fn(&str) -> Option<X>) -> Outcome<X> {
        let deadline = Instant::now() + Duration::from_secs(60);
        let mut lines =
            std::iter::from_fn(|| self.lines.recv_timeout(deadline.checked_duration_since(Instant::now())?).ok());
        lines.find_map(|line| parse(&line)).ok_or_else(|| "a member has stopped, or makes no progress".into())
    }

    /// Its next report.
    fn report(&self) -> Outcome<Report> {
        self.wait_for(|line| {
            let ["whole", round, has_stopped, updates, wear, read] = line.splitn(6, ' ').collect::<Vec<_>>()[..] else {
                return None;
            };
            let (round, has_stopped) = (round.parse().ok()?, has_stopped.parse().ok()?);
            Some(Report {
                round,
                has_stopped,
                updates: updates.parse().ok()?,
                wear: wear.parse().ok()?,
                read: read.into(),
            })
        })
    }

    fn reach(&self, round: u64) -> Outcome<Report> {
        std::iter::repeat_with(|| self.report())
            .find(|report| report.as_ref().ok().is_none_or(|one| one.round >= round))
            .ok_or("no report")?
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

/// Runs a third of the rounds with all three members, a third without `Right`, and a third with it again.
fn supervise(rounds: u64) -> Outcome<()> {
    let mut members = (0..3).map(|place| Process::start(place, 1 << (20 * place), "0")).collect::<Outcome<Vec<_>>>()?;
    let ports: Vec<_> = members.iter().map(|member| member.port.clone()).collect();
    members.iter_mut().try_for_each(|member| member.tell(&ports.join(" ")))?;

    let mut right = members.remove(2);
    let round = right.reach(rounds / 3)?.round;
    right.tell("fail")?;
    let mut total = right.weight * right.wait_for(|line| line.strip_prefix("failing ")?.parse::<i128>().ok())?;
    drop(right);
    println!("Right was killed after round {round}, when its last update had reached only Centre.");

    // No round is whole again until it has been excluded.
    let killed_in =
        members[0].lines.try_iter().filter_map(|line| line.split(' ').nth(1)?.parse().ok()).fold(round, u64::max);
    let round =
        members.iter().try_fold(0, |_, member| member.reach(killed_in + 5 + rounds / 3).map(|report| report.round))?;
    println!("Left and Centre excluded it, and went on to round {round}.");

    members.push(Process::start(2, 1 << 60, &ports[2])?);
    members[2].tell(&ports.join(" "))?;
    let round = members[2].report()?.round;
    println!("Right started again with nothing, and was back in round {round}.");
    members[2].reach(round + rounds / 3)?;

    members.iter_mut().try_for_each(|member| member.tell("stop"))?;
    let mut reports = members.iter().map(Process::report).collect::<Outcome<Vec<_>>>()?;
    let is_behind = |reports: &[Report], at: usize| {
        !reports[at].has_stopped || reports.iter().any(|other| other.round > reports[at].round)
    };
    while let Some(at) = (0..3).find(|at| is_behind(&reports, *at)) {
        reports[at] = members[at].report()?;
    }
    total += members.iter().zip(&reports).map(|(member, report)| member.weight * report.updates).sum::<i128>();
    match reports.iter().find(|report| report.wear != total || report.read != reports[0].read) {
        Some(Report { read, .. }) => {
            Err(format!("a member reads {read}, and Left {}; the wear should be {total}", reports[0].read).into())
        }
        None => {
            println!("In round {} all three read {}: every update counted once.", reports[0].round, reports[0].read);
            Ok(())
        }
    }
}
