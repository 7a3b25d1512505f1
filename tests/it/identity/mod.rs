//! Single sign-on, second factors and staff management.

use understudy::people::Role;

pub const ENDPOINTS: &[(&str, &[Role])] = &[];

pub const PAGES: &[(&str, &[Role])] = &[];
