//! The server's own state and description.

use std::sync::{Arc, LazyLock};

use axum::http::StatusCode;
use bytes::Bytes;
use partywall_model::Result;
use partywall_ops::RequestInfo;
use serde::Serialize;
use utoipa::ToSchema;

use crate::http::*;

pub fn routes(table: &mut Table) {
    let mut routes = table.root("Server");
    routes.get("/healthz", "getHealth", "Whether the process answers", async |_: Arc<RequestInfo>| {
        Ok(Json(Health { status: "ok" }))
    });
    routes.get(
        "/readyz",
        "getReadiness",
        "Whether the database answers",
        async |request: Arc<RequestInfo>| request.pw.ready().await.map(|()| Json(Health { status: "ok" })),
    );
    routes.get("/api/v1/openapi.json", "getOpenApi", "This document", async |_: Arc<RequestInfo>| {
        Ok(response(StatusCode::OK, "application/json", DOCUMENT.clone()?))
    });
}

#[derive(Serialize, ToSchema)]
struct Health {
    status: &'static str,
}

static DOCUMENT: LazyLock<Result<Bytes>> =
    LazyLock::new(|| Ok(openapi::document(&crate::routes())?.to_string().into()));
