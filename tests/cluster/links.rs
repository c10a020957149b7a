//! URLs that must be requested as they are written, and whose signatures must never show.

use std::time::Duration;

use object_store::aws::AmazonS3Builder;
use object_store::signer::Signer;

use super::seaweed::{SECRET, Seaweed};
use super::web::{Site, Web};
use super::{Cluster, embedded, last_line, outcome, wakeline};
use crate::support::{assert_mentions, error, rows};

const SIGNATURE: &str = "c2lnbmF0dXJl";
const TRACK: &str = "id,t,lon,lat\n1,1714780800,10,55\n2,1714780810,10,55\n";

fn ways_to_read(url: &str) -> [String; 3] {
    [
        format!("SELECT sum(id::BIGINT) FROM '{url}'"),
        format!("SELECT sum(id::BIGINT) FROM clean('{url}')"),
        format!("CREATE OR REPLACE EXTERNAL TABLE t STORED AS CSV LOCATION '{url}'; SELECT sum(id::BIGINT) FROM t"),
    ]
}

#[test]
fn a_link_is_requested_as_written_and_its_signature_shows_nowhere() {
    let web = Web::serve(Site { body: TRACK.into(), ..Site::default() });
    let cluster = Cluster::with_variables(1, vec![("WAKELINE_LOG", "debug".into())]);
    let signed = format!("/ais/day%201.csv?X-Amz-Credential=a%2Fb&X-Amz-Signature={SIGNATURE}%3D");
    for target in ["/refs%2Fmain/day.csv", &signed] {
        web.site().only = Some(target.into());
        let url = format!("{}{target}", web.url);
        let explained = |sql: &String| {
            sql.replace("SELECT", "EXPLAIN VERBOSE SELECT") + ";" + &sql.replace("SELECT", "EXPLAIN ANALYZE SELECT")
        };
        for sql in ways_to_read(&url) {
            let sql = format!("{}; {sql}", explained(&sql));
            for printed in [embedded(&Vec::new(), &sql).unwrap(), cluster.run(&sql).unwrap()] {
                assert!(printed.ends_with("\n3\n") && !printed.contains(SIGNATURE), "{printed}");
            }
        }
    }
    let logs = cluster.scheduler.stderr() + &cluster.executors[0].stderr();
    assert!(!logs.contains(SIGNATURE), "{logs}");

    let url = format!("{}{signed}", web.url);
    let stream = || outcome(wakeline(&Vec::new()).args(["stream", "enrich", "--from", &url]));
    assert_eq!(stream().unwrap().lines().count(), 2);
    let misspelt = embedded(&Vec::new(), &format!("SELECT 1 FROM t AS u '{url}'")).unwrap_err();
    web.site().only = Some("/elsewhere".into());
    for refusal in [misspelt, stream().unwrap_err()] {
        assert!(refusal.contains("day%201.csv") && !refusal.contains(SIGNATURE), "{refusal}");
    }
}

#[tokio::test]
async fn the_library_too_keeps_a_signature_out_of_errors_and_plans() {
    let web = Web::serve(Site { body: TRACK.into(), only: Some("/elsewhere".into()), ..Site::default() });
    let (ctx, url) = (wakeline::session().unwrap(), format!("{}/day.csv?sv=1&sig={SIGNATURE}", web.url));
    let write = format!("COPY (SELECT 1) TO '{url}'");
    for sql in [
        format!("FROM '{url}'"),
        format!("FROM read_areas('{url}')"),
        format!("CREATE EXTERNAL TABLE t STORED AS CSV LOCATION '{url}'"),
        write.clone(),
    ] {
        let refusal = error(&ctx, &sql).await;
        assert_mentions(&refusal, &[&format!("{}/day.csv", web.url), "has not expired"]);
        assert!(!refusal.contains(SIGNATURE), "{refusal}");
    }
    web.site().only = None;
    let shown = error(&ctx, &format!("SELECT absent FROM '{url}'")).await
        + &rows(&ctx, &format!("EXPLAIN {write}")).await.concat().concat();
    assert!(shown.contains("day.csv") && !shown.contains(SIGNATURE), "{shown}");
}

#[tokio::test]
async fn links_that_differ_only_in_their_query_are_different_files() {
    let (ctx, web) = (wakeline::session().unwrap(), Web::serve(Site { is_writable: true, ..Site::default() }));
    for n in ["1", "2"] {
        let url = format!("{}/export.parquet?n={n}", web.url);
        rows(&ctx, &format!("COPY (SELECT {n} AS n) TO '{url}'")).await;
        assert_eq!(rows(&ctx, &format!("SELECT max(n) FROM '{url}'")).await, [[n]]);
    }
}

#[tokio::test]
async fn urls_that_s3_presigned_are_written_and_read() {
    let Some(s3) = Seaweed::start() else { return };
    let settings = s3.variables(SECRET).into_iter();
    let builder = settings.fold(AmazonS3Builder::new(), |builder, (name, value)| {
        builder.with_config(name.to_lowercase().parse().unwrap(), value)
    });
    let (signer, path) =
        (builder.with_bucket_name("ais").with_allow_http(true).build().unwrap(), "day=1/a b.parquet".into());
    let signed = |method: &str| signer.signed_url(method.parse().unwrap(), &path, Duration::from_secs(600));
    let (put, get) = (signed("PUT").await.unwrap(), signed("GET").await.unwrap());
    let sql = format!("COPY (FROM range(101)) TO '{put}'; SELECT sum(value) FROM '{get}'");
    assert_eq!(last_line(embedded(&Vec::new(), &sql)), "5050");
}
