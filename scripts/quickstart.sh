#!/usr/bin/env bash
# Installs what is missing, builds build/blinksim and runs the default config.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
source scripts/setup/packages.sh

need_packages "${BUILD_PACKAGES[@]}"
build build blinksim
say "build/blinksim run${*:+ $*}"
build/blinksim run "$@"
