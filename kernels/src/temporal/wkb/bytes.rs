//! Numbers in either byte order.

use crate::temporal::Time;
use crate::temporal::time::{self, MEOS_EPOCH};
use crate::{Error, Result, refuse};

/// Writes MEOS-WKB.
#[derive(Debug)]
pub struct Writer {
    bytes: Vec<u8>,
    big_endian: bool,
}

impl Writer {
    pub(super) fn new(big_endian: bool) -> Self {
        let mut writer = Self { bytes: Vec::new(), big_endian };
        writer.byte_order();
        writer
    }

    pub(super) fn byte_order(&mut self) {
        self.byte(u8::from(!self.big_endian));
    }

    pub(super) fn byte(&mut self, byte: u8) {
        self.bytes.push(byte);
    }

    pub(super) fn raw(&mut self, bytes: &[u8]) {
        self.bytes.extend(bytes);
    }

    /// Writes a number, given as its little-endian bytes.
    pub(super) fn number<const N: usize>(&mut self, mut bytes: [u8; N]) {
        if self.big_endian {
            bytes.reverse();
        }
        self.raw(&bytes);
    }

    pub(super) fn integer(&mut self, value: i64) -> Result<()> {
        let Ok(value) = i32::try_from(value) else { refuse!("{value} does not fit the 32-bit integers of MEOS-WKB") };
        self.number(value.to_le_bytes());
        Ok(())
    }

    pub(super) fn count(&mut self, count: usize) -> Result<()> {
        self.integer(count as i64)
    }

    pub(super) fn time(&mut self, time: Time) {
        self.number(time.saturating_sub(MEOS_EPOCH).to_le_bytes());
    }

    pub(super) fn finish(self) -> Vec<u8> {
        self.bytes
    }
}

/// Reads MEOS-WKB. Its errors say where they are.
#[derive(Debug)]
pub struct Reader<'a> {
    bytes: &'a [u8],
    at: usize,
    /// Where the last thing read began.
    last: usize,
    big_endian: bool,
    pub(super) geodetic: bool,
}

impl<'a> Reader<'a> {
    pub(super) fn new(bytes: &'a [u8], geodetic: bool) -> Self {
        Self { bytes, at: 0, last: 0, big_endian: false, geodetic }
    }

    /// An error about the last thing read.
    pub(super) fn refuse(&self, problem: &str) -> Error {
        Error(format!("at byte {}, {problem}", self.last + 1))
    }

    pub(super) fn byte_order(&mut self) -> Result<()> {
        self.big_endian = match self.byte()? {
            0 => true,
            1 => false,
            other => return Err(self.refuse(&format!("the byte order is {other} instead of 0 or 1"))),
        };
        Ok(())
    }

    /// Reads a part that has a byte order of its own.
    pub(super) fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = self.big_endian;
        self.byte_order()?;
        let part = read(self);
        self.big_endian = outer;
        part
    }

    pub(super) fn raw(&mut self, length: usize) -> Result<&'a [u8]> {
        self.last = self.at;
        let bytes = self.bytes[self.at..].get(..length).ok_or_else(|| self.refuse("the input ends too soon"))?;
        self.at += length;
        Ok(bytes)
    }

    /// Reads a number, and gives its little-endian bytes.
    pub(super) fn number<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        bytes.copy_from_slice(self.raw(N)?);
        if self.big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    pub(super) fn byte(&mut self) -> Result<u8> {
        Ok(self.raw(1)?[0])
    }

    pub(super) fn integer(&mut self) -> Result<i32> {
        self.number().map(i32::from_le_bytes)
    }

    pub(super) fn float(&mut self) -> Result<f64> {
        let value = f64::from_le_bytes(self.number()?);
        if value.is_nan() { Err(self.refuse("a number is NaN")) } else { Ok(value) }
    }

    pub(super) fn time(&mut self) -> Result<Time> {
        let time = i64::from_le_bytes(self.number()?).saturating_add(MEOS_EPOCH);
        time::check(time).map_err(|error| self.refuse(&error.0))
    }

    /// Reads how many items follow. Each holds a time, so a count that the input cannot hold is refused at once.
    pub(super) fn count(&mut self) -> Result<usize> {
        let count = u32::from_le_bytes(self.number()?) as usize;
        let left = self.bytes.len() - self.at;
        if count == 0 || count > left / size_of::<Time>() {
            return Err(self.refuse(&format!("a count of {count} does not fit the {left} bytes that follow")));
        }
        Ok(count)
    }

    pub(super) fn type_code(&mut self, expected: u16) -> Result<()> {
        match u16::from_le_bytes(self.number()?) {
            code if code == expected => Ok(()),
            code => Err(self.refuse(&format!("the type code is {code} instead of {expected}: it holds another type"))),
        }
    }

    pub(super) fn end(&mut self) -> Result<()> {
        self.last = self.at;
        if self.at == self.bytes.len() { Ok(()) } else { Err(self.refuse("bytes follow the end of the value")) }
    }
}
