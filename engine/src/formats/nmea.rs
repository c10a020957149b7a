//! The position reports of an NMEA log, each with what its ship says of itself.

use std::collections::HashMap;
use std::fmt::Display;
use std::io;

use datafusion::physical_plan::metrics::Count;
use wakeline_kernels::nmea::{Decoder, Message, Particulars, Position, is_nmea};

use super::csv::Lines;
use super::entries::{Context, Entry, Parser};
use super::{About, Format};
use crate::io::Stream;
use crate::io::report::Notice;
use crate::values::layout::Layout;

const KEYS: [&str; 18] = [
    "mmsi",
    "time",
    "lon",
    "lat",
    "sog",
    "cog",
    "heading",
    "rot",
    "message_type",
    "status",
    "name",
    "call_sign",
    "imo",
    "ship_type",
    "length",
    "width",
    "draught",
    "destination",
];
/// The keys from this place on are what a ship says of itself, in other messages than its reports.
const FIRST_PARTICULAR: usize = 10;

pub(super) struct Nmea;

impl Format for Nmea {
    fn about(&self) -> About {
        let decoded_times = Some("tag blocks or $PGHP lines");
        About { usual_keys: &KEYS, layout: Some(Layout::NMEA), decoded_times, ..About::named("NMEA") }
    }

    /// A receiver's log has other lines too, so a fifth of the first twenty is enough.
    fn owns_content(&self, start: &[u8]) -> bool {
        let lines = start.split(|byte| *byte == b'\n').filter(|line| !line.trim_ascii().is_empty());
        let (sentences, others): (Vec<_>, Vec<_>) = lines.take(20).partition(|line| is_nmea(line));
        4 * sentences.len() > others.len()
    }

    fn parser(&self, input: Stream, context: Context<'_>) -> io::Result<Box<dyn Parser>> {
        let needs_ships = context.wanted_keys > FIRST_PARTICULAR;
        let ships = if needs_ships { first_particulars(context.document.open(Count::new())?)? } else { Ships::new() };
        Ok(Box::new(Reports { lines: Lines::new(input, 0), decoder: Decoder::default(), ships, abandoned: 0 }))
    }
}

/// What each ship has said of itself, by its MMSI.
type Ships = HashMap<u32, Particulars>;

/// The first that each ship says in a log, so that its earlier reports have a name too.
fn first_particulars(input: Stream) -> io::Result<Ships> {
    let (mut ships, mut lines, mut decoder) = (Ships::new(), Lines::new(input, 0), Decoder::default());
    while let Some(line) = lines.next(&mut 0)? {
        if let Ok(Some(Message { mmsi, particulars: Some(later), .. })) = decoder.feed(line) {
            let known = ships.entry(mmsi).or_default();
            *known = merged(std::mem::take(known), *later);
        }
    }
    Ok(ships)
}

fn merged(preferred: Particulars, other: Particulars) -> Particulars {
    Particulars {
        name: preferred.name.or(other.name),
        call_sign: preferred.call_sign.or(other.call_sign),
        imo: preferred.imo.or(other.imo),
        ship_type: preferred.ship_type.or(other.ship_type),
        dimensions: preferred.dimensions.or(other.dimensions),
        draught: preferred.draught.or(other.draught),
        destination: preferred.destination.or(other.destination),
    }
}

struct Reports {
    lines: Lines<Stream>,
    decoder: Decoder,
    ships: Ships,
    /// Messages whose later parts never came, and which are yet to be reported.
    abandoned: u64,
}

impl Parser for Reports {
    fn next(&mut self, entry: &mut Entry) -> io::Result<bool> {
        while self.abandoned == 0 {
            let Some(line) = self.lines.next(&mut entry.offset)? else {
                self.abandoned = self.decoder.finish();
                if self.abandoned == 0 {
                    return Ok(false);
                }
                break;
            };
            let decoded = self.decoder.feed(line);
            self.abandoned = self.decoder.take_abandoned();
            match decoded {
                Ok(None) => {}
                Ok(Some(mut message)) => {
                    if let Some(latest) = message.particulars.take() {
                        let known = self.ships.entry(message.mmsi).or_default();
                        *known = merged(*latest, std::mem::take(known));
                    }
                    if let Some(position) = message.position {
                        fill(entry, &message, position, self.ships.get(&message.mmsi));
                        return Ok(true);
                    }
                }
                Err(why) => {
                    entry.malformed(why);
                    return Ok(true);
                }
            }
        }
        self.abandoned -= 1;
        entry.malformed("the later parts of a message before it never came");
        Ok(true)
    }
}

fn fill(entry: &mut Entry, message: &Message, position: Position, ship: Option<&Particulars>) {
    fn put_known(entry: &mut Entry, key: &str, value: Option<impl Display>) {
        value.into_iter().for_each(|value| entry.put(key, value));
    }
    entry.notice = message.time.is_none().then_some(Notice::UntimedReports);
    entry.put("mmsi", message.mmsi);
    put_known(entry, "time", message.time);
    for (key, value) in [("lon", position.lon), ("lat", position.lat), ("sog", position.sog), ("cog", position.cog)] {
        entry.put(key, value);
    }
    put_known(entry, "heading", position.heading);
    put_known(entry, "rot", position.turn);
    entry.put("message_type", message.kind);
    put_known(entry, "status", position.status);
    let Some(ship) = ship else { return };
    put_known(entry, "name", ship.name.as_ref());
    put_known(entry, "call_sign", ship.call_sign.as_ref());
    put_known(entry, "imo", ship.imo);
    put_known(entry, "ship_type", ship.ship_type);
    put_known(entry, "length", ship.dimensions.map(|size| size.length()));
    put_known(entry, "width", ship.dimensions.map(|size| size.width()));
    put_known(entry, "draught", ship.draught);
    put_known(entry, "destination", ship.destination.as_ref());
}
