//! Requests to web servers, not all of which take what `object_store` sends.

use async_trait::async_trait;
use http::header::{CONTENT_LENGTH, CONTENT_RANGE, RANGE};
use http::{HeaderValue, Method, StatusCode};
use object_store::client::{HttpClient, HttpError, HttpErrorKind, HttpRequest, HttpResponse, HttpService};
use url::Position;

use super::links::{Link, has_sas};

pub(super) struct WebClient {
    pub client: HttpClient,
    /// Where every request goes, whatever its own URL.
    pub link: Option<Link>,
}

impl WebClient {
    /// Answers a `HEAD` by asking for the file's first byte.
    async fn head_by_get(&self, mut request: HttpRequest) -> Result<HttpResponse, HttpError> {
        *request.method_mut() = Method::GET;
        request.headers_mut().insert(RANGE, HeaderValue::from_static("bytes=0-0"));
        let (mut head, body) = self.client.execute(request).await?.into_parts();
        let size = match head.status {
            StatusCode::OK => head.headers.remove(CONTENT_LENGTH),
            StatusCode::PARTIAL_CONTENT => {
                let range = head.headers.get(CONTENT_RANGE).and_then(|range| range.to_str().ok());
                range.and_then(|range| range.rsplit('/').next()?.parse::<u64>().ok()).map(HeaderValue::from)
            }
            StatusCode::RANGE_NOT_SATISFIABLE => Some(HeaderValue::from(0)),
            _ => return Ok(HttpResponse::from_parts(head, body)),
        };
        let Some(size) = size else {
            let cause = std::io::Error::other("the server does not give the file's length. Download the file first");
            return Err(HttpError::new(HttpErrorKind::Decode, cause));
        };
        head.status = StatusCode::OK;
        head.headers.insert(CONTENT_LENGTH, size);
        Ok(HttpResponse::from_parts(head, Vec::new().into()))
    }
}

#[async_trait]
impl HttpService for WebClient {
    async fn call(&self, mut request: HttpRequest) -> Result<HttpResponse, HttpError> {
        if let Some(Link(url)) = &self.link {
            let exact = url[..Position::AfterQuery].parse::<http::Uri>();
            *request.uri_mut() = exact.map_err(|error| HttpError::new(HttpErrorKind::Unknown, error))?;
            if request.method() == Method::PUT && has_sas(url) {
                request.headers_mut().insert("x-ms-blob-type", HeaderValue::from_static("BlockBlob"));
            }
        }
        if request.method() != Method::HEAD {
            return self.client.execute(request).await;
        }
        // A presigned URL is signed for one method.
        if request.uri().query().is_none() {
            match self.client.execute(request.clone()).await {
                Ok(answer) if settles_it(&answer) => return Ok(answer),
                Err(error) if matches!(error.kind(), HttpErrorKind::Connect | HttpErrorKind::Timeout) => {
                    return Err(error);
                }
                _ => {}
            }
        }
        self.head_by_get(request).await
    }
}

/// Whether a `GET` would tell no more than this answer to a `HEAD`. Servers without `HEAD` refuse it in many ways.
fn settles_it(answer: &HttpResponse) -> bool {
    match answer.status() {
        status if status.is_success() => answer.headers().get(CONTENT_LENGTH).is_some_and(|length| length != "0"),
        StatusCode::NOT_MODIFIED | StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE => true,
        _ => false,
    }
}

// The link may hold a signature.
wakeline_udfs::shown_as!(Debug, WebClient, |_| "WebClient");
