//! One case for each route. A case makes whatever its call needs, fresh, in the victim.

mod compliance;
mod data;
mod governance;
mod oauth;
mod pages;
mod people;
mod policies;
mod tenants;

use super::*;

pub fn all() -> Cases {
    let mut cases = Cases::default();
    for add in [
        tenants::add,
        people::add,
        data::add,
        policies::add,
        oauth::add,
        compliance::add,
        pages::add,
        governance::add,
    ] {
        add(&mut cases);
    }
    cases
}
