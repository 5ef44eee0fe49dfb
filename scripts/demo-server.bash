# shellcheck shell=bash
# Sourced by scripts that need a demo server of their own. Settings come from the environment.

# start_demo BINARY DIR: serves from DIR on a free port, and sets $server (its process) and $url.
start_demo() {
  : >"$2/out"
  (cd "$2" && PARTYWALL_LISTEN=127.0.0.1:0 exec "$1" serve --demo >out 2>log) &
  server=$!
  until url=$(sed -n 's/^Partywall is listening on //p' "$2/out") && [ -n "$url" ]; do
    kill -0 "$server" 2>/dev/null || { cat "$2/log" >&2 && return 1; }
    sleep 0.2
  done
}

stop_demo() {
  if [ -n "${server:-}" ] && kill "$server" 2>/dev/null; then wait "$server"; fi
  server=
}

# So that no setting of the caller's can point a demo at a real database.
unset "${!PARTYWALL_@}"
