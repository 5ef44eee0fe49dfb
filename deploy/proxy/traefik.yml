# Guards a backend with Partywall: dynamic configuration for Traefik 3's file provider. Change the host,
# the two servers and the query of /auth/forward. See docs/forward-auth.md.

http:
  routers:
    backend:
      rule: Host(`app.example.com`)
      priority: 1
      middlewares: [partywall]
      service: backend
      tls: {}

    # People sign in on this site, so that the cookie is this site's. The API and the console stay on
    # Partywall's own host, where this site's scripts cannot use the session.
    sign-in:
      rule: Host(`app.example.com`) && PathRegexp(`^/(login|logout|account/enrol|sso(/.*)?|assets/(style\.css|script\.js|icon\.svg))$`)
      priority: 2
      service: partywall
      tls: {}

  middlewares:
    partywall:
      forwardAuth:
        address: http://127.0.0.1:8080/auth/forward?service=backend&permission=edm.read&writePermission=edm.write
        trustForwardHeader: false
        # Each is removed from the request, and then set if Partywall's answer has it. X-API-Key never is.
        authResponseHeaders:
          - Authorization
          - Cookie
          - X-API-Key
          - X-Tenant-Id
          - X-Tenant-Slug
          - X-Tenant-External-Id
          - X-User-Id
          - X-Roles
          - X-Project-Id

  services:
    partywall:
      loadBalancer:
        servers:
          - url: http://127.0.0.1:8080
    backend:
      loadBalancer:
        servers:
          - url: http://127.0.0.1:3000
