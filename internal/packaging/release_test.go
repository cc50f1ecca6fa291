package packaging

import (
	"debug/elf"
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"sync"
	"testing"

	"cncd/internal/testenv"
)

const (
	tag     = "v1.2.0-rc1"
	version = "1.2.0~rc1"
)

// A release is a clone in which "make build dist" has run, with its files unpacked.
type release struct{ clone, archive, debFile, deb string }

// makeRelease clones what a commit of the working tree would hold. It builds with
// the caller's GOFLAGS and for one architecture, so that the build cache serves.
func makeRelease(t *testing.T) release {
	for program, debianPackage := range map[string]string{"git": "git", "make": "make", "dpkg-deb": "dpkg"} {
		testenv.Program(t, program, debianPackage)
	}
	dir := t.TempDir()
	origin := filepath.Join(dir, "origin.git")
	r := release{clone: filepath.Join(dir, "clone"), deb: filepath.Join(dir, "deb")}
	git(t, dir, "init", "--bare", origin)
	for _, args := range [][]string{{"add", "--all"}, {"commit", "--message=Release"}, {"tag", tag}} {
		git(t, testenv.Root(t), append([]string{"--git-dir=" + origin, "--work-tree=."}, args...)...)
	}
	git(t, dir, "clone", "file://"+origin, r.clone)
	run(t, r.clone, append(os.Environ(), "VERSION="), "make", "build", "dist", "BUILDFLAGS=", "ARCHES="+runtime.GOARCH)

	name := "cncd_" + version + "_linux_" + runtime.GOARCH
	r.archive, r.debFile = filepath.Join(dir, name), filepath.Join(r.clone, "dist", "cncd_"+version+"_"+runtime.GOARCH+".deb")
	run(t, dir, nil, "tar", "-xzf", filepath.Join(r.clone, "dist", name+".tar.gz"))
	run(t, dir, nil, "dpkg-deb", "--raw-extract", r.debFile, r.deb)
	return r
}

func TestRelease(t *testing.T) {
	r := makeRelease(t)
	var group sync.WaitGroup
	for name, test := range map[string]func(*testing.T){
		"archive":   func(t *testing.T) { runsTheDemo(t, filepath.Join(r.archive, "cncd")) },
		"deb":       func(t *testing.T) { runsTheDemo(t, filepath.Join(r.deb, "usr/bin/cncd")) },
		"clone":     func(t *testing.T) { runsTheDemo(t, filepath.Join(r.clone, "bin/cncd")) },
		"contents":  r.testContents,
		"unit":      r.testUnit,
		"unit-file": r.testUnitFile,
		"compose":   r.testCompose,
	} {
		// They mostly wait, so all run at once, whatever -parallel says.
		group.Go(func() { t.Run(name, test) })
	}
	group.Wait()
}

func runsTheDemo(t *testing.T, binary string) {
	file, err := elf.Open(binary)
	must(t, err)
	defer file.Close()
	if file.Section(".interp") != nil || file.Section(".dynamic") != nil {
		t.Error("the binary is not static")
	}
	home := t.TempDir()
	contains(t, run(t, home, []string{"HOME=" + home}, binary, "demo", "--once"), "running", "locked", "The daemon's address is")
}

func (r release) testContents(t *testing.T) {
	sums := run(t, filepath.Join(r.clone, "dist"), nil, "sha256sum", "--check", "--strict", "SHA256SUMS")
	contains(t, sums, ".tar.gz: OK", ".deb: OK")
	run(t, r.deb, nil, "md5sum", "--check", "--strict", "DEBIAN/md5sums")

	for _, binary := range []string{filepath.Join(r.archive, "cncd"), filepath.Join(r.deb, "usr/bin/cncd")} {
		var got struct{ Version, Commit string }
		must(t, json.Unmarshal([]byte(run(t, r.deb, nil, binary, "version", "--json")), &got))
		if got.Version != version || got.Commit != git(t, r.clone, "rev-parse", "HEAD") {
			t.Errorf("%s is stamped %+v", binary, got)
		}
	}
	contains(t, run(t, r.deb, nil, "dpkg-deb", "--field", r.debFile), "Version: "+version+"\n", "Architecture: "+runtime.GOARCH+"\n")
	contains(t, read(t, r.deb, "DEBIAN/conffiles"), "/etc/cncd/cncd.env\n", "/etc/cncd/settings.yaml\n")
	listing := run(t, r.deb, nil, "dpkg-deb", "--contents", r.debFile)
	for path, mode := range map[string]string{
		"usr/bin/cncd": "-rwxr-xr-x", "etc/cncd/cncd.env": "-rw-------", "etc/cncd/settings.yaml": "-rw-r--r--",
		"usr/share/bash-completion/completions/cncd": "-rw-r--r--", "usr/share/doc/cncd/docs/tutorial.md": "-rw-r--r--",
	} {
		if !regexp.MustCompile(`(?m)^` + mode + ` root/root .* \./` + path + `$`).MatchString(listing) {
			t.Errorf("the package lacks %s, as root's with the mode %s", path, mode)
		}
	}
	contains(t, read(t, r.archive, "deploy/cncd.service"), "\nExecStart=/usr/local/bin/cncd ")
	contains(t, read(t, r.archive, "completions/cncd.zsh"), "#compdef cncd")
	contains(t, read(t, r.archive, "THIRD-PARTY-NOTICES"), "==== github.com/spf13/cobra", "Apache License")
	if modules := run(t, r.clone, nil, "go", "version", "-m", "bin/cncd"); strings.Contains(modules, "compose-go") {
		t.Errorf("a library of the tests is in the binary:\n%s", modules)
	}
}

func TestVersionsSortInTheOrderOfTheHistory(t *testing.T) {
	testenv.Program(t, "git", "git")
	dpkg, script, dir := testenv.Program(t, "dpkg", "dpkg"), filepath.Join(testenv.Root(t), "deploy/version.sh"), t.TempDir()
	git(t, dir, "init")
	last := "0"
	for _, step := range []struct{ git, want string }{
		{"commit --allow-empty -m one", `0\.0\.0\+1\.g\w+`},
		{"tag v1.2.0-rc1", `1\.2\.0~rc1`},
		{"commit --allow-empty -m two", `1\.2\.0~rc1\+1\.g\w+`},
		{"tag v1.2.0", `1\.2\.0`},
		{"add new", `1\.2\.0\+dirty`},
	} {
		must(t, os.WriteFile(filepath.Join(dir, "new"), nil, 0o600))
		git(t, dir, strings.Fields(step.git)...)
		got := strings.TrimSpace(run(t, dir, nil, script))
		if !regexp.MustCompile("^" + step.want + "$").MatchString(got) {
			t.Fatalf("after git %s the version is %s, want %s", step.git, got, step.want)
		}
		run(t, dir, nil, dpkg, "--compare-versions", last, "lt", got)
		last = got
	}
}

func TestDistRefusesBadSettings(t *testing.T) {
	for setting, want := range map[string]string{"VERSION=one": "VERSION is like", "VERSION=1/../2": "VERSION is like", "ARCHES=x86": "not 'x86'"} {
		p := start(t, t.TempDir(), append(os.Environ(), "VERSION=1", setting), filepath.Join(testenv.Root(t), "deploy/dist.sh"))
		if p.wait() == nil {
			t.Errorf("%s is taken", setting)
		}
		contains(t, p.output(), want)
	}
}
