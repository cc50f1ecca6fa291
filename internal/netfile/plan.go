package netfile

import (
	"encoding/json"
	"fmt"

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
		problem.File = file
		return nil, model.Problems{*problem}
	}
	return plan, nil
}

func parsePlan(data []byte) (*model.Plan, *model.Problem) {
	text, err := plainText(data)
	if err != nil {
		return nil, &model.Problem{Message: err.Error()}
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
