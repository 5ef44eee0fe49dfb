//! What stands between a node and PostgreSQL, or is PostgreSQL, for the tests that disturb it.

use std::{
    fs,
    io::{Read, Write},
    net::{Shutdown, TcpListener, TcpStream},
    os::unix::{
        fs::{MetadataExt, PermissionsExt},
        process::CommandExt,
    },
    process::{Child, Command, Stdio},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    time::Duration,
};

use crate::support::*;

fn shared_dir() -> tempfile::TempDir {
    tempfile::Builder::new().permissions(fs::Permissions::from_mode(0o755)).tempdir().unwrap()
}

fn with_port(url: &str, port: u16) -> String {
    let mut url = url::Url::parse(url).unwrap();
    url.set_port(Some(port)).unwrap();
    format!("{url}?sslmode=disable")
}

/// A cluster that one test may stop.
pub struct Cluster {
    dir: tempfile::TempDir,
    pub url: String,
}

impl Cluster {
    pub fn new() -> Self {
        let mut cluster = Self { dir: shared_dir(), url: String::new() };
        cluster.url = cluster.start();
        cluster
    }

    fn script(&self, action: &str) -> std::process::Output {
        let mut script = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/postgres"));
        script.arg(action).arg(self.dir.path().join("cluster")).arg("immediate").output().unwrap()
    }

    pub fn start(&self) -> String {
        let output = self.script("start");
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stdout).unwrap().trim().to_owned()
    }

    pub fn as_owner(&self, program: &str) -> Command {
        let owner = fs::metadata(self.dir.path().join("cluster/PG_VERSION")).unwrap();
        let mut command = Command::new(program);
        command.uid(owner.uid()).gid(owner.gid());
        command
    }

    /// Without a clean shutdown, so that the next start has to recover.
    pub fn crash(&self) {
        assert!(self.script("stop").status.success());
    }

    /// A server on a new database here, and a superuser's URL for that database.
    pub fn server(&self) -> (Server, String) {
        let server = Server::prepare_on(Database::postgres(&self.url), tempfile::tempdir().unwrap(), &[]);
        let Database::Postgres { url, .. } = &*server.db else { unreachable!() };
        let superuser = url.replace("partywall@", "postgres@");
        (server.launched(), superuser)
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        self.script("stop");
    }
}

/// PgBouncer in transaction mode, with so few server connections that clients must share them.
pub struct Pooler {
    process: Child,
    pub url: String,
    _dir: tempfile::TempDir,
}

impl Pooler {
    pub fn new(database_url: &str, more_settings: &str) -> Self {
        let dir = shared_dir();
        let target = url::Url::parse(database_url).unwrap();
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let settings = format!(
            "[databases]\n* = host=127.0.0.1 port={} user=partywall\n[pgbouncer]\nlisten_addr = 127.0.0.1\n\
             listen_port = {port}\nunix_socket_dir =\nauth_type = any\npool_mode = transaction\n\
             default_pool_size = 4\nserver_round_robin = 1\n{more_settings}\n",
            target.port().unwrap()
        );
        let file = dir.path().join("pgbouncer.ini");
        fs::write(&file, settings).unwrap();
        let mut command = Command::new("pgbouncer");
        if rustix::process::geteuid().is_root() {
            command.args(["-u", "nobody"]);
        }
        let process =
            command.arg(file).stderr(Stdio::null()).spawn().expect("pgbouncer is needed: run scripts/test");
        let pooler = Self { process, url: with_port(database_url, port), _dir: dir };
        eventually("PgBouncer to listen", || TcpStream::connect(("127.0.0.1", port)).ok());
        pooler
    }
}

impl Drop for Pooler {
    fn drop(&mut self) {
        self.process.kill().ok();
        self.process.wait().ok();
    }
}

/// Passes everything on, except that while `cut` is set a node's polls for changes vanish unanswered.
pub struct Wire {
    pub url: String,
    pub cut: Arc<AtomicBool>,
}

impl Wire {
    pub fn new(database_url: &str) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let cut = Arc::new(AtomicBool::new(false));
        let wire =
            Self { url: with_port(database_url, listener.local_addr().unwrap().port()), cut: cut.clone() };
        let port = url::Url::parse(database_url).unwrap().port().unwrap();
        std::thread::spawn(move || {
            for node in listener.incoming().flatten() {
                let database = TcpStream::connect(("127.0.0.1", port)).unwrap();
                pass(node.try_clone().unwrap(), database.try_clone().unwrap(), cut.clone());
                pass(database, node, Arc::default());
            }
        });
        wire
    }
}

fn pass(mut from: TcpStream, mut to: TcpStream, cut: Arc<AtomicBool>) {
    to.set_nodelay(true).unwrap();
    std::thread::spawn(move || {
        let mut buffer = vec![0; 65_536];
        while let Ok(length @ 1..) = from.read(&mut buffer) {
            while cut.load(SeqCst) && String::from_utf8_lossy(&buffer[..length]).contains("FROM change_clock")
            {
                std::thread::sleep(Duration::from_millis(10));
            }
            if to.write_all(&buffer[..length]).is_err() {
                break;
            }
        }
        to.shutdown(Shutdown::Both).ok();
    });
}
