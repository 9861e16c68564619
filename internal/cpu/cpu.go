// Package cpu says which vector instructions the library may use, and whose CPU it runs on.
package cpu

import (
	"os"
	"runtime"
	"strings"

	"github.com/klauspost/cpuid/v2"
	syscpu "golang.org/x/sys/cpu"
)

// Features are the instruction sets that the CPU has and that GODEBUG has not turned off.
type Features struct {
	AVX2, AVX512 bool // AVX512 is the foundation, AVX-512F, and implies AVX2.
	NEON, EOR3   bool

	// GFNI is the instructions for Galois fields, with those of AVX-512 that move
	// bytes: BW, VBMI and VBMI2. It implies AVX512.
	GFNI bool

	// EOR3Words is how many of the four words of a product are best added by EOR3, if the CPU has it.
	EOR3Words int

	AMD        bool
	RecentXeon bool // RecentXeon is Sapphire Rapids or later, which alone of Intel's CPUs have AMX.

	L1Size int // L1Size is the size of a core's first cache for data, or at most 0 if that is not known.
}

// Detect returns the features of this machine. Package cpuid reports an extension only
// if the operating system saves its registers, and Go requires NEON of every arm64 CPU.
//
// AVX-512 is used only if both cpuid and x/sys/cpu report it. macOS before 12.2 corrupts its mask
// registers on a signal, and only x/sys/cpu knows that.
func Detect() Features {
	c := &cpuid.CPU
	return Features{
		AVX2:      c.Supports(cpuid.OSXSAVE, cpuid.AVX, cpuid.AVX2),
		AVX512:    c.Supports(cpuid.AVX512F) && syscpu.X86.HasAVX512F,
		GFNI:      c.Supports(cpuid.GFNI, cpuid.AVX512BW, cpuid.AVX512VBMI, cpuid.AVX512VBMI2),
		NEON:      runtime.GOARCH == "arm64",
		EOR3:      runtime.GOARCH == "arm64" && c.Supports(cpuid.SHA3),
		EOR3Words: eor3Words(runtime.GOOS, c.VendorID, c.Model>>4),
		AMD:       c.VendorID == cpuid.AMD,

		RecentXeon: c.VendorID == cpuid.Intel && c.Supports(cpuid.AMXTILE),
		L1Size:     c.Cache.L1D,
	}.restricted(os.Getenv("GODEBUG"))
}

// eor3Words returns [Features.EOR3Words] for a CPU with the given part number. In LLVM's models an EOR3
// beats two EORs on most cores. Neoverse V2 has it on one pipe of four, and Neoverse V1 gains nothing.
func eor3Words(goos string, vendor cpuid.Vendor, part int) int {
	const neoverseN2, neoverseV2, neoverseV3, neoverseN3, oryon = 0xd49, 0xd4f, 0xd84, 0xd8e, 0x001
	switch {
	case goos == "darwin", goos == "ios", vendor == cpuid.Apple, vendor == cpuid.Ampere,
		vendor == cpuid.Qualcomm && part == oryon,
		vendor == cpuid.ARM && (part == neoverseN2 || part == neoverseV3 || part == neoverseN3):
		return 4
	case vendor == cpuid.ARM && part == neoverseV2:
		return 2
	}
	return 0
}

// restricted returns f without what the settings cpu.NAME=off turn off, or what depends on that.
func (f Features) restricted(godebug string) Features {
	allows := func(feature string) bool { return isAllowed(godebug, feature) }
	f.AVX2 = f.AVX2 && allows("avx") && allows("avx2")
	f.AVX512 = f.AVX512 && f.AVX2 && allows("avx512") && allows("avx512f")
	for _, name := range [...]string{"gfni", "avx512gfni", "avx512bw", "avx512vbmi", "avx512vbmi2"} {
		f.GFNI = f.GFNI && f.AVX512 && allows(name)
	}
	f.NEON = f.NEON && allows("asimd")
	f.EOR3 = f.EOR3 && f.NEON && allows("sha3")
	return f
}

// isAllowed reports whether the settings leave a feature on. As in the runtime, the last one counts.
func isAllowed(godebug, feature string) bool {
	allowed := true
	for _, setting := range strings.Split(godebug, ",") {
		name, value, _ := strings.Cut(setting, "=")
		if (name == "cpu.all" || name == "cpu."+feature) && (value == "on" || value == "off") {
			allowed = value == "on"
		}
	}
	return allowed
}
