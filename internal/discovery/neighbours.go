package discovery

import (
	"context"
	"sync"

	"golang.org/x/sync/errgroup"

	"cncd/internal/bridge"
	"cncd/internal/model"
	"cncd/internal/netconf"
)

// Neighbours returns, by name, the LLDP data of those switches that can be read.
func Neighbours(ctx context.Context, switches []model.Switch, credential func(name string) (netconf.Credential, error)) map[string]bridge.LLDP {
	var mu sync.Mutex
	var group errgroup.Group
	group.SetLimit(atOnce)
	found := map[string]bridge.LLDP{}
	for _, s := range switches {
		group.Go(func() error {
			r := reading{SwitchResult: &SwitchResult{Address: s.Address}, credential: s.Credential, hostKey: s.HostKey}
			if r.read(ctx, credential, false) == nil {
				mu.Lock()
				defer mu.Unlock()
				found[s.Name] = r.lldp
			}
			return nil
		})
	}
	_ = group.Wait() // a switch that fails is left out
	return found
}
