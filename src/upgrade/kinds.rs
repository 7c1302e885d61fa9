//! The two kinds of migration, which differ in who may end one.

use core::marker::PhantomData;

use super::{MigrationOp, RevocableOp};

/// A [migration](super::Migrated) that the member who began it can call off. It takes a [`RevocableOp`].
///
/// That member alone may finish it. This is what lets it go back to the old type at once, without hearing from a
/// member that is away. `By` selects an impl of [`MigrateFrom`](super::MigrateFrom), and is needed only if neither
/// data type is your own.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::crdt::UpdateError;
/// use causeproof::node::Node;
/// use causeproof::replica::Identity;
/// use causeproof::types::{Counter, CounterOp::Add};
/// use causeproof::upgrade::RevocableOp::{Begin, CallOff, Finish, Old};
/// use causeproof::upgrade::{Draft, MigrateFrom, Migrated, Revocable};
///
/// struct ToCents;
///
/// impl MigrateFrom<Counter, ToCents> for Counter {
///     fn migrate(euros: &Counter, new: &mut Draft<Self>) -> Result<(), UpdateError> {
///         new.update(Add(i64::try_from(euros.value() * 100).map_err(|_| UpdateError::Overflow)?))
///     }
/// }
///
/// type Till = Migrated<Counter, Counter, 2, Revocable<ToCents>>;
/// # let (till, ada, ben) = (DocumentId::named("till"), Identity::random(), Identity::random());
/// # let founders = [ada.id(), ben.id()];
/// # let [mut ada, ben] = [ada, ben].map(|own| Node::<Till>::create(till, own, &founders));
/// // `ada` and `ben` are the two members of a `Till`.
/// assert_eq!(ada.update(Begin), Err(UpdateError::LacksVersion { member: ben.id(), version: 2 }.into()));
/// ada.receive(&ben.summary()?)?;
/// ada.update(Begin)?;
///
/// // Ben has gone away.
/// assert_eq!(ada.update(Finish), Err(UpdateError::NotStable { awaiting: Some(ben.id()) }.into()));
/// ada.update(CallOff)?;
/// ada.update(Old(Add(7)))?;
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Debug)]
pub struct Revocable<By = ()>(PhantomData<fn() -> By>);

/// A [migration](super::Migrated) that any member may finish, and so none can call off. It takes a [`MigrationOp`].
///
/// It is the default, and the only kind that version 0.1.0 of this library has. Prefer [`Revocable`] for a new
/// migration, and leave one that has shipped as it is.
#[derive(Debug)]
pub struct Irrevocable(());

/// [`Revocable`] or [`Irrevocable`]. Sealed.
pub trait MigrationKind: sealed::Sealed + 'static {
    /// The second parameter of the migration's [`MigrateFrom`](super::MigrateFrom).
    type By;

    /// The operations of the migration, given those of its old and its new type.
    type Op<O: Clone, N: Clone, const V: u8>: Clone + Into<RevocableOp<O, N, V>>;

    /// Whether the migration can be called off.
    const IS_REVOCABLE: bool;

    #[doc(hidden)]
    fn lend<O: Clone, N: Clone, const V: u8>(op: &Self::Op<O, N, V>) -> RevocableOp<&O, &N, V>;

    #[doc(hidden)]
    fn widen<O: Clone, N: Clone, const V: u8>(op: MigrationOp<O, N, V>) -> Self::Op<O, N, V>;
}

mod sealed {
    pub trait Sealed {}

    impl<By> Sealed for super::Revocable<By> {}
    impl Sealed for super::Irrevocable {}
}

impl<By: 'static> MigrationKind for Revocable<By> {
    type By = By;
    type Op<O: Clone, N: Clone, const V: u8> = RevocableOp<O, N, V>;
    const IS_REVOCABLE: bool = true;

    fn lend<O: Clone, N: Clone, const V: u8>(op: &RevocableOp<O, N, V>) -> RevocableOp<&O, &N, V> {
        op.lend()
    }

    fn widen<O: Clone, N: Clone, const V: u8>(op: MigrationOp<O, N, V>) -> RevocableOp<O, N, V> {
        op.into()
    }
}

impl MigrationKind for Irrevocable {
    type By = ();
    type Op<O: Clone, N: Clone, const V: u8> = MigrationOp<O, N, V>;
    const IS_REVOCABLE: bool = false;

    fn lend<O: Clone, N: Clone, const V: u8>(op: &MigrationOp<O, N, V>) -> RevocableOp<&O, &N, V> {
        op.lend()
    }

    fn widen<O: Clone, N: Clone, const V: u8>(op: MigrationOp<O, N, V>) -> MigrationOp<O, N, V> {
        op
    }
}
