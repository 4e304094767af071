#!/bin/bash
# Installs corrfit from the tarball, from a git URL and from the Debian package. After each, with the
# source gone, it does the main job and builds a C program through pkg-config.
# Usage: check.sh TARBALL DEB
set -euo pipefail
tarball=$(realpath "$1")
deb=$(realpath "$2")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset MAKEFLAGS MAKELEVEL BUILD

# Usage: use PREFIX LIBDIR [SYSROOT]
use() (
    export PATH=$1/bin:$PATH PKG_CONFIG_PATH=$2/pkgconfig LD_LIBRARY_PATH=$2
    [ $# -lt 3 ] || export PKG_CONFIG_SYSROOT_DIR=$3
    cd "$(mktemp -d -p "$work")"
    data=$1/share/doc/corrfit/datasets/transient-boiling.csv
    [ "$(command -v corrfit)" = "$1/bin/corrfit" ]
    corrfit fit "$data" --model 'd = A*(T_w-102.3)^b*dT_sub^c*q^e' --error log -o d.json > fit.txt
    corrfit audit "$data" d.json --limit 'mape<=0.14' --report audit.html > audit.txt 2>&1
    grep -q '<svg' audit.html
    corrfit catalog fritz | grep -q 0.0208
    corrfit emit d.json -o . > emit.txt
    cc -c d_closure.c
    man -M "$1/share/man" -w corrfit-fit > /dev/null
    bash -n "$1/share/bash-completion/completions/corrfit"
    # shellcheck disable=SC2046
    cc "$work/client.c" $(pkg-config --cflags --libs corrfit) -o shared
    [ "$(./shared "$data")" = 0.43935018 ]
    if [ $# -lt 3 ]; then
        # shellcheck disable=SC2046
        cc "$work/client.c" $(pkg-config --cflags --static --libs corrfit | sed 's/-lcorrfit/-l:libcorrfit.a/') -o static
        [ "$(LD_LIBRARY_PATH='' ./static "$data")" = 0.43935018 ]
    fi
)

# Optimisation is left out only to save time.
install_from() {
    make -s -C "$1" -j"$(nproc)" CFLAGS=-O0 install PREFIX="$2" > "$work/make.log"
    rm -rf "$1"
    use "$2" "$2/lib"
}

cp "$(dirname "$0")/client.c" "$work"
mkdir "$work/source"
tar -xzf "$tarball" -C "$work/source" --strip-components=1
git -C "$work/source" init -q
git -C "$work/source" add -A
git -C "$work/source" -c user.name=test -c user.email=test@localhost commit -qm source
git clone -q "file://$work/source" "$work/clone"

install_from "$work/source" "$work/from-tarball"
echo "ok    tarball"
install_from "$work/clone" "$work/from-git"
echo "ok    git URL"

# The package is unpacked rather than installed, so that the test leaves the system as it was.
apt-get install --simulate -qq "$deb" > /dev/null
dpkg-deb --extract "$deb" "$work/deb"
use "$work/deb/usr" "$(dirname "$work"/deb/usr/lib/*/libcorrfit.so)" "$work/deb"
echo "ok    Debian package"
