#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

mod api;
mod cli;
mod connection;
mod data_dir;
mod http;
mod oauth;
mod pages;
mod server;
mod settings;

fn main() -> std::process::ExitCode {
    cli::run()
}

/// Every route of the server.
fn routes() -> http::Table {
    let mut table = http::Table::default();
    api::routes(&mut table);
    oauth::routes(&mut table);
    pages::routes(&mut table);
    table.grants_nothing_under(api::GRANT_NOTHING);
    table
}
