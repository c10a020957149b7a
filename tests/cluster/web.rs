//! A small web server that records its requests, and can hold them to stop a query at a known point.

use std::io::{BufRead, BufReader, ErrorKind, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use tokio_rustls::rustls::crypto::ring;
use tokio_rustls::rustls::pki_types::PrivatePkcs8KeyDer;
use tokio_rustls::rustls::{ServerConfig, ServerConnection, StreamOwned};

use super::process::eventually;

#[derive(Default)]
pub struct Site {
    /// The content of every path.
    pub body: Vec<u8>,
    /// The status of every answer, instead of success.
    pub status: Option<&'static str>,
    /// The status of every answer to a `HEAD`.
    pub head_status: Option<&'static str>,
    /// More lines for the head of every answer.
    pub headers: &'static str,
    /// The one path and query that is not refused. A refusal quotes the request.
    pub only: Option<String>,
    /// Whether a `PUT` replaces the content, which is not found while it is empty.
    pub is_writable: bool,
    /// What befalls the next download of more than a few bytes.
    pub stall: Option<Stall>,
    pub ignores_ranges: bool,
    /// Downloads of this path wait until it is unset.
    pub hold: Option<&'static str>,
    /// How many downloads are waiting with their connection open.
    pub held: usize,
    /// The head of each request, in lower case.
    pub requests: Vec<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stall {
    BeforeHead,
    InBody,
    /// The connection ends in the middle of the body.
    Closes,
}

pub struct Web {
    pub url: String,
    site: Arc<Mutex<Site>>,
}

impl Web {
    pub fn serve(site: Site) -> Self {
        Self::listen(site, None)
    }

    /// An HTTPS server, and its certificate.
    pub fn serve_tls(site: Site) -> (Self, String) {
        let (config, certificate) = self_signed();
        (Self::listen(site, Some(config)), certificate)
    }

    fn listen(site: Site, tls: Option<Arc<ServerConfig>>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("{}://{}", if tls.is_some() { "https" } else { "http" }, listener.local_addr().unwrap());
        let site = Arc::new(Mutex::new(site));
        let shared = Arc::clone(&site);
        std::thread::spawn(move || {
            for socket in listener.incoming().flatten() {
                let (site, tls) = (Arc::clone(&shared), tls.clone());
                std::thread::spawn(move || match tls {
                    Some(tls) => answer(StreamOwned::new(ServerConnection::new(tls).unwrap(), &socket), &socket, &site),
                    None => answer(&socket, &socket, &site),
                });
            }
        });
        Self { url, site }
    }

    pub fn site(&self) -> MutexGuard<'_, Site> {
        self.site.lock().unwrap()
    }

    #[track_caller]
    pub fn wait_until_holding(&self, downloads: usize) {
        eventually(|| (self.site().held == downloads).then_some(()), || format!("{downloads} held downloads"));
    }
}

/// The settings of a TLS server on loopback, and its certificate.
#[expect(deprecated, reason = "ring is the provider that the suite is built with")]
pub fn self_signed() -> (Arc<ServerConfig>, String) {
    let identity = rcgen::generate_simple_self_signed(["127.0.0.1".to_string()]).unwrap();
    let key = PrivatePkcs8KeyDer::from(identity.signing_key.serialize_der());
    let config = ServerConfig::builder_with_provider(Arc::new(ring::default_provider()))
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth()
        .with_single_cert(vec![identity.cert.der().clone()], key.into())
        .unwrap();
    (Arc::new(config), identity.cert.pem())
}

fn answer(mut stream: impl Read + Write, socket: &TcpStream, site: &Mutex<Site>) -> std::io::Result<()> {
    let mut reader = BufReader::new(&mut stream);
    let lines: Vec<_> = reader.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
    let request = lines.join("\n").to_lowercase();
    let length = request.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
    let mut sent = vec![0; length.unwrap_or(0)];
    reader.read_exact(&mut sent)?;
    site.lock().unwrap().requests.push(request.clone());

    let target = lines.first().and_then(|line| line.split(' ').nth(1)).unwrap_or_default();
    if let Some((status, text)) = short_answer(&mut site.lock().unwrap(), &request, target, sent) {
        let head = format!("Content-Length: {}\r\nETag: \"1\"\r\nConnection: close", text.len());
        return write!(stream, "HTTP/1.1 {status}\r\n{head}\r\n\r\n{text}");
    }

    let is_held = || site.lock().unwrap().hold.is_some_and(|path| request.starts_with(&format!("get {path}")));
    if is_held() {
        site.lock().unwrap().held += 1;
        socket.set_read_timeout(Some(Duration::from_millis(20)))?;
        while is_held() && socket.peek(&mut [0]).is_err_and(|error| error.kind() == ErrorKind::WouldBlock) {}
        site.lock().unwrap().held -= 1;
    }

    let mut site = site.lock().unwrap();
    let size = site.body.len();
    let range = request.lines().find_map(|line| line.strip_prefix("range: bytes=")?.split_once('-'));
    let (status, start, end) = match range.filter(|_| !site.ignores_ranges && site.status.is_none()) {
        None => (site.status.unwrap_or("200 OK"), 0, size),
        Some(("", last)) => ("206 Partial Content", size.saturating_sub(last.parse().unwrap()), size),
        Some((first, last)) => {
            ("206 Partial Content", first.parse().unwrap(), last.parse().map_or(size, |last: usize| size.min(last + 1)))
        }
    };
    let mut response = format!(
        "HTTP/1.1 {status}\r\nContent-Length: {}\r\nContent-Range: bytes {start}-{}/{size}\r\nETag: \"1\"\r\n\
         Last-Modified: Mon, 01 Jan 2024 00:00:00 GMT\r\nConnection: close\r\n{}\r\n",
        end - start,
        end.saturating_sub(1),
        site.headers,
    )
    .into_bytes();
    if !request.starts_with("head ") {
        response.extend(&site.body[start..end]);
    }
    // A client hangs up on a server that ignores its range, and asks again without one.
    let is_read = request.starts_with("get ") && !(site.ignores_ranges && range.is_some());
    let stall = site.stall.take_if(|_| is_read && end - start > 100);
    drop(site);
    response.truncate(match stall {
        None => response.len(),
        Some(Stall::BeforeHead) => 0,
        Some(Stall::InBody | Stall::Closes) => response.len() - (end - start) / 2,
    });
    stream.write_all(&response)?;
    stream.flush()?;
    if stall.is_some_and(|stall| stall != Stall::Closes) {
        stream.read_to_end(&mut Vec::new())?;
    }
    Ok(())
}

/// The status and the text of an answer that is not the site's content.
fn short_answer(site: &mut Site, request: &str, target: &str, sent: Vec<u8>) -> Option<(&'static str, String)> {
    if site.only.as_ref().is_some_and(|only| only != target) {
        return Some(("403 Forbidden", format!("You may not have {target}")));
    }
    let status = match site.head_status.filter(|_| request.starts_with("head ")) {
        Some(status) => status,
        None if !site.is_writable => return None,
        None if site.status.is_some() => site.status?,
        None if request.starts_with("put ") => {
            site.body = sent;
            "200 OK"
        }
        None => site.body.is_empty().then_some("404 Not Found")?,
    };
    Some((status, String::new()))
}

/// A site with a CSV file of the numbers from 1 to 1,000, which sum to 500,500.
pub fn numbers() -> Site {
    let rows: String = (1..=1000).map(|n| format!("{n}\n")).collect();
    Site { body: format!("n\n{rows}").into_bytes(), ..Site::default() }
}

/// Declares such a file as a table that is read in as many ranges as there are cores.
pub fn numbers_table(name: &str, url: &str) -> String {
    format!(
        "SET datafusion.optimizer.repartition_file_min_size = 1;
         CREATE EXTERNAL TABLE {name} (n BIGINT) STORED AS CSV LOCATION '{url}/{name}.csv' OPTIONS (has_header true);"
    )
}
