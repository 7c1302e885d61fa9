//! Values that have an order and a distance.

/// A value on a scale, of which a [mid-value](super::Fresh::mid_value) can be taken. Every integer and float that is a
/// [`Value`](crate::crdt::Value) is one.
///
/// A value whose distance from itself is NaN is not on the scale. So neither NaN nor an infinity is. All the others must
/// be in one total order. An angle that wraps round has no such order, so vote on its offset from a reference.
///
/// ```
/// use causeproof::types::Measurement;
///
/// #[derive(PartialEq, PartialOrd)]
/// struct Millibar(u16);
///
/// impl Measurement for Millibar {
///     type Distance = u16;
///
///     fn distance(&self, other: &Self) -> u16 {
///         self.0.abs_diff(other.0)
///     }
/// }
///
/// assert_eq!(Millibar(990).distance(&Millibar(1013)), 23);
/// assert_eq!(i8::MIN.distance(&i8::MAX), 255_u8);
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no mid-value: vote on one of its numbers with `Fresh::map`, or implement `Measurement`",
    note = "`majority` needs only `==`"
)]
pub trait Measurement: PartialOrd {
    /// The type of a distance, and so of a tolerance. For an integer it is the unsigned one of the same width.
    type Distance: PartialOrd + Copy;

    /// How far apart two values are, in either order. It must not wrap or panic, whatever they are.
    fn distance(&self, other: &Self) -> Self::Distance;
}

macro_rules! integers {
    ($($type:ty => $unsigned:ty),+) => {$(
        impl Measurement for $type {
            type Distance = $unsigned;

            fn distance(&self, other: &Self) -> $unsigned {
                self.abs_diff(*other)
            }
        }
    )+};
}

integers!(u8 => u8, u16 => u16, u32 => u32, u64 => u64, u128 => u128);
integers!(i8 => u8, i16 => u16, i32 => u32, i64 => u64, i128 => u128);

impl Measurement for f32 {
    type Distance = f32;

    fn distance(&self, other: &Self) -> f32 {
        (self - other).abs()
    }
}

impl Measurement for f64 {
    type Distance = f64;

    fn distance(&self, other: &Self) -> f64 {
        (self - other).abs()
    }
}
