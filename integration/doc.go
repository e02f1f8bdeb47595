// Package integration tests the manet command with real programs in real namespaces.
//
// The tests need root, and the programs that scripts/test installs. They build the command, unless MANET names one.
// All their traffic stays inside the labs that they make.
package integration
