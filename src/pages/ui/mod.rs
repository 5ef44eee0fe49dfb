//! The components that pages are made of. Each escapes the text that it is given.

mod blocks;
pub mod export;
mod field;
mod form;
mod html;
mod icon;
mod inline;

pub use blocks::*;
pub use field::{Choice, Field};
pub use html::Html;
pub(crate) use html::html;
pub use icon::Icon;
pub use inline::*;

/// A list of [`Html`] from parts of different types: a table's row, or a column of blocks.
macro_rules! parts {
    ($($part:expr),* $(,)?) => { vec![$($crate::pages::ui::Html::from($part)),*] };
}
pub(crate) use parts;
