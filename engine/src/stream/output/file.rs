//! A file of lines that a restart can cut back to its checkpoint.

use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use serde::{Deserialize, Serialize};

const BUFFER_BYTES: usize = 256 << 10;
/// A file is recognised by this many bytes before its mark.
const TAIL_BYTES: u64 = 4 << 10;

/// How far a file had come at a checkpoint.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(in crate::stream) struct Mark {
    /// Without its folder, which may move.
    name: String,
    length: u64,
    tail_checksum: u32,
}

/// What becomes of a file that exists.
#[derive(Debug, Clone, Copy)]
pub(in crate::stream) enum Start<'a> {
    /// It is emptied.
    Afresh,
    /// It is cut back to its mark, and one that has no mark is continued.
    After(&'a [Mark]),
}

pub(in crate::stream) struct LineFile {
    path: String,
    target: Target,
    /// Whole lines.
    buffer: Vec<u8>,
}

enum Target {
    Disk { file: File, name: String },
    Pipe(Box<dyn Write + Send>),
}

impl LineFile {
    pub fn standard_output() -> Self {
        Self { path: "standard output".into(), target: Target::Pipe(Box::new(io::stdout())), buffer: Vec::new() }
    }

    pub fn open(path: &Path, start: Start<'_>) -> io::Result<Self> {
        let shown = path.display().to_string();
        let target = Target::open(path, start).map_err(|error| unwritable(&shown, error))?;
        Ok(Self { path: shown, target, buffer: Vec::new() })
    }

    pub fn is_on_disk(&self) -> bool {
        matches!(self.target, Target::Disk { .. })
    }

    pub fn write(&mut self, line: &[u8]) -> io::Result<()> {
        self.buffer.extend_from_slice(line);
        self.buffer.push(b'\n');
        if self.buffer.len() >= BUFFER_BYTES { self.flush() } else { Ok(()) }
    }

    pub fn flush(&mut self) -> io::Result<()> {
        let outcome = match &mut self.target {
            Target::Disk { .. } if self.buffer.is_empty() => Ok(()),
            Target::Disk { file, .. } => file.seek(SeekFrom::End(0)).and_then(|_| file.write_all(&self.buffer)),
            Target::Pipe(pipe) => pipe.write_all(&self.buffer).and_then(|()| pipe.flush()),
        };
        self.buffer.clear();
        outcome.map_err(|error| unwritable(&self.path, error))
    }

    /// Waits until all lines are on the disk. A pipe has no mark, since what went down it cannot be taken back.
    pub fn secure(&mut self) -> io::Result<Option<Mark>> {
        self.flush()?;
        let Target::Disk { file, name } = &mut self.target else { return Ok(None) };
        let mut mark = || -> io::Result<_> {
            file.sync_data()?;
            let length = file.seek(SeekFrom::End(0))?;
            Ok(Some(Mark { name: name.clone(), length, tail_checksum: tail_checksum(file, length)? }))
        };
        // The file may be emptied between finding its length and reading its tail.
        let outcome = match mark() {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => mark(),
            outcome => outcome,
        };
        outcome.map_err(|error| unwritable(&self.path, error))
    }
}

impl Target {
    fn open(path: &Path, start: Start<'_>) -> io::Result<Self> {
        if fs::metadata(path).is_ok_and(|found| !found.is_file()) {
            return Ok(Self::Pipe(Box::new(File::options().write(true).open(path)?)));
        }
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let mark = if let Start::After(marks) = start { marks.iter().find(|mark| mark.name == name) } else { None };
        let is_emptied = |mark: &Mark| mark.length > 0 && fs::metadata(path).is_ok_and(|found| found.len() == 0);
        if mark.is_some_and(is_emptied) {
            log::warn!(
                "{} has been emptied since the checkpoint, as by a rotation. It gets what follows",
                path.display()
            );
        }
        let mark = mark.filter(|mark| !is_emptied(mark));
        if let Some(mark) = mark.filter(|mark| fs::metadata(path).map_or(0, |found| found.len()) < mark.length) {
            return Err(changed(mark));
        }
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        // A log rotator may empty the file at any moment, and only appending then leaves no hole of NUL bytes.
        // Windows cannot cut back a file that is opened so.
        let mut file =
            File::options().read(true).append(cfg!(unix)).write(!cfg!(unix)).create(true).truncate(false).open(path)?;
        // Some network file systems have no locks, which is no reason to stop.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(io::Error::other("another process is writing it. Give each process a file of its own"));
        }
        match (start, mark) {
            (_, Some(mark)) if tail_checksum(&mut file, mark.length)? != mark.tail_checksum => {
                return Err(changed(mark));
            }
            (_, Some(mark)) => file.set_len(mark.length)?,
            (Start::Afresh, None) => file.set_len(0)?,
            (Start::After(_), None) => {}
        }
        Ok(Self::Disk { file, name })
    }
}

fn tail_checksum(file: &mut File, end: u64) -> io::Result<u32> {
    let mut tail = vec![0; end.min(TAIL_BYTES) as usize];
    file.seek(SeekFrom::Start(end - tail.len() as u64))?;
    file.read_exact(&mut tail)?;
    Ok(crc32fast::hash(&tail))
}

fn changed(mark: &Mark) -> io::Error {
    io::Error::other(format!(
        "it no longer starts with the {} bytes that the checkpoint counts as written. \
         Put the file back, or go on in a file of another name, or start over with an empty checkpoint folder",
        mark.length
    ))
}

fn unwritable(path: &str, cause: io::Error) -> io::Error {
    match cause.kind() {
        io::ErrorKind::BrokenPipe => cause,
        _ => io::Error::other(format!("cannot write {path}: {cause}")),
    }
}
