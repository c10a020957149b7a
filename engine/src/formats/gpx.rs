//! The track points of a GPX file. The `gpx` crate holds a whole file in memory and drops extensions, so this streams.

use std::io::{self, BufReader, Read, Take};

use quick_xml::Reader;
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};

use super::csv::{MAX_RECORD_BYTES, too_long};
use super::detect::xml_root;
use super::entries::{Context, Entry, MOST_NESTING, Parser, too_deep};
use super::{About, Format};
use crate::io::report::Notice;
use crate::io::{Stream, text};
use crate::values::layout::Layout;

pub(super) struct Gpx;

impl Format for Gpx {
    fn about(&self) -> About {
        let usual_keys = &["track_id", "time", "lon", "lat", "name", "segment"];
        About { usual_keys, layout: Some(Layout::GPX), ..About::named("GPX") }
    }

    fn owns_content(&self, start: &[u8]) -> bool {
        xml_root(start).is_some_and(|root| root == "gpx")
    }

    fn parser(&self, input: Stream, context: Context<'_>) -> io::Result<Box<dyn Parser>> {
        let mut xml = Reader::from_reader(BufReader::new(input).take(0));
        xml.config_mut().expand_empty_elements = true;
        let name = context.document.name();
        let file_name = name.strip_prefix(context.common_folder).unwrap_or(&name).to_string();
        let (event, open, text, track_name) = Default::default();
        Ok(Box::new(Points { xml, event, file_name, open, text, track: 0, track_name, segment: 0, has_time: false }))
    }
}

struct Points {
    xml: Reader<Take<BufReader<Stream>>>,
    event: Vec<u8>,
    /// What the tracks are named after.
    file_name: String,
    /// The names of the open elements, without their prefixes.
    open: Vec<String>,
    /// The text of the innermost one so far.
    text: String,
    track: usize,
    track_name: String,
    segment: usize,
    has_time: bool,
}

impl Points {
    fn start(&mut self, element: &BytesStart<'_>, offset: u64, entry: &mut Entry) -> io::Result<()> {
        let name = text::utf8_or_windows(element.local_name().into_inner()).into_owned();
        match name.as_str() {
            root if self.open.is_empty() && root != "gpx" => {
                return Err(io::Error::other(format!("it is XML or HTML that starts with <{root}>, not GPX")));
            }
            _ if self.open.len() == MOST_NESTING => return Err(too_deep()),
            "trk" => (self.track, self.track_name, self.segment) = (self.track + 1, String::new(), 0),
            "trkseg" => self.segment += 1,
            "trkpt" => {
                (entry.offset, self.has_time) = (offset, false);
                entry.put("track_id", format_args!("{}#{}", self.file_name, self.track));
                entry.put("name", &self.track_name);
                entry.put("segment", self.segment);
                for key in ["lon", "lat"] {
                    match element.try_get_attribute(key) {
                        Ok(Some(attribute)) => entry.put(key, text::utf8_or_windows(&attribute.value)),
                        _ => entry.malformed(format_args!("the track point has no {key}")),
                    }
                }
            }
            _ => {}
        }
        self.open.push(name);
        self.text.clear();
        Ok(())
    }

    /// Closes an element, and says whether it was a point.
    fn end(&mut self, entry: &mut Entry) -> bool {
        let (name, text) = (self.open.pop().unwrap_or_default(), std::mem::take(&mut self.text));
        let is_in_point = self.open.iter().any(|outer| outer == "trkpt");
        match name.as_str() {
            "trkpt" if !self.has_time => {
                entry.fault = Some(("the track point has no time".into(), Notice::UntimedPoints))
            }
            _ if text.trim().is_empty() => {}
            "name" if self.open.last().is_some_and(|outer| outer == "trk") => self.track_name = text,
            _ if !is_in_point => {}
            "name" => entry.put("point_name", text),
            key => {
                self.has_time |= key == "time";
                entry.put(key, text);
            }
        }
        name == "trkpt"
    }
}

impl Parser for Points {
    fn next(&mut self, entry: &mut Entry) -> io::Result<bool> {
        let mut buffer = std::mem::take(&mut self.event);
        loop {
            buffer.clear();
            let offset = self.xml.buffer_position();
            self.xml.get_mut().set_limit(MAX_RECORD_BYTES as u64);
            let event = self.xml.read_event_into(&mut buffer);
            if self.xml.get_ref().limit() == 0 || self.text.len() > MAX_RECORD_BYTES {
                entry.offset = offset;
                return Err(too_long());
            }
            match event {
                Ok(Event::Start(element)) => self.start(&element, offset, entry)?,
                Ok(Event::End(_)) if self.end(entry) => break,
                Ok(Event::Text(part)) => self.text += &text::utf8_or_windows(&part),
                Ok(Event::CData(part)) => self.text += &text::utf8_or_windows(&part),
                Ok(Event::GeneralRef(name)) => {
                    let written = format!("&{};", text::utf8_or_windows(&name));
                    self.text += unescape(&written).as_deref().unwrap_or(&written);
                }
                Ok(Event::Eof) if !self.open.is_empty() => {
                    return Err(io::Error::other("its XML does not end, so it is cut off. Download or copy it again"));
                }
                Ok(Event::Eof) if self.track == 0 => {
                    return Err(io::Error::other(
                        "it has no <trk>. Only tracks hold positions; routes and waypoints do not",
                    ));
                }
                Ok(Event::Eof) => return Ok(false),
                Ok(_) => {}
                Err(quick_xml::Error::Io(error)) => return Err(io::Error::other(error)),
                Err(error) => {
                    entry.offset = self.xml.error_position();
                    return Err(io::Error::new(
                        io::ErrorKind::InvalidData,
                        format!("its XML is damaged or cut off: {error}"),
                    ));
                }
            }
        }
        self.event = buffer;
        Ok(true)
    }
}
