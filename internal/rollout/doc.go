// Package rollout deploys a plan to the switches of a network as one
// transaction: every switch ends with the plan, or each is put back as it was.
//
// A switch's <ok/> is never taken as proof. Its running configuration is read
// back, and so are its operational lists where it reports them.
package rollout
