//! Parameters and cells in PostgreSQL's types.

use bytes::BytesMut;
use partywall_model::{Error, Result};
use tokio_postgres::types::{IsNull, ToSql, Type, to_sql_checked};

use crate::{
    Param,
    value::{Cell, Cells},
};

impl Param<'_> {
    pub(super) fn postgres_type(&self) -> Type {
        match self {
            Param::Text(_) => Type::TEXT,
            Param::Int(_) => Type::INT8,
            Param::Blob(_) => Type::BYTEA,
        }
    }
}

impl ToSql for Param<'_> {
    fn to_sql(
        &self,
        kind: &Type,
        out: &mut BytesMut,
    ) -> Result<IsNull, Box<dyn std::error::Error + Sync + Send>> {
        match self {
            Param::Text(text) => text.as_deref().to_sql(kind, out),
            Param::Int(number) => number.to_sql(kind, out),
            Param::Blob(bytes) => bytes.as_deref().to_sql(kind, out),
        }
    }

    fn accepts(_: &Type) -> bool {
        true
    }

    to_sql_checked!();
}

impl Cells for tokio_postgres::Row {
    fn cell(&self, index: usize) -> Result<Cell<'_>> {
        let column = self.columns().get(index).ok_or_else(|| Error::internal("too few columns"))?;
        let cell = match *column.type_() {
            Type::INT8 => self.try_get::<_, Option<i64>>(index).map(|value| value.map(Cell::Int)),
            Type::INT4 => {
                self.try_get::<_, Option<i32>>(index).map(|value| value.map(|n| Cell::Int(n.into())))
            }
            Type::BOOL => {
                self.try_get::<_, Option<bool>>(index).map(|value| value.map(|b| Cell::Int(b.into())))
            }
            Type::BYTEA => self.try_get::<_, Option<&[u8]>>(index).map(|value| value.map(Cell::Blob)),
            _ => self.try_get::<_, Option<&str>>(index).map(|value| value.map(Cell::Text)),
        };
        Ok(cell.map_err(Error::internal)?.unwrap_or(Cell::Null))
    }
}
