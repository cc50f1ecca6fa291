#!/bin/sh
# Prints the checkout's version, in a form that dpkg sorts in the order of the history.
#   the tag v1.2.0                1.2.0
#   the tag v1.2.0-rc1            1.2.0~rc1
#   three commits after v1.2.0    1.2.0+3.g0123abc
#   no tag, and 40 commits        0.0.0+40.g0123abc
# Changes that are not committed add +dirty.
set -eu

if [ ! -e .git ]; then
	echo "this is no git checkout, so give the version: make dist VERSION=1.2.0" >&2
	exit 1
fi
described=$(git describe --tags --long --match 'v[0-9]*' 2>/dev/null) ||
	described="v0.0.0-$(git rev-list --count HEAD)-g$(git rev-parse --short HEAD)"
git diff --quiet HEAD || described="$described+dirty"
echo "$described" | sed -E 's/^v//; s/-0-g[0-9a-f]+//; s/-([0-9]+)-(g[0-9a-f]+)/+\1.\2/; s/-/~/g'
