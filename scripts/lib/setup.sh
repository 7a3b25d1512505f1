# shellcheck shell=bash
# Sourced by the scripts. Each need_* function installs one thing, and does nothing if it is there.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
cd "$root" || exit
caches=${XDG_CACHE_HOME:-$HOME/.cache}
# Outside the checkout, so that `cargo clean` and a second clone do not pay for the tools again.
tools=$caches/understudy

say() { printf '\n==> %s\n' "$*" >&2; }

die() {
  printf 'error: %s\n' "$*" >&2
  exit 1
}

have() { command -v "$1" >/dev/null; }

can_apt() { [[ $EUID == 0 ]] && have apt-get; }

apt_update() {
  [[ -n ${apt_updated:-} ]] || apt-get update -qq >&2
  apt_updated=1
}

# Never uses sudo: a script that builds a demo has no business asking for a password.
apt_install() {
  can_apt || die "please install $* (Debian's names), then run this again"
  say "Installing $*"
  apt_update
  DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-remove --no-install-recommends "$@" >&2
}

# need_command COMMAND PACKAGE...
need_command() { have "$1" || apt_install "${@:2}"; }

need_rust() {
  have cargo || die "Rust is not installed: see https://rustup.rs"
  need_command cc build-essential
}

need_rust_linters() {
  cargo fmt --version &>/dev/null || rustup component add rustfmt
  cargo clippy --version &>/dev/null || rustup component add clippy
}

has_wasm_target() { [[ -d $(rustc --print sysroot)/lib/rustlib/wasm32-unknown-unknown ]]; }

has_debian_rust() {
  [[ -x /usr/bin/rustc && -x /usr/bin/cargo ]] &&
    [[ $(dpkg-query -W -f '${db:Status-Status}' rust-web-src 2>/dev/null) == installed ]]
}

# Afterwards either has_wasm_target or has_debian_rust holds.
need_wasm_compiler() {
  if has_wasm_target || has_debian_rust; then return; fi
  if can_apt && apt_update && apt-cache show rust-web-src &>/dev/null; then
    apt_install rustc-web cargo-web rust-web-src
  else
    have rustup || die "the wasm32-unknown-unknown target is missing, and so is rustup"
    say "Installing the wasm32 target"
    rustup target add wasm32-unknown-unknown
  fi
}

# Sets $wasm_bindgen. The tool and the library must be of exactly the same version.
need_wasm_bindgen() {
  local version
  version=$(sed -n '/^name = "wasm-bindgen"$/{n;s/^version = "\(.*\)"$/\1/p;}' Cargo.lock)
  [[ -n $version ]] || die "Cargo.lock does not name wasm-bindgen"
  wasm_bindgen=wasm-bindgen
  if [[ $(wasm-bindgen --version 2>/dev/null) == "wasm-bindgen $version" ]]; then return; fi
  wasm_bindgen=$tools/wasm-bindgen-$version/bin/wasm-bindgen
  if [[ -x $wasm_bindgen ]]; then return; fi
  say "Installing wasm-bindgen $version"
  # It runs for a second or two, so an optimised build would never repay its compile time.
  CARGO_PROFILE_DEV_DEBUG=false cargo install --debug --bin wasm-bindgen --version "$version" \
    --root "$tools/wasm-bindgen-$version" wasm-bindgen-cli
}

need_venv() {
  need_command python3 python3
  python3 -c 'import ensurepip' 2>/dev/null || apt_install python3-venv
}

# Sets $python: the tests' peers (an SMTP server, verifiers) and the Python linters.
need_python() {
  local venv=$tools/python wanted=tests/requirements.txt
  python=$venv/bin/python
  if [[ -x $python ]] && cmp -s "$wanted" "$venv/installed.txt"; then return; fi
  say "Installing the Python packages that the tests use"
  need_venv
  python3 -m venv "$venv"
  "$python" -m pip install --quiet --disable-pip-version-check -r "$wanted"
  cp "$wanted" "$venv/installed.txt"
}

# The shop installs itself on its first start. Doing that here keeps it out of the tests'
# time-outs, and keeps two tests from installing it at once.
need_shop() {
  local ready=$caches/understudy-shop/ready data pid
  if [[ -f $ready ]]; then return; fi
  say "Installing the example shop"
  need_venv
  data=$(mktemp -d)
  SHOP_DATA=$data examples/shop/run 0 &
  pid=$!
  while [[ ! -f $ready ]] && kill -0 "$pid" 2>/dev/null; do sleep 1; done
  kill "$pid" 2>/dev/null || true
  wait "$pid" || true
  rm -rf "$data"
  [[ -f $ready ]] || die "the example shop did not install"
}

need_node_packages() {
  local installed=end2end/node_modules/.installed.json
  if cmp -s end2end/package-lock.json "$installed"; then return; fi
  have npm || die "please install Node.js 20.19 or later, then run this again"
  say "Installing the browser tests' packages"
  (cd end2end && npm ci --no-audit --no-fund)
  cp end2end/package-lock.json "$installed"
}

# The same names as in end2end/support/chromium.ts.
need_chromium() {
  [[ -n ${UNDERSTUDY_TEST_CHROMIUM:-} ]] || have chromium || have chromium-browser ||
    have google-chrome || apt_install chromium fonts-dejavu-core
}
