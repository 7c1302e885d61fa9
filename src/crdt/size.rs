//! The most bytes that a data type's parts take in a frame, so that buffers can be sized before a program runs.

/// The most bytes of a data type's operation, effect and state. `usize::MAX` stands for no bound.
///
/// The shipped fixed types state theirs, from [those of their values](super::Value::MAX_BYTES). They add up to
/// constants such as [`Replica::MAX_SAVE`](crate::replica::Replica::MAX_SAVE). One that is too low does no harm beyond
/// a [`BufferTooSmall`](crate::wire::EncodeError::BufferTooSmall).
///
/// ```
/// use causeproof::clock::{DocumentId, Tag};
/// use causeproof::crdt::{Context, Delivery, MaxBytes, UpdateError};
/// use causeproof::prelude::*;
/// use causeproof::replica::{Identity, Message, Replica};
///
/// /// A flag that stays set once any member has set it.
/// #[derive(Clone)]
/// struct Latch(bool);
///
/// impl Crdt for Latch {
///     // An operation and an effect take no bytes, and the state takes one.
///     const MAX_BYTES: MaxBytes = MaxBytes::new(0, 0, 1);
///     // ...
/// #   type Op = ();
/// #   type Effect = ();
/// #   type View<'a> = bool;
/// #   const TAG: Tag = Tag::named("latch");
/// #   fn initial() -> Self { Latch(false) }
/// #   fn prepare(&self, op: (), _: Context<'_>) -> Result<(), UpdateError> { Ok(op) }
/// #   fn effect(&mut self, effect: &(), _: Delivery<'_>) { self.0 = true; }
/// #   fn eval(&self) -> bool { self.0 }
/// }
///
/// group!(Link { Sensor, Display }, kept = 2, operations = 1);
///
/// let mut sensor = Replica::<Latch, Link>::new(DocumentId::DEFAULT, Identity::first_start(Sensor));
/// let mut buffer = [0; Message::<Latch, Link>::MAX_FRAME];
/// assert!(sensor.update(())?.encode_into(&mut buffer).is_ok());
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct MaxBytes {
    /// The most bytes of an operation.
    pub op: usize,
    /// The most bytes of an effect.
    pub effect: usize,
    /// The most bytes of the state.
    pub state: usize,
    /// The most bytes of a [removal](super::Removable::Removal), if the type can sit under a map.
    pub removal: usize,
}

impl MaxBytes {
    /// For a type that can grow without bound, or does not say.
    pub const UNBOUNDED: Self = Self::new(usize::MAX, usize::MAX, usize::MAX);

    /// Creates the bounds of an operation, an effect and a state. A removal has no bound.
    pub const fn new(op: usize, effect: usize, state: usize) -> Self {
        Self { op, effect, state, removal: usize::MAX }
    }

    /// Adds a bound on a removal.
    #[must_use]
    pub const fn with_removal(self, removal: usize) -> Self {
        Self { removal, ..self }
    }
}

/// Any 64-bit number.
pub(crate) const NUMBER: usize = 10;
/// Any 128-bit number.
pub(crate) const WIDE: usize = 19;
/// The id of a member of a declared group, or the variant of one of the library's enums.
pub(crate) const SMALL: usize = 1;
/// The id of a message of a declared group, or a logical time with its author.
pub(crate) const ID: usize = SMALL + NUMBER;

/// The total, or no bound if a part has none.
pub const fn sum(mut parts: &[usize]) -> usize {
    let mut total = 0_usize;
    while let [part, rest @ ..] = parts {
        total = total.saturating_add(*part);
        parts = rest;
    }
    total
}

/// The bounds of a struct with these fields. Its operations and effects also say which field they are for.
pub const fn of_fields(mut fields: &[MaxBytes]) -> MaxBytes {
    let variant = number(fields.len());
    let mut all = MaxBytes::new(0, 0, 0).with_removal(0);
    while let [field, rest @ ..] = fields {
        all = MaxBytes {
            op: max(all.op, sum(&[variant, field.op])),
            effect: max(all.effect, sum(&[variant, field.effect])),
            state: sum(&[all.state, field.state]),
            removal: sum(&[all.removal, field.removal]),
        };
        fields = rest;
    }
    all
}

pub(crate) const fn max(a: usize, b: usize) -> usize {
    if a > b { a } else { b }
}

/// The most bytes of a number up to `most`.
pub(crate) const fn number(most: usize) -> usize {
    const BITS_PER_BYTE: usize = 7;
    let highest_bit = if most == 0 { 0 } else { most.ilog2() as usize };
    highest_bit / BITS_PER_BYTE + 1
}

/// The most bytes of a sequence of up to `count` items, each with these parts, including its length.
pub(crate) const fn sequence(count: usize, item: &[usize]) -> usize {
    if count == usize::MAX { count } else { sum(&[number(count), count.saturating_mul(sum(item))]) }
}

/// The total of these parts. If one has no bound, a constant that calls this fails to compile.
pub(crate) const fn bounded(parts: &[usize]) -> usize {
    assert!(
        sum(parts) < usize::MAX,
        "this has no greatest size: use fixed storage, state `kept` and `operations` in `group!`, \
         and give each value of your own its `max_bytes` in `value!`"
    );
    sum(parts)
}

/// The most bytes of a vector clock.
pub(crate) const fn clock<G: crate::clock::Group>() -> usize {
    if let Some(members) = G::SIZE { members * NUMBER } else { usize::MAX }
}

#[cfg(test)]
mod tests {
    use postcard::experimental::serialized_size;

    use super::*;

    #[test]
    fn the_bound_of_a_number_is_its_length_in_a_frame() {
        for most in (0..usize::BITS).flat_map(|bit| [(1 << bit) - 1, 1 << bit]) {
            assert_eq!(number(most), serialized_size(&most).unwrap(), "{most}");
        }
    }

    #[test]
    fn parts_add_up_and_one_without_a_bound_leaves_none() {
        crate::group!(Three { A, B, C });
        assert_eq!((sum(&[2, 3, 4]), bounded(&[2, 3, 4]), sum(&[2, usize::MAX])), (9, 9, usize::MAX));
        assert_eq!((sequence(200, &[2, 3]), sequence(usize::MAX, &[0])), (1_002, usize::MAX));
        assert_eq!(clock::<Three>(), serialized_size(&[u64::MAX; 3]).unwrap());
    }

    #[test]
    #[should_panic = "this has no greatest size"]
    fn a_constant_needs_a_bound() {
        bounded(&[1, usize::MAX]);
    }

    #[test]
    fn a_struct_holds_all_its_fields_and_an_operation_is_for_one() {
        let fields = [MaxBytes::new(7, 2, 10).with_removal(3), MaxBytes::new(4, 5, 20).with_removal(6)];
        assert_eq!(of_fields(&fields), MaxBytes { op: 8, effect: 6, state: 30, removal: 9 });
    }
}
