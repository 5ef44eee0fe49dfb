//! Generated files in `docs/` are what the code would generate. `UPDATE_DOCS=1 cargo test` rewrites them.

use crate::support::*;

#[track_caller]
pub fn assert_generated(path: &str, expected: &str) {
    let file = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join(path);
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(&file, expected).unwrap();
    }
    assert!(
        std::fs::read_to_string(file).unwrap() == expected,
        "{path} is out of date: run `UPDATE_DOCS=1 cargo test contract`"
    );
}

#[test]
fn the_committed_openapi_document_is_the_one_served() {
    let document = Server::start().nobody().get("/openapi.json").ok();
    assert_generated("docs/openapi.json", &format!("{document:#}\n"));
    let text = document.to_string();
    for reference in text.split("#/components/schemas/").skip(1) {
        let name = reference.split('"').next().unwrap();
        assert!(document["components"]["schemas"][name].is_object(), "the schema {name} is missing");
    }
}
