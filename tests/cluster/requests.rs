//! Servers that lack `HEAD`, stall or lie in another region, and uploads of very many parts.

use std::sync::{Arc, Mutex};

use futures::FutureExt;
use object_store::{MultipartUpload, PutPayload, PutResult, UploadPart};
use wakeline::internal::GrowingParts;

use super::process::Process;
use super::web::{self, Site, Stall, Web};
use super::{embedded, wakeline};
use crate::support::{assert_mentions, rows};

#[tokio::test]
async fn a_server_without_head_is_read() {
    for status in ["403 Forbidden", "405 Method Not Allowed", "501 Not Implemented"] {
        for ignores_ranges in [false, true] {
            let web = Web::serve(Site { head_status: Some(status), ignores_ranges, ..web::numbers() });
            let sql = format!("SELECT sum(n) FROM '{}/numbers.csv'", web.url);
            assert_eq!(rows(&wakeline::session().unwrap(), &sql).await, [["500500"]], "{status}");
        }
    }
}

#[test]
fn a_read_that_stalls_or_breaks_off_is_tried_again() {
    let cases = [(Stall::BeforeHead, false), (Stall::InBody, false), (Stall::Closes, false), (Stall::InBody, true)];
    let start = |(stall, ignores_ranges)| {
        let web = Web::serve(Site { stall: Some(stall), ignores_ranges, ..web::numbers() });
        let sql = format!("{} SELECT sum(n) FROM numbers", web::numbers_table("numbers", &web.url));
        (Process::start(wakeline(&Vec::new()).args(["--threads", "1", "-c", &sql])), web)
    };
    for (mut query, web) in cases.map(start) {
        assert_eq!(query.finish().unwrap().lines().last(), Some("500500"));
        assert_eq!(web.site().stall, None, "it never stalled");
    }
}

#[test]
fn a_wrong_region_names_the_right_one() {
    let in_header =
        |status| Site { status: Some(status), headers: "x-amz-bucket-region: eu-north-1\r\n", ..Site::default() };
    let body = "<Error><Code>AuthorizationHeaderMalformed</Code><Region>eu-north-1</Region></Error>";
    let in_body = Site { status: Some("400 Bad Request"), body: body.into(), ..Site::default() };
    for (site, sql) in [
        (in_header("301 Moved Permanently"), "FROM 's3://b/day.csv'"),
        (in_header("400 Bad Request"), "COPY (SELECT 1) TO 's3://b/day.csv'"),
        (in_body, "FROM read_positions('s3://b/*.csv')"),
    ] {
        let credentials = [("AWS_ACCESS_KEY_ID", "a".into()), ("AWS_SECRET_ACCESS_KEY", "b".into())];
        let variables = [("AWS_ENDPOINT_URL", Web::serve(site).url)].into_iter().chain(credentials).collect();
        assert_mentions(&embedded(&variables, sql).unwrap_err(), &["s3://b/", "AWS_REGION=eu-north-1"]);
    }
}

#[derive(Debug, Default, Clone)]
struct Recorded(Arc<Mutex<Vec<Vec<u8>>>>);

#[async_trait::async_trait]
impl MultipartUpload for Recorded {
    fn put_part(&mut self, part: PutPayload) -> UploadPart {
        self.0.lock().unwrap().push(part.into_iter().flatten().collect());
        std::future::ready(Ok(())).boxed()
    }

    async fn complete(&mut self) -> object_store::Result<PutResult> {
        Ok(PutResult { e_tag: None, version: None })
    }

    async fn abort(&mut self) -> object_store::Result<()> {
        Ok(())
    }
}

/// Each byte stands for a piece of 10 MiB, so that 105,000 are a little over 1 TiB.
#[tokio::test]
async fn a_terabyte_fits_in_the_parts_that_s3_allows() {
    let (parts, pieces) = (Recorded::default(), (0..105_000).map(|index| (index % 251) as u8).collect::<Vec<_>>());
    let mut upload = GrowingParts::new(Box::new(parts.clone()));
    for piece in &pieces {
        upload.put_part(vec![*piece].into()).await.unwrap();
    }
    upload.complete().await.unwrap();
    let parts = parts.0.lock().unwrap();
    assert!(parts.concat() == pieces);
    assert!(parts.len() <= 10_000 && parts.iter().all(|part| part.len() <= 51), "{} parts", parts.len());
}
