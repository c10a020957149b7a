//! datAcron's `config.properties`, as the options that the command line leaves open.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use java_properties::PropertiesIter;
use wakeline_kernels::suggest::nearest;

use super::endpoint::refusal_of_hdfs;
use super::{Options, usage};
use crate::io::text;

const KNOWN: [&str; 14] = [
    "bootstrapServers",
    "inputStreamTopicName",
    "outputStreamTopicName",
    "kafkaGroupId",
    "aisDataSetFilePath",
    "streamSourceType",
    "streamDelayScale",
    "inputDataSchema",
    "flinkCheckPointsPath",
    "parallelism",
    "outputLineDelimiter",
    "outputFilePath",
    "writeOutputStreamToFile",
    "polygonsFilePath",
];
/// How long datAcron waits for a message that is out of order.
const REORDER: Duration = Duration::from_secs(60);

pub(super) fn for_enrich(mut options: Options) -> io::Result<Options> {
    let Some(config) = Config::of(&mut options)? else { return Ok(options) };
    if options.from.is_none() {
        options.from = Some(match config.required("streamSourceType")?.to_uppercase().as_str() {
            "FILE" => config.input_file()?,
            "KAFKA" => config.topic("inputStreamTopicName")?,
            "HDFS" => return Err(refusal_of_hdfs(&format!("streamSourceType in {}", config.path.display()))),
            _ => return Err(config.mistake("streamSourceType", "FILE or KAFKA")),
        });
    }
    if options.to.is_none() {
        options.to = Some(match config.get("writeOutputStreamToFile").map(str::to_lowercase).as_deref() {
            Some("true") => config.required("outputFilePath")?.into(),
            Some("false") | None => config.topic("outputStreamTopicName")?,
            Some(_) => return Err(config.mistake("writeOutputStreamToFile", "true or false")),
        });
    }
    match config.get("parallelism").map(str::parse::<u32>) {
        None | Some(Ok(1)) => {}
        Some(Ok(tasks @ 2..)) => log::info!(
            "parallelism is {tasks}, and one process does the work of them all. To share a topic, start more processes"
        ),
        Some(_) => return Err(config.mistake("parallelism", "a whole number, 1 or more")),
    }
    let delimiter = config.values.get("outputLineDelimiter").filter(|delimiter| !delimiter.is_empty());
    Ok(Options {
        areas: options.areas.or_else(|| config.resource("polygonsFilePath")),
        checkpoint: options.checkpoint.or_else(|| config.get("flinkCheckPointsPath").map(Into::into)),
        group: options.group.or_else(|| config.get("kafkaGroupId").map(Into::into)),
        delimiter: options.delimiter.or_else(|| delimiter.cloned()),
        reorder: options.reorder.or(Some(REORDER)),
        ..options
    })
}

/// As datAcron's simulator does, a replay sends the data set to the enricher's input topic.
pub(super) fn for_replay(mut options: Options) -> io::Result<Options> {
    let Some(config) = Config::of(&mut options)? else { return Ok(options) };
    let scale = config.get("streamDelayScale").map(str::parse).transpose();
    Ok(Options {
        from: Some(options.from.map_or_else(|| config.input_file(), Ok)?),
        to: Some(options.to.map_or_else(|| config.topic("inputStreamTopicName"), Ok)?),
        delay_scale: options.delay_scale.or(scale.map_err(|_| config.mistake("streamDelayScale", "a number"))?),
        ..options
    })
}

/// The keys and values of a Java properties file.
pub(super) fn read(path: &Path) -> io::Result<BTreeMap<String, String>> {
    let unreadable = |cause: &dyn std::fmt::Display| usage(format!("cannot read {}: {cause}", path.display()));
    let text = text::decode(&std::fs::read(path).map_err(|error| unreadable(&error))?);
    let mut values = BTreeMap::new();
    let mut lines = PropertiesIter::new_with_encoding(text.as_bytes(), encoding_rs::UTF_8);
    lines.read_into(|key, value| drop(values.insert(key, value))).map_err(|error| unreadable(&error))?;
    Ok(values)
}

struct Config {
    path: PathBuf,
    values: BTreeMap<String, String>,
}

impl Config {
    /// Reads the file that the options name, if any, and gives them its schema.
    fn of(options: &mut Options) -> io::Result<Option<Self>> {
        let Some(path) = options.config.take() else { return Ok(None) };
        let config = Self { values: read(&path)?, path };
        for key in config.values.keys().filter(|key| !KNOWN.contains(&key.as_str())) {
            let meant = nearest(key, KNOWN).filter(|known| !config.values.contains_key(*known));
            let hint = meant.map(|known| format!(". Did you mean {known}?")).unwrap_or_default();
            log::info!("{}: {key} is ignored{hint}", config.path.display());
        }
        options.schema = options.schema.take().or_else(|| config.resource("inputDataSchema"));
        Ok(Some(config))
    }

    fn get(&self, key: &str) -> Option<&str> {
        self.values.get(key).map(|value| value.trim()).filter(|value| !value.is_empty())
    }

    fn required(&self, key: &str) -> io::Result<&str> {
        self.get(key).ok_or_else(|| usage(format!("{} has no {key}. Add a line {key}=…", self.path.display())))
    }

    fn mistake(&self, key: &str, wanted: &str) -> io::Error {
        usage(format!(
            "{}: {key} is '{}', but must be {wanted}",
            self.path.display(),
            self.get(key).unwrap_or_default()
        ))
    }

    fn topic(&self, key: &str) -> io::Result<String> {
        Ok(format!("kafka://{}/{}", self.required("bootstrapServers")?.replace(' ', ""), self.required(key)?))
    }

    fn input_file(&self) -> io::Result<String> {
        self.required("aisDataSetFilePath").map(|path| self.locate(path))
    }

    fn resource(&self, key: &str) -> Option<String> {
        self.get(key).map(|path| self.locate(path))
    }

    /// datAcron keeps schemas and polygons beside its configuration, so that folder is tried first.
    fn locate(&self, path: &str) -> String {
        let beside = self.path.parent().unwrap_or(Path::new("")).join(path);
        if beside.exists() { beside.display().to_string() } else { path.into() }
    }
}
