package access

import (
	"slices"

	"cncd/internal/store"
)

// Right is one kind of thing that a role may do. Its value is its name in the API.
type Right string

// The rights.
const (
	// Identify asks what one's own token is.
	Identify Right = "identify"
	// View reads all of a domain.
	View Right = "view"
	// ViewSystem reads one legacy system.
	ViewSystem Right = "view-system"
	// Plan changes networks, streams and plans, and no switch.
	Plan Right = "plan"
	// Report posts drift reports.
	Report Right = "report"
	// Operate is whatever logs in to a switch, says how to, or can make the daemon write to one.
	Operate Right = "operate"
	// Administer manages tokens, deletes domains and reads the site's audit trail.
	Administer Right = "administer"
	ReadUNI    Right = "uni-read"
	WriteUNI   Right = "uni-write"
)

var (
	viewer   = []Right{Identify, View, ViewSystem, ReadUNI}
	engineer = append(slices.Clip(viewer), Plan, WriteUNI)
	operator = append(slices.Clip(engineer), Report, Operate)

	rights = map[store.Role][]Right{
		store.RoleViewer:   viewer,
		store.RoleEngineer: engineer,
		store.RoleOperator: operator,
		store.RoleAdmin:    append(slices.Clip(operator), Administer),
		store.RoleAgent:    {Identify, ViewSystem, Report},
		store.RoleCUC:      {Identify, ReadUNI, WriteUNI},
	}
)

// Rights lists what a role may do. An unknown role may do nothing.
func Rights(role store.Role) []Right { return slices.Clone(rights[role]) }

// Has reports whether a role has a right.
func Has(role store.Role, right Right) bool { return slices.Contains(rights[role], right) }

func holders(right Right) []store.Role {
	return slices.DeleteFunc(slices.Clone(store.Roles), func(role store.Role) bool { return !Has(role, right) })
}
