//! The parts of the console that run in the browser. Every page also works without them.

mod customer_picker;
mod live;
mod preview;

pub use customer_picker::{CustomerPicker, Found};
pub use live::{Feed, Live, Part};
pub use preview::{Outlook, Preview};
