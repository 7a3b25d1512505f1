//! What an address says of the page and the object that a value belongs to.

/// Frameworks fetch a page's data, and post its forms, at variants of the page's own address.
pub fn page(address: &str) -> String {
    let (path, query) = address.split_once('?').unwrap_or((address, ""));
    let path = ["/__data.json", "_root.data", ".data"]
        .iter()
        .fold(path, |path, end| path.strip_suffix(end).unwrap_or(path));
    let is_own = |pair: &&str| {
        let name = pair.split('=').next().unwrap_or_default();
        // SvelteKit names its action as `?/save`. A bare number, like `_`, defeats a cache.
        !(matches!(name, "" | "_" | "_rsc" | "_routes" | "index")
            || name.starts_with("x-sveltekit-")
            || name.starts_with('/')
            || (name.len() > 9 && name.bytes().all(|it| it.is_ascii_digit())))
    };
    let query: Vec<&str> = query.split('&').filter(is_own).collect();
    format!("{}?{}", path.trim_end_matches('/'), query.join("&"))
}

/// The parts of a [`page`] that look like ids, such as `7` in `/api/v2/contacts/7`.
pub fn ids(page: &str) -> impl DoubleEndedIterator<Item = &str> {
    let (path, query) = page.split_once('?').unwrap_or((page, ""));
    let named = query.split('&').filter_map(|pair| pair.split_once('='));
    let in_query = named
        .filter(|(name, _)| name.to_ascii_lowercase().ends_with("id"))
        .map(|(_, id)| id);
    let is_id = |part: &&str| {
        let is_version = part
            .strip_prefix('v')
            .is_some_and(|it| it.parse::<f32>().is_ok());
        part.contains(|it: char| it.is_ascii_digit()) && !is_version
    };
    let in_path = path
        .split('/')
        .map(|part| part.strip_suffix(".json").unwrap_or(part));
    in_path.filter(is_id).chain(in_query)
}
