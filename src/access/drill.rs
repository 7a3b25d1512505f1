//! Sessions for `understudy check`.
