//! The sample app and the demo.
