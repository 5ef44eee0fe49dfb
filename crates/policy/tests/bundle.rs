//! Making bundles from modules, archives and directories, and refusing what is too much.

#![allow(clippy::unwrap_used, reason = "all of this is test code")]

use std::{fs, io::Write};

use flate2::{Compression, write::GzEncoder};
use partywall_policy::{Bundle, bundle::*};
use serde_json::json;

const MODULE: (&str, &str) = ("authz.rego", "package partywall.authz\nallow := true\n");

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// Writes names as they are, which `tar` itself would tidy or refuse.
fn tar_of(kind: tar::EntryType, files: &[(&str, &str)]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (name, content) in files {
        let mut header = tar::Header::new_gnu();
        header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
        header.set_entry_type(kind);
        header.set_size(content.len() as u64);
        header.set_cksum();
        builder.append(&header, content.as_bytes()).unwrap();
    }
    builder.into_inner().unwrap()
}

fn pack(files: &[(&str, &str)]) -> Vec<u8> {
    gzip(&tar_of(tar::EntryType::Regular, files))
}

#[track_caller]
fn assert_refused(packed: &[u8], expected: &str) {
    let error = Bundle::from_archive(packed, None).map(drop).unwrap_err().to_string();
    assert!(error.contains(expected), "{error}");
}

#[test]
fn reads_an_opa_bundle() {
    let manifest = r#"{"roots": [""], "rego_version": 1, "file_rego_versions": {"*/old/*.rego": 0}}"#;
    let packed = pack(&[
        ("/.manifest", manifest),
        ("./authz.rego", "\u{feff}package partywall.authz\r\nallow := true\r\n"),
        ("./._authz.rego", "\0\u{5}"),
        ("lib/old/a.rego", "package a"),
        ("/data.json", "\u{feff}{\"teams\": {\"count\": 1}}"),
        ("teams/hr/data.yaml", "base: &b [ann]\r\nmembers: *b\r\n"),
        ("teams/other.json", "ignored"),
    ]);
    let bundle = Bundle::from_archive(&packed, None).unwrap();
    let stored = serde_json::to_value(&bundle).unwrap();
    assert_eq!(
        stored,
        json!({
            "modules": {"authz.rego": MODULE.1, "lib/old/a.rego": "package a"},
            "data": {"teams": {"count": 1, "hr": {"base": ["ann"], "members": ["ann"]}}},
            "entrypoint": "partywall.authz.allow",
            "regoVersions": {"authz.rego": 1, "lib/old/a.rego": 0},
        })
    );
    assert_eq!(serde_json::from_value::<Bundle>(stored).unwrap(), bundle);
}

#[test]
fn reads_gzip_in_several_members_and_padded() {
    let tar = tar_of(tar::EntryType::Regular, &[MODULE, ("b.rego", "package b")]);
    let packed = [gzip(&tar[..1024]), gzip(&tar[1024..]), vec![0; 5000]].concat();
    assert_eq!(Bundle::from_archive(&packed, None).unwrap().modules().len(), 2);
}

#[test]
fn a_directory_gives_the_same_as_its_archive() {
    let root = tempfile::tempdir().unwrap();
    let files = [MODULE, ("teams/data.json", "[1]")];
    for (name, content) in files.iter().chain(&[(".git/stale.rego", "package stale")]) {
        let path = root.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }
    assert_eq!(
        Bundle::from_directory(root.path(), None).unwrap(),
        Bundle::from_archive(&pack(&files), None).unwrap()
    );
}

