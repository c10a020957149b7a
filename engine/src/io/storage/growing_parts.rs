//! Makes the parts of a long upload grow.
//!
//! S3 and GCS take 10,000 parts, and writers cut a file into pieces of one size, 10 MiB. That ends at 100 GB. So late
//! pieces are joined into ever larger parts. The first 5,000 are not, since some stores want parts of equal size.

use std::collections::VecDeque;

use async_trait::async_trait;
use futures::FutureExt;
use futures::channel::oneshot::{self, Receiver};
use futures::future::Shared;
use object_store::{MultipartUpload, PutPayload, PutResult, Result, UploadPart};

const PLAIN_PARTS: usize = 5000;
/// After those, a part has one more piece each time that this many are sent. That makes 137,500 pieces in all.
const PARTS_OF_A_SIZE: usize = 100;
const LARGE_PARTS_IN_FLIGHT: usize = 2;

/// An upload that takes more pieces than its store takes parts.
pub struct GrowingParts {
    upload: Box<dyn MultipartUpload>,
    sent: usize,
    pieces: Vec<PutPayload>,
    /// For each of the latest large parts, what resolves when it is no longer in flight.
    in_flight: VecDeque<Shared<Receiver<()>>>,
}

impl GrowingParts {
    /// Wraps an upload that has no parts yet.
    pub fn new(upload: Box<dyn MultipartUpload>) -> Self {
        Self { upload, sent: 0, pieces: Vec::new(), in_flight: VecDeque::new() }
    }

    fn send(&mut self) -> UploadPart {
        self.sent += 1;
        self.upload.put_part(self.pieces.drain(..).flatten().collect())
    }
}

#[async_trait]
impl MultipartUpload for GrowingParts {
    fn put_part(&mut self, piece: PutPayload) -> UploadPart {
        self.pieces.push(piece);
        let Some(large_parts) = self.sent.checked_sub(PLAIN_PARTS) else { return self.send() };
        if self.pieces.len() < 2 + large_parts / PARTS_OF_A_SIZE {
            // A writer limits its memory by the pieces that it waits for, so these wait until there is room.
            let oldest = self.in_flight.front().filter(|_| self.in_flight.len() == LARGE_PARTS_IN_FLIGHT).cloned();
            return futures::future::OptionFuture::from(oldest).map(|_| Ok(())).boxed();
        }
        let (sending, has_ended) = oneshot::channel();
        if self.in_flight.len() == LARGE_PARTS_IN_FLIGHT {
            self.in_flight.pop_front();
        }
        self.in_flight.push_back(has_ended.shared());
        self.send().inspect(move |_| drop(sending)).boxed()
    }

    async fn complete(&mut self) -> Result<PutResult> {
        if !self.pieces.is_empty() {
            self.send().await?;
        }
        self.upload.complete().await
    }

    async fn abort(&mut self) -> Result<()> {
        self.upload.abort().await
    }
}

// A derived `Debug` would print the credentials of the upload.
wakeline_udfs::shown_as!(Debug, GrowingParts, |parts| "GrowingParts({} sent)", parts.sent);
