//! The stylesheet, the script and the icon, from inside the binary.

use std::{
    hash::{DefaultHasher, Hash, Hasher},
    sync::LazyLock,
};

use axum::{
    http::{HeaderValue, StatusCode, header},
    response::Response,
};
use partywall_model::{Result, error::Found};

use super::frame::Pages;
use crate::http::{Path, Table, response};

const FILES: [(&str, &str, &str); 4] = [
    ("style.css", "text/css; charset=utf-8", include_str!("../../assets/style.css")),
    ("script.js", "text/javascript; charset=utf-8", include_str!("../../assets/script.js")),
    ("compliance.js", "text/javascript; charset=utf-8", include_str!("../../assets/compliance.js")),
    ("icon.svg", "image/svg+xml", include_str!("../../assets/icon.svg")),
];

/// Goes into their addresses, so that browsers may keep them and still see an upgrade.
pub static VERSION: LazyLock<u64> = LazyLock::new(|| {
    let mut hasher = DefaultHasher::new();
    FILES.hash(&mut hasher);
    hasher.finish()
});

pub fn routes(table: &mut Table) {
    table.group("", None, &Pages).get("/assets/{name}", "asset", "A stylesheet, script or icon", serve);
}

async fn serve(Path(name): Path<String>) -> Result<Response> {
    let (_, media_type, text) = FILES.into_iter().find(|(known, ..)| *known == name).found()?;
    let mut response = response(StatusCode::OK, media_type, text);
    response.headers_mut().insert(header::CACHE_CONTROL, HeaderValue::from_static("public, max-age=604800"));
    Ok(response)
}
