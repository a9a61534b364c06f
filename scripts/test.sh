#!/usr/bin/env bash
# Installs what is missing, builds everything and runs all tests. Arguments go to pytest.
# BUILD_DIR names another build folder, and PYTHON an interpreter that has the tests' modules.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
source scripts/setup/packages.sh

folder=${BUILD_DIR:-build}
need_packages "${BUILD_PACKAGES[@]}" "${TEST_PACKAGES[@]}"
[ -n "${PYTHON:-}" ] || need_python
build "$folder" all

# The tests run side by side, so a waiting thread must not spin.
export OMP_WAIT_POLICY=passive BLINKSIM=$folder/blinksim
status=0
say "Unit tests"
ctest --test-dir "$folder" --parallel "$(nproc)" --output-on-failure --no-tests=error || status=1
say "End-to-end tests"
"$PYTHON" -m pytest -q -r fEs --numprocesses=auto --maxprocesses=4 --dist=loadfile "$@" || status=1
exit $status
