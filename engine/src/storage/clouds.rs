//! Builds the client of each kind of store from the usual environment variables.
//!
//! Without credentials, `object_store` asks the machine's metadata service, which takes minutes to fail where there
//! is none. Here the requests are anonymous instead, unless the user opts in.

use std::sync::Arc;
use std::time::Duration;

use datafusion::common::{Result, config_datafusion_err, config_err};
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey, AwsCredential};
use object_store::azure::{AzureConfigKey, AzureCredential, MicrosoftAzureBuilder};
use object_store::gcp::{GcpCredential, GoogleCloudStorageBuilder, GoogleConfigKey};
use object_store::http::HttpBuilder;
use object_store::{ClientConfigKey, ClientOptions, ObjectStore, RetryConfig, StaticCredentialProvider};
use url::{Position, Url};

use super::network::Network;
use super::remote::Remote;
use super::wording::{Wording, redact};

const OPT_IN: &str = "WAKELINE_INSTANCE_CREDENTIALS";
const REQUEST_TIMEOUT: &str = "2 minutes";

type Built = object_store::Result<Arc<dyn ObjectStore>>;

/// A password in a URL would travel in plans and show in errors.
pub fn refuse_password(url: &Url) -> Result<()> {
    match url.password() {
        Some(_) => config_err!("a URL cannot hold a password. Wakeline takes credentials from the environment"),
        None => Ok(()),
    }
}

pub fn open(url: &Url) -> Result<Remote> {
    let (build, has_credentials, variables): (fn(&str, bool, Network) -> Built, _, _) = match url.scheme() {
        "s3" | "s3a" => (s3, has_s3_credentials(), "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"),
        "gs" => (gcs, has_gcs_credentials(), "GOOGLE_APPLICATION_CREDENTIALS"),
        "az" | "azure" => (azure, has_azure_credentials(), "AZURE_STORAGE_ACCOUNT_NAME and AZURE_STORAGE_ACCOUNT_KEY"),
        "http" | "https" => (http, false, ""),
        scheme => return config_err!("{scheme}:// is no kind of storage. Use a path, s3://, gs://, az:// or https://"),
    };
    let anonymous = !has_credentials && !is_on(std::env::var(OPT_IN).ok());
    let when_refused = match (variables, anonymous) {
        ("", _) => "The server refused the request, and Wakeline does not log in to web servers".to_string(),
        (_, true) => format!("The request had no credentials. Set {variables}, or {OPT_IN}=true to use this machine's"),
        (_, false) => format!("The store refused the credentials. Check {variables}, and what they allow"),
    };

    // Our dependencies turn on two providers, so rustls cannot choose. One that the program has chosen stays.
    #[expect(deprecated, reason = "it is the provider that the stores' HTTP client is built with")]
    let _ = rustls::crypto::ring::default_provider().install_default();
    let name = &url[..Position::BeforePath];
    let unusable = |error: object_store::Error| {
        let check = if variables.is_empty() { "the URL" } else { variables };
        config_datafusion_err!("cannot open {name}: {}. Check {check}", redact(&error.to_string()))
    };
    Ok(Remote {
        wording: Arc::new(Wording { url: name.to_string(), when_refused }),
        store: build(name, anonymous, Network::start()?).map_err(unusable)?,
        whole_files: name.starts_with("http").then(|| http_for_whole_files(name)).transpose().map_err(unusable)?,
    })
}

fn is_on(value: Option<String>) -> bool {
    value.is_some_and(|value| matches!(value.to_ascii_lowercase().as_str(), "1" | "true" | "on" | "yes" | "y"))
}

/// About six seconds of retries, so that a wrong endpoint is told promptly.
fn retries() -> RetryConfig {
    let mut retries = RetryConfig { max_retries: 6, retry_timeout: Duration::from_secs(30), ..RetryConfig::default() };
    retries.backoff.init_backoff = Duration::from_millis(200);
    retries
}

/// Whoever names an `http://` endpoint means it.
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

fn s3(url: &str, anonymous: bool, network: Network) -> Built {
    use AmazonS3ConfigKey::{Client, Endpoint, S3Endpoint};
    let mut builder = AmazonS3Builder::from_env().with_url(url).with_retry(retries()).with_http_connector(network);
    if is_plain_http(builder.get_config_value(&S3Endpoint).or(builder.get_config_value(&Endpoint))) {
        builder = builder.with_allow_http(true);
    }
    if anonymous {
        let none = AwsCredential { key_id: String::new(), secret_key: String::new(), token: None };
        builder = builder.with_skip_signature(true).with_credentials(Arc::new(StaticCredentialProvider::new(none)));
    }
    Ok(Arc::new(builder.with_config(Client(ClientConfigKey::Timeout), REQUEST_TIMEOUT).build()?))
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

fn gcs(url: &str, anonymous: bool, network: Network) -> Built {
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
    Ok(Arc::new(builder.with_config(Client(ClientConfigKey::Timeout), REQUEST_TIMEOUT).build()?))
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

fn azure(url: &str, anonymous: bool, network: Network) -> Built {
    use AzureConfigKey::{Client, Endpoint};
    let mut builder =
        MicrosoftAzureBuilder::from_env().with_url(url).with_retry(retries()).with_http_connector(network);
    if is_plain_http(builder.get_config_value(&Endpoint)) {
        builder = builder.with_allow_http(true);
    }
    if anonymous {
        let none = AzureCredential::BearerToken(String::new());
        builder = builder.with_skip_signature(true).with_credentials(Arc::new(StaticCredentialProvider::new(none)));
    }
    Ok(Arc::new(builder.with_config(Client(ClientConfigKey::Timeout), REQUEST_TIMEOUT).build()?))
}

fn http(url: &str, _anonymous: bool, network: Network) -> Built {
    Ok(Arc::new(
        web_server(url).with_config(ClientConfigKey::Timeout, REQUEST_TIMEOUT).with_http_connector(network).build()?,
    ))
}

/// Its connections are driven by their reader, and so cannot be kept for another.
fn http_for_whole_files(url: &str) -> Built {
    let options = ClientOptions::new().with_timeout_disabled().with_pool_max_idle_per_host(0);
    Ok(Arc::new(web_server(url).with_client_options(options.with_allow_http(url.starts_with("http://"))).build()?))
}

fn web_server(url: &str) -> HttpBuilder {
    let allow_http = url.starts_with("http://").to_string();
    HttpBuilder::new().with_url(url).with_config(ClientConfigKey::AllowHttp, allow_http).with_retry(retries())
}
