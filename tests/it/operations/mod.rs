//! The built binary as an operator runs it: starts, stops, copies, proxies and faults.

mod backup;
mod cluster;
mod faults;
mod load;
mod nginx;
mod postgres;
mod process;
mod releases;
mod running;
mod slow_clients;
