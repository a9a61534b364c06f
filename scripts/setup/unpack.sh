# shellcheck shell=bash
# For a user without root or sudo: Debian's packages, unpacked under .deps/ instead of installed.

DEPS=$ROOT/.deps
UNPACKED=$DEPS/root
UNPACKED_OPTIONS=()

is_unpacked() {
    [ -e "$DEPS/unpacked/$1" ]
}

# Links and text files in the packages name places under /, where their files now are not.
relocate_unpacked() {
    local link target file
    while IFS= read -r -d '' link; do
        target=$(readlink "$link")
        [[ $target == /* ]] || target=$(realpath -ms "$(dirname "${link#"$UNPACKED"}")/$target")
        if [ -e "$UNPACKED$target" ]; then
            ln -sfn "$UNPACKED$target" "$link"
        elif [ -e "$target" ]; then
            ln -sfn "$target" "$link"
        fi
    done < <(find "$UNPACKED" -xtype l -print0)
    # The linker scripts of libc6-dev.
    for file in "$UNPACKED"/usr/lib/*/{libc.so,libm.so}; do
        if [ -f "$file" ] && [ ! -L "$file" ]; then
            sed -Ei 's#/usr/lib/[^/ ]+/(lib[a-z_]+\.a)#\1#g' "$file"
        fi
    done
}

unpack_packages() {
    if [[ $DEPS == *[[:space:]:]* ]]; then
        say "Missing: $*"
        say "Have an administrator install them, or move the checkout to a path without spaces."
        return 1
    fi
    say "No root and no sudo: downloading and unpacking under $DEPS: $*"
    mkdir -p "$DEPS"/{lists/partial,cache/archives/partial,unpacked} "$UNPACKED"
    local apt=(apt-get -qq -o "Dir::State::Lists=$DEPS/lists" -o "Dir::Cache=$DEPS/cache"
        -o Debug::NoLocking=1) archive name
    "${apt[@]}" update 2>"$DEPS/update.log" || say "Some package lists could not be updated"
    if ! "${apt[@]}" install -y --download-only --no-install-recommends "$@"; then
        say "The download failed (see $DEPS/update.log). An administrator can run: apt-get install $*"
        return 1
    fi
    for archive in "$DEPS"/cache/archives/*.deb; do
        name=$(dpkg-deb --field "$archive" Package)
        is_unpacked "$name" || dpkg-deb --extract "$archive" "$UNPACKED"
        touch "$DEPS/unpacked/$name"
    done
    relocate_unpacked
}

use_unpacked_packages() {
    [ -d "$UNPACKED" ] || return 0
    local triplet libraries includes
    triplet=$(uname -m)-linux-gnu
    libraries=$UNPACKED/usr/lib/$triplet:$UNPACKED/lib/$triplet:$UNPACKED/usr/lib
    includes="-idirafter $UNPACKED/usr/include/$triplet -idirafter $UNPACKED/usr/include"
    export PATH=$UNPACKED/usr/bin:$PATH LIBRARY_PATH=$libraries
    export LD_LIBRARY_PATH=$libraries${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
    export PKG_CONFIG_PATH=$UNPACKED/usr/lib/$triplet/pkgconfig:$UNPACKED/usr/share/pkgconfig
    # The old kind of rpath also serves the libraries' own dependencies.
    UNPACKED_OPTIONS=("-DCMAKE_PREFIX_PATH=$UNPACKED/usr" "-DCMAKE_C_FLAGS=$includes"
        "-DCMAKE_CXX_FLAGS=$includes"
        "-DCMAKE_EXE_LINKER_FLAGS=-Wl,--disable-new-dtags,-rpath,$libraries")
    if is_unpacked dataset-fashion-mnist; then
        UNPACKED_OPTIONS+=("-DBLINKSIM_DEFAULT_DATA=$UNPACKED/usr/share/datasets/fashion-mnist")
    fi
    if is_unpacked libonnx-testdata; then
        export BLINKSIM_ONNX_TESTDATA=$UNPACKED/usr/share/libonnx-testdata
    fi
}

# Debian's Python modules look for their data under /usr/share, so these come from PyPI.
install_wheels_locally() {
    PYTHON=/usr/bin/python3
    [ -x "$PYTHON" ] || PYTHON=$UNPACKED/usr/bin/python3
    export PYTHONPATH=$DEPS/python:$UNPACKED/usr/lib/python3/dist-packages
    if [ ! -e "$DEPS/python/complete" ]; then
        if is_unpacked ca-certificates && [ ! -e /etc/ssl/certs/ca-certificates.crt ]; then
            cat "$UNPACKED"/usr/share/ca-certificates/mozilla/*.crt >"$DEPS/certificates.crt"
            export PIP_CERT=$DEPS/certificates.crt # only an installation would have joined them
        fi
        say "Installing with pip under $DEPS/python: $*"
        "$PYTHON" -m pip install --quiet --upgrade --target "$DEPS/python" "$@"
        touch "$DEPS/python/complete"
    fi
}
