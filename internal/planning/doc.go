// Package planning is the one way from a network to a plan: it validates,
// schedules within a time limit, and verifies. It returns no plan that has not
// been proved.
package planning
