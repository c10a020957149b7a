//! S3 names a bucket's region in a header of its refusal, which `object_store` drops. This puts it in the error.

use async_trait::async_trait;
use http::StatusCode;
use object_store::client::{HttpClient, HttpError, HttpRequest, HttpResponse, HttpService};

#[derive(Debug)]
pub(super) struct RegionCheck {
    pub client: HttpClient,
    /// The region that requests are sent to and signed for.
    pub region: String,
}

#[async_trait]
impl HttpService for RegionCheck {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let answer = self.client.execute(request).await?;
        let may_be_misdirected = answer.status().is_redirection() && answer.status() != StatusCode::NOT_MODIFIED
            || answer.status() == StatusCode::BAD_REQUEST;
        let named = answer.headers().get("x-amz-bucket-region").and_then(|region| region.to_str().ok());
        let Some(right) = named.filter(|named| may_be_misdirected && *named != self.region) else { return Ok(answer) };
        let mut refusal = HttpResponse::new(format!("<Error><Region>{right}</Region></Error>").into());
        *refusal.status_mut() = StatusCode::BAD_REQUEST;
        Ok(refusal)
    }
}
