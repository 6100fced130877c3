#!/bin/sh
# Installs Debian's ARM compiler and its C library, unless they are there.
set -eu
packages="gcc-arm-none-eabi libnewlib-arm-none-eabi"

# The compiler echoes the bare name of a file that it cannot find.
[ ! -f "$(arm-none-eabi-gcc -print-file-name=nano.specs 2>/dev/null)" ] || exit 0

if ! command -v apt-get >/dev/null; then
    echo "onboard-arm: there is no ARM compiler. Install your system's equivalents of: $packages" >&2
    exit 1
fi
echo "Installing $packages"
[ "$(id -u)" = 0 ] && as_root="" || as_root=sudo
$as_root apt-get update -qq || true
# shellcheck disable=SC2086
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $packages
