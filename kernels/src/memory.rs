//! How a kernel whose result can be far larger than its input asks for the memory first.

/// The memory that one call of a function may use.
pub trait Memory {
    /// Sets aside so many more bytes until the call ends, and says whether they were there.
    #[must_use]
    fn reserve(&self, bytes: usize) -> bool;
}

/// Memory that is always there.
#[derive(Debug, Clone, Copy)]
pub struct Unlimited;

impl Memory for Unlimited {
    fn reserve(&self, _bytes: usize) -> bool {
        true
    }
}
