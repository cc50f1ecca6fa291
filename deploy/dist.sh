#!/usr/bin/env bash
# Builds the release files into dist/. "make dist" runs it from the checkout's root.
set -euo pipefail
umask 022
export LC_ALL=C CGO_ENABLED=0 GOOS=linux

fail() {
	echo "make dist: $*" >&2
	exit 1
}

read -ra arches <<<"${ARCHES:-amd64 arm64}"
read -ra build_flags <<<"${BUILDFLAGS--trimpath}"
maintainer=${MAINTAINER:-cncd maintainers <root@localhost>}
version=${VERSION:-$(deploy/version.sh)}
version=${version#v}
[[ $version =~ ^[0-9][0-9A-Za-z.+~-]*$ && $version != *- ]] || fail "VERSION is like 1.2.0 or 1.2.0-rc1, not '$version'"
version=${version//-/\~}
for arch in "${arches[@]}"; do
	[[ $arch = amd64 || $arch = arm64 ]] || fail "ARCHES takes amd64 and arm64, not '$arch'"
done
command -v dpkg-deb >/dev/null || fail "dpkg-deb is not installed (package dpkg)"

# Every file gets the commit's time, so that one commit always gives the same bytes.
commit=
if [ -e .git ]; then
	commit=$(git rev-parse HEAD)
	: "${SOURCE_DATE_EPOCH:=$(git log -1 --format=%ct)}"
fi
export SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(date +%s)}

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir "$work/dist" "$work/completions" "$work/doc"

# build OS ARCH
build() {
	[ -e "$work/$1-$2" ] || GOOS=$1 GOARCH=$2 go build "${build_flags[@]}" -o "$work/$1-$2" \
		-ldflags "-s -w -X cncd/internal/cli.releaseVersion=$version -X cncd/internal/cli.releaseCommit=$commit" ./cmd/cncd
}

# The binary is static, so the licences of what is linked into it go with it.
notices() {
	{
		go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' ./cmd/cncd | sort -u
		echo "Go $(go env GOROOT)"
	} | while read -r name dir; do
		printf '==== %s\n\n' "$name"
		find "$dir/" -maxdepth 1 -type f \( -iname 'licen[cs]e*' -o -iname 'copying*' -o -iname 'notice*' \) -print0 | sort -z | xargs -0r cat
		echo
	done
}

# settle DIR makes modes and times independent of the checkout's.
settle() {
	chmod -R u=rwX,go=rX,a-s "$1"
	find "$1" -exec touch -d "@$SOURCE_DATE_EPOCH" {} +
}

# archive ARCH
archive() {
	local name=cncd_${version}_linux_$1
	local root=$work/$name
	install -D "$work/linux-$1" "$root/cncd"
	cp -R "$work/doc/." "$work/completions" "$root"
	cp deploy/cncd.env "$root/deploy"
	sed 's|/usr/|/usr/local/|' deploy/cncd.service >"$root/deploy/cncd.service"
	settle "$root"
	tar -C "$work" --sort=name --owner=0 --group=0 --numeric-owner -c "$name" | gzip -n >"$work/dist/$name.tar.gz"
}

# deb ARCH
deb() {
	local root=$work/deb-$1 control
	install -D "$work/linux-$1" "$root/usr/bin/cncd"
	install -Dm644 deploy/cncd.service "$root/lib/systemd/system/cncd.service"
	install -Dm644 deploy/settings.example.yaml "$root/etc/cncd/settings.yaml"
	install -Dm644 deploy/cncd.env "$root/etc/cncd/cncd.env"
	install -Dm644 "$work/completions/cncd.bash" "$root/usr/share/bash-completion/completions/cncd"
	install -Dm644 "$work/completions/cncd.zsh" "$root/usr/share/zsh/vendor-completions/_cncd"
	install -Dm644 "$work/completions/cncd.fish" "$root/usr/share/fish/vendor_completions.d/cncd.fish"
	mkdir -p "$root/usr/share/doc"
	cp -R "$work/doc" "$root/usr/share/doc/cncd"

	control=$(<deploy/debian/control)
	control=${control/@SIZE@/$(find "$root" -type f -printf '%s\n' | awk '{kib += int(($1 + 1023) / 1024)} END {print kib}')}
	control=${control/@VERSION@/"$version"}
	control=${control/@ARCH@/"$1"}
	control=${control/@MAINTAINER@/"$maintainer"}
	install -Dt "$root/DEBIAN" deploy/debian/{postinst,prerm,postrm}
	echo "$control" >"$root/DEBIAN/control"
	(cd "$root" && find etc -type f -printf '/%p\n' | sort >DEBIAN/conffiles && find lib usr -type f -print0 | sort -z | xargs -0 md5sum >DEBIAN/md5sums)
	settle "$root"
	chmod 600 "$root/etc/cncd/cncd.env"
	dpkg-deb --root-owner-group -Zgzip -z6 --build "$root" "$work/dist/cncd_${version}_$1.deb" >/dev/null
}

host=("$(go env GOHOSTOS)" "$(go env GOHOSTARCH)")
build "${host[@]}"
for shell in bash zsh fish; do
	"$work/${host[0]}-${host[1]}" completion $shell >"$work/completions/cncd.$shell"
done
# The pages keep their places, so that the links between them hold.
cp -R --parents README.md docs examples/*.yaml deploy/*.y*ml "$work/doc"
notices >"$work/doc/THIRD-PARTY-NOTICES"

for arch in "${arches[@]}"; do
	build linux "$arch"
	archive "$arch"
	deb "$arch"
done
(cd "$work/dist" && sha256sum cncd_* >SHA256SUMS)
rm -rf dist
mv "$work/dist" dist
ls -1 dist/*
