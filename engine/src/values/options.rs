//! Options that are written as text, in a table function's call or after `COPY`.

use std::collections::HashMap;

use datafusion::common::{DataFusionError, Result, plan_datafusion_err, plan_err};
use wakeline_kernels::suggest::did_you_mean;
use wakeline_planner::table_function::Arguments;

/// Reads options, and words the error for a wrong one.
pub(crate) trait Options {
    fn written(&mut self, name: &'static str) -> Result<Option<String>>;

    fn refusal(&self, name: &str, problem: String) -> DataFusionError {
        plan_datafusion_err!("{name} {problem}")
    }

    /// An option as `parse` reads it. `wanted` describes the texts that it takes.
    fn parsed<T>(&mut self, name: &'static str, wanted: &str, parse: impl Fn(&str) -> Option<T>) -> Result<Option<T>> {
        let Some(text) = self.written(name)? else { return Ok(None) };
        parse(&text).map(Some).ok_or_else(|| self.refusal(name, format!("must be {wanted}, not '{text}'")))
    }

    /// An option that is one of these words, in any letter case.
    fn one_of<T: Copy>(&mut self, name: &'static str, wanted: &str, words: &[(&str, T)]) -> Result<Option<T>> {
        self.parsed(name, wanted, |text| Some(words.iter().find(|(word, _)| word.eq_ignore_ascii_case(text))?.1))
    }

    /// The character between the fields of CSV.
    fn separator(&mut self, name: &'static str) -> Result<Option<u8>> {
        self.parsed(name, "one character, such as ';'", |text| match text.as_bytes() {
            b"\\t" => Some(b'\t'),
            [byte] if !b"\"\r\n".contains(byte) => Some(*byte),
            _ => None,
        })
    }
}

impl Options for Arguments<'_> {
    fn written(&mut self, name: &'static str) -> Result<Option<String>> {
        self.text(name)
    }

    fn refusal(&self, name: &str, problem: String) -> DataFusionError {
        self.error(name, problem)
    }
}

impl Options for CopyOptions {
    fn written(&mut self, name: &'static str) -> Result<Option<String>> {
        Ok(self.take(name))
    }
}

/// The options of a `COPY` that have not been taken yet.
pub(crate) struct CopyOptions {
    written: HashMap<String, String>,
    known: Vec<&'static str>,
}

impl CopyOptions {
    pub fn new(written: &HashMap<String, String>) -> Self {
        Self { written: written.clone(), known: Vec::new() }
    }

    /// Refuses any option that is left.
    pub fn finish(self, target: &str) -> Result<()> {
        let Some(unknown) = self.written.keys().min().map(|name| name.trim_start_matches("format.")) else {
            return Ok(());
        };
        let hint = did_you_mean(unknown, self.known.iter().copied());
        let known = if self.known.is_empty() { "none".into() } else { self.known.join(", ") };
        plan_err!("COPY to {target} has no option {unknown}.{hint} Its options are: {known}")
    }

    pub fn take(&mut self, name: &'static str) -> Option<String> {
        self.known.push(name);
        self.written.remove(&format!("format.{name}"))
    }
}
