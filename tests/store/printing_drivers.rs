//! A driver's frames as text.

use causeproof::clock::DocumentId;
use causeproof::prelude::*;
use causeproof::schedule::{DriverError, describe};
use causeproof::types::{Counter, LwwRegister};

use crate::printing::{SEVEN, checked, frames};

// These are the declarations under which the frames were frozen.
group!(Flight { Left, Centre, Right }, kept = 4, operations = 2);
schedule!(Trim for Flight { Left writes Up; Right writes Down; Centre writes Mix after Up, Down; });

compose! {
    struct State { sum: Counter as Sum, gain: LwwRegister<Gain> as Gain }
    enum Op;
    enum Effect;
}

#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
struct Gain(u32);
causeproof::value!(Gain = "gain", max_bytes = 5);

fn checkpoint() -> String {
    group!(Three { Left, Centre, Right }, kept = 4, operations = 2);
    schedule!(Cycle for Three { Left writes First; });
    let hex = "0e03600c2cb7c75a8ae8acea49f3cdf93b96d924776691a93e7af63fea4ce2851759010007030707071e40622e33";
    checked(&frames(hex).next().unwrap(), |frame| describe::<Counter, Cycle>(frame, DocumentId::named("car")))
}

#[test]
fn each_kind_of_frame_of_a_driver_is_described() {
    let mut text = String::new();
    for frame in frames(include_str!("../schedules/frozen.hex")) {
        text += &checked(&frame, |frame| describe::<Counter, Trim>(frame, SEVEN));
    }
    for frame in frames(include_str!("../votes/frozen.hex")) {
        text += &checked(&frame, |frame| describe::<State, Trim>(frame, DocumentId::named("votes")));
    }
    text += &checkpoint();
    assert_eq!(text, include_str!("described-drivers.txt"));
}

#[test]
fn a_frame_of_another_schedule_is_refused_by_name() {
    schedule!(Watch for Flight { Left writes Ask; });
    let frame = frames(include_str!("../schedules/frozen.hex")).next().unwrap();
    assert_eq!(describe::<Counter, Watch>(&frame, SEVEN), Err(DriverError::OtherSchedule));
}
