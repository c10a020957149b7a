//! Formats that we know only to refuse them, since they would be misread as CSV.

use std::io::{self, Read};

use datafusion::common::error::GenericError;

use super::csv::MAX_RECORD_BYTES;
use super::detect::xml_root;
use super::entries::{Context, Parser};
use super::features::{Feature, no_areas};
use super::{About, FileStart, Format, Opened};
use crate::io::Stream;
use crate::io::text::without_bom;

pub(super) struct Excel;

impl Format for Excel {
    fn about(&self) -> About {
        About::named("Excel")
    }

    fn owns_file(&self, file: &FileStart) -> bool {
        file.members.iter().flatten().any(|member| member.name == "xl/workbook.xml")
    }

    fn parser(&self, _: Stream, _: Context<'_>) -> io::Result<Box<dyn Parser>> {
        Err(io::Error::other("it is an Excel spreadsheet. Save it as CSV"))
    }
}

pub(super) struct OtherXml;

impl Format for OtherXml {
    fn about(&self) -> About {
        About::named("XML")
    }

    fn owns_content(&self, start: &[u8]) -> bool {
        start.starts_with(b"<")
    }

    fn parser(&self, input: Stream, _: Context<'_>) -> io::Result<Box<dyn Parser>> {
        let mut start = Vec::new();
        input.take(MAX_RECORD_BYTES as u64).read_to_end(&mut start)?;
        Err(io::Error::other(match xml_root(without_bom(&start).trim_ascii_start()) {
            Some(root) => format!("it is XML or HTML that starts with <{root}>, not GPX"),
            None => "its XML is damaged or cut off before its first element. Download or copy it again".into(),
        }))
    }

    fn features(&self, _: Opened, _: Option<&str>) -> Result<Vec<Feature>, GenericError> {
        Err(no_areas().into())
    }
}
