//! Azure Blob Storage, as Microsoft's Azurite plays it.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Command;

use tempfile::TempDir;

use super::process::Process;
use super::{Cluster, FAILS_LATE, Variables, embedded, last_line, outcome, wakeline};
use crate::support::{self, assert_mentions};

const KEY: &str = "ZHVtbXlkdW1teWR1bW15ZHVtbXk=";
const POSITIONS: &str =
    "SELECT value AS id, to_timestamp(1714780800 + value) AS t, 10.5 AS lon, 55.5 AS lat FROM range(1, 101)";

/// A server with the account `acct`, and its empty containers `ais` and `other`.
struct Azurite {
    /// The account's URL.
    endpoint: String,
    /// The query of a URL that allows everything in the account.
    sas: String,
    _server: Process,
    _folder: TempDir,
}

impl Azurite {
    /// Without `azurite-blob` on the path, says that the test was skipped.
    fn start() -> Option<Self> {
        let path = std::env::var_os("PATH").unwrap_or_default();
        let is_there = std::env::split_paths(&path).any(|folder| folder.join("azurite-blob").is_file());
        if !support::has(is_there, "azurite-blob is not on the path (npm has it, as azurite)") {
            return None;
        }
        let folder = tempfile::tempdir().unwrap();
        let server = Process::start(
            Command::new("azurite-blob")
                .env_clear()
                .envs([("PATH", path), ("AZURITE_ACCOUNTS", format!("acct:{KEY}").into())])
                .args(["--blobHost", "127.0.0.1", "--blobPort", "0", "--disableTelemetry", "--skipApiVersionCheck"])
                .args(["--silent", "--location"])
                .arg(folder.path()),
        );
        let listening =
            || Some(server.stdout().split_once("listens on http://")?.1.split_once('\n')?.0.trim().to_string());
        let address = super::process::eventually(listening, || server.stdout() + &server.stderr());
        let sas = account_sas();
        for container in ["ais", "other"] {
            let (mut socket, mut answer) = (TcpStream::connect(&address).unwrap(), String::new());
            let head = format!("Host: {address}\r\nContent-Length: 0\r\nConnection: close");
            write!(socket, "PUT /acct/{container}?restype=container&{sas} HTTP/1.1\r\n{head}\r\n\r\n").unwrap();
            socket.read_to_string(&mut answer).unwrap();
            assert_mentions(&answer, &["201 Created"]);
        }
        Some(Self { endpoint: format!("http://{address}/acct"), sas, _server: server, _folder: folder })
    }

    /// The environment of a process that has this account key, or none.
    fn variables(&self, key: Option<&str>) -> Variables {
        let place = [("AZURE_STORAGE_ACCOUNT_NAME", "acct".into()), ("AZURE_STORAGE_ENDPOINT", self.endpoint.clone())];
        place.into_iter().chain(key.map(|key| ("AZURE_STORAGE_ACCOUNT_KEY", key.into()))).collect()
    }
}

/// Node signs it, since Azurite has brought that along.
fn account_sas() -> String {
    let signed = r"acct\nrwdlac\nb\nsco\n\n2999-01-01T00:00:00Z\n\n\n2020-08-04\n";
    let mac =
        format!("crypto.createHmac('sha256', Buffer.from('{KEY}', 'base64')).update('{signed}').digest('base64')");
    let signature = outcome(Command::new("node").args(["-p", &format!("encodeURIComponent({mac})")])).unwrap();
    format!("sv=2020-08-04&ss=b&srt=sco&sp=rwdlac&se=2999-01-01T00%3A00%3A00Z&sig={}", signature.trim())
}

