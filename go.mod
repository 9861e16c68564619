module github.com/pyrit/pyrit

go 1.24.0

require (
	github.com/klauspost/cpuid/v2 v2.4.2
	github.com/stretchr/testify v1.12.1
	golang.org/x/sys v0.41.0
	golang.org/x/term v0.40.0
)

require go.yaml.in/yaml/v3 v3.0.5 // indirect
