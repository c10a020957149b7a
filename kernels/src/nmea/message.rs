//! The fields of a payload, at the bit offsets of ITU-R M.1371.

use super::Reject;

/// A message of type 1, 2, 3, 5, 18, 19, 24 or 27.
#[derive(Debug, Clone, PartialEq)]
pub struct Message {
    /// The message type.
    pub kind: u8,
    /// The sender.
    pub mmsi: u32,
    /// Microseconds since 1970: from the tag block, else the `$PGHP` line before, else a count after the checksum.
    pub time: Option<i64>,
    /// In every type but 5 and 24.
    pub position: Option<Position>,
    /// In types 5, 19 and 24.
    pub particulars: Option<Box<Particulars>>,
}

/// A position report as it was sent, "not available" values included. A field that its type lacks is `None`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Position {
    /// Degrees, or 181.
    pub lon: f64,
    /// Degrees, or 91.
    pub lat: f64,
    /// Knots over ground, or 102.3.
    pub sog: f64,
    /// Degrees over ground, or 360.
    pub cog: f64,
    /// Degrees, or 511.
    pub heading: Option<u16>,
    /// The coded rate of turn: ±127 is a turn of unknown rate, and -128 is not available.
    pub turn: Option<i8>,
    /// The navigational status, of which 15 is undefined.
    pub status: Option<u8>,
}

/// What a ship says about itself. A field that is unset, or that the message lacks, is `None`.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Particulars {
    /// The ship's name.
    pub name: Option<String>,
    /// Its radio call sign.
    pub call_sign: Option<String>,
    /// Its IMO number.
    pub imo: Option<u32>,
    /// The code of its type and cargo.
    pub ship_type: Option<u8>,
    /// Its size.
    pub dimensions: Option<Dimensions>,
    /// Its draught in metres.
    pub draught: Option<f64>,
    /// Where it is bound.
    pub destination: Option<String>,
}

/// Metres from the position's antenna to each side of the ship.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Dimensions {
    /// Forward.
    pub to_bow: u16,
    /// Aft.
    pub to_stern: u16,
    /// To the left.
    pub to_port: u16,
    /// To the right.
    pub to_starboard: u16,
}

impl Dimensions {
    /// Metres from bow to stern.
    pub fn length(&self) -> u16 {
        self.to_bow + self.to_stern
    }

    /// Metres from side to side.
    pub fn width(&self) -> u16 {
        self.to_port + self.to_starboard
    }
}

/// A tender of a larger ship. It sends that ship's MMSI in place of its own size.
const AUXILIARY_CRAFT: std::ops::Range<u32> = 980_000_000..990_000_000;

pub(super) fn decode(payload: &[u8], fill_bits: u8, time: Option<i64>) -> Result<Option<Message>, Reject> {
    if payload.is_empty() {
        return Ok(None);
    }
    let bits = Bits(payload);
    let (kind, mmsi) = (bits.unsigned(0, 6) as u8, bits.unsigned(8, 30));
    // Transmitters often drop spare bits, so a payload need only reach the last field that is read.
    let (needed, position, particulars) = match kind {
        1..=3 => {
            let (status, turn) = (Some(bits.unsigned(38, 4) as u8), Some(bits.signed(42, 8) as i8));
            (137, Some(Position { status, turn, ..bits.position(50) }), None)
        }
        5 => (302, None, Some(voyage(bits))),
        18 => (133, Some(bits.position(46)), None),
        19 => {
            let (name, ship_type, dimensions) = (bits.text(143, 20), bits.ship_type(263), bits.dimensions(271));
            (301, Some(bits.position(46)), Some(Particulars { name, ship_type, dimensions, ..Particulars::default() }))
        }
        24 if bits.unsigned(38, 2) == 0 => {
            (40, None, Some(Particulars { name: bits.text(40, 20), ..Particulars::default() }))
        }
        24 => {
            let (ship_type, call_sign) = (bits.ship_type(40), bits.text(90, 7));
            let dimensions = bits.dimensions(132).filter(|_| !AUXILIARY_CRAFT.contains(&mmsi));
            (162, None, Some(Particulars { ship_type, call_sign, dimensions, ..Particulars::default() }))
        }
        27 => (94, Some(long_range(bits)), None),
        _ => return Ok(None),
    };
    match 6 * payload.len() - usize::from(fill_bits) {
        bits if bits < needed => Err(Reject::Short { kind, bits }),
        _ => Ok(Some(Message { kind, mmsi, time, position, particulars: particulars.map(Box::new) })),
    }
}

