//! Running the command line beside a server, and comparing what databases hold.

use super::*;

fn said(output: &std::process::Output) -> String {
    format!("{}{}", String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr))
}

impl Server {
    /// Runs a command that must succeed, and returns all that it printed.
    #[track_caller]
    pub fn succeeds(&self, arguments: &[&str]) -> String {
        let output = self.run(arguments);
        assert!(output.status.success(), "{arguments:?} failed: {}", said(&output));
        said(&output)
    }

    /// Runs a command that must fail, and say `cause`.
    #[track_caller]
    pub fn fails(&self, arguments: &[&str], cause: &str) {
        let output = self.run(arguments);
        assert!(
            output.status.code() == Some(1) && said(&output).contains(cause),
            "{arguments:?}: {}",
            said(&output)
        );
    }

    pub fn set(&mut self, name: &str, value: &str) {
        self.settings.push((name.to_owned(), value.to_owned()));
    }

    /// A path in this server's own directory.
    pub fn file(&self, name: &str) -> String {
        self.dir.path().join(name).to_str().unwrap().to_owned()
    }

    /// A server on SQLite whatever the suite runs on, not started yet.
    pub fn prepare_sqlite(settings: &[(&str, &str)]) -> Self {
        let dir = tempfile::tempdir().unwrap();
        Self::prepare_on(Database::Sqlite(dir.path().join("data")), dir, settings)
    }
}

impl Database {
    /// Every row that a backup must carry, but for those that starting or restoring a server writes.
    pub fn contents(&self) -> Vec<Vec<String>> {
        let own = ["migrations", "change_clock", "change_slots", "job_leases"];
        let tables = self.tables().into_iter().filter(|(table, _)| !own.contains(&table.as_str()));
        let selects: Vec<_> = tables.map(|(table, _)| format!("SELECT '{table}', * FROM {table}")).collect();
        let mut rows = self.sql(&selects.join("; "));
        rows.retain(|row| !row.iter().any(|cell| cell == "installation.restore"));
        rows.sort();
        rows
    }
}

#[track_caller]
pub fn assert_same_rows(before: &[Vec<String>], after: &[Vec<String>]) {
    let only = |these: &[Vec<String>], those: &[Vec<String>]| -> Vec<String> {
        these
            .iter()
            .filter(|row| !those.contains(row))
            .map(|row| format!("{:.300}", row.join("|")))
            .take(5)
            .collect()
    };
    assert!(
        !before.is_empty() && before == after,
        "lost: {:#?}\ngained: {:#?}",
        only(before, after),
        only(after, before)
    );
}
