//! One origin for the whole app, and nothing else behind it.
