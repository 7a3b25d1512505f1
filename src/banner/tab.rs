//! Ties a tab to the session that filled it.
//!
//! All tabs share one cookie, so a tab left over from one session would otherwise act under the next.
//! Each page is given a mark derived from its pass, and its forms and scripts send the mark back.

use axum::http::HeaderMap;

use crate::{Code, Error, secret};

/// The query parameter, and the header, in which a request names its tab. Neither reaches the app.
const PARAMETER: &str = "_understudy=";
const HEADER: &str = "understudy-tab";

/// Pages may read the mark, so it must not lead back to the pass or to the pass's stored digest.
pub fn mark(pass: &str) -> String {
    crate::text::cut(&secret::digest(format!("tab {pass}")), 20)
}

/// A form's address with the tab's mark, and the form's own id if it has one.
pub fn in_address(address: &str, mark: &str, form: Option<&str>) -> String {
    let (address, fragment) = address.split_at(address.find('#').unwrap_or(address.len()));
    let joint = if address.contains('?') { '&' } else { '?' };
    let form = form.map(|id| format!("-{id}")).unwrap_or_default();
    format!("{address}{joint}{PARAMETER}{mark}{form}{fragment}")
}

/// What a request says of the tab it came from.
pub struct Claim {
    /// The request's path and query without the gateway's own parameter.
    pub address: String,
    pub form: Option<String>,
    marks: Vec<String>,
}

impl Claim {
    pub fn read(address: &str, headers: &HeaderMap) -> Self {
        let in_headers = headers.get_all(HEADER).iter();
        let marks = in_headers
            .map(|it| it.to_str().unwrap_or_default().to_owned())
            .collect();
        let mut claim = Self {
            address: address.to_owned(),
            form: None,
            marks,
        };
        let Some((path, query)) = address
            .split_once('?')
            .filter(|(_, it)| it.contains(PARAMETER))
        else {
            return claim;
        };
        let (ours, others): (Vec<&str>, Vec<&str>) =
            query.split('&').partition(|it| it.starts_with(PARAMETER));
        for value in ours.iter().filter_map(|it| it.strip_prefix(PARAMETER)) {
            let (mark, form) = value
                .split_once('-')
                .map_or((value, None), |(mark, id)| (mark, Some(id)));
            claim.marks.push(mark.to_owned());
            claim.form = form.map(str::to_owned).or(claim.form);
        }
        claim.address = if others.is_empty() {
            path.to_owned()
        } else {
            format!("{path}?{}", others.join("&"))
        };
        claim
    }

    /// The reason to refuse, if the request came from another session's tab.
    pub fn objection(&self, mark: &str) -> Option<Error> {
        self.marks.iter().any(|claimed| claimed != mark).then(|| {
            Code::NotAllowed.because("This came from a tab of an earlier session. Close that tab.")
        })
    }
}
