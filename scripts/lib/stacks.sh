# shellcheck shell=bash disable=SC2154  # $tools comes from setup.sh
# Builds the apps in end2end/stacks. Source setup.sh first.
# Each build's folder is named after a digest of its sources, so a stale one is never used.

stacks=(next react-router spa sveltekit turbo)
export NEXT_TELEMETRY_DISABLED=1

# stack_digest PATH...: of the names and contents of the sources there
stack_digest() {
  (cd end2end/stacks && find "$@" -type f ! -name '*.toml' -exec sha256sum {} +) |
    LC_ALL=C sort | sha256sum | cut -c 1-12
}

# Sets $stack_packages, and puts their programs on the PATH. All the apps share one install.
need_stack_packages() {
  stack_packages=$tools/stacks/$(stack_digest package.json package-lock.json)
  PATH=$stack_packages/node_modules/.bin:$PATH
  if [[ -f $stack_packages/ready ]]; then return; fi
  have npm || die "please install Node.js 20.19 or later, then run this again"
  say "Installing the frameworks that the browser tests use"
  mkdir -p "$stack_packages"
  cp end2end/stacks/{package.json,package-lock.json,.npmrc} "$stack_packages"
  # Two of Yoga's helpers ask for Node.js 22 with a page of warnings, and work on 20.
  (cd "$stack_packages" && npm ci --no-audit --no-fund --ignore-scripts --loglevel error >&2)
  touch "$stack_packages/ready"
}

# need_stack NAME: sets $stack_build to the built app's folder.
need_stack() {
  local folder
  need_stack_packages
  folder=$stack_packages/$1-$(stack_digest account.js "$1")
  stack_build=$folder/$1
  if [[ -f $folder/ready ]]; then return; fi
  say "Building the $1 app"
  rm -rf "$folder"
  mkdir "$folder"
  cp -R end2end/stacks/{account.js,"$1"} "$folder"
  # Some build tools look for the dependencies in the app's own folder.
  cp end2end/stacks/package.json "$stack_build"
  (
    cd "$stack_build" || exit
    case $1 in
    next) next build ;;
    react-router) react-router build ;;
    spa) node build.js ;;
    sveltekit) vite build ;;
    esac
  ) >&2
  touch "$folder/ready"
}

need_stacks() {
  local name
  for name in "${stacks[@]}"; do need_stack "$name"; done
}