#[test]
fn files_tables_and_checkpoints_live_in_azure() {
    let Some(azure) = Azurite::start() else { return };
    let variables = azure.variables(Some(KEY));
    let cluster = Cluster::with_variables(1, variables.clone());
    let [ais, other] = ["ais", "other"].map(|container| format!("abfss://{container}@acct.dfs.core.windows.net"));

    // Two containers of one account have the same host, and here also the same path.
    let both = format!(
        "COPY ({POSITIONS}) TO '{ais}/day/1.parquet'; COPY ({POSITIONS} LIMIT 7) TO '{other}/day/1.parquet';
         SELECT (SELECT sum(id::BIGINT) FROM read_positions('{ais}/day/*.parquet')), (SELECT count(*) FROM '{other}/day')"
    );
    assert_eq!(last_line(embedded(&variables, &both)), "5050,7");
    assert_eq!(last_line(cluster.run(&both)), "5050,7");

    let in_parts = "SET datafusion.execution.objectstore_writer_buffer_size = 1000;";
    embedded(&variables, &format!("{in_parts} COPY ({POSITIONS}) TO 'az://ais/a%2Fb.csv'")).unwrap();
    let failed = embedded(&variables, &format!("{in_parts} COPY ({FAILS_LATE}) TO 'az://ais/a%2Fb.csv'"));
    assert_mentions(&failed.unwrap_err(), &["Divide by zero"]);
    assert_eq!(last_line(cluster.run("SELECT sum(id::BIGINT) FROM 'az://ais/a%2Fb.csv'")), "5050");

    let append = format!("COPY ({POSITIONS}) TO '{ais}/table' STORED AS WAKELINE");
    embedded(&variables, &append).unwrap();
    cluster.run(&append).unwrap();
    outcome(wakeline(&variables).args(["table", "compact", "az://ais/table"])).unwrap();
    assert_eq!(last_line(cluster.run(&format!("SELECT count(*), sum(id::BIGINT) FROM '{ais}/table'"))), "200,10100");

    let stream = ["stream", "enrich", "--from", "az://ais/a/b.csv", "--checkpoint", &format!("{other}/state")];
    let lines = || outcome(wakeline(&variables).args(stream)).unwrap().lines().count();
    assert_eq!([lines(), lines()], [100, 0]);

    let absent = embedded(&variables, "FROM 'az://absent/day/'").unwrap_err();
    assert_mentions(&absent, &["az://absent", "container does not exist"]);
    let refusal = embedded(&azure.variables(Some("bWlzdGFrZW4ta2V5")), "FROM 'az://ais/day/'").unwrap_err();
    assert_mentions(&refusal, &["refused the credentials", "AZURE_STORAGE_ACCOUNT_KEY"]);
}

#[test]
fn a_sas_url_needs_no_other_credentials() {
    let Some(azure) = Azurite::start() else { return };
    let (variables, Azurite { endpoint, sas, .. }) = (azure.variables(None), &azure);
    let sql = format!(
        "COPY ({POSITIONS}) TO '{endpoint}/ais/day/1.csv?{sas}'; COPY ({POSITIONS}) TO 'az://ais/day/2.csv?{sas}';
         COPY ({POSITIONS}) TO 'az://ais/table?{sas}' STORED AS WAKELINE;
         EXPLAIN VERBOSE FROM 'az://ais/table?{sas}';
         SELECT (SELECT sum(id::BIGINT) FROM '{endpoint}/ais/day/2.csv?{sas}'), (SELECT sum(id::BIGINT) FROM 'az://ais/table?{sas}'),
                (SELECT sum(id::BIGINT) FROM read_positions('abfss://ais@acct.dfs.core.windows.net/day/*.csv?{sas}'))"
    );
    let printed = embedded(&variables, &sql).unwrap();
    assert_eq!(printed.lines().last(), Some("5050,5050,10100"));
    let signature = &sas.rsplit("sig=").next().unwrap()[..12];
    assert!(!printed.contains(signature), "{printed}");

    for place in [format!("{endpoint}/ais/day/1.csv"), "az://ais/day/".into()] {
        let refusal = embedded(&variables, &format!("FROM '{place}?{}'", sas.replace("2999", "2998"))).unwrap_err();
        assert_mentions(&refusal, &[&place, "has not expired"]);
        assert!(!refusal.contains(signature), "{refusal}");
    }
}
