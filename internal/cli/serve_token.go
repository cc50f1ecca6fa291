package cli

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/gofrs/flock"
	"github.com/jackc/pgx/v5/pgconn"
	"go.uber.org/zap"

	"cncd/internal/control"
	"cncd/internal/store"
)

const (
	serveTokenVariable = "CNCD_ADMIN_TOKEN"
	// serveShortToken is the length below which a token is easy to guess.
	serveShortToken = 16
)

// serveAdminToken sees to it that the database has an administrator's token.
// It returns the token if cncd made it and still has it in the file.
func serveAdminToken(ctx context.Context, db *store.Store, file string, log *zap.Logger) (string, error) {
	admin := store.Token{Name: "admin", Role: store.RoleAdmin}
	if given := strings.TrimSpace(os.Getenv(serveTokenVariable)); given != "" {
		if len(given) < serveShortToken {
			log.Warn(fmt.Sprintf("%s is short, and so easy to guess: use at least %d random characters", serveTokenVariable, serveShortToken))
		}
		return "", db.SetToken(ctx, admin, given)
	}
	// Replicas that start together may share the file. If it has no directory, writing it says so.
	if file != "" && os.MkdirAll(filepath.Dir(file), 0o700) == nil {
		turn := flock.New(filepath.Dir(file), flock.SetFlag(os.O_RDONLY))
		if turn.Lock() == nil {
			defer turn.Close()
		}
	}
	if text, err := os.ReadFile(file); err == nil {
		saved := strings.TrimSpace(string(text))
		if _, err := db.Token(ctx, saved); !errors.Is(err, store.ErrNotFound) {
			return saved, err
		}
	}
	made, err := serveFirstToken(ctx, db, admin, file)
	if errors.Is(err, store.ErrExists) {
		log.Info("the administrator's token is not saved here; if it is lost, start with a new one in " + serveTokenVariable)
		return "", nil
	} else if err != nil {
		return "", err
	}
	log.Info("made the administrator's token", zap.String("file", file))
	return made, nil
}

// serveFirstToken makes and saves a token, or fails with [store.ErrExists] if the database has one.
func serveFirstToken(ctx context.Context, db *store.Store, token store.Token, file string) (string, error) {
	switch tokens, err := db.Tokens(ctx); {
	case err != nil:
		return "", err
	case len(tokens) > 0:
		return "", store.ErrExists
	case file == "":
		return "", errors.New("there is no home directory to save a new token in: set " + serveTokenVariable)
	}
	// The file comes first: a token that only the database knew would be lost.
	made := control.NewSecret()
	if err := serveWriteSecret(file, []byte(made+"\n")); err != nil {
		return "", fmt.Errorf("save the administrator's token, or set %s: %w", serveTokenVariable, err)
	}
	err := db.AddToken(ctx, token, made)
	if errors.Is(err, store.ErrExists) { // a replica on another machine was first
		err = errors.Join(err, os.Remove(file))
	}
	return made, err
}

// servePostgresTokenFile names a file after the database, whatever the login.
func servePostgresTokenFile(url string) string {
	dir, dirErr := clientConfigDir()
	config, err := pgconn.ParseConfig(url)
	if dirErr != nil || err != nil {
		return ""
	}
	sum := sha256.Sum256(fmt.Appendf(nil, "%s:%d/%s", config.Host, config.Port, config.Database))
	return filepath.Join(dir, fmt.Sprintf("admin-token-%x", sum[:6]))
}

// serveWriteSecret replaces a file, in one step, by one that only its owner can read.
func serveWriteSecret(path string, data []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	file, err := os.CreateTemp(filepath.Dir(path), ".new-")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	_, err = file.Write(data)
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	return os.Rename(file.Name(), path)
}
