//! Errors of remote stores that name the URL and the fix, but no credential.

use std::error::Error as _;

use object_store::Error;
use object_store::path::Path;

/// A shorter value is no real secret, and would match innocent text.
const SHORTEST_SECRET: usize = 8;

pub fn generic(message: String) -> Error {
    Error::Generic { store: "storage", source: message.into() }
}

/// Hides the credentials of the environment, which a server may quote in its answer.
pub fn redact(text: &str) -> String {
    let variables =
        std::env::vars_os().filter_map(|(name, value)| name.into_string().ok().zip(value.into_string().ok()));
    let secrets = variables.filter(|(name, value)| {
        ["AWS_", "AZURE_", "GOOGLE_"].iter().any(|cloud| name.starts_with(cloud))
            && ["_KEY", "_KEY_ID", "_SECRET", "_TOKEN"].iter().any(|kind| name.ends_with(kind))
            && value.len() >= SHORTEST_SECRET
    });
    secrets.fold(text.to_string(), |text, (name, value)| text.replace(&value, &format!("${name}")))
}

pub struct Wording {
    pub url: String,
    /// What to do when the store refuses a request.
    pub when_refused: String,
}

impl Wording {
    pub fn explain(&self, path: &Path, error: Error) -> Error {
        let path = format!("{}/{path}", self.url);
        let cause = std::iter::successors(error.source(), |&cause| cause.source()).last();
        let cause = cause.map_or_else(|| error.to_string(), ToString::to_string);
        // An XML answer also quotes the request, signed headers and all.
        let cause = redact(&match (element(&cause, "Code"), element(&cause, "Message")) {
            (Some(code), Some(message)) => format!("{code}: {}", message.trim_end_matches('.')),
            _ => cause.trim_end_matches([':', ' ']).to_string(),
        });
        let refused = || format!("{cause}. {}", self.when_refused).into();
        match error {
            // Callers take a missing file for a folder, or for no files at all.
            _ if cause.starts_with("NoSuchBucket") => {
                generic(format!("{path}: the bucket does not exist. Check its name and the endpoint, or create it"))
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
            _ => generic(format!("{path}: {cause}")),
        }
    }
}

fn element<'a>(xml: &'a str, name: &str) -> Option<&'a str> {
    Some(xml.split_once(&format!("<{name}>"))?.1.split_once('<')?.0)
}
