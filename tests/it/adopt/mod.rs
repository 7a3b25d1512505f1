//! Customer files, route drafting and the drill.
