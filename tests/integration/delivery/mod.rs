//! What is sent to people: notifications, and mail.

mod mail;
