#!/bin/sh
# Names the missing packages of the given groups in packages.txt, and installs them with apt.
# With --name-only it installs nothing, and fails if any is missing.
set -eu
install=yes
if [ "$1" = --name-only ]; then
    install=no
    shift
fi
wanted=$(for group; do sed -n "s/^$group //p" "$(dirname "$0")/packages.txt"; done | xargs -n 1 | sort -u | xargs)

# Ubuntu offers Chromium only as a snap. The tests that need it are skipped without it.
if grep -qsE '^ID(_LIKE)?=.*ubuntu' /etc/os-release; then
    wanted=$(echo "$wanted" | sed 's/chromium//')
fi

if ! command -v dpkg-query > /dev/null; then
    echo "This system has no apt. corrfit needs its equivalents of: $wanted" >&2
    [ $install = yes ]
    exit
fi

# A package also counts as present when an installed one provides it.
present=$(dpkg-query -W -f '${db:Status-Status} ${Package} ${Provides}\n' | sed -n 's/^installed //p' | tr ', ' '\n\n')
missing=
for package in $wanted; do
    echo "$present" | grep -qxF "$package" || missing="$missing $package"
done
[ -n "$missing" ] || exit 0

echo "Missing packages:$missing" >&2
if [ $install = no ]; then
    echo "Run 'make demo' to install them, or: sudo apt-get install$missing" >&2
    exit 1
fi
sudo=
[ "$(id -u)" = 0 ] || sudo=sudo
$sudo apt-get update -qq
# shellcheck disable=SC2086
$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
