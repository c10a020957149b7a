//! Links: URLs that must be requested exactly as they are written, such as presigned and SAS URLs.
//!
//! DataFusion knows a file by a store and a decoded path, which has no room for a query or a `%2F`, and it prints both
//! in plans and errors. So a link gets a store of its own, which alone holds the text. Everything else uses an alias:
//!
//! ```text
//! https://host/a%2Fb.csv?X-Amz-Signature=…   →   https+3fa9c2d1e0b4://host/a/b.csv
//! ```

use std::borrow::Cow;
use std::hash::{DefaultHasher, Hash, Hasher};

use datafusion::common::Result;
use datafusion::execution::runtime_env::RuntimeEnv;
use datafusion::sql::parser::Statement;
use object_store::path::Path;
use url::{Position, Url};

use super::clouds::AZURE_SCHEMES;

const NUMBER_DIGITS: usize = 12;

/// A URL that is a link. It is not `Debug`, since it may hold a signature.
#[derive(Clone)]
pub(super) struct Link(pub Url);

impl Link {
    pub fn parse(text: &str) -> Option<Self> {
        Self::of(&Url::parse(text).ok()?)
    }

    pub fn of(url: &Url) -> Option<Self> {
        let is_link = match url.scheme() {
            "http" | "https" => {
                // Decoding loses the difference between these and `/` or `+`, and some servers see one.
                let has_escape = ["%2F", "%2B"].iter().any(|escape| url.path().to_uppercase().contains(escape));
                url.query().is_some() || has_escape || Path::from_url_path(url.path()).is_err()
            }
            // In a bucket, a question mark may also be part of a glob.
            scheme => AZURE_SCHEMES.contains(&scheme) && has_sas(url),
        };
        is_link.then(|| Self(url.clone()))
    }

    /// It differs from link to link, and tells nothing of a signature.
    pub fn number(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        self.0.as_str().hash(&mut hasher);
        hasher.finish() >> (64 - 4 * NUMBER_DIGITS)
    }

    /// The scheme and the authority of its alias.
    pub fn store_url(&self) -> String {
        let authority = &self.0[Position::BeforeUsername..Position::AfterPort];
        format!("{}+{:0NUMBER_DIGITS$x}://{authority}", self.0.scheme(), self.number())
    }

    fn alias(&self, written: &str) -> String {
        if !self.0.scheme().starts_with("http") {
            let key = without_query(written).splitn(4, '/').nth(3).unwrap_or_default();
            return format!("{}/{key}", self.store_url());
        }
        // The path only names the file in messages and tells its format, so what is no valid path can be left out.
        let path = self.0.path().replace("%2F", "/").replace("%2f", "/");
        let is_valid = |part: &&str| !part.is_empty() && Path::from_url_path(part).is_ok();
        let path = path.split('/').filter(is_valid).collect::<Vec<_>>().join("/");
        format!("{}/{}", self.store_url(), if path.is_empty() { "index" } else { &path })
    }

    /// The values of its query as they are written and as they decode, which a server may quote in an answer.
    pub fn secrets(&self) -> Vec<String> {
        let written = self
            .0
            .query()
            .unwrap_or_default()
            .split('&')
            .filter_map(|pair| pair.rsplit('=').find(|part| !part.is_empty()));
        written.map(String::from).chain(self.0.query_pairs().map(|(_, value)| value.into_owned())).collect()
    }
}

/// Whether the URL carries one of Azure's shared access signatures.
pub(super) fn has_sas(url: &Url) -> bool {
    url.query_pairs().any(|(name, _)| name == "sig")
}

/// The alias of a link, and any other path as it is.
pub(crate) fn alias(path: &str) -> Cow<'_, str> {
    Link::parse(path).map_or(path.into(), |link| link.alias(path).into())
}

/// Like [`alias`], and also makes the store that the alias names.
pub(crate) fn open_link<'a>(runtime: &RuntimeEnv, path: &'a str) -> Result<Cow<'a, str>> {
    let Some(link) = Link::parse(path) else { return Ok(path.into()) };
    runtime.object_store_registry.get_store(&link.0)?;
    Ok(link.alias(path).into())
}

/// Puts aliases for the links that a statement hands to DataFusion itself.
pub(crate) fn open_links_of(runtime: &RuntimeEnv, statement: &mut Statement) -> Result<()> {
    let paths = match statement {
        Statement::CopyTo(copy) => std::slice::from_mut(&mut copy.target),
        Statement::CreateExternalTable(table) => table.locations.as_mut_slice(),
        Statement::Explain(explain) => return open_links_of(runtime, &mut explain.statement),
        _ => return Ok(()),
    };
    for path in paths {
        *path = open_link(runtime, path)?.into_owned();
    }
    Ok(())
}

/// Whether a URL is an alias, whose store only the process that was given the link can reach.
pub(crate) fn is_link(url: &str) -> bool {
    without_number(url) != url
}

/// An alias with the scheme that the user wrote, for messages.
pub(crate) fn without_number(url: &str) -> Cow<'_, str> {
    let plain = || {
        let (scheme, rest) = url.split_once("://")?;
        let (scheme, number) = scheme.split_once('+')?;
        let is_number = number.len() == NUMBER_DIGITS && number.bytes().all(|byte| byte.is_ascii_hexdigit());
        is_number.then(|| format!("{scheme}://{rest}"))
    };
    plain().map_or(url.into(), Cow::Owned)
}

/// A path as messages may show it.
pub(crate) fn without_query(path: &str) -> &str {
    let is_signed = |(_, query): &(&str, &str)| Link::parse(path).is_some() || hide_signatures(query) != *query;
    path.split_once('?').filter(|_| path.contains("://")).filter(is_signed).map_or(path, |(before, _)| before)
}

/// Any text, with stars for the signatures and tokens in its URLs. Every character keeps its column.
pub fn hide_signatures(text: &str) -> String {
    const SECRET_ENDINGS: [&str; 6] = ["sig", "signature", "token", "credential", "key", "secret"];
    let hide = |parameter: &str| {
        let (name, rest) = parameter.split_once('=')?;
        let is_name = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
        let is_secret = is_name && SECRET_ENDINGS.iter().any(|ending| name.to_ascii_lowercase().ends_with(ending));
        let end = rest.find(|c: char| c.is_whitespace() || "&?'\"".contains(c)).unwrap_or(rest.len());
        is_secret.then(|| format!("{name}={}{}", "*".repeat(rest[..end].chars().count()), &rest[end..]))
    };
    text.split_inclusive(['?', '&']).map(|part| hide(part).unwrap_or_else(|| part.into())).collect()
}
