package cli

import (
	"io"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"cncd/internal/testenv"
)

// A page is a Markdown file of the manual.
type page struct {
	prose string
	// code has each line of the shell blocks, and each code span.
	code []string
}

// manual returns the checkout, and its pages by path.
func manual(t *testing.T) (fs.FS, map[string]page) {
	t.Helper()
	fence, span := regexp.MustCompile("(?s)```(\\w*)\n(.*?)```"), regexp.MustCompile("`([^`]+)`")
	root, pages := os.DirFS(testenv.Root(t)), map[string]page{}
	for _, pattern := range []string{"*.md", "*/*.md"} {
		names, err := fs.Glob(root, pattern)
		if err != nil || len(names) == 0 {
			t.Fatalf("no page matches %s: %v", pattern, err)
		}
		for _, name := range names {
			text, err := fs.ReadFile(root, name)
			if err != nil {
				t.Fatal(err)
			}
			p := page{prose: fence.ReplaceAllString(string(text), "")}
			for _, block := range fence.FindAllStringSubmatch(string(text), -1) {
				if slices.Contains([]string{"sh", "bash", "console"}, block[1]) {
					p.code = append(p.code, strings.Split(block[2], "\n")...)
				}
			}
			for _, match := range span.FindAllStringSubmatch(p.prose, -1) {
				p.code = append(p.code, match[1])
			}
			pages[name] = p
		}
	}
	return root, pages
}

func (p page) anchors() (anchors []string) {
	punctuation := regexp.MustCompile(`[^\w -]`)
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)$`).FindAllStringSubmatch(p.prose, -1) {
		anchors = append(anchors, strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(heading[1]), ""), " ", "-"))
	}
	return anchors
}

func TestTheManualsLinksResolve(t *testing.T) {
	root, pages := manual(t)
	relative := regexp.MustCompile(`\]\(([^):]+)\)`)
	for name, p := range pages {
		for _, link := range relative.FindAllStringSubmatch(p.prose, -1) {
			file, anchor, hasAnchor := strings.Cut(link[1], "#")
			target := name
			if file != "" {
				target = path.Join(path.Dir(name), file)
			}
			if _, err := fs.Stat(root, target); err != nil {
				t.Errorf("%s links to %s: %v", name, link[1], err)
			} else if hasAnchor && !slices.Contains(pages[target].anchors(), anchor) {
				t.Errorf("%s links to %s, but %s has no such heading", name, link[1], target)
			}
		}
		if name != "README.md" && !strings.Contains(pages["README.md"].prose, "]("+name+")") {
			t.Errorf("the README does not link to %s", name)
		}
	}
}

func TestTheManualsCommandsAndFlagsExist(t *testing.T) {
	_, pages := manual(t)
	// In Compose, the service has the program's name too.
	call := regexp.MustCompile(`(?:^|[\s(/])(?:cncd )+([a-z][^|;&<>#)]*)`)
	long := regexp.MustCompile(`(?:^|\s)--([\w-]+)`)
	root := newRoot(io.Discard)
	root.InitDefaultCompletionCmd()
	// A flag that stands alone may be any command's, or curl's or docker's.
	known := map[string]bool{"data-binary": true, "stop-timeout": true}
	walk(root, func(cmd *cobra.Command) {
		cmd.InitDefaultHelpFlag()
		cmd.Flags().VisitAll(func(f *pflag.Flag) { known[f.Name] = true })
	})
	calls := 0
	for name, p := range pages {
		for _, code := range p.code {
			if strings.HasPrefix(code, "--") && !known[long.FindStringSubmatch(code)[1]] {
				t.Errorf("%s has %q, which is no command's flag", name, code)
			}
			for _, match := range call.FindAllStringSubmatch(code, -1) {
				calls++
				cmd, _, err := root.Find(strings.Fields(match[1]))
				if err != nil || cmd.HasSubCommands() {
					t.Errorf("%s has %q, which is no command", name, code)
					continue
				}
				for _, flag := range long.FindAllStringSubmatch(match[1], -1) {
					if cmd.Flag(flag[1]) == nil {
						t.Errorf("%s has %q, but %s has no --%s", name, code, cmd.CommandPath(), flag[1])
					}
				}
			}
		}
	}
	if calls == 0 {
		t.Error("no command was found in the manual")
	}
}
