//! Errors of remote stores that name the URL and the fix, but no credential.

use std::error::Error as _;

use object_store::Error;
use object_store::client::HttpError;
use object_store::path::Path;

use super::links::hide_signatures;

/// A shorter value is no real secret, and would match innocent text.
const SHORTEST_SECRET: usize = 8;
/// A web server may answer with a whole page.
const MOST_QUOTED_BYTES: usize = 400;

pub fn generic(message: String) -> Error {
    Error::Generic { store: "storage", source: message.into() }
}

/// The message of a failure that may pass, such as that of a server which is overloaded or cannot be reached.
#[derive(Debug)]
struct Passing(String);

wakeline_udfs::shown_as!(Display, Passing, |passing| "{}", passing.0);

impl std::error::Error for Passing {}

/// Whether the same request may succeed later. On a plain write, a conflict is with another that is still going on.
#[cfg(feature = "kafka")]
pub(crate) fn is_passing(error: &Error) -> bool {
    matches!(error, Error::AlreadyExists { .. }) || error.source().is_some_and(|cause| cause.is::<Passing>())
}

/// Hides the credentials of the environment, which a server may quote in its answer.
fn redact_environment(text: &str) -> String {
    let variables =
        std::env::vars_os().filter_map(|(name, value)| name.into_string().ok().zip(value.into_string().ok()));
    let secrets = variables.filter(|(name, value)| {
        ["AWS_", "AZURE_", "GOOGLE_"].iter().any(|cloud| name.starts_with(cloud))
            && ["_KEY", "_KEY_ID", "_SECRET", "_TOKEN"].iter().any(|kind| name.ends_with(kind))
            && value.len() >= SHORTEST_SECRET
    });
    secrets.fold(text.to_string(), |text, (name, value)| text.replace(&value, &format!("${name}")))
}

pub struct ErrorMessages {
    pub url: String,
    /// What to do when the store refuses a request.
    pub when_refused: String,
    /// The values in a link's query.
    pub secrets: Vec<String>,
}

impl ErrorMessages {
    /// Hides all credentials.
    pub fn redact(&self, text: &str) -> String {
        let secrets = self.secrets.iter().filter(|secret| secret.len() >= SHORTEST_SECRET);
        hide_signatures(&secrets.fold(redact_environment(text), |text, secret| text.replace(secret, "…")))
    }

    pub fn explain(&self, path: &Path, error: Error) -> Error {
        let path = format!("{}/{path}", self.url);
        let causes = || std::iter::successors(error.source(), |&cause| cause.source());
        let answer = causes().last().map_or_else(|| error.to_string(), ToString::to_string);
        let status = answer.split_once("status code: ").map_or("", |(_, status)| status);
        let may_pass = causes().any(|cause| cause.is::<HttpError>())
            || ["408", "429", "500", "502", "503", "504"].iter().any(|code| status.starts_with(code))
            || element(&answer, "Code") == Some("RequestTimeout");
        // An XML answer also quotes the request, signed headers and all.
        let mut cause =
            self.redact(&match (element(&answer, "Region"), element(&answer, "Code"), element(&answer, "Message")) {
                (Some(region), ..) if self.url.starts_with("s3") => {
                    format!("the bucket is in the region {region}. Set AWS_REGION={region}")
                }
                (_, Some(code), Some(message)) => {
                    format!("{code}: {}", message.lines().next().unwrap_or_default().trim_end_matches('.'))
                }
                _ => answer.trim_end_matches([':', ' ']).to_string(),
            });
        cause.truncate(cause.floor_char_boundary(MOST_QUOTED_BYTES));
        let refused = || format!("{cause}. {}", self.when_refused).into();
        match error {
            // Callers take a missing file for a folder, or for no files at all.
            _ if cause.starts_with("NoSuchBucket") => {
                generic(format!("{path}: the bucket does not exist. Check its name and the endpoint, or create it"))
            }
            _ if cause.starts_with("ContainerNotFound") => {
                generic(format!("{path}: the container does not exist. Check its name and the account, or create it"))
            }
            Error::NotFound { .. } => Error::NotFound { path, source: cause.into() },
            Error::AlreadyExists { .. } => Error::AlreadyExists { path, source: cause.into() },
            Error::Precondition { .. } => Error::Precondition { path, source: cause.into() },
            Error::NotModified { .. } => Error::NotModified { path, source: cause.into() },
            Error::NotImplemented { .. } => error,
            Error::Unauthenticated { .. } => Error::Unauthenticated { path, source: refused() },
            Error::PermissionDenied { .. } => Error::PermissionDenied { path, source: refused() },
            // Listings report every failure as a generic one.
            _ if ["401 Unauthorized", "403 Forbidden"].iter().any(|status| error.to_string().contains(status)) => {
                Error::PermissionDenied { path, source: refused() }
            }
            _ if may_pass => Error::Generic { store: "storage", source: Box::new(Passing(format!("{path}: {cause}"))) },
            _ => generic(format!("{path}: {cause}")),
        }
    }
}

fn element<'a>(xml: &'a str, name: &str) -> Option<&'a str> {
    Some(xml.split_once(&format!("<{name}>"))?.1.split_once('<')?.0)
}
