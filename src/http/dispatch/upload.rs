//! Forms that carry files.

use std::convert::Infallible;

use bytes::Bytes;
use partywall_model::{Error, Result, json};

use crate::http::{Incoming, credentials};

const MAX_FIELDS: usize = 1000;

#[derive(Clone)]
pub struct UploadedFile {
    pub field: String,
    pub bytes: Bytes,
}

/// Splits a `multipart/form-data` body, which has been read, into the form's fields and its files.
pub(super) async fn split(incoming: &mut Incoming) -> Result<()> {
    let malformed = |cause: multer::Error| Error::invalid(format!("The form is malformed: {cause}"));
    let media_type = credentials::header_text(&incoming.parts.headers, "content-type").unwrap_or_default();
    let body = futures_util::stream::iter([Ok::<_, Infallible>(incoming.body.clone())]);
    let mut parts = multer::Multipart::new(body, multer::parse_boundary(media_type).map_err(malformed)?);
    while let Some(part) = parts.next_field().await.map_err(malformed)? {
        if part.index() >= MAX_FIELDS {
            return Err(Error::invalid("The form has too many fields"));
        }
        let field = part.name().unwrap_or_default().to_owned();
        let name = part.file_name().map(str::to_owned);
        let bytes = part.bytes().await.map_err(malformed)?;
        let text = name.clone().unwrap_or_else(|| String::from_utf8_lossy(&bytes).into_owned());
        json::check_text(&field).and(json::check_text(&text))?;
        match name {
            None => incoming.form.push((field, text)),
            // A file field in which nothing was chosen.
            Some(name) if name.is_empty() => {}
            Some(_) => incoming.files.push(UploadedFile { field, bytes }),
        }
    }
    Ok(())
}
