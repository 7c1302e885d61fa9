//! A group of one, and its observer: what they hand out, and how that prints.

use std::pin::pin;
use std::task::{Context, Poll, Waker};

use causeproof::prelude::*;
use causeproof::replica::Latest;
use causeproof::schedule::{
    Driver, DriverError, Life, Observer, RequestOutcome, Settings, Turn, Volatile, Writes, describe,
};
use causeproof::types::{BySchedule, Counter, CounterOp, Guarded, Rule, Text, TextOp, Watched};

use crate::bus::{DOCUMENT, TIMING};

group!(Bank { Teller }, kept = 4, operations = 1);
schedule!(Day for Bank { Teller writes Entry; } ordered { Entry });

struct Solvent;

impl Rule<Counter> for Solvent {
    const NAME: &'static str = "solvent";

    fn holds(counter: &Counter) -> bool {
        counter.value() >= 0
    }

    fn is_ordered(CounterOp::Add(amount): &CounterOp) -> bool {
        *amount < 0
    }
}

type Account = Guarded<Counter, Solvent, BySchedule>;

/// Pays in 10 at first, and then grants each request that keeps the rule.
struct Clerk;

impl Writes<Entry, Account> for Clerk {
    fn write(&mut self, turn: Turn<'_, Account, Day>) {
        let turn = turn.in_order().unwrap();
        assert_eq!(format!("{turn:?}"), format!("OrderedTurn {{ round: {}, .. }}", turn.round()));
        if turn.round() == 1 {
            turn.update(CounterOp::Add(10)).unwrap();
        } else {
            let _refused = turn.grant([]);
        }
    }
}

fn settings() -> Settings<Teller> {
    Settings::new(DOCUMENT, Teller, Life::random(), TIMING)
}

#[test]
fn an_ordered_request_is_granted_only_if_it_keeps_the_rule() {
    let mut driver = Driver::<Account, Day, Teller, Volatile>::start(settings());
    let mut observer = Observer::<Account, Day>::new(DOCUMENT, Life::random(), TIMING);
    let mut buffer = [0; 1024];
    let mut outcomes = Vec::new();
    let mut balance = 0;
    for now in 0..300 {
        let mut outbox = driver.step(now, &mut Clerk, &mut buffer).unwrap();
        while let Some((_, frame)) = outbox.next_frame().unwrap() {
            observer.receive(now, frame).unwrap();
        }
        if now == 100 || now == 200 {
            observer.request(Teller::ID, CounterOp::Add(-7)).unwrap();
        }
        let mut frame = [0; 256];
        let observed = observer.step(now, &mut frame).unwrap();
        if let Some(agreed) = observed.agreed() {
            balance = agreed.read();
            let printed =
                format!("Observed {{ agreed: Some(Agreed {{ round: {}, value: {balance}, .. }})", agreed.round());
            assert!(format!("{observed:?}").starts_with(&printed));
        }
        if let Some(frame) = observed.frame() {
            assert!(describe::<Account, Day>(frame, DOCUMENT).unwrap().starts_with("An observer's frame"));
            driver.receive(now, frame, &mut buffer).unwrap();
        }
        if now == 199 || now == 299 {
            outcomes.extend(observer.outcome());
        }
    }
    assert!(matches!(outcomes[..], [RequestOutcome::Made { .. }, RequestOutcome::NotMade]), "{outcomes:?}");
    assert_eq!((balance, driver.common_version()), (3, 1));
    let printed = r#"Observer { members: ["Teller"], is_lost: false, outcome: Some(NotMade), .. }"#;
    assert_eq!(format!("{observer:?}"), printed);
}

#[test]
fn a_save_that_is_stored_asynchronously_holds_the_round() {
    let mut driver = Driver::<Account, Day, Teller>::start(settings());
    let mut buffer = [0; 1024];
    let mut stored = Vec::new();
    let saving = driver.step(0, &mut Clerk, &mut buffer).unwrap().save_with_async(async |save| {
        stored = save.to_vec();
        Ok::<_, DriverError>(())
    });
    let ended = pin!(saving).poll(&mut Context::from_waker(Waker::noop())).map_ok(|sent| format!("{:?}", sent.ended()));
    assert_eq!(ended, Poll::Ready(Ok("Some(Whole { round: 1, .. })".to_owned())));

    let mut resumed = Driver::<Account, Day, Teller>::start(settings());
    resumed.load_save(&stored, Latest::vouch()).unwrap();
    assert_eq!(resumed.read(), 10);
}

#[test]
fn the_changes_of_a_watched_part_are_taken_once() {
    struct Typist;
    impl Writes<Entry, Watched<Text>> for Typist {
        fn write(&mut self, turn: Turn<'_, Watched<Text>, Day>) {
            turn.update(TextOp::insert(0, "paid")).unwrap();
        }
    }
    let mut driver = Driver::<Watched<Text>, Day, Teller, Volatile>::start(settings());
    assert!(driver.step(0, &mut Typist, &mut [0; 1024]).unwrap().ended().is_some());
    let taken = [(); 2].map(|()| driver.take_changes_of(|text| Some(text)).map(Iterator::count));
    assert_eq!(taken, [Some(1), Some(0)]);
}
