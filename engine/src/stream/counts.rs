//! What a stream has done so far, for its log.

use std::fmt;

/// Counts since the process started.
#[derive(Debug, Default)]
pub(super) struct Counts {
    /// Position reports.
    pub read: u64,
    pub written: u64,
    pub late: u64,
    pub rejected: u64,
    /// NMEA messages whose later parts never came.
    pub incomplete: u64,
    /// Times that later reports proved wrong.
    pub misdated: u64,
}

impl fmt::Display for Counts {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} read, {} written, {} late, {} rejected", self.read, self.written, self.late, self.rejected)?;
        if self.incomplete > 0 {
            write!(f, ", {} incomplete", self.incomplete)?;
        }
        if self.misdated > 0 {
            write!(f, ", {} misdated", self.misdated)?;
        }
        Ok(())
    }
}
