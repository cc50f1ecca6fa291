package postgres

import (
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"cncd/internal/testenv"
)

// Server is a running PostgreSQL.
type Server struct {
	dir       string
	databases atomic.Int64
	command   func() *exec.Cmd
	process   *exec.Cmd
}

// Start runs a server until the test ends.
func Start(tb testing.TB) *Server {
	tb.Helper()
	const debianDirs = "/usr/lib/postgresql/*/bin"
	initdb := testenv.Program(tb, "initdb", "postgresql", debianDirs)
	postgres := testenv.Program(tb, "postgres", "postgresql", debianDirs)
	dir, err := os.MkdirTemp("", "postgres") //nolint:usetesting // TempDir is closed to other users, and too long for a socket.
	must(tb, err)
	tb.Cleanup(func() { os.RemoveAll(dir) })
	runAs := unprivileged(tb, dir)
	command := func(program string, args ...string) *exec.Cmd {
		cmd := exec.Command(program, append([]string{"-D", filepath.Join(dir, "data")}, args...)...)
		cmd.Dir, cmd.SysProcAttr = dir, &syscall.SysProcAttr{Credential: runAs}
		return cmd
	}
	if out, err := command(initdb, "--username=cncd", "--auth=trust", "--encoding=UTF8", "--no-locale", "--no-sync").CombinedOutput(); err != nil {
		tb.Fatalf("initdb: %v\n%s", err, out)
	}

	s := &Server{dir: dir, command: func() *exec.Cmd {
		return command(postgres, "-k", dir, "-p", "5432", "-c", "listen_addresses=", "-c", "shared_buffers=16MB")
	}}
	s.Resume(tb)
	tb.Cleanup(s.Crash)
	return s
}

// Crash stops the server with no checkpoint, so that it must recover from its log.
func (s *Server) Crash() {
	_ = s.process.Process.Signal(syscall.SIGQUIT)
	_ = s.process.Wait()
}

// Resume starts a server that has stopped, and waits until it answers.
func (s *Server) Resume(tb testing.TB) {
	tb.Helper()
	log, err := os.Create(filepath.Join(s.dir, "log"))
	must(tb, err)
	defer log.Close()
	s.process = s.command()
	s.process.Stdout, s.process.Stderr = log, log
	must(tb, s.process.Start())
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(20 * time.Millisecond) {
		conn, err := pgx.Connect(tb.Context(), s.url("postgres"))
		if err == nil {
			conn.Close(tb.Context())
			return
		}
		if time.Now().After(deadline) {
			text, _ := os.ReadFile(log.Name())
			tb.Fatalf("PostgreSQL did not start: %v\n%s", err, text)
		}
	}
}

// Database makes an empty database and returns its URL.
func (s *Server) Database(tb testing.TB) string {
	tb.Helper()
	conn, err := pgx.Connect(tb.Context(), s.url("postgres"))
	must(tb, err)
	defer conn.Close(tb.Context())
	name := fmt.Sprint("test", s.databases.Add(1))
	_, err = conn.Exec(tb.Context(), "CREATE DATABASE "+name)
	must(tb, err)
	return s.url(name)
}

func (s *Server) url(database string) string {
	return "postgres://cncd@/" + database + "?port=5432&host=" + url.QueryEscape(s.dir)
}

// unprivileged gives the directory to a user that PostgreSQL will run as, since
// it refuses root. Anyone else stays who they are.
func unprivileged(tb testing.TB, dir string) *syscall.Credential {
	tb.Helper()
	if os.Geteuid() != 0 {
		return nil
	}
	account, err := user.Lookup("postgres")
	if err != nil {
		account, err = user.Lookup("nobody")
	}
	must(tb, err)
	uid, err := strconv.Atoi(account.Uid)
	must(tb, err)
	gid, err := strconv.Atoi(account.Gid)
	must(tb, err)
	must(tb, os.Chown(dir, uid, gid))
	return &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}
