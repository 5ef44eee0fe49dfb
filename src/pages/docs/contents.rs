//! The manual's table of contents: its pages in the order in which a new reader needs them.

/// Each heading of the navigation, with its files under `docs/`.
const SHELVES: &[(&str, &[&str])] = &[
    ("Start here", &["tutorial.md", "concepts.md"]),
    (
        "Build your product",
        &[
            "api.md",
            "data.md",
            "roles.md",
            "oauth.md",
            "services.md",
            "recipes.md",
            "forward-auth.md",
            "policies.md",
            "authzen.md",
            "sdk.md",
            "retries.md",
        ],
    ),
    (
        "Manage tenants",
        &[
            "console.md",
            "cli.md",
            "admin/users.md",
            "admin/sign-in.md",
            "admin/sso.md",
            "admin/partners.md",
            "admin/billing.md",
            "compliance.md",
            "admin/audit.md",
            "admin/governance.md",
        ],
    ),
    ("Run the server", &["admin/configuration.md", "admin/operations.md", "admin/upgrading.md"]),
    (
        "Look up",
        &[
            "troubleshooting.md",
            "limits.md",
            "security.md",
            "compatibility.md",
            "performance.md",
            "architecture.md",
        ],
    ),
];

pub struct Place {
    pub position: usize,
    pub shelf: &'static str,
}

/// A file that is not listed comes last.
pub fn place_of(file: &str) -> Place {
    let listed = SHELVES.iter().flat_map(|(shelf, files)| files.iter().map(move |name| (*shelf, *name)));
    match listed.enumerate().find(|(_, (_, name))| *name == file) {
        Some((position, (shelf, _))) => Place { position, shelf },
        None => Place { position: usize::MAX, shelf: "More" },
    }
}
