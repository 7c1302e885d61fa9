//! Links to the playground, a page on which a history can be replayed and changed.

use crate::compiler::root;

/// Says where to open the history in `fragment`, which is the part of an address after its `#`.
pub(crate) fn link(fragment: &str) -> String {
    let page = root().join("target/playground/index.html");
    let advice = if page.exists() { "" } else { ", which `examples/playground/build` builds" };

    let mut path = String::new();
    for byte in page.to_string_lossy().replace('\\', "/").trim_start_matches('/').bytes() {
        if byte.is_ascii_alphanumeric() || b"/:._-".contains(&byte) {
            path.push(byte.into());
        } else {
            path += &format!("%{byte:02X}");
        }
    }
    format!("Open this history in the playground{advice}:\nfile:///{path}#{fragment}")
}
