//! Loading a save or a snapshot into a replica that exists.

use causeproof::replica::{Latest, Replica};
use causeproof::wire::DecodeError;

use crate::forge::{DOCUMENT, Known, Tight};
use crate::samples::{Compact, History};

fn fresh(id: usize) -> Replica<Compact, Tight> {
    Replica::new(DOCUMENT, Tight::identity(id as _))
}

#[test]
fn a_save_loads_as_it_resumes_but_only_into_its_own_unused_replica() {
    for (turn, save) in History::of::<Compact, Tight>().saves.iter().enumerate().skip(1) {
        let (mut own, mut other) = (fresh((turn + 2) % 3), fresh(turn % 3));
        own.load_save(save, Latest::vouch()).unwrap();
        assert_eq!(&own.save().unwrap(), save);
        assert_eq!(other.load_save(save, Latest::vouch()), Err(DecodeError::IdInUse(own.id())));
        assert_eq!(other.save(), fresh(turn % 3).save());

        let (mut used, id) = (fresh((turn + 2) % 3), own.id());
        let _ = used.update_all([]).unwrap();
        let before = used.save();
        assert_eq!(used.load_save(save, Latest::vouch()), Err(DecodeError::IdInUse(id)));
        assert_eq!(used.save(), before);
    }
}

#[test]
fn a_snapshot_loads_exactly_where_it_opens() {
    let mut loaded = 0;
    for (snapshot, id) in History::of::<Compact, Tight>().snapshots.iter().flat_map(|one| [0, 1, 2].map(|id| (one, id)))
    {
        let (opened, mut replica) =
            (Replica::<Compact, Tight>::from_snapshot(snapshot, DOCUMENT, Tight::identity(id as _)), fresh(id));
        assert_eq!(replica.load_snapshot(snapshot).err().as_ref(), opened.as_ref().err());
        loaded += usize::from(opened.is_ok());
        assert_eq!(replica.save(), opened.unwrap_or_else(|_| fresh(id)).save());
    }
    assert!(loaded >= 3);
}
