package e2e

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"syscall"
	"time"

	"cncd/internal/testenv"
)

// blocks returns the text of a page's code blocks in one language.
func (u *user) blocks(page, language string) (all string) {
	text, err := os.ReadFile(filepath.Join(testenv.Root(u.t), "docs", page))
	must(u.t, err)
	for _, block := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(string(text), -1) {
		all += block[1]
	}
	if all == "" {
		u.t.Fatalf("%s has no %s block", page, language)
	}
	return all
}

// follow runs the sh blocks of a page of the manual as one script, and returns what that prints.
func (u *user) follow(page string) string { return u.shell(u.blocks(page, "sh")) }

// shell runs a script in which every command must succeed. Its background jobs end with it.
func (u *user) shell(script string) string {
	u.t.Helper()
	const endJobs = "trap 'kill $(jobs -p) 2>/dev/null || true; wait' EXIT\n"
	ctx, cancel := context.WithTimeout(u.t.Context(), 2*time.Minute)
	defer cancel()
	cmd := exec.CommandContext(ctx, "bash", "-ec", endJobs+script)
	cmd.Dir, cmd.Env, cmd.WaitDelay = u.home, slices.Concat(u.env, []string{"PATH=" + filepath.Dir(binary) + ":" + os.Getenv("PATH")}), time.Second
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	out, err := cmd.CombinedOutput()
	if err != nil {
		u.t.Fatalf("%s\nends with %v:\n%s", script, err, out)
	}
	return string(out)
}
