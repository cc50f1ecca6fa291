package cli

import (
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"go.uber.org/zap"

	"cncd/internal/store"
)

func TestReplicasThatStartTogetherKeepOneToken(t *testing.T) {
	t.Setenv(serveTokenVariable, "")
	db, err := store.OpenSQLite(t.Context(), t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	// Each of four machines runs two replicas.
	var files []string
	for range 4 {
		file := filepath.Join(t.TempDir(), "admin-token")
		files = append(files, file, file)
	}
	told := make([]string, len(files))
	var replicas sync.WaitGroup
	for i, file := range files {
		replicas.Go(func() {
			var err error
			if told[i], err = serveAdminToken(t.Context(), db, file, zap.NewNop()); err != nil {
				t.Error(err)
			}
		})
	}
	replicas.Wait()
	holders := 0
	for i, file := range files {
		text, _ := os.ReadFile(file) // only one machine has it
		if saved := strings.TrimSpace(string(text)); saved != told[i] {
			t.Errorf("replica %d has the token %q, and its file has %q", i, told[i], saved)
		}
		if told[i] != "" {
			holders++
			if _, err := db.Token(t.Context(), told[i]); err != nil {
				t.Errorf("the token of replica %d: %v", i, err)
			}
		}
	}
	if holders != 2 {
		t.Errorf("%d replicas have the token, want the two of one machine", holders)
	}
}
