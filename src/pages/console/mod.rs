//! The console's first page, and the parts that its other pages share.

pub mod chart;
pub mod editors;
pub mod overview;
pub mod schema_form;
pub mod span;
