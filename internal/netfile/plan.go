package netfile

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"cncd/internal/model"
)

// LoadPlan reads a plan that "cncd plan --json" or the daemon wrote.
func LoadPlan(path string) (*model.Plan, error) {
	s, err := readFile(path)
	if err != nil {
		return nil, err
	}
	return ParsePlan(s.name, s.data)
}

// ParsePlan reads a plan. Whether the plan is right is for package verify to say.
func ParsePlan(file string, data []byte) (*model.Plan, error) {
	plan, problem := parsePlan(data)
	if problem != nil {
		return nil, only(file, *problem)
	}
	return plan, nil
}

func parsePlan(data []byte) (*model.Plan, *model.Problem) {
	text, err := PlainText(data)
	if err != nil {
		return nil, &model.Problem{Message: err.Error()}
	}
	if problem := planExcess(text); problem != nil {
		return nil, problem
	}
	plan := &model.Plan{}
	switch err := json.Unmarshal(text, plan); {
	case err != nil:
		return nil, jsonProblem(text, err)
	case plan.Streams == nil || plan.Ports == nil:
		return nil, &model.Problem{Message: `this is not a plan: make one with "cncd plan --json"`}
	case plan.Version != model.Version:
		return nil, &model.Problem{Field: "version", Message: fmt.Sprintf("this cncd reads version %d, not %d", model.Version, plan.Version)}
	}
	return plan, nil
}

// planExcess finds, before anything is built of them, objects that are nested too deep
// and lists of more of them than a plan can have.
func planExcess(text []byte) *model.Problem {
	const (
		// maxListed is for one list, the longest being that of the ports.
		maxListed = 2 * maxItems
		// maxObjects leaves room for two gate entries to a window, and for each hop's forwarding.
		maxObjects = 30_000_000
	)
	var items [maxDepth + 1]int
	depth, objects, quoted := 0, 0, false
	for i := 0; i < len(text); i++ {
		var excess error
		switch c := text[i]; {
		case c == '"':
			quoted = !quoted
		case quoted && c == '\\':
			i++
		case quoted:
		case c == '}' || c == ']':
			depth = max(0, depth-1)
		case c == ',':
			if items[depth]++; items[depth] >= maxListed {
				excess = fmt.Errorf("the list has more items than the limit of %d", maxListed)
			}
		case c != '{' && c != '[':
		case depth == maxDepth:
			excess = errTooDeep
		case objects == maxObjects:
			excess = fmt.Errorf("there are more objects than the limit of %d in one plan", maxObjects)
		default:
			depth, objects = depth+1, objects+1
			items[depth] = 0
		}
		if excess != nil {
			return &model.Problem{Line: lineAt(text, int64(i)), Message: excess.Error()}
		}
	}
	return nil
}

// WritePlan writes a plan as JSON, with a line for each stream, port and switch.
func WritePlan(w io.Writer, plan *model.Plan) error {
	out := bufio.NewWriterSize(w, 64<<10)
	fmt.Fprintf(out, `{"version": %d`, plan.Version)
	err := errors.Join(
		writeLines(out, "streams", plan.Streams, (*model.StreamPlan).MarshalJSON),
		writeLines(out, "ports", plan.Ports, marshalList),
		writeLines(out, "switches", plan.Switches, marshalItem))
	if len(plan.Shaping) > 0 {
		err = errors.Join(err, writeLines(out, "shaping", plan.Shaping, marshalItem))
	}
	if len(plan.Corrections) > 0 {
		err = errors.Join(err, writeLines(out, "corrections", plan.Corrections, marshalItem))
	}
	fmt.Fprintln(out, "}")
	return errors.Join(err, out.Flush())
}

func marshalItem[T any](item *T) ([]byte, error) { return json.Marshal(item) }

// writeLines leaves errors in writing to the writer, which keeps them for Flush.
func writeLines[T any](out *bufio.Writer, key string, items []T, marshal func(*T) ([]byte, error)) error {
	fmt.Fprintf(out, ",\n%q: [", key)
	separator := "\n  "
	for i := range items {
		line, err := marshal(&items[i])
		if err != nil {
			return err
		}
		_, _ = out.WriteString(separator)
		_, _ = out.Write(line)
		separator = ",\n  "
	}
	return out.WriteByte(']')
}

// marshalList gives what json.Marshal does, but writes the entries, which are
// most of a plan, several times faster.
func marshalList(list *model.GateList) ([]byte, error) {
	head := *list
	head.Entries = []model.GateEntry{}
	text, err := json.Marshal(head)
	text = slices.Grow(bytes.TrimSuffix(text, []byte("]}")), 28*len(list.Entries))
	for _, e := range list.Entries {
		text = strconv.AppendUint(append(text, `{"gates":`...), uint64(e.Gates), 10)
		text = append(strconv.AppendInt(append(text, `,"ns":`...), int64(e.Interval), 10), "},"...)
	}
	return append(bytes.TrimSuffix(text, []byte(",")), "]}"...), err
}
