package yang

import "errors"

// Operation is an edit-config operation (RFC 6241, section 7.2).
type Operation string

// The operations. None is only for the default operation.
const (
	Merge   Operation = "merge"
	Replace Operation = "replace"
	Create  Operation = "create"
	Delete  Operation = "delete"
	Remove  Operation = "remove"
	None    Operation = "none"
)

// Edit returns what the tree n becomes under an edit-config request. Neither
// tree is changed, and the result is not validated.
func (n *Node) Edit(edit *Node, defaultOp Operation) (*Node, error) {
	if err := edit.Err(); err != nil {
		return nil, err
	}
	if edit.def != n.def {
		return nil, errors.New("the edit and the tree follow different schemas")
	}
	if defaultOp == "" {
		defaultOp = Merge
	}
	var errs Errors
	result := n.Clone()
	editChildren(result, edit, defaultOp, &errs)
	if len(errs) > 0 {
		return nil, errs
	}
	return result, nil
}

func editChildren(target, edit *Node, inherited Operation, errs *Errors) {
	if inherited == Replace {
		for old := range target.Children() {
			if edit.instance(old.def, old.value) == nil {
				old.Delete()
			}
		}
	}
	for e := range edit.Children() {
		if !e.def.isKey() && !errs.full() {
			editNode(target, e, inherited, errs)
		}
	}
}

func editNode(parent, e *Node, inherited Operation, errs *Errors) {
	op, n := e.op, parent.instance(e.def, e.value)
	if op == "" {
		op = inherited
	}
	switch {
	case !e.def.Config:
		errs.add(e.Path(), "invalid-value", "state data cannot be configured")
		return
	case op == Create && n != nil:
		errs.add(e.Path(), "data-exists", "it cannot be created, because it exists")
		return
	case n == nil && (op == Delete || op == None && !e.def.structural()):
		errs.add(e.Path(), "data-missing", "it does not exist")
		return
	case op == Delete || op == Remove:
		n.Delete()
		return
	case n == nil:
		n = parent.addLike(e)
	case inherited == Replace: // entries take the order of the request
		n.Delete()
		parent.attach(n)
	}
	if op != None {
		n.value = e.value
	}
	editChildren(n, e, op, errs)
	if n.def.structural() && n.empty() {
		n.Delete()
		return
	}
	if n.def.parent.Kind == Case {
		dropOtherCases(n, e.parent, errs)
	}
}

// dropOtherCases removes the siblings that n's case of a choice displaces.
func dropOtherCases(n, request *Node, errs *Errors) {
	for i := range n.parent.groups {
		g := &n.parent.groups[i]
		if !n.def.excludes(g.def) {
			continue
		}
		for g.first != nil {
			if rival := request.instance(g.def, g.first.value); rival != nil && g.def.order < n.def.order {
				errs.add(n.Path(), "bad-element", "it cannot stand beside %s, which is another case of the same choice", g.def.Name)
			}
			g.first.Delete()
		}
	}
}
