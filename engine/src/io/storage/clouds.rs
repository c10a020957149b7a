//! Builds the client of each kind of store from the usual environment variables.
//!
//! Without credentials, `object_store` asks the machine's metadata service, which takes minutes to fail where there
//! is none. Here the requests are anonymous instead, unless the user opts in.

use std::sync::Arc;
use std::time::Duration;

use chrono::TimeDelta;
use datafusion::common::{Result, config_datafusion_err, config_err};
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey, AwsCredential};
use object_store::azure::{AzureConfigKey, AzureCredential, MicrosoftAzureBuilder};
use object_store::client::{HttpConnector, ReqwestConnector};
use object_store::gcp::{GcpCredential, GoogleCloudStorageBuilder, GoogleConfigKey};
use object_store::http::HttpBuilder;
use object_store::{ClientConfigKey, ClientOptions, ObjectStore, RetryConfig, StaticCredentialProvider};
use url::{Position, Url};

use super::error_messages::ErrorMessages;
use super::links::{Link, is_link, without_number};
use super::network::{Network, Wrapped};
use super::region::RegionCheck;
use super::remote::Remote;
use super::web::WebClient;

const OPT_IN: &str = "WAKELINE_INSTANCE_CREDENTIALS";
pub(super) const AZURE_SCHEMES: [&str; 4] = ["az", "azure", "abfs", "abfss"];

type Built = object_store::Result<Arc<dyn ObjectStore>>;

/// What a client is built from, besides the environment.
struct Request<'a> {
    /// The scheme and the authority.
    url: &'a str,
    link: Option<Link>,
    anonymous: bool,
    network: Network,
}

/// A password in a URL would travel in plans and show in errors.
pub fn refuse_password(url: &Url) -> Result<()> {
    match url.password() {
        Some(_) => config_err!("a URL cannot hold a password. Wakeline takes credentials from the environment"),
        None => Ok(()),
    }
}

