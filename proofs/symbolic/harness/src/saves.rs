//! Replicas to and from saves. The prover runs these natively, to make any replica and to find where its fields lie.

use core::mem::MaybeUninit;

use causeproof::clock::DocumentId;
use causeproof::crdt::Crdt;
use causeproof::replica::{Identity, Latest};
use causeproof::wire::Portable;

use crate::input::Fields;
use crate::{Ada, Output, Replica};

/// Exports the three functions below for replicas of one data type.
macro_rules! saves {
    ($type:ty: $start:ident, $resume:ident, $save:ident) => {
        entry!($start(core::mem::MaybeUninit<Replica<$type>>) = $crate::saves::start);
        entry!($resume(core::mem::MaybeUninit<Replica<$type>>) = $crate::saves::resume);
        entry!($save(Replica<$type>) = $crate::saves::save);
    };
}
pub(crate) use saves;

/// Makes a new replica, and reports its size.
pub fn start<T: Crdt>(place: &mut MaybeUninit<Replica<T>>, _: &mut Fields<'_>, output: &mut Output) {
    place.write(Replica::new(DocumentId::DEFAULT, Identity::first_start(Ada)));
    output.report([size_of::<Replica<T>>() as u64]);
}

/// Makes the replica of a document and a save, and reports whether the library accepted them.
pub fn resume<T: Portable>(place: &mut MaybeUninit<Replica<T>>, input: &mut Fields<'_>, output: &mut Output) {
    let document = input.read();
    let resumed = Replica::resume(input.bytes(), document, Latest::vouch());
    output.report([resumed.map(|replica| place.write(replica)).is_ok().into()]);
}

/// Reports a replica's save and its length.
pub fn save<T: Portable>(replica: &mut Replica<T>, _: &mut Fields<'_>, output: &mut Output) {
    let len = replica.save_into(&mut output.bytes).map_or(0, <[u8]>::len);
    output.report([len as u64]);
}