fn voyage(bits: Bits<'_>) -> Particulars {
    Particulars {
        imo: bits.unless_zero(40, 30),
        call_sign: bits.text(70, 7),
        name: bits.text(112, 20),
        ship_type: bits.ship_type(232),
        dimensions: bits.dimensions(240),
        draught: bits.unless_zero(294, 8).map(|tenths| f64::from(tenths) / 10.0),
        destination: bits.text(302, 20),
    }
}

/// Type 27 is coarser, and has its own codes for no speed and no course.
fn long_range(bits: Bits<'_>) -> Position {
    let (sog, cog) = (bits.unsigned(79, 6), bits.unsigned(85, 9));
    Position {
        lon: f64::from(bits.signed(44, 18)) / 600.0,
        lat: f64::from(bits.signed(62, 17)) / 600.0,
        sog: if sog == 63 { 102.3 } else { f64::from(sog) },
        cog: if cog == 511 { 360.0 } else { f64::from(cog) },
        heading: None,
        turn: None,
        status: Some(bits.unsigned(40, 4) as u8),
    }
}

/// A payload of six bits to a character, which reads as zeros past its end.
#[derive(Clone, Copy)]
struct Bits<'a>(&'a [u8]);

impl Bits<'_> {
    fn unsigned(self, start: usize, width: usize) -> u32 {
        let characters = start / 6..(start + width).div_ceil(6);
        let spare = 6 * characters.end - start - width;
        let six_bits =
            |at: usize| self.0.get(at).map_or(0, |&byte| byte.wrapping_sub(if byte < b'`' { 48 } else { 56 }));
        let joined = characters.fold(0_u64, |joined, at| (joined << 6) | u64::from(six_bits(at)));
        ((joined >> spare) & ((1 << width) - 1)) as u32
    }

    fn signed(self, start: usize, width: usize) -> i32 {
        (self.unsigned(start, width) << (32 - width)) as i32 >> (32 - width)
    }

    fn unless_zero(self, start: usize, width: usize) -> Option<u32> {
        Some(self.unsigned(start, width)).filter(|value| *value != 0)
    }

    /// Up to the first `@`, which pads it.
    fn text(self, start: usize, length: usize) -> Option<String> {
        let whole_characters = (6 * self.0.len()).saturating_sub(start) / 6;
        let codes = (0..length.min(whole_characters)).map(|at| self.unsigned(start + 6 * at, 6) as u8);
        let letters =
            codes.take_while(|code| *code != 0).map(|code| char::from(if code < 32 { code + 64 } else { code }));
        Some(letters.collect::<String>().trim().to_string()).filter(|text| !text.is_empty())
    }

    fn ship_type(self, start: usize) -> Option<u8> {
        self.unless_zero(start, 8).map(|code| code as u8)
    }

    fn dimensions(self, start: usize) -> Option<Dimensions> {
        let [to_bow, to_stern, to_port, to_starboard] =
            [(0, 9), (9, 9), (18, 6), (24, 6)].map(|(offset, width)| self.unsigned(start + offset, width) as u16);
        Some(Dimensions { to_bow, to_stern, to_port, to_starboard }).filter(|size| *size != Dimensions::default())
    }

    /// The run of fields from speed to heading, which classes A and B share.
    fn position(self, start: usize) -> Position {
        Position {
            sog: f64::from(self.unsigned(start, 10)) / 10.0,
            lon: f64::from(self.signed(start + 11, 28)) / 600_000.0,
            lat: f64::from(self.signed(start + 39, 27)) / 600_000.0,
            cog: f64::from(self.unsigned(start + 66, 12)) / 10.0,
            heading: Some(self.unsigned(start + 78, 9) as u16),
            turn: None,
            status: None,
        }
    }
}
