//! Web servers, and what cloud stores are sent when there are no credentials.

use std::sync::Arc;

use object_store::memory::InMemory;
use object_store::{ObjectStoreExt, PutPayload};
use wakeline::datafusion::execution::object_store::ObjectStoreUrl;

use super::web::{self, Site, Web};
use super::{Cluster, Variables, embedded, last_line};
use crate::support::{assert_mentions, error, rows};

fn sum_of(url: &str) -> String {
    format!("{} SELECT count(*), sum(n) FROM numbers", web::numbers_table("numbers", url))
}

#[test]
fn https_is_read_embedded_and_by_executors() {
    let (web, certificate) = Web::serve_tls(web::numbers());
    let roots = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&roots, certificate).unwrap();
    let trusting = vec![("SSL_CERT_FILE", roots.path().display().to_string())];
    assert_eq!(last_line(embedded(&trusting, &sum_of(&web.url))), "1000,500500");
    assert_eq!(last_line(Cluster::with_variables(2, trusting).run(&sum_of(&web.url))), "1000,500500");
    assert_mentions(&embedded(&Vec::new(), &sum_of(&web.url)).unwrap_err(), &[&web.url, "certificate"]);
}

#[tokio::test]
async fn any_range_of_a_large_file_is_read_whether_or_not_the_server_has_ranges() {
    let body: Vec<u8> = (0..10_000_000u32).map(|index| (index % 251) as u8).collect();
    for ignores_ranges in [false, true] {
        let web = Web::serve(Site { body: body.clone(), ignores_ranges, ..Site::default() });
        let runtime = wakeline::session().unwrap().runtime_env();
        let store = runtime.object_store(ObjectStoreUrl::parse(&web.url).unwrap()).unwrap();
        let path = "file".into();
        assert!(store.get(&path).await.unwrap().bytes().await.unwrap() == body);
        for range in [0..1, 70_000..200_000, 5..9_999_999] {
            let bytes = store.get_range(&path, range.clone()).await.unwrap();
            assert!(bytes == body[range.start as usize..range.end as usize], "{range:?}");
        }
    }
}

/// Points every cloud at `store`, and every metadata service at `metadata`.
fn clouds(store: &Web, metadata: &Web) -> Variables {
    let metadata_host = metadata.url.trim_start_matches("http://");
    vec![
        ("AWS_ENDPOINT_URL", store.url.clone()),
        ("AWS_METADATA_ENDPOINT", metadata.url.clone()),
        ("GOOGLE_BASE_URL", store.url.clone()),
        ("GCE_METADATA_HOST", metadata_host.to_string()),
        ("GCE_METADATA_IP", metadata_host.to_string()),
        ("AZURE_STORAGE_ACCOUNT_NAME", "account".to_string()),
        ("AZURE_STORAGE_ENDPOINT", store.url.clone()),
        ("IDENTITY_ENDPOINT", metadata.url.clone()),
    ]
}

#[test]
fn without_credentials_requests_are_anonymous() {
    let (store, metadata) = (Web::serve(web::numbers()), Web::serve(Site::default()));
    let variables = clouds(&store, &metadata);
    for (bucket, fix) in
        [("s3://b", "AWS_ACCESS_KEY_ID"), ("gs://b", "GOOGLE_APPLICATION"), ("az://b", "AZURE_STORAGE_ACCOUNT_KEY")]
    {
        store.site().status = None;
        assert_eq!(last_line(embedded(&variables, &sum_of(bucket))), "1000,500500");
        store.site().status = Some("403 Forbidden");
        let refusal = embedded(&variables, &sum_of(bucket)).unwrap_err();
        assert_mentions(&refusal, &[bucket, "no credentials", fix, "WAKELINE_INSTANCE_CREDENTIALS"]);
    }
    assert!(store.site().requests.iter().all(|request| !request.contains("authorization")));
    assert!(metadata.site().requests.is_empty());
}

#[test]
fn the_metadata_service_is_asked_only_after_opting_in() {
    let (store, metadata) =
        (Web::serve(web::numbers()), Web::serve(Site { status: Some("400 Bad Request"), ..Site::default() }));
    let mut variables = clouds(&store, &metadata);
    variables.push(("WAKELINE_INSTANCE_CREDENTIALS", "true".to_string()));
    embedded(&variables, &sum_of("s3://b")).unwrap_err();
    assert!(metadata.site().requests[0].starts_with("put /latest/api/token"));
}

#[test]
fn credentials_that_a_server_quotes_are_hidden() {
    let body =
        "<Error><Code>InvalidToken</Code><Message>bad token-of-the-session</Message><Key>key-of-the-user</Key></Error>";
    let store = Web::serve(Site { body: body.into(), status: Some("403 Forbidden"), ..Site::default() });
    let variables = vec![
        ("AWS_ENDPOINT_URL", store.url.clone()),
        ("AWS_ACCESS_KEY_ID", "key-of-the-user".to_string()),
        ("AWS_SECRET_ACCESS_KEY", "secret-of-the-user".to_string()),
        ("AWS_SESSION_TOKEN", "token-of-the-session".to_string()),
    ];
    let refusal = embedded(&variables, "COPY (SELECT 1) TO 's3://b/one.csv'").unwrap_err();
    assert_mentions(&refusal, &["s3://b/one.csv", "InvalidToken: bad $AWS_SESSION_TOKEN"]);
    assert!(!refusal.contains("-of-the-"), "{refusal}");
}

#[tokio::test]
async fn unknown_schemes_and_passwords_are_refused() {
    let (ctx, web) = (wakeline::session().unwrap(), Web::serve(web::numbers()));
    assert_mentions(&error(&ctx, "COPY (SELECT 1) TO 'tape://drive/one.csv'").await, &["tape://", "s3://"]);
    let refusal = error(&ctx, &format!("COPY (SELECT 1) TO '{}/one.csv'", web.url.replace("//", "//me:hush@"))).await;
    assert!(refusal.contains("cannot hold a password") && !refusal.contains("hush"), "{refusal}");
}

#[tokio::test]
async fn a_store_of_the_embedder_takes_precedence() {
    let (ctx, web) = (wakeline::session().unwrap(), Web::serve(web::numbers()));
    let store = InMemory::new();
    store.put(&"numbers.csv".into(), PutPayload::from("n\n7\n")).await.unwrap();
    ctx.register_object_store(ObjectStoreUrl::parse(&web.url).unwrap().as_ref(), Arc::new(store));
    rows(&ctx, &format!("CREATE EXTERNAL TABLE numbers STORED AS CSV LOCATION '{}/numbers.csv'", web.url)).await;
    assert_eq!(rows(&ctx, "SELECT n FROM numbers").await, [["7"]]);
}
