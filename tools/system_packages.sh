#!/usr/bin/env bash
# Installs the Debian or Ubuntu packages that the tests need. Without root it prints the command instead,
# and the tests that need a missing program skip.
set -euo pipefail

packages=$(grep -v '^#' "$(dirname "$0")/system_packages.txt" | xargs)

if ! command -v dpkg-query >/dev/null; then
    echo "Some tests need your system's equivalents of these Debian packages: $packages" >&2
    exit 0
fi

missing=()
for package in $packages; do
    [ "$(dpkg-query -W -f='${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
done
[ ${#missing[@]} -gt 0 ] || exit 0

if [ "$(id -u)" != 0 ]; then
    echo "Some tests will skip. To run them: sudo apt-get install ${missing[*]}" >&2
    exit 0
fi
apt-get update -qq
DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
