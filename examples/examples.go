// Package examples holds scenarios to copy. manet init writes them out.
//
// It is for this module's command line: the examples and their names may change.
package examples

import "embed"

// Files has each example as NAME.yaml, whose first line is a comment that says what it shows. A file that an example
// reads has the same NAME.
//
//go:embed *.yaml *.ns2 *.json
var Files embed.FS
