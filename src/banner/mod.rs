//! What Understudy itself puts on an app's origin: the banner, the pages that refuse, and the door
//! under `/_understudy/` by which a session is entered and left.

mod assets;
pub mod browser;
mod component;
pub mod cookies;
mod door;
mod learning;
pub mod pages;
pub mod paths;
mod refusals;
pub mod tab;

pub use assets::head_html;
pub use component::{Banner, Facts, title_mark};
pub use door::Door;
pub use learning::LEARN_PATH;
