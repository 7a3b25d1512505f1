//! The built binary as an operator runs it: starts, stops, copies, proxies and faults.

mod backup;
mod cluster;
mod faults;
mod load;
mod nginx;
mod postgres;
pub mod process;
mod releases;
mod reload;
mod running;
mod slow_clients;
