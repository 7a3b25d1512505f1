//! The gateway and the banner.
