//! The types that builtins declare.

pub(crate) enum Signature {
    Any,
    Scalar(&'static str),
    List(&'static Signature),
    Tuple(&'static [Signature]),
    Set(&'static Signature),
    Map(&'static Signature, &'static Signature),
    /// An object with these members, and perhaps others.
    Record(&'static [(&'static str, Signature)]),
    OneOf(&'static [Signature]),
}

pub(super) use Signature::{List, Map, OneOf, Record, Set, Tuple};

pub(super) const ANY: Signature = Signature::Any;
pub(super) const NULL: Signature = Signature::Scalar("null");
pub(super) const BOOLEAN: Signature = Signature::Scalar("boolean");
pub(super) const NUMBER: Signature = Signature::Scalar("number");
pub(super) const STRING: Signature = Signature::Scalar("string");
pub(super) const ARRAY: Signature = List(&ANY);
pub(super) const SET: Signature = Set(&ANY);
pub(super) const OBJECT: Signature = Map(&ANY, &ANY);
pub(super) const ARRAY_OR_SET: Signature = OneOf(&[ARRAY, SET]);
pub(super) const COLLECTION: Signature = OneOf(&[ARRAY, OBJECT, SET]);
pub(super) const STRINGS: Signature = OneOf(&[List(&STRING), Set(&STRING)]);
pub(super) const STRING_OR_STRINGS: Signature = OneOf(&[STRING, List(&STRING), Set(&STRING)]);
