package rollout

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"cncd/internal/bridge"
	"cncd/internal/model"
	"cncd/internal/yang"
)

const schedBridgeModule = "ieee802-dot1q-sched-bridge"

// writtenModules are those whose nodes or identities an edit can hold.
var writtenModules = append(bridge.FeatureModules(), "ietf-interfaces", "iana-if-type", "ieee802-dot1q-bridge", "ieee802-dot1q-sched", schedBridgeModule)

var errBadModules = errors.New("its modules do not compile")

// qualify checks that the switch has the features that the plan uses and the network
// claims, and loads its modules. A claim alone stops no repair or correction.
func (t *target) qualify(ctx context.Context) error {
	var claimed []model.Feature
	if len(t.job.Only) == 0 {
		claimed = t.job.Network.Claimed(&t.spec)
	}
	if err := t.device.CheckFeatures(t.job.Plan, claimed); err != nil {
		return err
	}
	return t.loadSchema(ctx)
}

// loadSchema finds the modules to validate against: those of YangDir, else the
// switch's own, else cncd's, with a note that says why.
func (t *target) loadSchema(ctx context.Context) (err error) {
	if t.deployer.YangDir != "" {
		if t.schema, err = t.localSchema(); err != nil {
			return fmt.Errorf("the YANG modules in %s: %w", t.deployer.YangDir, err)
		}
		return nil
	}
	if t.schema, err = t.ownSchema(ctx); err == nil || t.session.Closed() || ctx.Err() != nil {
		return err
	}
	reason, _, _ := strings.Cut(strings.Replace(err.Error(), "\n", ": ", 1), "\n")
	t.notes = append(t.notes, "changes are checked against cncd's modules, not the switch's own: "+reason)
	t.schema, err = yang.Profile(string(t.device.Dialect()))
	return err
}

func (t *target) localSchema() (*yang.Schema, error) {
	dir := filepath.Join(t.deployer.YangDir, string(t.device.Dialect()))
	if _, err := os.Stat(dir); err != nil {
		dir = t.deployer.YangDir
	}
	return t.deployer.memory.schema(dir, func() (*yang.Schema, error) {
		files := os.DirFS(dir)
		roots := slices.DeleteFunc(slices.Clone(writtenModules), func(name string) bool {
			plain, _ := fs.Glob(files, name+".yang")
			dated, _ := fs.Glob(files, name+"@*.yang")
			return plain == nil && dated == nil
		})
		given, err := yang.Load(files, roots...)
		if err != nil || given.Root().Find("interfaces/interface") == nil { // they would have nothing to augment
			return given, err
		}
		return withOwnModules(given, t.device.Dialect())
	})
}

// withOwnModules adds cncd's own modules, which no official set has.
func withOwnModules(given *yang.Schema, dialect model.Dialect) (*yang.Schema, error) {
	profile, err := yang.Profile(string(dialect))
	if err != nil {
		return nil, err
	}
	own := slices.DeleteFunc(profile.Modules(), func(m *yang.Module) bool {
		return !strings.HasPrefix(m.Name, yang.OwnPrefix) || given.Module(m.Name) != nil
	})
	var texts []string
	for _, m := range append(given.Modules(), own...) {
		texts = append(texts, m.Text)
		for _, sub := range m.Submodules() {
			texts = append(texts, sub.Text)
		}
	}
	return yang.ParseShared(nil, texts...)
}

func (t *target) ownSchema(ctx context.Context) (*yang.Schema, error) {
	modules := t.modules
	_, sched := modules["ieee802-dot1q-sched"]
	if _, newest := modules[schedBridgeModule]; !sched || newest != (t.device.Dialect() == model.IEEE2023) {
		return nil, fmt.Errorf("it does not list the modules of the %s dialect", t.device.Dialect())
	}
	return t.deployer.memory.schema(fmt.Sprint(modules), func() (*yang.Schema, error) { return modules.fetch(ctx, t.session) })
}
