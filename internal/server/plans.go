package server

import (
	"errors"
	"fmt"
	"math"
	"net/http"
	"strconv"
	"time"

	"cncd/api"
	"cncd/internal/control"
	"cncd/internal/model"
	"cncd/internal/store"
)

const maxTimeLimit = 10 * time.Minute

func planSummary(p store.PlanSummary) api.PlanSummary {
	return api.PlanSummary{ID: int64(p.ID), Revision: int64(p.Revision), CreatedAt: p.Created, Admitted: p.Admitted, Refused: p.Refused}
}

func replyPlan(w http.ResponseWriter, status int, p *store.Snapshot) error {
	plan := *p.Plan
	plan.Streams, plan.Ports, plan.Switches = orEmpty(plan.Streams), orEmpty(plan.Ports), orEmpty(plan.Switches)
	return reply(w, status, struct {
		api.PlanSummary
		model.Plan
	}{planSummary(p.PlanSummary), plan})
}

// setLocation points to a new member of the collection that was posted to.
func setLocation(w http.ResponseWriter, r *http.Request, id int64) {
	w.Header().Set("Location", fmt.Sprintf("%s/%d", r.URL.EscapedPath(), id))
}

func (s *server) listPlans(w http.ResponseWriter, r *http.Request) error {
	page, err := page(r)
	if err != nil {
		return err
	}
	plans, err := s.control.Plans(r.Context(), domainName(r), page)
	if err != nil {
		return err
	}
	return reply(w, http.StatusOK, api.PlanList{Plans: each(plans, planSummary)})
}

func (s *server) createPlan(w http.ResponseWriter, r *http.Request) error {
	replan, err := readReplan(w, r)
	if err != nil {
		return err
	}
	plan, err := s.control.CreatePlan(r.Context(), domainName(r), replan, condition(r))
	if err != nil {
		return err
	}
	setLocation(w, r, int64(plan.ID))
	return replyPlan(w, http.StatusCreated, plan)
}

// readReplan returns nil unless the request asks for a plan from scratch.
func readReplan(w http.ResponseWriter, r *http.Request) (*control.Replan, error) {
	var options control.Replan
	replan := false
	err := readOptions(w, r, map[string]func(string) error{
		"replan": setBool(&replan),
		"seed": func(text string) (err error) {
			if options.Seed, err = strconv.ParseUint(text, 10, 64); err != nil {
				return errors.New("must be a whole number from 0 up")
			}
			return nil
		},
		"time_limit": func(text string) error {
			limit, err := model.ParseDuration(text)
			if options.TimeLimit = time.Duration(limit); err == nil && (limit <= 0 || options.TimeLimit > maxTimeLimit) {
				return fmt.Errorf("must be more than zero and at most %.0fs", maxTimeLimit.Seconds())
			}
			return err
		},
	})
	switch {
	case err != nil:
		return nil, err
	case replan:
		return &options, nil
	case options != control.Replan{}:
		return nil, invalid("replan", "must be true where a seed or a time_limit is given; without it the admitted streams stay as they are")
	}
	return nil, nil
}

func (s *server) getPlan(w http.ResponseWriter, r *http.Request) error {
	id, err := pathID(r, "plan")
	if err != nil {
		return err
	}
	plan, err := s.control.Plan(r.Context(), domainName(r), store.PlanID(id))
	if err != nil {
		return err
	}
	return replyPlan(w, http.StatusOK, plan)
}

func (s *server) diffPlan(w http.ResponseWriter, r *http.Request) error {
	id, err := pathID(r, "plan")
	if err != nil {
		return err
	}
	asked, err := queryNumber(r, "against", math.MaxInt64)
	if err != nil {
		return err
	}
	diff, against, err := s.control.Diff(r.Context(), domainName(r), store.PlanID(id), store.PlanID(asked))
	if err != nil {
		return err
	}
	return reply(w, http.StatusOK, planDiff{store.PlanID(id), against, diff})
}

type planDiff struct {
	Plan    store.PlanID `json:"plan"`
	Against store.PlanID `json:"against,omitempty"`
	model.Diff
}
