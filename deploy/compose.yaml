# Two nodes on one PostgreSQL, behind nginx at http://localhost:8080. Untested: this file has not been run yet.
#
#   export POSTGRES_PASSWORD=$(openssl rand -hex 16) DATABASE_PASSWORD=$(openssl rand -hex 16)
#   export PARTYWALL_MASTER_KEY=$(openssl rand -base64 32)    # keep all three
#   docker compose -f deploy/compose.yaml up --build
name: partywall

x-node: &node
  build: { context: .., dockerfile: deploy/Dockerfile }
  restart: unless-stopped
  depends_on:
    database: { condition: service_healthy }
  environment:
    PARTYWALL_DATABASE_URL: postgres://partywall:${DATABASE_PASSWORD:?}@database/partywall
    PARTYWALL_MASTER_KEY: ${PARTYWALL_MASTER_KEY:?}
    PARTYWALL_PUBLIC_URL: http://localhost:8080
    PARTYWALL_TRUSTED_PROXIES: 172.30.70.200

services:
  node1: *node
  node2: *node

  database:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    configs:
      - { source: role, target: /docker-entrypoint-initdb.d/partywall.sql }
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, which the image opens only once it has run the file above.
      test: [CMD, pg_isready, -h, 127.0.0.1]
      interval: 2s
      retries: 30

  proxy:
    image: nginx:stable
    restart: unless-stopped
    depends_on: [node1, node2]
    ports: ["127.0.0.1:8080:8080"]
    networks:
      default: { ipv4_address: 172.30.70.200 }
    configs:
      - { source: proxy, target: /etc/nginx/conf.d/default.conf }

configs:
  # The image's own user is a superuser, which Partywall refuses.
  role:
    content: |
      CREATE ROLE partywall LOGIN PASSWORD '${DATABASE_PASSWORD:?}' NOSUPERUSER NOBYPASSRLS;
      CREATE DATABASE partywall OWNER partywall;
  proxy:
    content: |
      upstream nodes { server node1:8080; server node2:8080; }
      server {
        listen 8080;
        client_max_body_size 32m;
        location / {
          proxy_pass http://nodes;
          proxy_http_version 1.1;
          proxy_set_header Host $$http_host;
          proxy_set_header X-Forwarded-For $$remote_addr;
        }
      }

networks:
  default:
    ipam:
      config: [{ subnet: 172.30.70.0/24 }]

volumes:
  database:
