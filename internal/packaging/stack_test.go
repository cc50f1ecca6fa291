package packaging

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/compose-spec/compose-go/v2/types"

	"cncd/internal/testenv/postgres"
)

// A stack runs the services of a Compose project as processes. Each service's
// ports become loopback addresses, and its volumes directories.
type stack struct {
	t       *testing.T
	project *types.Project
	// bin has the binary, and dir the volumes.
	bin, dir string
	// database stands in for the service postgres.
	database string
	// addresses go by service:port.
	addresses map[string]string
	running   map[string]*process
}

func newStack(t *testing.T, project *types.Project, bin string) *stack {
	return &stack{t, project, bin, t.TempDir(), postgres.Start(t).Database(t), map[string]string{}, map[string]*process{}}
}

func imageOfService(t *testing.T, s types.ServiceConfig) image {
	return imageOf(t, filepath.Join(s.Build.Context, s.Build.Dockerfile), s.Build.Target)
}

func (s *stack) portOf(service string, port uint32) string { return fmt.Sprint(service, ":", port) }

// up starts each service once those that it depends on are as it asks.
func (s *stack) up() {
	for _, name := range s.project.ServiceNames() {
		s.await(name, types.ServiceConditionStarted)
	}
}

func (s *stack) await(name, condition string) {
	service := s.project.Services[name]
	if name == "postgres" {
		return
	}
	if s.running[name] == nil {
		for _, other := range slices.Sorted(maps.Keys(service.DependsOn)) {
			s.await(other, service.DependsOn[other].Condition)
		}
		s.start(name)
	}
	switch condition {
	case types.ServiceConditionCompletedSuccessfully:
		s.running[name].succeeds()
	case types.ServiceConditionHealthy:
		eventually(s.t, name+" is healthy", func() bool {
			s.running[name].mustBeRunning()
			return s.exec(name, service.HealthCheck.Test[1:]).wait() == nil
		})
	}
}

func (s *stack) start(name string) *process {
	service := s.project.Services[name]
	p := s.exec(name, append(imageOfService(s.t, service).entrypoint, service.Command...))
	s.t.Cleanup(func() {
		if s.t.Failed() {
			s.t.Logf("%s:\n%s", name, p.output())
		}
	})
	s.running[name] = p
	return p
}

// exec starts a command as it would run in a service's container.
func (s *stack) exec(name string, command []string) *process {
	service := s.project.Services[name]
	env, args := imageOfService(s.t, service).env, slices.Clone(command)
	for key, value := range service.Environment {
		env = append(env, key+"="+*value)
	}
	for i := range env {
		key, value, _ := strings.Cut(env[i], "=")
		env[i] = key + "=" + s.local(name, value)
	}
	for i := range args {
		args[i] = s.local(name, args[i])
	}
	if args[0] == "cncd" {
		args[0] = filepath.Join(s.bin, "cncd")
	}
	return start(s.t, s.dir, append(env, "PATH="+s.bin+":"+os.Getenv("PATH")), args...)
}

// local turns a value in a service's container into the one that stands for it here.
func (s *stack) local(name, value string) string {
	switch {
	case strings.HasPrefix(value, "/"):
		return s.path(name, value)
	case strings.HasPrefix(value, "postgres://"):
		server, password := s.project.Services["postgres"].Environment, s.project.Services[name].Environment["PGPASSWORD"]
		if value != fmt.Sprintf("postgres://%s@postgres:5432/%s", *server["POSTGRES_USER"], *server["POSTGRES_DB"]) || password == nil || *password != *server["POSTGRES_PASSWORD"] {
			s.t.Fatalf("the service postgres would not let %s in at %s", name, value)
		}
		return s.database
	}
	return s.hosts(name, value)
}

var hostAndPort = regexp.MustCompile(`[\w.-]+:\d{3,5}\b`)

func (s *stack) hosts(name, text string) string {
	return hostAndPort.ReplaceAllStringFunc(text, func(address string) string {
		host, port, _ := strings.Cut(address, ":")
		if _, mapped := handedOut.Load(address); mapped {
			return address
		} else if host == "0.0.0.0" || host == "127.0.0.1" {
			host = name
		} else if _, ok := s.project.Services[host]; !ok {
			s.t.Fatalf("%s names %s, which is no service", name, address)
		}
		if address = host + ":" + port; s.addresses[address] == "" {
			s.addresses[address] = freeAddress(s.t)
		}
		return s.addresses[address]
	})
}

// path finds a container's file. Bound directories are copied, with their addresses mapped.
func (s *stack) path(name, path string) string {
	for _, volume := range s.project.Services[name].Volumes {
		rest, within := strings.CutPrefix(path+"/", volume.Target+"/")
		if !within {
			continue
		}
		dir := filepath.Join(s.dir, "volumes", volume.Source)
		if _, err := os.Stat(dir); err != nil {
			must(s.t, os.MkdirAll(dir, 0o700))
			if volume.Type == types.VolumeTypeBind {
				files, err := os.ReadDir(volume.Source)
				must(s.t, err)
				for _, file := range files {
					must(s.t, os.WriteFile(filepath.Join(dir, file.Name()), []byte(s.hosts(name, read(s.t, volume.Source, file.Name()))), 0o400))
				}
			}
		}
		return filepath.Join(dir, rest)
	}
	return filepath.Join(s.dir, name, path)
}
