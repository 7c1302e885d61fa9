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
/// A third enum, such as `pub enum PanelChange;`, lets the struct be [`Watched`](crate::types::Watched).
#[macro_export]
macro_rules! compose {
    (
        $(#[$meta:meta])* $vis:vis struct $name:ident {
            $($(#[doc = $doc:expr])* $field_vis:vis $field:ident: $type:ty as $variant:ident),+ $(,)?
        }
        $(#[$op_meta:meta])* $op_vis:vis enum $op:ident;
        $(#[$effect_meta:meta])* $effect_vis:vis enum $effect:ident;
        $($change:tt)*
    ) => {
        $crate::__struct! {
            Crdt crdt
            $(#[$meta])*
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

            const TAG: $crate::clock::Tag = $crate::__shape!("struct", Crdt, $name $($field)+).0;
            const VERSIONS: $crate::crdt::Versions = $crate::__shape!("struct", Crdt, $name $($field)+).1;
            const INDEPENDENT: bool = true $(&& <$crate::__field!($name.$field) as $crate::crdt::Crdt>::INDEPENDENT)+;
            const BUILT_IN: bool = true $(&& <$crate::__field!($name.$field) as $crate::crdt::Crdt>::BUILT_IN)+;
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

            fn eval(&self) -> Self::View<'_> {
                $crate::__fields!(@value $($crate::crdt::Crdt::eval(&self.$field)),+)
            }

            fn equivalent(&self, other: &Self) -> bool {
                true $(&& $crate::crdt::Crdt::equivalent(&self.$field, &other.$field))+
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

            fn load_in_place<__R: $crate::__private::Source>(&mut self, source: &mut __R) -> ::core::result::Result<(), __R::Error> {
                if const { false $(|| $crate::__private::is_serdes(::core::stringify!($meta)))* } {
                    return source.fill(self);
                }
                $($crate::crdt::Crdt::load_in_place(&mut self.$field, source)?;)+
                ::core::result::Result::Ok(())
            }

            fn reset_in_place(&mut self) {
                $($crate::crdt::Crdt::reset_in_place(&mut self.$field);)+
            }

            fn each_deletion(effect: &$effect, span: &mut dyn ::core::ops::FnMut($crate::clock::Lamport, u64)) {
                match effect {$(
                    $effect::$variant(effect) => {
                        <$crate::__field!($name.$field) as $crate::crdt::Crdt>::each_deletion(effect, span)
                    }
                )+}
            }

            fn backdate(
                &mut self,
                earlier: &dyn ::core::ops::Fn($crate::clock::Lamport, u64, $crate::clock::MessageId) -> u64,
            ) {
                $($crate::crdt::Crdt::backdate(&mut self.$field, earlier);)+
            }

            fn check_effect(
                effect: &$effect,
                check: &mut impl $crate::crdt::ValueCheck,
            ) -> ::core::result::Result<(), $crate::crdt::ValueError> {
                match effect {$(
                    $effect::$variant(effect) => {
                        <$crate::__field!($name.$field) as $crate::crdt::Crdt>::check_effect(effect, check)
                    }
                )+}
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
        }

        $crate::__observe!([$($change)*] $name $effect $($field $variant)+);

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
}
