//! A real S3 server: SeaweedFS, from conda-forge.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Command;

use rand::Rng;
use serde_json::json;
use tempfile::TempDir;

use super::Variables;
use super::process::{Process, eventually};
use crate::support;

pub const KEY: &str = "key-of-the-test";
pub const SECRET: &str = "secret-of-the-test";
/// SeaweedFS also listens this far above each port that it is given.
const GRPC_OFFSET: u16 = 10_000;

/// A server with one empty bucket, `s3://ais`.
pub struct Seaweed {
    s3_port: u16,
    filer_port: u16,
    _server: Process,
    _folder: TempDir,
}

impl Seaweed {
    /// Without `weed` on the path, says that the test was skipped.
    pub fn start() -> Option<Self> {
        let path = std::env::var_os("PATH").unwrap_or_default();
        let weed = std::env::split_paths(&path).map(|folder| folder.join("weed")).find(|file| file.is_file());
        support::has(weed.is_some(), "weed is not on the path (conda-forge has it, as seaweedfs)");
        let weed = weed?;
        let folder = tempfile::tempdir().unwrap();
        let (place, [master_port, volume_port, filer_port, s3_port]) = (folder.path().display(), free_ports());
        // An administrator's write would make a bucket that is missing.
        let credentials = json!([{ "accessKey": KEY, "secretKey": SECRET }]);
        let user = json!({ "name": "analyst", "credentials": credentials, "actions": ["Read", "Write", "List"] });
        std::fs::write(folder.path().join("users.json"), json!({ "identities": [user] }).to_string()).unwrap();
        // Later versions also listen on a fixed port, unless they are told not to.
        let help = Command::new(&weed).args(["server", "-h"]).output().unwrap();
        let has_lance = String::from_utf8_lossy(&[help.stdout, help.stderr].concat()).contains("-s3.port.lance");
        let server = Process::start(
            Command::new(weed)
                .env_clear()
                .current_dir(folder.path())
                .args(["server", "-ip=127.0.0.1", "-ip.bind=127.0.0.1", "-master.telemetry=false"])
                .args(["-s3", "-s3.config=users.json", "-s3.port.iceberg=0"])
                .args(has_lance.then_some("-s3.port.lance=0"))
                .args(["-master.volumeSizeLimitMB=512", "-volume.max=64", "-volume.minFreeSpace=0"])
                .args([
                    format!("-dir={place}"),
                    format!("-master.port={master_port}"),
                    format!("-volume.port={volume_port}"),
                    format!("-filer.port={filer_port}"),
                    format!("-filer.localSocket={place}/filer.sock"),
                    format!("-s3.port={s3_port}"),
                    format!("-s3.localSocket={place}/s3.sock"),
                ]),
        );
        let make_bucket = || request(filer_port, "POST /buckets/ais/").filter(|answer| answer.contains("201 Created"));
        eventually(make_bucket, || server.stderr());
        eventually(|| TcpStream::connect(("127.0.0.1", s3_port)).ok(), || server.stderr());
        Some(Self { s3_port, filer_port, _server: server, _folder: folder })
    }

    /// The environment of a process that signs its requests with `secret`.
    pub fn variables(&self, secret: &str) -> Variables {
        vec![
            ("AWS_ENDPOINT_URL", format!("http://127.0.0.1:{}", self.s3_port)),
            ("AWS_ACCESS_KEY_ID", KEY.to_string()),
            ("AWS_SECRET_ACCESS_KEY", secret.to_string()),
        ]
    }

    /// The names in a folder of the bucket, by the server's own account. `.uploads` holds unfinished uploads.
    pub fn names_in(&self, folder: &str) -> Vec<String> {
        let answer = request(self.filer_port, &format!("GET /buckets/ais/{folder}")).unwrap();
        let listing: serde_json::Value =
            serde_json::from_str(answer.split_once("\r\n\r\n").unwrap().1).unwrap_or_default();
        let paths = listing["Entries"].as_array().into_iter().flatten().filter_map(|entry| entry["FullPath"].as_str());
        paths.map(|path| path.rsplit('/').next().unwrap().to_string()).collect()
    }
}

/// Ports below those that the system hands out, so that no connection takes one before the server does.
fn free_ports() -> [u16; 4] {
    let is_free = |port: u16| TcpListener::bind(("127.0.0.1", port)).is_ok();
    loop {
        let first: u16 = rand::rng().random_range(11_000..20_000);
        let ports = [first, first + 1, first + 2, first + 3];
        if ports.iter().all(|port| is_free(*port) && is_free(port + GRPC_OFFSET)) {
            return ports;
        }
    }
}

fn request(port: u16, line: &str) -> Option<String> {
    let mut socket = TcpStream::connect(("127.0.0.1", port)).ok()?;
    write!(socket, "{line} HTTP/1.0\r\nAccept: application/json\r\nContent-Length: 0\r\n\r\n").ok()?;
    let mut answer = String::new();
    socket.read_to_string(&mut answer).ok()?;
    Some(answer)
}
