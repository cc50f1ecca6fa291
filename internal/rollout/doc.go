// Package rollout deploys a plan to the switches of a network as one
// transaction: every switch ends with the plan, or each is put back as it was.
// It also compares switches with a plan, without changing them.
//
// A switch's <ok/> is never taken as proof. Its running configuration is read
// back, and so are its operational lists where it reports them.
//
// No confirmed commit is used. Its timer would put back a list with a base time
// in the past, at a moment that the other switches do not share.
package rollout
