//! The maintenance record of an aircraft, at a depot and on two tablets, which sync over TCP.
//!
//! Ada's tablet is away through a migration, and Ben's is restored from a backup. The program fails unless all three
//! end with one record, in which every update is present or was reported as left out.
//!
//! `cargo run --features store --example records`

mod audit;
mod device;
mod record;
mod work;

use std::error::Error;
use std::path::PathBuf;

use audit::Names;
use causeproof::crdt::{Crdt, UpdateError};
use causeproof::node::NodeError;
use causeproof::node::direct::DirectError;
use causeproof::node::store::StoreError;
use causeproof::upgrade::RevocableOp;
use device::Device;
use record::{Old, Record, Release};
use work::Tally;
use work::Work::{Fit, Log, Move, Note, Plan, Scrap};

type Outcome<T = ()> = Result<T, Box<dyn Error + Send + Sync>>;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome {
    let directory = tempfile::tempdir()?;
    let file = |name: &str| directory.path().join(name);
    let tally = &mut Tally::default();

    println!("== The depot starts the record, and two tablets join");
    let depot = Device::<Old>::found(file("depot.redb"))?;
    let start = [
        Fit { part: "left engine", to: "aircraft" },
        Fit { part: "right engine", to: "aircraft" },
        Fit { part: "fuel pump", to: "left engine" },
        Fit { part: "oil filter", to: "left engine" },
        Plan { step: "Inspect the engines", under: &[] },
        Plan { step: "Open the cowlings", under: &["Inspect the engines"] },
    ];
    depot.work(tally, &start).await?;
    let server = depot.serve().await?;
    let ada = Device::<Old>::join(file("ada.redb"), &server).await?;
    let ben = Device::<Old>::join(file("ben.redb"), &server).await?;
    let mut names = Names::from([(depot.id, "Depot"), (ada.id, "Ada"), (ben.id, "Ben")]);

    // Both work offline. Ben moves the pump, on which Ada and he write different findings.
    ada.work(tally, &[Note { part: "fuel pump", finding: "weeping" }, Log { hours: 1 }]).await?;
    ben.work(tally, &[Note { part: "fuel pump", finding: "dry" }]).await?;
    ben.work(tally, &[Move { part: "fuel pump", to: "right engine" }]).await?;
    for tablet in [&ada, &ben, &ada] {
        tablet.sync(&server).await?;
    }
    let earlier_clock = depot.endpoint.read(|node| node.replica().clock().clone()).await;
    let earlier_screen = depot.screen().await;
    println!("{earlier_screen}");

    println!("\n== Ada flies out with the aircraft, and works with no network");
    let away = [
        Fit { part: "igniter", to: "left engine" },
        Note { part: "igniter", finding: "new" },
        Note { part: "oil filter", finding: "metal chips" },
        Plan { step: "Test the igniter", under: &["Inspect the engines"] },
        Plan { step: "Measure the gap", under: &["Inspect the engines", "Test the igniter"] },
        Log { hours: 2 },
    ];
    ada.work(tally, &away).await?;
    println!("She makes {} updates.", away.len());

    println!("\n== The depot and Ben install release 2, and migrate without her");
    server.stop().await?;
    let depot = Device::<Record>::open(depot.close().await?)?;
    let ben = Device::<Record>::open(ben.close().await?)?;
    let server = depot.serve().await?;
    ben.sync(&server).await?;
    match refusal(depot.endpoint.update(RevocableOp::Begin).await)? {
        UpdateError::LacksVersion { member, .. } if member == ada.id => println!("Ada lacks it, so she is retired."),
        other => return Err(other.into()),
    }
    depot.retire(ada.id).await?;
    depot.endpoint.update(RevocableOp::Begin).await?;
    match refusal(depot.endpoint.update(RevocableOp::Finish).await)? {
        UpdateError::NotStable { awaiting: Some(member) } => println!("The migration awaits {}.", names[&member]),
        other => return Err(other.into()),
    }
    ben.sync(&server).await?;
    depot.endpoint.update(RevocableOp::Finish).await?;
    println!("He syncs, and it is finished.");
    depot.work(tally, &[Scrap { part: "oil filter" }, Plan { step: "Sign the release", under: &[] }]).await?;

    println!("\n== Ben's tablet is backed up, and then falls off a wing");
    ben.sync(&server).await?;
    ben.work(tally, &[Log { hours: 3 }]).await?;
    ben.sync(&server).await?;
    let unsynced =
        [Fit { part: "seal", to: "fuel pump" }, Note { part: "seal", finding: "replaced" }, Log { hours: 1 }];
    ben.work(tally, &unsynced).await?;
    let lost_id = ben.id;
    let lost_file = ben.close().await?;
    std::fs::copy(&lost_file, file("backup.redb"))?;
    std::fs::remove_file(lost_file)?;

    depot.retire(lost_id).await?;
    let ben = Device::<Record>::join(file("ben-2.redb"), &server).await?;
    names.insert(ben.id, "Ben, restored");
    restore(&ben, file("backup.redb"), tally).await?;
    ben.sync(&server).await?;

    println!("\n== Ada is back, and installs release 2");
    let ada = Device::<Record>::open(ada.close().await?)?;
    match ada.sync(&server).await {
        Err(told @ DirectError::Node(NodeError::Retired)) => println!("Her sync ends with: {told}."),
        other => return Err(format!("Ada was not told of her retirement: {other:?}").into()),
    }
    let old_file = ada.close().await?;
    let ada = Device::<Record>::join(file("ada-2.redb"), &server).await?;
    names.insert(ada.id, "Ada, rejoined");
    restore(&ada, old_file, tally).await?;
    for tablet in [&ada, &ben, &ada] {
        tablet.sync(&server).await?;
    }
    server.stop().await?;

    println!("\n== Who changed what, in the order in which the depot learned of it");
    depot.endpoint.change(|store| store.compact()).await?;
    let history = depot.endpoint.change(|store| store.history()).await?;
    audit::print(&history, &names)?;

    println!("\n== The record as it was when Ada left, from the depot's history");
    let earlier = history.at(&earlier_clock)?;
    println!("{}", earlier.screen());
    if earlier.screen().to_string() != earlier_screen {
        return Err("the history shows a record that the depot did not".into());
    }

    println!("\n== The record now");
    let record = depot.endpoint.read(|node| node.state().clone()).await;
    println!("{}", record.screen());
    for tablet in [&ada, &ben] {
        if !tablet.endpoint.read(|node| node.state().equivalent(&record)).await {
            return Err(format!("{} has another record:\n{}", names[&tablet.id], tablet.screen().await).into());
        }
    }
    let (present, reported) = tally.check(&record.screen())?;
    if reported != 1 {
        return Err(
            format!("{reported} updates were left out, and only the scrapped filter's finding had to be").into()
        );
    }
    println!("\nAll three agree. Of {} updates, {present} are there and {reported} was reported.", present + reported);
    Ok(())
}

/// Makes again the updates in an old file that never reached the depot, and reports those that cannot be made.
async fn restore(tablet: &Device<Record>, old_file: PathBuf, tally: &mut Tally) -> Outcome {
    let redone = tablet.endpoint.change(|store| store.restore(old_file)).await?;
    println!("The tablet joins under a new id, and makes {} unsynced updates again.", redone.made);
    for update in redone.left_out {
        println!("Left out: {:?}, because {}.", tally.report(update.id)?, update.cause);
    }
    Ok(())
}

/// Why the data type refused an update, as it had to.
fn refusal(outcome: Result<(), StoreError>) -> Outcome<UpdateError> {
    match outcome {
        Err(StoreError::Node(NodeError::Update(cause))) => Ok(cause),
        other => Err(format!("a step of the migration was not refused in time: {other:?}").into()),
    }
}
