//! One CRDT from a struct of CRDTs.

/// Declares a struct of named CRDTs as one CRDT, with an enum of its operations and one of its effects.
///
/// Each field names its variant in the two enums. Operations on several fields travel as one message through
/// `update_all`. A composed type can be a field of another, and if all its fields are
/// [`Removable`](crate::crdt::Removable) it can be the value of a [`Map`](crate::types::Map).
///
/// ```
/// use causeproof::prelude::*;
/// use causeproof::types::{Counter, CounterOp, LwwRegister, OrSet, RegisterOp, SetOp};
///
/// compose! {
///     pub struct Panel {
///         pub mode: LwwRegister<u8> as Mode,
///         pub cycles: Counter as Cycles,
///         pub alarms: OrSet<u16> as Alarms,
///     }
///     pub enum PanelOp;
///     pub enum PanelEffect;
/// }
///
/// group!(Plant { Desk, Field });
///
/// Plant::replicas::<Panel>().round(|(desk, field)| {
///     let (_, trip) = field.update_all([
///         PanelOp::Alarms(SetOp::Add(404)),
///         PanelOp::Mode(RegisterOp::Write(0)),
///         PanelOp::Cycles(CounterOp::Add(1)),
///     ])?;
///     let desk = desk.apply(&trip, prove());
///     assert!(desk.state().alarms.contains(&404));
///     assert_eq!(desk.state().mode.get(), Some(&0));
///     Ok(())
/// })?;
/// # Ok::<(), causeproof::Error>(())
/// ```
///
/// All three types get `Clone`, `Debug` and serde's traits, and the enums `PartialEq`, so the fields need them too.
/// Other attributes pass through, such as `#[derive(Eq, Hash)]` for the model checker. The view is a nested pair,
/// `(first, (second, ()))`. The tag covers the names, order and types of the fields, and not the struct's name. To gain a field
/// later, see [`Added`](crate::upgrade::Added).
///
/// A `#[serde(...)]` attribute on any of the three can lose data, so such a type is [read back](crate::manual::_8_values)
/// as a value of your own is. The struct loads in place only if its attributes are written out, and are among `doc`,
/// `derive`, `allow`, `expect`, `must_use`, `non_exhaustive` and `repr`.
///
/// A third enum, such as `pub enum PanelChange;`, lets the struct be [`Watched`](crate::types::Watched).
#[macro_export]
macro_rules! compose {
    (
        $(#[$($meta:tt)*])* $vis:vis struct $name:ident {
            $($(#[doc = $doc:expr])* $field_vis:vis $field:ident: $type:ty as $variant:ident),+ $(,)?
        }
        $(#[$op_meta:meta])* $op_vis:vis enum $op:ident;
        $(#[$effect_meta:meta])* $effect_vis:vis enum $effect:ident;
        $($change:tt)*
    ) => {
        $crate::__struct! {
            Crdt crdt
            $(#[$($meta)*])*
            #[derive(Clone, Debug)]
            $vis struct $name { $($(#[doc = $doc])* $field_vis $field: $type as $variant,)+ }
            $(#[$op_meta])* $op_vis enum $op;
        }

        $crate::__enum! {
            Crdt::Effect "An effect on" $name { $($field $variant)+ }
            $(#[$effect_meta])* $effect_vis enum $effect;
        }

        impl $crate::crdt::Crdt for $name {
            type Op = $op;
            type Effect = $effect;
            type View<'a> = $crate::__fields!(@type $(<$crate::__field!($name.$field) as $crate::crdt::Crdt>::View<'a>),+);

            const TAG: $crate::clock::Tag = $crate::__tag_and_versions!("struct", Crdt, $name $($field)+).0;
            const VERSIONS: $crate::crdt::Versions = $crate::__tag_and_versions!("struct", Crdt, $name $($field)+).1;
            const INDEPENDENT: bool = true $(&& <$crate::__field!($name.$field) as $crate::crdt::Crdt>::INDEPENDENT)+;
            const ORIGIN: $crate::__private::Origin<Self> = $crate::__private::declared_origin(&[
                $(::core::stringify!($($meta)*),)* $(::core::stringify!($op_meta),)* $(::core::stringify!($effect_meta),)*
            ])$(.holding(<$crate::__field!($name.$field) as $crate::crdt::Crdt>::ORIGIN))+;
            const MAX_BYTES: $crate::crdt::MaxBytes =
                $crate::__private::of_fields(&[$(<$crate::__field!($name.$field) as $crate::crdt::Crdt>::MAX_BYTES),+]);

            fn initial() -> Self {
                Self { $($field: $crate::crdt::Crdt::initial()),+ }
            }

            fn prepare(
                &self,
                op: $op,
                context: $crate::crdt::Context<'_>,
            ) -> ::core::result::Result<$effect, $crate::crdt::UpdateError> {
                match op {
                    $($op::$variant(op) => $crate::crdt::Crdt::prepare(&self.$field, op, context).map($effect::$variant),)+
                }
            }

            fn effect(&mut self, effect: &$effect, delivery: $crate::crdt::Delivery<'_>) {
                match effect {
                    $($effect::$variant(effect) => $crate::crdt::Crdt::effect(&mut self.$field, effect, delivery),)+
                }
            }

            fn join_run(
                author: $crate::clock::ReplicaId,
                len: u8,
                first_and_last: [&$effect; 2],
                last_numbers: impl ::core::iter::Iterator<Item = ::core::option::Option<u64>>,
            ) -> ::core::option::Option<$effect> {
                $(if let [$effect::$variant(first), $effect::$variant(last)] = first_and_last {
                    let join = <$crate::__field!($name.$field) as $crate::crdt::Crdt>::join_run;
                    return join(author, len, [first, last], last_numbers).map($effect::$variant);
                })+
                ::core::option::Option::None
            }

            fn eval(&self) -> Self::View<'_> {
                $crate::__fields!(@value $($crate::crdt::Crdt::eval(&self.$field)),+)
            }

            $crate::__fmt_read!(Crdt, $name $($field)+);

            fn equivalent(&self, other: &Self) -> bool {
                true $(&& $crate::crdt::Crdt::equivalent(&self.$field, &other.$field))+
            }

            fn feed_digest(&self, digest: &mut impl $crate::crdt::Digest) {
                $($crate::crdt::Crdt::feed_digest(&self.$field, digest);)+
            }

            fn validate(
                &self,
                effect: &$effect,
                context: $crate::crdt::Context<'_>,
            ) -> ::core::result::Result<(), $crate::crdt::Invalid> {
                match effect {
                    $($effect::$variant(effect) => $crate::crdt::Crdt::validate(&self.$field, effect, context),)+
                }
            }

            fn validate_state(
                &self,
                applied: $crate::clock::Seen<'_>,
            ) -> ::core::result::Result<(), $crate::crdt::Invalid> {
                $($crate::crdt::Crdt::validate_state(&self.$field, applied)?;)+
                ::core::result::Result::Ok(())
            }

            fn compact(&mut self, stable: $crate::clock::Seen<'_>) {
                $($crate::crdt::Crdt::compact(&mut self.$field, stable);)+
            }

            fn visit_parts(whole: $crate::crdt::StateOrEffect<'_, Self>, visitor: &mut impl $crate::crdt::PartVisitor) {
                match whole {
                    $crate::crdt::StateOrEffect::State(state) => {
                        // The struct holds nothing but its parts.
                        $crate::crdt::PartVisitor::on_reset(visitor, || {});
                        $($crate::crdt::PartVisitor::part(visitor, &mut state.$field);)+
                    }
                    $($crate::crdt::StateOrEffect::Effect($effect::$variant(effect)) => {
                        $crate::crdt::PartVisitor::part_effect::<$crate::__field!($name.$field)>(visitor, effect)
                    })+
                }
            }

            fn check_effect(
                effect: &$effect,
                check: &mut impl $crate::crdt::ValueCheck,
            ) -> ::core::result::Result<(), $crate::crdt::ValueError> {
                if const { $crate::__private::mentions_serde(&[$(::core::stringify!($effect_meta)),*]) } {
                    return $crate::crdt::ValueCheck::check(check, effect);
                }
                $crate::__private::check_parts::<Self>(effect, check)
            }

            fn rehearse<'m>(
                &self,
                ops: impl ::core::iter::Iterator<Item = ($crate::crdt::Context<'m>, &'m $op)> + ::core::clone::Clone,
            ) -> ::core::result::Result<(), $crate::crdt::UpdateError> {
                $($crate::crdt::Crdt::rehearse(&self.$field, $crate::__fields!(@only ops, $op::$variant))?;)+
                ::core::result::Result::Ok(())
            }

            fn validate_all<'m>(
                &self,
                effects: impl ::core::iter::Iterator<Item = ($crate::crdt::Context<'m>, &'m $effect)>
                    + ::core::clone::Clone,
            ) -> ::core::result::Result<(), $crate::crdt::Invalid> {
                $(
                    let own = $crate::__fields!(@only effects, $effect::$variant);
                    $crate::crdt::Crdt::validate_all(&self.$field, own)?;
                )+
                ::core::result::Result::Ok(())
            }

            $crate::__redo!($op $effect $($field $variant)+);
        }

        $crate::__observe!([$($change)*] $name $effect $($field $variant)+);
        $crate::__composed!($name);

        // The unused lifetime turns an unmet bound from an error into an impl that does not apply.
        impl $crate::crdt::Removable for $name
        where
            $(for<'unused> $crate::__field!($name.$field): $crate::crdt::Removable,)+
        {
            type Removal = $crate::__fields!(@type $(<$crate::__field!($name.$field) as $crate::crdt::Removable>::Removal),+);

            fn prepare_removal(&self) -> <Self as $crate::crdt::Removable>::Removal {
                $crate::__fields!(@value $($crate::crdt::Removable::prepare_removal(&self.$field)),+)
            }

            fn remove(
                &mut self,
                removal: &<Self as $crate::crdt::Removable>::Removal,
                delivery: &$crate::crdt::Delivery<'_>,
            ) {
                $(
                    let (part, removal) = removal;
                    $crate::crdt::Removable::remove(&mut self.$field, part, delivery);
                )+
                let () = removal;
            }

            fn validate_removal(
                removal: &<Self as $crate::crdt::Removable>::Removal,
                context: $crate::crdt::Context<'_>,
            ) -> ::core::result::Result<(), $crate::crdt::Invalid> {
                $(
                    let (part, removal) = removal;
                    <$crate::__field!($name.$field) as $crate::crdt::Removable>::validate_removal(part, context)?;
                )+
                ::core::result::Result::Ok(*removal)
            }

            fn is_vacant(&self) -> bool {
                true $(&& $crate::crdt::Removable::is_vacant(&self.$field))+
            }

            fn has_entry_of(&self, author: $crate::clock::ReplicaId) -> bool {
                false $(|| $crate::crdt::Removable::has_entry_of(&self.$field, author))+
            }

            fn adds_entry(effect: &<Self as $crate::crdt::Crdt>::Effect) -> bool {
                match effect {
                    $($effect::$variant(effect) => <$crate::__field!($name.$field) as $crate::crdt::Removable>::adds_entry(effect),)+
                }
            }
        }
    };
    // The same with a field that has no `as`, which is an error.
    (
        $(#[$meta:meta])* $vis:vis struct $name:ident {
            $($(#[doc = $doc:expr])* $field_vis:vis $field:ident: $type:ty $(as $variant:ident)?),+ $(,)?
        }
        $(#[$op_meta:meta])* $op_vis:vis enum $op:ident;
        $(#[$effect_meta:meta])* $effect_vis:vis enum $effect:ident;
        $($change:tt)*
    ) => {
        $($crate::__fields!(@needs_variant $op, $field: $type $(as $variant)?);)+
    };
}