#[test]
fn faults_say_where_they_are() {
    for (file, expected) in [
        (("a/data.json", "{\n\"a\": ]"), "a/data.json:2: "),
        (("a/data.yaml", "a: 1\na: 2\n"), "a/data.yaml:2: "),
        (("data.json", "[1]"), "data.json: the data at the root must be an object"),
        ((".manifest", r#"{"rego_version": 2}"#), ".manifest: a Rego version must be 0 or 1"),
        (("./authz.rego", ""), "authz.rego: two modules"),
        (("../up.rego", ""), "without `..`"),
    ] {
        assert_refused(&pack(&[MODULE, file]), expected);
    }
    assert_refused(
        &pack(&[("data.json", r#"{"a": {"b": 1}}"#), ("a/b/data.json", "2")]),
        "also sets `data.a.b`",
    );
    assert_refused(&pack(&[("README.md", "")]), "at least one .rego");
    assert_refused(&gzip(&tar_of(tar::EntryType::Symlink, &[("a.rego", "")])), "not a link");
    assert_refused(b"package a", "not a whole gzipped tar");
    let whole = pack(&[MODULE]);
    assert_refused(&whole[..whole.len() - 6], "not a whole gzipped tar");
}

#[test]
fn too_much_is_refused() {
    assert_refused(&vec![1; MAX_PACKED_BYTES + 1], "1 MiB packed");
    assert_refused(&gzip(&[0; 1 << 20]).repeat(100), "4 MiB unpacked");
    assert_refused(&pack(&[MODULE, ("big.rego", &" ".repeat(MAX_UNPACKED_BYTES))]), "4 MiB unpacked");
    assert_refused(&pack(&[("ignored", ""); 2001]), "500 files");
    let modules = |count| Bundle::from_modules((0..count).map(|n| (format!("{n}.rego"), "")), None, None);
    assert!(modules(MAX_FILES).is_ok() && modules(MAX_FILES + 1).is_err());
}

#[test]
fn data_bombs_are_refused() {
    let laughs = (1..30)
        .fold("l0: &l0 [a, a]\n".to_owned(), |yaml, n| format!("{yaml}l{n}: &l{n} [*l{0}, *l{0}]\n", n - 1));
    let echoes =
        format!("a: &a {}\nb: &b [{}]\nc: [{}]", "x".repeat(500_000), "*a,".repeat(50), "*b,".repeat(40));
    for (name, content) in [
        ("a/data.yaml", laughs),
        ("a/data.yaml", echoes),
        ("a/data.yaml", "[".repeat(100_000)),
        ("a/data.json", "[".repeat(50_000)),
        ("a/data.json", format!("{}{}", "[".repeat(MAX_DATA_DEPTH + 1), "]".repeat(MAX_DATA_DEPTH + 1))),
        ("a/data.json", format!("[{}0]", "0,".repeat(MAX_DATA_VALUES))),
    ] {
        assert_refused(&pack(&[MODULE, (name, &content)]), name);
    }
}

#[test]
fn an_entrypoint_may_be_written_three_ways() {
    let entrypoint =
        |given| Bundle::from_modules([MODULE], None, Some(given)).map(|b| b.entrypoint().to_owned());
    for given in ["a.b.c", "data.a.b.c", "a/b/c"] {
        assert_eq!(entrypoint(given).unwrap(), "a.b.c");
    }
    assert!(["", "a..b", "a; true", "a[x]"].into_iter().all(|given| entrypoint(given).is_err()));
}

#[test]
fn a_diff_shows_all_that_changed() {
    let old = Bundle::from_modules([MODULE, ("gone.rego", "package gone\n")], Some("null"), None).unwrap();
    let changed = [("authz.rego", MODULE.1.replace("true", "false"))];
    let new = Bundle::from_modules(changed, Some(r#"{"n": 1}"#), Some("a.b")).unwrap();
    let diff = new.diff_from(Some(&old));
    for expected in [
        "--- a/authz.rego\n+++ b/authz.rego\n@@ -1,2 +1,2 @@\n package partywall.authz\n-allow := true\n+allow := false\n",
        "--- a/gone.rego\n+++ /dev/null\n",
        "+  \"n\": 1\n",
        "+entrypoint: a.b\n",
    ] {
        assert!(diff.contains(expected), "{diff}");
    }
    assert_eq!(new.diff_from(Some(&new)), "");
    assert!(new.diff_from(None).contains("--- /dev/null\n+++ b/authz.rego\n"));
}

#[test]
fn text_reads_the_same_however_an_editor_saved_it() {
    let source = "# Zoë\npackage partywall.authz\nallow := true\n";
    let marked = format!("\u{feff}{}", source.replace('\n', "\r\n"));
    let utf16 = |bytes: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let dir = tempfile::tempdir().unwrap();
    let read = |bytes: &[u8]| {
        fs::write(dir.path().join("a.rego"), bytes).unwrap();
        Bundle::from_directory(dir.path(), None).map(|bundle| bundle.modules()["a.rego"].clone())
    };
    let old_mac = source.replace('\n', "\r").into_bytes();
    for bytes in [utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), marked.clone().into_bytes(), old_mac] {
        assert_eq!(read(&bytes).unwrap(), source);
    }
    assert!(read(b"\n# Zo\xeb").unwrap_err().to_string().starts_with("a.rego:2: this is not UTF-8"));
}

#[test]
fn yaml_that_opa_would_read_differently_is_refused() {
    let directory = tempfile::tempdir().unwrap();
    std::fs::write(directory.path().join(MODULE.0), MODULE.1).unwrap();
    let read = |yaml: &str| {
        std::fs::write(directory.path().join("data.yaml"), format!("a: &a {{x: 1}}\nb: {yaml}")).unwrap();
        Bundle::from_directory(directory.path(), None).map(|bundle| bundle.data()["b"].clone())
    };
    for yaml in
        ["0644", "0x10", "1__0", "nO", "{1.10: 1}", "{on: 1}", "{NO: 1}", "{010: 1}", "{x: 2, <<: *a}"]
    {
        assert_eq!(read(yaml).unwrap_err().line, Some(2), "{yaml}");
    }
    let clear = "[yes, NO, '0644', -1.5, 1_000, 1.2.3, 2026-01-02, {7: on, 'on': 1}, {<<: *a, x: 2}]";
    let read_as =
        json!([true, false, "0644", -1.5, 1000, "1.2.3", "2026-01-02", {"7": true, "on": 1}, {"x": 2}]);
    assert_eq!(read(clear).unwrap(), read_as);
}
