// Package access stands between a request and the work that it asks for, in REST and in
// the UNI alike. It signs the caller in, holds them to their rights and to the rate
// limits, and puts what they did in the audit trail before the reply goes.
package access
