//! OpenID Connect, services, single sign-on and forward-auth.
