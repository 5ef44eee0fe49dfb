#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

mod api;
mod cli;
mod http;
mod pages;
mod protocols;
mod server;

fn main() -> std::process::ExitCode {
    cli::run()
}

/// Every route of the server.
fn routes() -> http::Table {
    let mut table = http::Table::default();
    api::routes(&mut table);
    protocols::routes(&mut table);
    pages::routes(&mut table);
    table.grants_nothing_under(api::GRANT_NOTHING);
    table
}
