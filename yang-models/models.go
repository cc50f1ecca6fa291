package yangmodels

import "embed"

// FS holds one directory of profile modules for each dialect, and common.
//
//go:embed */*.yang
var FS embed.FS
