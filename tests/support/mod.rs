//! Running the real binary and real services, on loopback.
#![allow(dead_code, reason = "each test program uses its own part of this")]

use std::fs::File;
use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

pub use rustix::process::Signal;
use serde_json::Value;

pub const BINARY: &str = env!("CARGO_BIN_EXE_substationd");
/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(120);

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn files_under(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

/// A port that nothing listens on. It lies below the range that outgoing connections use, and no
/// other test in this program is given the same one.
pub fn free_port() -> u16 {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    let candidate =
        || 10_000 + (std::process::id() * 997 + NEXT.fetch_add(1, Ordering::Relaxed)) % 20_000;
    let is_free = |port: &u16| TcpListener::bind(("127.0.0.1", *port)).is_ok();
    std::iter::repeat_with(|| candidate() as u16).take(20_000).find(is_free).unwrap()
}

/// Waits until `attempt` gives a value.
#[track_caller]
pub fn eventually<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(value) = attempt() {
            return value;
        }
        assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(50));
    }
}

/// An HTTP client that returns every status as a response.
pub fn http() -> ureq::Agent {
    let config = ureq::Agent::config_builder().proxy(None).http_status_as_error(false);
    config.timeout_global(Some(PATIENCE)).build().new_agent()
}

/// The body at `url`, if it answers 200.
pub fn get(url: &str) -> Option<String> {
    let mut response = http().get(url).call().ok().filter(|response| response.status() == 200)?;
    response.body_mut().with_config().limit(u64::MAX).read_to_string().ok()
}

/// A temporary folder, in which commands run.
pub struct Folder(tempfile::TempDir);

pub struct Outcome {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub fn of(command: &mut Command) -> Self {
        let output =
            command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self {
            code: output.status.code(),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }

    /// Its standard output, which it must have ended well.
    #[track_caller]
    pub fn success(self) -> String {
        assert_eq!(self.code, Some(0), "{}{}", self.stdout, self.stderr);
        self.stdout
    }

    #[track_caller]
    pub fn json(self) -> Value {
        serde_json::from_str(&self.success()).unwrap()
    }
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    pub fn command(&self, program: impl AsRef<std::ffi::OsStr>, args: &[&str]) -> Command {
        let mut command = Command::new(program);
        command.args(args).current_dir(self.0.path());
        command
    }

    /// Runs `substationd` to its end.
    pub fn run(&self, args: &[&str]) -> Outcome {
        Outcome::of(&mut self.command(BINARY, args))
    }

    /// Writes `site.toml` with a free port to listen on, and returns the port. `tables` follows
    /// the name in `[site]`.
    pub fn site(&self, tables: &str) -> u16 {
        let port = free_port();
        let head = format!("[server]\nlisten = \"127.0.0.1:{port}\"\n[site]\nname = \"test\"\n");
        self.write("site.toml", head + tables);
        port
    }
}

/// A child process. It is killed when this is dropped, and its log is shown if the test failed.
pub struct Process {
    child: Child,
    log: tempfile::NamedTempFile,
}

impl Process {
    pub fn start(command: &mut Command) -> Self {
        let log = tempfile::NamedTempFile::new().unwrap();
        let to_log = || File::options().append(true).open(log.path()).unwrap();
        let child = command.stdin(Stdio::null()).stdout(to_log()).stderr(to_log()).spawn();
        Self {
            child: child.unwrap_or_else(|error| panic!("cannot start {command:?}: {error}")),
            log,
        }
    }

