# shellcheck shell=bash
# A throwaway Postgres on loopback. Source setup.sh first.

# Debian keeps the server's programs off the PATH.
find_initdb() {
  command -v initdb || find /usr/lib/postgresql -name initdb 2>/dev/null | sort -V | tail -n 1 | grep .
}

# Postgres refuses to run as root.
as_postgres() {
  if [[ $EUID == 0 ]]; then (cd / && runuser -u postgres -- "$@"); else "$@"; fi
}

# Sets $postgres_url. Call stop_postgres from an EXIT trap.
# It skips fsync, unless $postgres_settings gives other options.
start_postgres() {
  local port
  find_initdb >/dev/null || apt_install postgresql
  postgres_bin=$(dirname "$(find_initdb)")
  # Not under $TMPDIR, which the postgres user may be unable to enter.
  postgres_dir=$(mktemp -d /tmp/understudy-postgres.XXXXXX)
  [[ $EUID != 0 ]] || chown postgres "$postgres_dir"
  as_postgres "$postgres_bin/initdb" --pgdata "$postgres_dir/data" --auth trust \
    --username postgres --encoding UTF8 --no-locale --no-sync >/dev/null
  # Below the range that the kernel hands out. If one is taken, the start fails and we draw again.
  for _ in 1 2 3 4 5; do
    port=$((20000 + RANDOM % 10000))
    if as_postgres "$postgres_bin/pg_ctl" start --silent --wait --pgdata "$postgres_dir/data" \
      --log "$postgres_dir/log" -o "-h 127.0.0.1 -p $port -k $postgres_dir -N 200 ${postgres_settings--F}" </dev/null; then
      # shellcheck disable=SC2034  # for the caller
      postgres_url=postgres://postgres@127.0.0.1:$port/postgres
      return
    fi
  done
  cat "$postgres_dir/log" >&2
  die "Postgres did not start"
}

stop_postgres() {
  if [[ -z ${postgres_dir:-} ]]; then return; fi
  as_postgres "$postgres_bin/pg_ctl" stop --silent --mode immediate --pgdata "$postgres_dir/data" || true
  rm -rf "$postgres_dir"
  postgres_dir=
}
