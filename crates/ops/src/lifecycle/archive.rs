//! The file format of exports and backups: JSON, one object on each line.
//!
//! The first line is the [`Header`]. Each row follows as `{"table": …, "row": {…}}`, parents first.
//! The last line holds the SHA-256 of all lines before it, so a file that was cut short or damaged is
//! never taken for a whole one. Line ends count as `\n` and a byte-order mark as nothing.

use aws_lc_rs::digest::{Context, SHA256};
use data_encoding::HEXLOWER;
use partywall_model::ids::TenantId;
use partywall_store::{Store, lifecycle::rows::Fields};
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufReader, BufWriter};

use crate::prelude::*;

const VERSION: i64 = 1;
const MAX_LINE_BYTES: u64 = 64 << 20;
const BUFFER_BYTES: usize = 64 << 10;
const ROWS_AT_ONCE: usize = 240;
const BYTES_AT_ONCE: usize = 4 << 20;

/// Hears the table at hand, and how many rows of all tables are done.
pub type Progress<'a> = &'a (dyn Fn(&str, u64) + Sync);

partywall_model::named_enum!(Format { Export = "partywall-export", Backup = "partywall-backup" });

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Header {
    pub format: Format,
    pub version: i64,
    pub schema: i64,
    pub created_at: Time,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tenant: Option<TenantHeader>,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct TenantHeader {
    pub id: TenantId,
    pub credentials: bool,
    /// Whether the log matched its signed checkpoints, which stay with the installation.
    pub audit_valid: bool,
    /// The number and hash of the last entry that retention removed.
    pub audit_anchor: Option<(i64, String)>,
}

impl Header {
    pub fn new(format: Format, schema: i64, created_at: Time, tenant: Option<TenantHeader>) -> Self {
        Self { format, version: VERSION, schema, created_at, tenant }
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct End {
    pub rows: u64,
    pub sha256: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub signature: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct Line<T, R> {
    table: T,
    row: R,
}

fn hex(digest: &Context) -> String {
    HEXLOWER.encode(digest.clone().finish().as_ref())
}

pub struct Writer<W> {
    out: BufWriter<W>,
    digest: Context,
    pub rows: u64,
}

fn unwritable(cause: std::io::Error) -> Error {
    Code::Unavailable.with_message(format!("The file could not be written: {cause}"))
}

impl<W: AsyncWrite + Unpin> Writer<W> {
    pub async fn start(out: W, header: &Header) -> Result<Self> {
        let out = BufWriter::with_capacity(BUFFER_BYTES, out);
        let mut writer = Self { out, digest: Context::new(&SHA256), rows: 0 };
        writer.line(header).await.map(|()| writer)
    }

    async fn line(&mut self, value: &(impl Serialize + Sync)) -> Result<()> {
        let mut line = serde_json::to_vec(value).map_err(Error::internal)?;
        line.push(b'\n');
        self.digest.update(&line);
        self.out.write_all(&line).await.map_err(unwritable)
    }

    pub async fn row(&mut self, table: &str, row: &Fields) -> Result<()> {
        self.rows += 1;
        self.line(&Line { table, row }).await
    }

    /// `sign` is given the file's hash. Returns the number of rows.
    pub async fn finish(mut self, sign: impl FnOnce(&str) -> Result<Option<String>>) -> Result<u64> {
        let sha256 = hex(&self.digest);
        self.line(&End { rows: self.rows, signature: sign(&sha256)?, sha256 }).await?;
        self.out.flush().await.map_err(unwritable)?;
        Ok(self.rows)
    }
}

pub struct Reader<R> {
    input: BufReader<R>,
    digest: Context,
    line: Vec<u8>,
    lines: u64,
    ahead: Option<Line<String, Fields>>,
    end: Option<End>,
    pub rows: u64,
}

fn damaged(problem: impl std::fmt::Display) -> Error {
    Error::invalid(format!("The file is damaged: {problem}"))
}

impl<R: AsyncRead + Unpin> Reader<R> {
    pub async fn start(input: R, wanted: Format) -> Result<(Self, Header)> {
        let input = BufReader::with_capacity(BUFFER_BYTES, input);
        let mut reader = Self {
            input,
            digest: Context::new(&SHA256),
            line: Vec::new(),
            lines: 0,
            ahead: None,
            end: None,
            rows: 0,
        };
        reader.read_line().await?;
        if reader.line.starts_with("\u{feff}".as_bytes()) {
            reader.line.drain(..3);
        }
        reader.digest.update(&reader.line);
        let header: Header = serde_json::from_slice(&reader.line).map_err(|_| {
            Error::invalid(match reader.line[..] {
                [0x1f, 0x8b, ..] | [b'P', b'K', ..] | [0x28, 0xb5, ..] => {
                    "The file is compressed; unpack it first".into()
                }
                [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [b'{', 0, ..] | [0, b'{', ..] => {
                    "The file was saved as UTF-16; use it as Partywall wrote it, in UTF-8".into()
                }
                _ => format!("This is not a {wanted} file: its first line is not the header of one"),
            })
        })?;
        if header.format != wanted {
            return Err(Error::invalid(match header.format {
                Format::Export => "This is the export of one organization; load it with `partywall import`",
                Format::Backup => {
                    "This is the backup of a whole installation; load it with `partywall restore`"
                }
            }));
        }
        if header.version != VERSION || !(1..=Store::SCHEMA).contains(&header.schema) {
            return Err(Error::invalid("The file was written by a newer Partywall; upgrade this one first"));
        }
        Ok((reader, header))
    }

    /// Passes over blank lines. False at the end of the input.
    async fn read_line(&mut self) -> Result<bool> {
        loop {
            self.line.clear();
            self.lines += 1;
            let read = (&mut self.input).take(MAX_LINE_BYTES).read_until(b'\n', &mut self.line).await;
            match read.map_err(|cause| Error::invalid(format!("The file could not be read: {cause}")))? as u64
            {
                0 => return Ok(false),
                MAX_LINE_BYTES => return Err(damaged(format!("line {} is longer than 64 MiB", self.lines))),
                _ => self.line.truncate(self.line.trim_ascii_end().len()),
            }
            if !self.line.is_empty() {
                self.line.push(b'\n');
                return Ok(true);
            }
        }
    }

    async fn next_row(&mut self) -> Result<Option<Line<String, Fields>>> {
        if self.ahead.is_some() || self.end.is_some() {
            return Ok(self.ahead.take());
        }
        if !self.read_line().await? {
            return Err(damaged("it ends before its last line, so the copy was cut short"));
        }
        if let Ok(line) = serde_json::from_slice(&self.line) {
            self.digest.update(&self.line);
            self.rows += 1;
            return Ok(Some(line));
        }
        let end: End = serde_json::from_slice(&self.line)
            .map_err(|_| damaged(format!("line {} is not a whole row", self.lines)))?;
        if end.sha256 != hex(&self.digest) || end.rows != self.rows {
            return Err(damaged("it does not match its checksum, so it was changed after it was written"));
        }
        if self.read_line().await? {
            return Err(damaged(format!("line {} comes after the last line", self.lines)));
        }
        self.end = Some(end);
        Ok(None)
    }

    /// Rows of one table. `None` only once the whole file has matched its checksum.
    pub async fn batch(&mut self) -> Result<Option<(String, Vec<Fields>)>> {
        let Some(Line { table, row }) = self.next_row().await? else { return Ok(None) };
        let mut rows = vec![row];
        let mut bytes = self.line.len();
        while rows.len() < ROWS_AT_ONCE && bytes < BYTES_AT_ONCE {
            match self.next_row().await? {
                Some(next) if next.table == table => rows.push(next.row),
                other => {
                    self.ahead = other;
                    break;
                }
            }
            bytes += self.line.len();
        }
        Ok(Some((table, rows)))
    }

    /// Reads whatever is left, and returns the last line.
    pub async fn finish(mut self) -> Result<End> {
        while self.next_row().await?.is_some() {}
        self.end.ok_or_else(|| damaged("it has no last line"))
    }
}

pub fn unknown_table(name: &str) -> Error {
    Error::invalid(format!("The file has rows of `{}`, which do not belong in it", text::clip(name, 80)))
}
