//! The three column types that both databases share (text, 64-bit integer, bytes), and the
//! conversions to and from them.

use std::borrow::Cow;

use partywall_model::{Error, Result, Time, names::Named};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::value::RawValue;

/// A parameter. Null keeps its type, which PostgreSQL needs to plan the statement.
#[derive(Clone, Debug, PartialEq)]
pub enum Param<'a> {
    Text(Option<Cow<'a, str>>),
    Int(Option<i64>),
    Blob(Option<Cow<'a, [u8]>>),
}

/// The parameters of a statement. On a `Db` they start at `?2`.
#[macro_export]
macro_rules! args {
    ($($value:expr),* $(,)?) => {
        &[$($crate::ToParam::to_param(&$value)),*]
    };
}

/// `Via` only keeps the implementations for ids, options and references apart.
pub trait ToParam<Via> {
    const NULL: Param<'static>;

    fn to_param(&self) -> Param<'_>;
}

pub struct Plain;
pub struct ByName;

/// Stores its content as JSON text.
pub struct Json<T>(pub T);

macro_rules! to_param {
    ($($kind:ty => $variant:ident, |$value:ident| $convert:expr;)+) => {$(
        impl ToParam<Plain> for $kind {
            const NULL: Param<'static> = Param::$variant(None);

            fn to_param(&self) -> Param<'_> {
                let $value = self;
                Param::$variant(Some($convert))
            }
        }
    )+};
}

to_param! {
    str => Text, |text| text.into();
    String => Text, |text| text.into();
    RawValue => Text, |json| json.get().into();
    Box<RawValue> => Text, |json| json.get().into();
    i64 => Int, |number| *number;
    usize => Int, |number| i64::try_from(*number).unwrap_or(i64::MAX);
    bool => Int, |flag| i64::from(*flag);
    Time => Int, |time| time.millis();
    [u8] => Blob, |bytes| bytes.into();
    Vec<u8> => Blob, |bytes| bytes.into();
}

impl<T: Serialize> ToParam<Plain> for Json<T> {
    const NULL: Param<'static> = Param::Text(None);

    fn to_param(&self) -> Param<'_> {
        Param::Text(serde_json::to_string(&self.0).ok().map(Cow::Owned))
    }
}

impl<T: Named> ToParam<ByName> for T {
    const NULL: Param<'static> = Param::Text(None);

    fn to_param(&self) -> Param<'_> {
        Param::Text(Some(self.name().into()))
    }
}

impl<Via, T: ToParam<Via>> ToParam<Option<Via>> for Option<T> {
    const NULL: Param<'static> = T::NULL;

    fn to_param(&self) -> Param<'_> {
        self.as_ref().map_or(T::NULL, T::to_param)
    }
}

impl<Via, T: ToParam<Via> + ?Sized> ToParam<[Via; 1]> for &T {
    const NULL: Param<'static> = T::NULL;

    fn to_param(&self) -> Param<'_> {
        T::to_param(self)
    }
}

/// A value as a driver hands it over.
#[derive(Clone, Copy, Debug)]
pub enum Cell<'a> {
    Null,
    Text(&'a str),
    Int(i64),
    Blob(&'a [u8]),
}

pub trait Cells {
    fn cell(&self, index: usize) -> Result<Cell<'_>>;
}

pub trait FromCell<Via>: Sized {
    fn from_cell(cell: Cell<'_>) -> Option<Self>;
}

macro_rules! from_cell {
    ($($kind:ty => $variant:ident($value:ident) => $convert:expr;)+) => {$(
        impl FromCell<Plain> for $kind {
            fn from_cell(cell: Cell<'_>) -> Option<Self> {
                if let Cell::$variant($value) = cell { $convert } else { None }
            }
        }
    )+};
}

from_cell! {
    String => Text(text) => Some(text.to_owned());
    Box<RawValue> => Text(text) => RawValue::from_string(text.to_owned()).ok();
    i64 => Int(number) => Some(number);
    bool => Int(number) => Some(number != 0);
    Time => Int(millis) => Some(Time::from_millis(millis));
    Vec<u8> => Blob(bytes) => Some(bytes.to_vec());
}

impl<T: DeserializeOwned> FromCell<Plain> for Json<T> {
    fn from_cell(cell: Cell<'_>) -> Option<Self> {
        if let Cell::Text(text) = cell { serde_json::from_str(text).ok().map(Json) } else { None }
    }
}

impl<T: Named> FromCell<ByName> for T {
    fn from_cell(cell: Cell<'_>) -> Option<Self> {
        if let Cell::Text(text) = cell { T::from_name(text) } else { None }
    }
}

impl<Via, T: FromCell<Via>> FromCell<Option<Via>> for Option<T> {
    fn from_cell(cell: Cell<'_>) -> Option<Self> {
        if let Cell::Null = cell { Some(None) } else { T::from_cell(cell).map(Some) }
    }
}

/// One result row, read from left to right.
pub struct Row<'a> {
    cells: &'a dyn Cells,
    position: usize,
}

impl<'a> Row<'a> {
    pub(crate) fn new(cells: &'a dyn Cells) -> Self {
        Self { cells, position: 0 }
    }

    pub(crate) fn cell(&mut self) -> Result<Cell<'a>> {
        self.position += 1;
        self.cells.cell(self.position - 1)
    }

    /// The next column.
    pub fn take<T: FromCell<Via>, Via>(&mut self) -> Result<T> {
        T::from_cell(self.cell()?).ok_or_else(|| {
            Error::internal(format!(
                "column {} does not hold a {}",
                self.position,
                std::any::type_name::<T>()
            ))
        })
    }

    /// The next column, parsed as JSON.
    pub fn json<T: DeserializeOwned>(&mut self) -> Result<T> {
        self.take::<Json<T>, Plain>().map(|json| json.0)
    }
}