    /// Starts a server and waits until it listens.
    pub fn serving(command: &mut Command, port: u16) -> Self {
        let mut process = Self::start(command);
        eventually("a server to listen", || {
            assert!(process.is_running(), "{command:?} ended");
            TcpStream::connect(("127.0.0.1", port)).ok()
        });
        process
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    pub fn is_running(&mut self) -> bool {
        self.child.try_wait().unwrap().is_none()
    }

    pub fn signal(&self, signal: Signal) {
        rustix::process::kill_process(rustix::process::Pid::from_child(&self.child), signal)
            .unwrap();
    }

    pub fn wait(&mut self) -> ExitStatus {
        eventually("a process to end", || self.child.try_wait().unwrap())
    }

    pub fn stop(&mut self, signal: Signal) -> ExitStatus {
        self.signal(signal);
        self.wait()
    }

    /// Its standard output and error so far.
    pub fn log(&self) -> String {
        String::from_utf8_lossy(&std::fs::read(self.log.path()).unwrap_or_default()).into_owned()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if std::thread::panicking() {
            eprintln!("--- log of process {} ---\n{}", self.id(), self.log());
        }
    }
}

/// `substationd run site.toml`, ready to serve.
pub struct Daemon {
    pub process: Process,
    pub port: u16,
}

impl Daemon {
    pub fn start(folder: &Folder, port: u16) -> Self {
        Self::from_command(&mut folder.command(BINARY, &["run", "site.toml"]), port)
    }

    pub fn from_command(command: &mut Command, port: u16) -> Self {
        let daemon = Self { process: Process::serving(command, port), port };
        eventually("the daemon to be ready", || get(&daemon.url("/readyz")));
        daemon
    }

    pub fn url(&self, route: &str) -> String {
        format!("http://127.0.0.1:{}{route}", self.port)
    }

    #[track_caller]
    pub fn get(&self, route: &str) -> String {
        get(&self.url(route)).unwrap_or_else(|| panic!("{route} did not answer 200"))
    }

    pub fn assessment(&self) -> Value {
        serde_json::from_str(&self.get("/api/v1/assessment")).unwrap()
    }

    /// Waits for an assessment of which `holds` is true.
    #[track_caller]
    pub fn until(&self, what: &str, holds: impl Fn(&Value) -> bool) -> Value {
        eventually(what, || Some(self.assessment()).filter(&holds))
    }
}

/// A mosquitto broker that keeps its sessions across a restart.
pub struct Mosquitto {
    pub process: Process,
    pub port: u16,
    folder: Folder,
}

impl Mosquitto {
    /// `settings` are further lines of its configuration.
    pub fn start(settings: &str) -> Self {
        let (folder, port) = (Folder::new(), free_port());
        let config = format!(
            "user root\npersistence true\nmax_queued_messages 0\n\
             listener {port} 127.0.0.1\nallow_anonymous true\n{settings}\n"
        );
        folder.write("mosquitto.conf", config);
        Self { process: Self::launch(&folder, port), port, folder }
    }

    /// Starts it again after its process has been stopped.
    pub fn restart(&mut self) {
        self.process = Self::launch(&self.folder, self.port);
    }

    pub fn url(&self) -> String {
        format!("mqtt://127.0.0.1:{}", self.port)
    }

    /// Publishes each line of `payloads` as one QoS 1 message.
    pub fn publish(&self, topic: &str, payloads: &str) {
        let mut lines = tempfile::NamedTempFile::new().unwrap();
        std::io::Write::write_all(&mut lines, payloads.as_bytes()).unwrap();
        let port = self.port.to_string();
        let args = ["-h", "127.0.0.1", "-p", &port, "-q", "1", "-t", topic, "-l"];
        Outcome::of(self.folder.command("mosquitto_pub", &args).stdin(lines.reopen().unwrap()))
            .success();
    }

    fn launch(folder: &Folder, port: u16) -> Process {
        Process::serving(&mut folder.command("mosquitto", &["-c", "mosquitto.conf"]), port)
    }
}

/// The Python of an environment that `tests/run` makes from `tests/python/NAME.txt`.
pub fn python(name: &str) -> PathBuf {
    let python = repository(&format!("target/python/{name}/bin/python"));
    assert!(python.exists(), "{} is missing; tests/run installs it", python.display());
    python
}

/// Checks the Markdown pages among `files`.
pub fn assert_links_lead_to_files(files: &[PathBuf]) {
    let is_page = |file: &&PathBuf| file.extension().is_some_and(|extension| extension == "md");
    let mut links = 0;
    for page in files.iter().filter(is_page) {
        let text = std::fs::read_to_string(page).unwrap();
        let targets = text.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next());
        for target in targets.filter(|target| !target.is_empty() && !target.contains("://")) {
            assert!(page.with_file_name(target).exists(), "{}: no {target}", page.display());
            links += 1;
        }
    }
    assert!(links > 0);
}
