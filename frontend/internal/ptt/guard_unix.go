//go:build unix

package ptt

import "syscall"

// detached keeps signals for our terminal or process group from the guard.
func detached() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setsid: true} }
