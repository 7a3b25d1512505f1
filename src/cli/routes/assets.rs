//! Which files are the same for everyone. Assets are open to every session and are not masked, so
//! in doubt a file is not one: it then goes into the scopes whose pages load it.

use super::{
    ids,
    visit::{Purpose, Visit, header_text},
    words::{self, CREDENTIALS, among},
};

pub const CODE: &str = "js mjs css map wasm";
const FONTS_AND_ICONS: &str = "woff woff2 ttf otf eot ico webmanifest";
const PICTURES: &str = "png jpg jpeg gif svg webp avif";
/// Folders that hold nothing but a build's files.
const BUILD_FOLDERS: &str = "static assets _nuxt _astro immutable build dist packs js css fonts \
    vendor bundles javascripts stylesheets themes plugin_assets webjars";
/// Apps have screens under these names too, so only the files in them are assets.
const PICTURE_FOLDERS: &str = "images img icons";
const CUSTOMER_FOLDERS: &str = "media upload uploads attachment attachments files storage avatar \
    avatars photos documents user users my me account accounts customer customers private";
/// Scripts by these names are often written for whoever is signed in.
const PERSONAL_SCRIPTS: &str = "config env session user me my settings init data profile account \
    current state context customer";

/// The route that opens this file to every session, if its address shows it to be a static file.
pub fn route_by_address(path: &str, customer: Option<&str>) -> Option<String> {
    let (folders, name) = path.rsplit_once('/')?;
    let folders: Vec<&str> = folders.split('/').skip(1).collect();
    let (ending, (stem, _)) = (words::ending(name), name.rsplit_once('.')?);
    let is_picture = among(PICTURES, &ending);
    let is_id = |text: &str| {
        Some(text) == customer || text.parse::<u64>().is_ok() || uuid::Uuid::try_parse(text).is_ok()
    };
    let is_personal = |folder: &&str| among(CUSTOMER_FOLDERS, folder) || is_id(folder);
    let is_file = is_picture || among(CODE, &ending) || among(FONTS_AND_ICONS, &ending);
    if !is_file || path.starts_with("/_next/data/") {
        return None;
    }
    let built = folders.iter().position(|it| among(BUILD_FOLDERS, it));
    let above = folders.get(..built.map_or(folders.len(), |at| at + 1))?;
    if above.iter().any(is_personal) || ids::generalise(&above.join("/"), customer).contains('{') {
        return None;
    }
    let in_picture_folder = folders.first().is_some_and(|it| among(PICTURE_FOLDERS, it));
    if built.is_some() {
        // `/static/uploads/` is the customers', whatever its parent is called.
        let next = folders.get(above.len());
        let is_upload = is_picture && next.is_some_and(|it| *it != "media" && is_personal(it));
        (!is_upload).then(|| format!("GET /{}/{{*file}}?*", above.join("/")))
    } else if is_id(stem) || words::has(stem, CREDENTIALS) && !is_picture {
        None
    } else if is_picture && in_picture_folder {
        Some(format!("GET /{}/{{file}}.{ending}?*", folders.join("/")))
    } else if is_picture {
        let is_brand = folders.is_empty() && words::has(stem, "favicon icon logo");
        is_brand.then(|| format!("GET {path}?*"))
    } else {
        let is_script = matches!(ending.as_str(), "js" | "mjs");
        (!is_script || !words::has(stem, PERSONAL_SCRIPTS)).then(|| format!("GET {path}?*"))
    }
}

/// The same, if the way in which it was asked for and answered agrees.
pub fn route(visit: &Visit, customer: Option<&str>) -> Option<String> {
    let route = route_by_address(visit.url.path(), customer)?;
    let is_built = route.contains("{*");
    let is_map = words::ending(visit.url.path()) == "map";
    let is_document = visit.is_html() || (visit.media_type.ends_with("/json") && !is_map);
    let is_private = header_text(&visit.answer_headers, "cache-control").contains("private");
    let is_fetched = visit.purpose == Purpose::Data && !visit.url.path().ends_with(".wasm");
    let names_customer = (visit.url.query_pairs())
        .any(|(name, value)| ids::is_customer(&name, &value, customer) || ids::names_owner(&name));
    let is_doubtful = is_private || is_fetched || visit.redirect().is_some();
    let is_asset = visit.method == "GET"
        && (!is_document || visit.status == 304)
        && !visit.is_download()
        && !names_customer
        && !visit.is_personal
        && (is_built || !is_doubtful);
    is_asset.then_some(route)
}
