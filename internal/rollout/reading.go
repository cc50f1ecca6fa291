package rollout

import (
	"context"
	"strings"
	"time"

	"cncd/internal/bridge"
	"cncd/internal/netconf"
)

// read finds out, on a new session, what the switch is and holds.
func (t *target) read(ctx context.Context) (err error) {
	// A change under way is bound to its device, so that outlives the session.
	if t.device == nil {
		if t.device, err = bridge.NewSwitch(t.topology, t.spec.Name); err != nil {
			return err
		}
		t.device.PortNumbers, t.device.ListsOnly = t.spec.PortNumbers, t.job.ListsOnly
	}
	if err := t.device.Pin(t.spec.Dialect); err != nil {
		return err
	}
	if err := t.listModules(ctx); err != nil {
		return err
	}
	revisions, options := bridge.Modules{}, map[string][]string{}
	for name, m := range t.modules {
		revisions[name], options[name] = m.revision, m.features
	}
	t.device.SetOptions(options)
	if err := t.device.SetModules(revisions); err != nil {
		return err
	}
	return t.refresh(ctx)
}

// listModules asks for the switch's library, unless its hello is as it was.
func (t *target) listModules(ctx context.Context) (err error) {
	memory, hello := &t.deployer.memory, strings.Join(t.session.Capabilities(), " ")
	if known := memory.recall(t.spec.Address); known.hello == hello {
		t.modules = known.modules
		return nil
	}
	t.modules, err = readLibrary(ctx, t.session)
	// Without the library that a switch announces, its gPTP state would go unread.
	if err != nil && (!refused(err) || strings.Contains(hello, "capability:yang-library:")) {
		return err
	}
	memory.note(t.spec.Address, func(a *acquaintance) { a.hello, a.modules = hello, t.modules })
	return nil
}

// refresh drops what was staged, and reads the switch again.
func (t *target) refresh(ctx context.Context) error {
	if err := t.session.discard(ctx); err != nil {
		return err
	}
	if err := t.readConfig(ctx); err != nil {
		return err
	}
	return t.readState(ctx)
}

func (t *target) readConfig(ctx context.Context) error {
	data, err := t.session.GetConfig(ctx, netconf.Running, t.device.ConfigFilter())
	if err == nil && t.job.ListsOnly {
		data, err = narrow(data, t.job.Plan.Lists(t.spec.Name), t.job.gated(t.spec.Name))
	}
	if err != nil {
		return err
	}
	return t.device.ReadConfig(data)
}

func (t *target) readState(ctx context.Context) error {
	asked := time.Now()
	data, err := t.session.Get(ctx, t.device.StateFilter())
	answered := time.Now()
	if err == nil {
		err = t.device.ReadState(data)
	}
	if err != nil {
		return err
	}
	t.clock = clock{t.device.State().Now, asked, answered}
	return nil
}

// holding returns the switch as it would be with another configuration.
func (t *target) holding(config []byte) (*bridge.Switch, error) {
	other := *t.device
	return &other, other.ReadConfig(config)
}
