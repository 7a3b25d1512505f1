//! The steps that a response body passes through.

use bytes::Bytes;

use super::fault::Fault;

pub trait Filter: Send {
    /// Takes the next chunk and gives back what is safe to send so far. Most bodies arrive whole, as
    /// one `last` chunk, and a filter may then take a short cut.
    fn feed(&mut self, chunk: Bytes, last: bool) -> Result<Bytes, Fault>;
}

#[derive(Default)]
pub struct Chain(Vec<Box<dyn Filter>>);

impl Chain {
    pub fn push(&mut self, filter: impl Filter + 'static) {
        self.0.push(Box::new(filter));
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl Filter for Chain {
    fn feed(&mut self, chunk: Bytes, last: bool) -> Result<Bytes, Fault> {
        self.0
            .iter_mut()
            .try_fold(chunk, |chunk, filter| filter.feed(chunk, last))
    }
}
