# shellcheck shell=bash
# What the scripts in this directory share. Sourcing it goes to the root of the project.

cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit

say() { echo "== $*" >&2; }

# as_root CMD... uses sudo unless we are root.
as_root() {
  if [ "$(id -u)" = 0 ]; then
    "$@"
  elif command -v sudo >/dev/null; then
    sudo "$@"
  else
    echo "This needs root, and there is no sudo: $*" >&2
    return 3
  fi
}

# need PROGRAM[:PACKAGE]... installs the Debian packages of those programs that are missing.
need() {
  local entry missing=()
  for entry in "$@"; do
    PATH=$PATH:/usr/sbin:/sbin command -v "${entry%%:*}" >/dev/null || [ -f "${entry%%:*}" ] || missing+=("${entry##*:}")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  if ! command -v apt-get >/dev/null; then
    echo "Install these first (the names are Debian's): ${missing[*]}" >&2
    return 3
  fi
  say "Installing ${missing[*]}"
  as_root apt-get update -qq
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "${missing[@]}" >/dev/null
}

need_go() {
  command -v go >/dev/null || { echo "Install Go first: https://go.dev/doc/install" >&2; return 3; }
}
