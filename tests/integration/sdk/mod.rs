//! The Rust client.

mod extractor;
mod rust_client;

use crate::support::block_on;

/// Serves `router` on a free port until the tests end, and returns its address.
pub fn serve(router: axum::Router) -> String {
    block_on(async {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        tokio::spawn(axum::serve(listener, router).into_future());
        url
    })
}