/// The store of a URL, which may be a `link`.
pub(super) fn open(url: &Url, link: Option<Link>, network: Network) -> Result<Remote> {
    let name = &url[..Position::BeforePath];
    let (build, has_credentials, variables): (fn(Request<'_>) -> Built, _, _) = match url.scheme() {
        "s3" | "s3a" => (s3, has_s3_credentials(), "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"),
        "gs" => (gcs, has_gcs_credentials(), "GOOGLE_APPLICATION_CREDENTIALS"),
        scheme if AZURE_SCHEMES.contains(&scheme) => {
            (azure, has_azure_credentials(), "AZURE_STORAGE_ACCOUNT_NAME and AZURE_STORAGE_ACCOUNT_KEY")
        }
        "http" | "https" => (http, false, ""),
        _ if is_link(name) => {
            return config_err!(
                "the signature for {} is not sent to other processes. Give them credentials in their environment, \
                 or run the query without --cluster",
                without_number(name)
            );
        }
        scheme => {
            return config_err!(
                "{scheme}:// is no kind of storage. Use a path, s3://, gs://, az://, abfss:// or https://"
            );
        }
    };
    let anonymous = !has_credentials && !is_on(std::env::var(OPT_IN).ok());
    let when_refused = match (variables, anonymous) {
        _ if url.query().is_some() => "Check that the URL is whole, has not expired and allows this".to_string(),
        ("", _) => "The server refused the request, and Wakeline does not log in to web servers".to_string(),
        (_, true) => format!("The request had no credentials. Set {variables}, or {OPT_IN}=true to use this machine's"),
        (_, false) => format!("The store refused the credentials. Check {variables}, and what they allow"),
    };

    // Our dependencies turn on two providers, so rustls cannot choose. One that the program has chosen stays.
    #[expect(deprecated, reason = "it is the provider that the stores' HTTP client is built with")]
    let _ = rustls::crypto::ring::default_provider().install_default();
    let messages =
        ErrorMessages { url: name.to_string(), when_refused, secrets: link.iter().flat_map(Link::secrets).collect() };
    let unusable = |error: object_store::Error| {
        let check = if variables.is_empty() { "the URL" } else { variables };
        config_datafusion_err!("cannot open {name}: {}. Check {check}", messages.redact(&error.to_string()))
    };
    let is_web = name.starts_with("http");
    let whole_files = is_web.then(|| http_for_whole_files(name, link.clone())).transpose().map_err(unusable)?;
    let nanos = link.as_ref().filter(|_| is_web).map_or(0, |link| link.number() % 1_000_000_000);
    let store = build(Request { url: name, link, anonymous, network }).map_err(unusable)?;
    Ok(Remote { messages: Arc::new(messages), store, whole_files, time_offset: TimeDelta::nanoseconds(nanos as i64) })
}

fn is_on(value: Option<String>) -> bool {
    value.is_some_and(|value| matches!(value.to_ascii_lowercase().as_str(), "1" | "true" | "on" | "yes" | "y"))
}

/// About six seconds of retries, so that a wrong endpoint is told promptly. The time limit leaves room for a read
/// that stalls twice.
fn retries() -> RetryConfig {
    let mut retries = RetryConfig { max_retries: 6, retry_timeout: Duration::from_secs(60), ..RetryConfig::default() };
    retries.backoff.init_backoff = Duration::from_millis(200);
    retries
}

/// `object_store` refuses plain HTTP unless told otherwise. We allow it where the user has set such an endpoint.
fn is_plain_http(endpoint: Option<String>) -> bool {
    endpoint.is_some_and(|endpoint| endpoint.starts_with("http://"))
}

fn has_s3_credentials() -> bool {
    use AmazonS3ConfigKey::*;
    let builder = AmazonS3Builder::from_env();
    let has = |key| builder.get_config_value(&key).is_some_and(|value| !value.is_empty());
    has(AccessKeyId)
        || has(SecretAccessKey)
        || (has(WebIdentityTokenFile) && has(RoleArn))
        || has(ContainerCredentialsRelativeUri)
        || (has(ContainerCredentialsFullUri) && has(ContainerAuthorizationTokenFile))
}

fn s3(Request { url, anonymous, network, .. }: Request<'_>) -> Built {
    use AmazonS3ConfigKey::{Endpoint, Region, S3Endpoint};
    let mut builder = AmazonS3Builder::from_env().with_url(url).with_retry(retries());
    let region = builder.get_config_value(&Region).unwrap_or_else(|| "us-east-1".into());
    builder =
        builder.with_http_connector(Wrapped(network, move |client| RegionCheck { client, region: region.clone() }));
    if is_plain_http(builder.get_config_value(&S3Endpoint).or(builder.get_config_value(&Endpoint))) {
        builder = builder.with_allow_http(true);
    }
    if anonymous {
        let none = AwsCredential { key_id: String::new(), secret_key: String::new(), token: None };
        builder = builder.with_skip_signature(true).with_credentials(Arc::new(StaticCredentialProvider::new(none)));
    }
    Ok(Arc::new(builder.build()?))
}

fn has_gcs_credentials() -> bool {
    use GoogleConfigKey::{ApplicationCredentials, ServiceAccount, ServiceAccountKey};
    let builder = GoogleCloudStorageBuilder::from_env();
    let gcloud_login = std::env::var_os(if cfg!(windows) { "APPDATA" } else { "HOME" })
        .is_some_and(|home| std::path::Path::new(&home).join(GCLOUD_LOGIN).exists());
    gcloud_login
        || [ServiceAccount, ServiceAccountKey, ApplicationCredentials]
            .iter()
            .any(|key| builder.get_config_value(key).is_some())
}

const GCLOUD_LOGIN: &str = if cfg!(windows) {
    "gcloud/application_default_credentials.json"
} else {
    ".config/gcloud/application_default_credentials.json"
};

fn gcs(Request { url, anonymous, network, .. }: Request<'_>) -> Built {
    use GoogleConfigKey::{BaseUrl, Client};
    let mut builder =
        GoogleCloudStorageBuilder::from_env().with_url(url).with_retry(retries()).with_http_connector(network);
    if is_plain_http(builder.get_config_value(&BaseUrl)) {
        builder = builder.with_config(Client(ClientConfigKey::AllowHttp), "true");
    }
    if anonymous {
        let none = GcpCredential { bearer: String::new() };
        builder = builder.with_skip_signature(true).with_credentials(Arc::new(StaticCredentialProvider::new(none)));
    }
    Ok(Arc::new(builder.build()?))
}

fn has_azure_credentials() -> bool {
    use AzureConfigKey::*;
    let builder = MicrosoftAzureBuilder::from_env();
    let has = |key| builder.get_config_value(&key).is_some();
    has(AccessKey)
        || has(SasKey)
        || has(Token)
        || (has(ClientId) && has(AuthorityId) && (has(ClientSecret) || has(FederatedTokenFile)))
        || is_on(builder.get_config_value(&UseAzureCli))
        || is_on(builder.get_config_value(&UseEmulator))
}

fn azure(Request { url, link, anonymous, network }: Request<'_>) -> Built {
    use AzureConfigKey::Endpoint;
    let mut builder =
        MicrosoftAzureBuilder::from_env().with_url(url).with_retry(retries()).with_http_connector(network);
    if is_plain_http(builder.get_config_value(&Endpoint)) {
        builder = builder.with_allow_http(true);
    }
    if let Some(Link(signed)) = link {
        let signature = AzureCredential::SASToken(signed.query_pairs().into_owned().collect());
        builder = builder.with_credentials(Arc::new(StaticCredentialProvider::new(signature)));
    } else if anonymous {
        let none = AzureCredential::BearerToken(String::new());
        builder = builder.with_skip_signature(true).with_credentials(Arc::new(StaticCredentialProvider::new(none)));
    }
    Ok(Arc::new(builder.build()?))
}

fn http(Request { url, link, network, .. }: Request<'_>) -> Built {
    Ok(Arc::new(web_server(url, link, network).build()?))
}

/// The client for a server that ignores ranges. A connection runs on its reader's runtime, so none is kept for reuse.
fn http_for_whole_files(url: &str, link: Option<Link>) -> Built {
    let options = ClientOptions::new().with_timeout_disabled().with_pool_max_idle_per_host(0);
    let builder = web_server(url, link, ReqwestConnector::default());
    Ok(Arc::new(builder.with_client_options(options.with_allow_http(url.starts_with("http://"))).build()?))
}

fn web_server(url: &str, link: Option<Link>, connector: impl HttpConnector) -> HttpBuilder {
    let allow_http = url.starts_with("http://").to_string();
    let builder = HttpBuilder::new().with_url(url).with_config(ClientConfigKey::AllowHttp, allow_http);
    builder
        .with_retry(retries())
        .with_http_connector(Wrapped(connector, move |client| WebClient { client, link: link.clone() }))
}
