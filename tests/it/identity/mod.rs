//! Single sign-on, second factors and staff management.
