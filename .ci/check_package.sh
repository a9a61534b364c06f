#!/usr/bin/env bash
# Builds the .deb from the given build folder, unpacks it elsewhere and uses it from there.
set -euo pipefail
example=$PWD/traces/examples/input/example.ini
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

cpack --config "$1/CPackConfig.cmake" -B "$scratch" >/dev/null
cd "$scratch"
depends=$(dpkg-deb --field blinksim_*.deb Depends)
echo "Depends: $depends"
for package in dataset-fashion-mnist libsystemc libjansson4 libinih1 libgomp1; do
    [[ $depends == *"$package"* ]]
done

dpkg-deb --extract blinksim_*.deb root
PATH=$scratch/root/usr/bin:$PATH
blinksim run --json >result.json
grep -qF "$scratch/root/usr/share/blinksim/configs/networks/" result.json
blinksim run "$example" --set run.engine=systemc >/dev/null
for script in root/usr/bin/blinksim-*; do
    "$script" --help >/dev/null
done
[ -z "$(man --warnings --local-file root/usr/share/man/man1/blinksim.1* 2>&1 >/dev/null)" ]
bash -n root/usr/share/bash-completion/completions/blinksim
echo "The unpacked package runs the default."
