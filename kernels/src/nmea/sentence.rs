//! One line: its tag blocks, its checksum and its fields.

use chrono::NaiveDate;

use super::Reject;

/// The standard allows 82 characters to a sentence, but some receivers put a whole five-slot message in one.
const LONGEST_PAYLOAD: usize = 256;

pub(super) enum Line<'a> {
    Ais(Part<'a>),
    /// Gatehouse's `$PGHP`, which dates the sentence after it.
    Time(i64),
    Other,
}

/// A `VDM` or `VDO` sentence: a message, or a part of one.
pub(super) struct Part<'a> {
    pub count: u8,
    /// From 1.
    pub number: u8,
    pub sequence: Option<u8>,
    pub channel: Option<u8>,
    /// In the six-bit alphabet, which has been checked.
    pub payload: &'a [u8],
    pub fill_bits: u8,
    pub time: Option<i64>,
    /// Epoch seconds that a logger wrote after the checksum.
    pub appended_time: Option<i64>,
    /// What tells this message's parts from another receiver's: the tag block's group, or else its source.
    pub origin: &'a [u8],
}

#[derive(Default)]
struct Tags<'a> {
    time: Option<i64>,
    group: Option<&'a [u8]>,
    source: Option<&'a [u8]>,
}

pub(super) fn parse(line: &[u8]) -> Result<Line<'_>, Reject> {
    let mut rest = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line).trim_ascii();
    let mut tags = Tags::default();
    while let Some(opened) = rest.strip_prefix(b"\\") {
        let (block, after) = split_at(opened, b'\\').ok_or(Reject::Malformed("tag block"))?;
        tags.read(checked(block)?.0)?;
        rest = after;
    }
    if rest.is_empty() || rest.starts_with(b"#") {
        return Ok(tags.time.map_or(Line::Other, Line::Time));
    }
    let start = rest.iter().position(|byte| matches!(byte, b'!' | b'$')).ok_or(Reject::NotNmea)?;
    let (body, appended) = checked(&rest[start + 1..])?;
    let mut fields = body.split(|byte| *byte == b',');
    match fields.next().unwrap_or_default() {
        [_, _, b'V', b'D', b'M' | b'O'] => part(fields, &tags, appended).map(Line::Ais),
        b"PGHP" if fields.next() == Some(b"1") => {
            gatehouse_time(fields).map(Line::Time).ok_or(Reject::Malformed("$PGHP time"))
        }
        _ => Ok(Line::Other),
    }
}

fn part<'a>(mut fields: impl Iterator<Item = &'a [u8]>, tags: &Tags<'a>, appended: &[u8]) -> Result<Part<'a>, Reject> {
    let mut next = || fields.next().ok_or(Reject::Malformed("list of fields"));
    let small = |field: &[u8], what| whole(field).and_then(|n| u8::try_from(n).ok()).ok_or(Reject::Malformed(what));
    let (count, number) = (small(next()?, "count of parts")?, small(next()?, "part number")?);
    let sequence = Some(next()?).filter(|id| !id.is_empty()).map(|id| small(id, "sequence id")).transpose()?;
    let (channel, payload, fill_bits) = (next()?.first().copied(), next()?, small(next()?, "count of fill bits")?);
    if count > 9 || !(1..=count).contains(&number) {
        return Err(Reject::Malformed("part number"));
    }
    if fill_bits > 5 {
        return Err(Reject::Malformed("count of fill bits"));
    }
    if payload.len() > LONGEST_PAYLOAD || !payload.iter().all(|byte| matches!(byte, b'0'..=b'W' | b'`'..=b'w')) {
        return Err(Reject::Malformed("payload"));
    }
    let last_appended = appended.rsplit(|byte| *byte == b',').next().filter(|field| field.len() >= 10);
    let (appended_time, origin) = (last_appended.and_then(epoch), tags.group.or(tags.source).unwrap_or_default());
    Ok(Part { count, number, sequence, channel, payload, fill_bits, time: tags.time, appended_time, origin })
}

impl<'a> Tags<'a> {
    fn read(&mut self, block: &'a [u8]) -> Result<(), Reject> {
        for tag in block.split(|byte| *byte == b',') {
            match tag {
                [b'c', b':', time @ ..] => self.time = Some(epoch(time).ok_or(Reject::Malformed("tag block's time"))?),
                [b'g', b':', group @ ..] => self.group = group.rsplit(|byte| *byte == b'-').next(),
                [b's', b':', source @ ..] => self.source = Some(source),
                _ => {}
            }
        }
        Ok(())
    }
}

/// The text before `*hh` and the text after it, if the two digits are the former's checksum.
fn checked(text: &[u8]) -> Result<(&[u8], &[u8]), Reject> {
    let Some((body, [high, low, after @ ..])) = split_at(text, b'*') else { return Err(Reject::NoChecksum) };
    let digit = |byte: &u8| char::from(*byte).to_digit(16).ok_or(Reject::NoChecksum);
    let (written, computed) = ((16 * digit(high)? + digit(low)?) as u8, body.iter().fold(0, |sum, byte| sum ^ byte));
    if written == computed { Ok((body, after)) } else { Err(Reject::Checksum { written, computed }) }
}

fn split_at(text: &[u8], mark: u8) -> Option<(&[u8], &[u8])> {
    text.iter().position(|byte| *byte == mark).map(|at| (&text[..at], &text[at + 1..]))
}

fn whole(digits: &[u8]) -> Option<i64> {
    let is_number = (1..=18).contains(&digits.len()) && digits.iter().all(u8::is_ascii_digit);
    is_number.then(|| digits.iter().fold(0, |sum, digit| 10 * sum + i64::from(digit - b'0')))
}

/// Seconds or milliseconds since 1970, told apart by their size, as microseconds.
fn epoch(text: &[u8]) -> Option<i64> {
    let (count, fraction) = split_at(text, b'.').unwrap_or((text, b"0"));
    let fraction = &fraction[..fraction.len().min(6)];
    let millionths = whole(fraction)? * 10_i64.pow(6 - fraction.len() as u32);
    match whole(count)? {
        seconds @ ..100_000_000_000 => Some(seconds * 1_000_000 + millionths),
        millis @ ..100_000_000_000_000 => Some(millis * 1_000 + millionths / 1_000),
        _ => None,
    }
}

fn gatehouse_time<'a>(mut fields: impl Iterator<Item = &'a [u8]>) -> Option<i64> {
    let mut next = || u32::try_from(whole(fields.next()?)?).ok();
    let date = NaiveDate::from_ymd_opt(next().filter(|year| *year < 10_000)? as i32, next()?, next()?)?;
    Some(date.and_hms_milli_opt(next()?, next()?, next()?, next()?)?.and_utc().timestamp_micros())
}
