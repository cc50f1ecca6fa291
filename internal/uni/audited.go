package uni

import (
	"context"
	"fmt"
	"slices"

	"cncd/internal/access"
	"cncd/internal/control"
	"cncd/internal/model"
	"cncd/internal/qdj"
)

// audited is the Control of one visit. It notes each write for the audit trail.
type audited struct {
	*control.Control
	visit *access.Visit
}

func streamNames(keys []model.RequestKey) []string {
	names := make([]string, len(keys))
	for i, key := range keys {
		names[i] = key.ID + " of " + key.CUC
	}
	return names
}

func (g audited) ChangeUNI(ctx context.Context, name string, change qdj.Change, notices ...model.Notice) error {
	g.visit.Note(name)
	written, err := g.written(ctx, name, change)
	if err != nil {
		return err
	}
	if err := g.Control.ChangeUNI(ctx, name, change, notices...); err != nil {
		return err
	}
	if change.Enabled != nil {
		g.visit.Note(name, fmt.Sprint("set cnc-enabled to ", *change.Enabled))
	}
	g.visit.Done(name, slices.Concat(access.Listed("added CUCs", change.AddCUCs), access.Listed("removed CUCs", change.DropCUCs),
		access.Listed("wrote streams", streamNames(written)), access.Listed("removed streams", streamNames(change.Remove)))...)
	return nil
}

// written finds the streams that a change writes, by trying it.
func (g audited) written(ctx context.Context, name string, change qdj.Change) (keys []model.RequestKey, _ error) {
	d, err := g.Domain(ctx, name)
	if err != nil {
		return nil, err
	}
	documents := make(map[model.RequestKey]string, len(d.UNI.Requests))
	for _, r := range d.UNI.Requests {
		documents[r.RequestKey] = r.Document
	}
	_, after, err := control.UNIState(d).Apply(change, 0)
	for _, r := range after.Requests {
		if r.Document != documents[r.RequestKey] {
			keys = append(keys, r.RequestKey)
		}
	}
	return keys, err
}

func (g audited) Compute(ctx context.Context, name string, order qdj.Order) ([]model.StreamResult, error) {
	g.visit.Note(name)
	results, err := g.Control.Compute(ctx, name, order)
	var admitted, refused []model.RequestKey
	for _, r := range results {
		if r.Code == 0 {
			admitted = append(admitted, r.RequestKey)
		} else {
			refused = append(refused, r.RequestKey)
		}
	}
	if err == nil {
		g.visit.Done(name, slices.Concat(access.Listed("admitted", streamNames(admitted)), access.Listed("refused", streamNames(refused)))...)
	}
	return results, err
}
