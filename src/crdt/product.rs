//! One lattice from a struct of lattices.

/// Declares a struct of named lattices as one [`Lattice`](crate::crdt::Lattice), joined field by field, with an enum
/// of its operations.
///
/// Each field names its variant in the enum. A product can be a field of another, or the value of a
/// [`LatticeMap`](crate::types::lattice::LatticeMap).
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::prelude::*;
/// use causeproof::replica::{Identity, StateReplica};
/// use causeproof::types::lattice::{AddWinsSet, LwwRegister};
/// use causeproof::types::{RegisterOp, SetOp};
///
/// product! {
///     pub struct Panel {
///         pub mode: LwwRegister<u8> as Mode,
///         pub alarms: AddWinsSet<u16> as Alarms,
///     }
///     pub enum PanelOp;
/// }
///
/// group!(Plant { Desk, Field });
///
/// let panel = DocumentId::named("panel");
/// let mut desk = StateReplica::<Panel, _>::new(panel, Identity::first_start(Desk));
/// let mut field = StateReplica::<Panel, _>::new(panel, Identity::first_start(Field));
/// desk.update(PanelOp::Mode(RegisterOp::Write(2)))?;
/// field.update(PanelOp::Alarms(SetOp::Add(404)))?;
/// desk.merge(field.shared())?;
/// assert!(desk.state().alarms.contains(&404));
/// assert_eq!(desk.state().mode.get(), Some(&2));
/// # Ok::<(), causeproof::Error>(())
/// ```
///
/// Both types get `Clone`, `Debug`, `PartialEq` and serde's traits, so the fields need them too. Other attributes pass
/// through, such as `#[derive(Eq, Hash)]` for the model checker. The view is a nested pair, `(first, (second, ()))`.
/// The tag covers the names, order and types of the fields, and not the struct's name. To gain a field
/// later, see [`AddedLattice`](crate::upgrade::AddedLattice).
#[macro_export]
macro_rules! product {
    (
        $(#[$meta:meta])* $vis:vis struct $name:ident {
            $($(#[doc = $doc:expr])* $field_vis:vis $field:ident: $type:ty as $variant:ident),+ $(,)?
        }
        $(#[$op_meta:meta])* $op_vis:vis enum $op:ident;
    ) => {
        $crate::__struct! {
            Lattice lattice
            $(#[$meta])*
            #[derive(Clone, Debug, PartialEq)]
            $vis struct $name { $($(#[doc = $doc])* $field_vis $field: $type as $variant,)+ }
            $(#[$op_meta])* $op_vis enum $op;
        }

        impl $crate::crdt::Lattice for $name {
            type Op = $op;
            type View<'a> = $crate::__fields!(@type $(<$crate::__field!($name.$field) as $crate::crdt::Lattice>::View<'a>),+);

            const MAX_BYTES: usize =
                $crate::__private::sum(&[$(<$crate::__field!($name.$field) as $crate::crdt::Lattice>::MAX_BYTES),+]);
            const TAG: $crate::clock::Tag = $crate::__tag_and_versions!("state struct", Lattice, $name $($field)+).0;
            const VERSIONS: $crate::crdt::Versions = $crate::__tag_and_versions!("state struct", Lattice, $name $($field)+).1;
            const ORIGIN: $crate::__private::Origin<Self> =
                $crate::__private::declared_origin(&[$(::core::stringify!($meta),)* $(::core::stringify!($op_meta),)*])
                    $(.holding(<$crate::__field!($name.$field) as $crate::crdt::Lattice>::ORIGIN))+;

            fn bottom() -> Self {
                Self { $($field: $crate::crdt::Lattice::bottom()),+ }
            }

            fn update(
                &mut self,
                op: $op,
                author: $crate::crdt::Author<'_>,
            ) -> ::core::result::Result<(), $crate::crdt::UpdateError> {
                match op {
                    $($op::$variant(op) => $crate::crdt::Lattice::update(&mut self.$field, op, author),)+
                }
            }

            fn join(&self, other: &Self) -> ::core::result::Result<Self, $crate::crdt::Invalid> {
                ::core::result::Result::Ok(Self { $($field: $crate::crdt::Lattice::join(&self.$field, &other.$field)?),+ })
            }

            fn eval(&self) -> Self::View<'_> {
                $crate::__fields!(@value $($crate::crdt::Lattice::eval(&self.$field)),+)
            }

            $crate::__fmt_read!(Lattice, $name $($field)+);

            fn is_below(&self, other: &Self) -> bool {
                true $(&& $crate::crdt::Lattice::is_below(&self.$field, &other.$field))+
            }

            fn validate(&self, updates: $crate::clock::Seen<'_>) -> ::core::result::Result<(), $crate::crdt::Invalid> {
                $($crate::crdt::Lattice::validate(&self.$field, updates)?;)+
                ::core::result::Result::Ok(())
            }

            fn ahead_of(
                &self,
                other: &Self,
                asked: &impl ::core::ops::Fn($crate::clock::ReplicaId) -> bool,
            ) -> ::core::option::Option<$crate::clock::ReplicaId> {
                ::core::option::Option::None
                    $(.or_else(|| $crate::crdt::Lattice::ahead_of(&self.$field, &other.$field, asked)))+
            }
        }

        // The unused lifetime turns an unmet bound from an error into an impl that does not apply.
        impl $crate::crdt::DeltaLattice for $name
        where
            $(for<'unused> $crate::__field!($name.$field): $crate::crdt::DeltaLattice,)+
        {
            type Delta = $crate::__fields!(@type $(<$crate::__field!($name.$field) as $crate::crdt::DeltaLattice>::Delta),+);

            fn delta_since(&self, base: &Self) -> Self::Delta {
                $crate::__fields!(@value $($crate::crdt::DeltaLattice::delta_since(&self.$field, &base.$field)),+)
            }

            fn join_delta(&self, rest: &Self::Delta) -> ::core::result::Result<Self, $crate::crdt::Invalid> {
                let mut joined = ::core::clone::Clone::clone(self);
                $(
                    joined.$field = $crate::crdt::DeltaLattice::join_delta(&self.$field, &rest.0)?;
                    let rest = &rest.1;
                )+
                let () = rest;
                ::core::result::Result::Ok(joined)
            }
        }
    };
    // The same with a field that has no `as`, which is an error.
    (
        $(#[$meta:meta])* $vis:vis struct $name:ident {
            $($(#[doc = $doc:expr])* $field_vis:vis $field:ident: $type:ty $(as $variant:ident)?),+ $(,)?
        }
        $(#[$op_meta:meta])* $op_vis:vis enum $op:ident;
    ) => {
        $($crate::__fields!(@needs_variant $op, $field: $type $(as $variant)?);)+
    };
}
