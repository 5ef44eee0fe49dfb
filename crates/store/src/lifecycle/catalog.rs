//! The schema as the database itself describes it. Export, backup and erasure work from this, so they
//! cover a new table without being told of it.

use partywall_model::{Error, Result};

use crate::{Across, Row};

pub const TENANT_ID: &str = "tenant_id";

/// The running state of one database, which no copy carries.
const NOT_COPIED: &[&str] = &["migrations", "change_clock", "change_slots"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Text,
    Int,
    Blob,
}

#[derive(Debug)]
pub struct Column {
    pub name: String,
    pub kind: Kind,
    pub required: bool,
}

#[derive(Debug)]
pub struct Reference {
    pub parent: String,
    /// Each column here, with the parent's column that it names.
    pub columns: Vec<(String, String)>,
}

#[derive(Debug, Default)]
pub struct Table {
    pub name: String,
    pub columns: Vec<Column>,
    pub key: Vec<String>,
    pub references: Vec<Reference>,
}

impl Table {
    pub fn column(&self, name: &str) -> Option<&Column> {
        self.columns.iter().find(|column| column.name == name)
    }

    pub fn has_tenant(&self) -> bool {
        self.column(TENANT_ID).is_some()
    }

    /// The columns that name a second tenant.
    pub fn other_tenants(&self) -> impl Iterator<Item = &str> {
        let pairs = self.references.iter().flat_map(|reference| &reference.columns);
        pairs.filter(|(own, parent)| parent == TENANT_ID && own != TENANT_ID).map(|(own, _)| own.as_str())
    }
}

/// Parents come before the tables that refer to them.
pub struct Catalog(pub Vec<Table>);

const SQLITE_COLUMNS: &str = r#"SELECT t.name, c.name, c.type, c."notnull", c.pk
    FROM sqlite_schema t, pragma_table_info(t.name) c
    WHERE t.type = 'table' AND t.name NOT LIKE 'sqlite%' ORDER BY t.name, c.cid"#;

const SQLITE_REFERENCES: &str = r#"SELECT t.name, f.seq + 1, f."table", f."from",
        coalesce(f."to", (SELECT name FROM pragma_table_info(f."table") WHERE pk = f.seq + 1))
    FROM sqlite_schema t, pragma_foreign_key_list(t.name) f WHERE t.type = 'table' ORDER BY t.name, f.id, f.seq"#;

const POSTGRES_COLUMNS: &str = "SELECT t.relname::text, a.attname::text, format_type(a.atttypid, NULL),
        a.attnotnull, coalesce(array_position(k.conkey, a.attnum), 0)
    FROM pg_class t JOIN pg_attribute a ON a.attrelid = t.oid AND a.attnum > 0 AND NOT a.attisdropped
    LEFT JOIN pg_constraint k ON k.conrelid = t.oid AND k.contype = 'p'
    WHERE t.relkind = 'r' AND t.relnamespace = current_schema()::regnamespace ORDER BY t.relname, a.attnum";

const POSTGRES_REFERENCES: &str =
    "SELECT t.relname::text, pair.place, p.relname::text, a.attname::text, b.attname::text
    FROM pg_constraint k JOIN pg_class t ON t.oid = k.conrelid JOIN pg_class p ON p.oid = k.confrelid
    CROSS JOIN unnest(k.conkey, k.confkey) WITH ORDINALITY pair (own, parent, place)
    JOIN pg_attribute a ON a.attrelid = t.oid AND a.attnum = pair.own
    JOIN pg_attribute b ON b.attrelid = p.oid AND b.attnum = pair.parent
    WHERE k.contype = 'f' AND t.relnamespace = current_schema()::regnamespace ORDER BY k.oid, pair.place";

/// The table, the column, and its place in the primary key or 0.
fn column(row: &mut Row<'_>) -> Result<(String, Column, i64)> {
    let table: String = row.take()?;
    let name: String = row.take()?;
    let kind: String = row.take()?;
    let kind = match kind.to_lowercase().as_str() {
        "text" => Kind::Text,
        "bigint" => Kind::Int,
        "blob" | "bytea" => Kind::Blob,
        other => {
            return Err(Error::internal(format!(
                "{table}.{name} has the type {other}, which is not Partywall's"
            )));
        }
    };
    Ok((table, Column { name, kind, required: row.take()? }, row.take()?))
}

impl Catalog {
    pub async fn read(db: &Across) -> Result<Self> {
        let (columns, references) = if db.link.is_postgres() {
            (POSTGRES_COLUMNS, POSTGRES_REFERENCES)
        } else {
            (SQLITE_COLUMNS, SQLITE_REFERENCES)
        };
        let mut columns = db.all(columns, &[], column).await?;
        let mut tables = Vec::new();
        while let Some(name) = columns.first().map(|(table, ..)| table.clone()) {
            let own: Vec<_> = columns.extract_if(.., |(table, ..)| *table == name).collect();
            let at = |place| own.iter().find(|each| each.2 == place).map(|each| each.1.name.clone());
            let key = (1..).map_while(at).collect();
            let columns = own.into_iter().map(|(_, column, _)| column).collect();
            tables.push(Table { name, columns, key, references: Vec::new() });
        }
        tables.retain(|table| !NOT_COPIED.contains(&table.name.as_str()));
        let pairs: Vec<(String, i64, String, (String, String))> = db
            .all(references, &[], |row| {
                Ok((row.take()?, row.take()?, row.take()?, (row.take()?, row.take()?)))
            })
            .await?;
        for (name, place, parent, pair) in pairs {
            let Some(table) = tables.iter_mut().find(|table| table.name == name) else { continue };
            match table.references.last_mut() {
                Some(reference) if place > 1 => reference.columns.push(pair),
                _ => table.references.push(Reference { parent, columns: vec![pair] }),
            }
        }
        Self::parents_first(tables)
    }

    fn parents_first(mut waiting: Vec<Table>) -> Result<Self> {
        let mut placed = Self(Vec::new());
        while let Some(first) = waiting.first() {
            let is_ready = |table: &Table| {
                table
                    .references
                    .iter()
                    .all(|to| to.parent == table.name || placed.table(&to.parent).is_some())
            };
            let next = waiting.iter().position(is_ready);
            let next = next
                .ok_or_else(|| Error::internal(format!("the references of {} form a cycle", first.name)))?;
            placed.0.push(waiting.remove(next));
        }
        Ok(placed)
    }

    pub fn table(&self, name: &str) -> Option<&Table> {
        self.0.iter().find(|table| table.name == name)
    }

    pub fn tenant_tables(&self) -> impl DoubleEndedIterator<Item = &Table> {
        self.0.iter().filter(|table| table.has_tenant())
    }
}
