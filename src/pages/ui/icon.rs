//! Line icons on a grid of 24.

use super::{Html, html};

#[derive(Clone, Copy)]
pub enum Icon {
    Bell,
    Book,
    Box,
    Building,
    Card,
    Check,
    Database,
    File,
    Flag,
    Folder,
    Globe,
    Home,
    Key,
    Link,
    List,
    Lock,
    Menu,
    Person,
    Play,
    Question,
    Server,
    Shield,
    Sliders,
    Switch,
    Tag,
    Users,
}

impl Icon {
    pub fn html(self) -> Html {
        let path = match self {
            Self::Bell => "M4 17h16l-2-3v-4a6 6 0 0 0-12 0v4zM10 20.5h4",
            Self::Book => "M12 7c-2-2-5-2-9-2v13c4 0 7 0 9 2 2-2 5-2 9-2V5c-4 0-7 0-9 2v13",
            Self::Box => "M4 7.5 12 3l8 4.5v9L12 21l-8-4.5zM4 7.5l8 4.5 8-4.5M12 12v9",
            Self::Building => "M5 20V4h10v16M15 10h4v10M3 20h18M9 8h2M9 12h2M9 16h2",
            Self::Card => "M3 6h18v13H3zM3 10h18M7 15h3",
            Self::Check => "M12 3a9 9 0 1 0 .01 0M8 12l3 3 5-6",
            Self::Database => "M4 6c0-4 16-4 16 0S4 10 4 6v12c0 4 16 4 16 0V6M4 12c0 4 16 4 16 0",
            Self::File => "M6 3h8l5 5v13H6zM13 3v6h6M10 13h5M10 17h5",
            Self::Flag => "M5 21V4h14l-3 4.5 3 4.5H5",
            Self::Folder => "M3 5h6l2 3h10v11H3z",
            Self::Globe => "M12 3a9 9 0 1 0 .01 0M3 12h18M12 3c-5 5-5 13 0 18 5-5 5-13 0-18",
            Self::Home => "M4 10.5 12 4l8 6.5V20h-5.5v-6h-5v6H4z",
            Self::Key => "M8 11a4.5 4.5 0 1 0 .01 0M11.5 12 20 3.5M16.5 7l3 3",
            Self::Link => "M10 7H8a5 5 0 0 0 0 10h2M14 7h2a5 5 0 0 1 0 10h-2M8.5 12h7",
            Self::List => "M9 6h11M9 12h11M9 18h11M4 6h1M4 12h1M4 18h1",
            Self::Lock => "M5 11h14v9H5zM8 11V8a4 4 0 0 1 8 0v3",
            Self::Menu => "M4 7h16M4 12h16M4 17h16",
            Self::Person => "M12 4a4 4 0 1 0 .01 0M4.5 20c1-6 14-6 15 0",
            Self::Play => "M7 4.5v15L19 12z",
            Self::Question => "M12 3a9 9 0 1 0 .01 0M9.5 9.5a2.5 2.5 0 1 1 2.5 2.5v1.5M12 17v.01",
            Self::Server => "M4 4h16v7H4zM4 13h16v7H4zM8 7.5h.01M8 16.5h.01",
            Self::Shield => "M12 3l8 3v5c0 5-3 8-8 10-5-2-8-5-8-10V6z",
            Self::Sliders => "M4 7h16M4 17h16M9 4v6M15 14v6",
            Self::Switch => "M8 9.5l4-4 4 4M8 14.5l4 4 4-4",
            Self::Tag => "M4 4h8l9 9-8 8-9-9zM8.5 8.5h.01",
            Self::Users => {
                "M9 5a3.5 3.5 0 1 0 .01 0M2.5 20c.5-6.5 12.5-6.5 13 0M16 5.5c3 1 3 5 0 6M18.5 15.5c2 1 3 2.5 3 4.5"
            }
        };
        html!(r#"<svg class="icon" viewBox="0 0 24 24" aria-hidden="true"><path d="{}"/></svg>"#, path)
    }
}
