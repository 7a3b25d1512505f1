//! A JSON body, or a 400 that says what is wrong with it.

use axum::extract::{FromRequest, Request};
use serde::de::DeserializeOwned;

use crate::{Error, Result, web::body};

pub(super) struct Sent<T>(pub T);

impl<S: Sync, T: DeserializeOwned> FromRequest<S> for Sent<T> {
    type Rejection = Error;

    async fn from_request(request: Request, _: &S) -> Result<Self> {
        let is_json = body::has_type(request.headers(), "application/json");
        let bytes = body::read(request.into_body()).await?;
        if !is_json {
            return Err(Error::invalid("Send the body as application/json."));
        }
        // Serde would also take an array for a struct, field by field.
        if bytes.trim_ascii_start().first() != Some(&b'{') {
            return Err(Error::invalid("The body must be a JSON object."));
        }
        let read = serde_json::from_slice(&bytes);
        read.map(Self)
            .map_err(|error| Error::invalid(format!("The body cannot be read: {error}.")))
    }
}
