//! Policy versions and samples of recent requests.
