// Package enter has the call from Go into the assembly that runs block programs.
//
// The routines are in the root package, which imports their caller, package plan. A call through a
// function value would move each job to the heap. But a program holds the addresses of its
// routines, so the entry can stand here, where plan calls it by name. Escape analysis then leaves
// the job on the stack.
package enter
