//! The position reports of an NMEA log, each with what its ship says of itself.

use std::collections::HashMap;
use std::fmt::Display;
use std::io;

use wakeline_kernels::nmea::{Decoder, Message, Particulars, Position};

use super::{Entry, Parser};
use crate::formats::csv::Lines;
use crate::io::Stream;
use crate::io::report::Notice;

pub(super) const KEYS: [&str; 18] = [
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
const FIRST_PARTICULAR: usize = 10;

/// What each ship has said of itself.
#[derive(Default)]
pub(in crate::read::positions) struct Ships(HashMap<u32, Particulars>);

impl Ships {
    /// Whether the key at this place is filled from them.
    pub fn fill(place: usize) -> bool {
        place >= FIRST_PARTICULAR
    }

    /// The first that each ship says in a log, so that its earlier reports have a name too.
    pub fn first_in(input: Stream) -> io::Result<Self> {
        let (mut ships, mut lines, mut decoder) = (Self::default(), Lines::new(input, 0), Decoder::default());
        while let Some(line) = lines.next(&mut 0)? {
            if let Ok(Some(Message { mmsi, particulars: Some(later), .. })) = decoder.feed(line) {
                let known = ships.0.entry(mmsi).or_default();
                *known = merged(std::mem::take(known), *later);
            }
        }
        Ok(ships)
    }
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

pub(super) struct Reports {
    lines: Lines<Stream>,
    decoder: Decoder,
    ships: Ships,
    /// Messages whose later parts never came, and which are yet to be reported.
    abandoned: u64,
}

impl Reports {
    pub fn new(input: Stream, ships: Ships) -> Self {
        Self { lines: Lines::new(input, 0), decoder: Decoder::default(), ships, abandoned: 0 }
    }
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
                        let known = self.ships.0.entry(message.mmsi).or_default();
                        *known = merged(*latest, std::mem::take(known));
                    }
                    if let Some(position) = message.position {
                        fill(entry, &message, position, self.ships.0.get(&message.mmsi));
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
