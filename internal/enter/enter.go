// Package enter starts block programs in assembly.
//
// A program holds the addresses of its routines, so the entry need not be in their package. Here its caller
// can name it. The compiler then knows that the job does not escape, and leaves that on the caller's stack.
package enter
