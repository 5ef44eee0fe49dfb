//! Reads and writes export files as docs/admin/governance.md describes them, with none of the server's code.

use super::*;

pub fn sha256(text: &str) -> String {
    data_encoding::HEXLOWER
        .encode(aws_lc_rs::digest::digest(&aws_lc_rs::digest::SHA256, text.as_bytes()).as_ref())
}

#[derive(Clone)]
pub struct Archive {
    pub header: Value,
    pub lines: Vec<Value>,
    pub end: Value,
}

impl Archive {
    pub fn parse(file: &str) -> Self {
        let mut lines: Vec<Value> = file.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
        let header = lines.remove(0);
        let end = lines.pop().unwrap();
        assert_eq!(end["rows"], lines.len());
        Self { header, lines, end }
    }

    pub fn rows<'a>(&'a mut self, table: &'a str) -> impl Iterator<Item = &'a mut Value> {
        self.lines.iter_mut().filter(move |line| line["table"] == table).map(|line| &mut line["row"])
    }

    /// With a right checksum, and the signature that it had before.
    pub fn file(&self) -> String {
        let body: String =
            [&self.header].into_iter().chain(&self.lines).map(|line| format!("{line}\n")).collect();
        let end =
            json!({"rows": self.lines.len(), "sha256": sha256(&body), "signature": self.end["signature"]});
        format!("{body}{end}\n")
    }

    /// Has the audit entries that `expired` picks by number be past their retention, in a sound chain.
    pub fn expire(&mut self, expired: impl Fn(i64) -> bool) {
        let hashed = "tenant_id seq time action outcome actor_id actor_email actor_roles target ip request_id details keep_until";
        let mut previous = "0".repeat(64);
        for entry in self.rows("audit") {
            if expired(entry["seq"].as_i64().unwrap()) {
                entry["keep_until"] = json!(1000);
            }
            let fields: Value = [json!(previous)]
                .into_iter()
                .chain(hashed.split(' ').map(|name| entry[name].clone()))
                .collect();
            previous = sha256(&fields.to_string());
            entry["hash"] = json!(previous);
        }
    }
}
