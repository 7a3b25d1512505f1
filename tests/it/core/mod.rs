//! People, requests, sessions, limits, admin actions and the policy.

mod requests;
