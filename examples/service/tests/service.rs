//! The example service, started on loopback and asked over HTTP.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};

use serde_json::{Value, json};

struct Service(Child);

impl Drop for Service {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

/// The status code and the body.
fn get(address: &str, path: &str) -> (String, String) {
    let (mut stream, mut response) = (TcpStream::connect(address).unwrap(), String::new());
    write!(stream, "GET {path} HTTP/1.0\r\n\r\n").unwrap();
    stream.read_to_string(&mut response).unwrap();
    let (head, body) = response.split_once("\r\n\r\n").unwrap();
    (head.split(' ').nth(1).unwrap().into(), body.into())
}

#[test]
fn a_ships_route_is_served_and_its_id_is_never_sql() {
    let file = format!("{}/ship's positions.csv", env!("CARGO_TARGET_TMPDIR"));
    std::fs::write(&file, "id,t,lon,lat\n7,2024-05-04T10:00:00Z,1,0\n7,2024-05-04T00:00:00Z,0,0\n").unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_route-service"));
    let mut service = Service(command.args([&file, "127.0.0.1:0"]).stdout(Stdio::piped()).spawn().unwrap());
    let greeting = BufReader::new(service.0.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    let address = greeting.strip_prefix("listening on http://").unwrap();

    let (status, body) = get(address, "/ships/7/route");
    let feature: Value = serde_json::from_str(&body).unwrap();
    assert_eq!(status, "200");
    assert_eq!(feature["geometry"]["coordinates"], json!([[0.0, 0.0], [1.0, 0.0]]));
    // A degree of the WGS 84 equator is 6,378,137 m times pi / 180.
    assert_eq!(feature["properties"]["length_m"].as_f64().unwrap().round(), 111_319.0);

    assert_eq!(get(address, "/ships/8/route").0, "404");
    assert_eq!(get(address, "/ships/8'%20OR%20'1'='1/route").0, "404");
}
