package web

import (
	"net/url"
	"sync"
	"time"
	"unsafe"

	"golang.org/x/sys/windows"
)

var (
	winhttp         = windows.NewLazySystemDLL("winhttp.dll")
	getUserProxy    = winhttp.NewProc("WinHttpGetIEProxyConfigForCurrentUser")
	getMachineProxy = winhttp.NewProc("WinHttpGetDefaultProxyConfiguration")
	getProxyForURL  = winhttp.NewProc("WinHttpGetProxyForUrl")
	openSession     = winhttp.NewProc("WinHttpOpen")
	closeSession    = winhttp.NewProc("WinHttpCloseHandle")
	globalFree      = windows.NewLazySystemDLL("kernel32.dll").NewProc("GlobalFree")
)

// userConfig is WINHTTP_CURRENT_USER_IE_PROXY_CONFIG.
type userConfig struct {
	autoDetect              int32
	script, servers, bypass *uint16
}

// proxyInfo is WINHTTP_PROXY_INFO.
type proxyInfo struct {
	access          uint32
	servers, bypass *uint16
}

// scriptOptions is WINHTTP_AUTOPROXY_OPTIONS.
type scriptOptions struct {
	flags, detectBy uint32
	script          *uint16
	_               uintptr
	_               uint32
	autoLogon       int32
}

// proxyMemory is how long the answer for a host is kept. Looking for a script can take seconds.
const proxyMemory = 5 * time.Minute

// proxies holds a func() proxySettings for each scheme and host.
var proxies sync.Map

func systemProxy(target *url.URL) proxySettings {
	origin := target.Scheme + "://" + target.Host + "/"
	lookUp, known := proxies.LoadOrStore(origin, sync.OnceValue(func() proxySettings { return askWindows(origin) }))
	if !known {
		time.AfterFunc(proxyMemory, func() { proxies.Delete(origin) })
	}
	return lookUp.(func() proxySettings)()
}

// askWindows tries the user's script, the user's fixed proxy, and then the
// machine's, which is what a service usually has.
func askWindows(origin string) proxySettings {
	var user userConfig
	getUserProxy.Call(uintptr(unsafe.Pointer(&user))) // a failure leaves it empty
	script, fixed := take(user.script), proxySettings{take(user.servers), take(user.bypass)}
	if script != "" || user.autoDetect != 0 {
		if settings, ok := runScript(origin, script); ok {
			return settings
		}
	}
	if fixed.servers != "" {
		return fixed
	}
	var machine proxyInfo
	getMachineProxy.Call(uintptr(unsafe.Pointer(&machine)))
	return proxySettings{take(machine.servers), take(machine.bypass)}
}

// runScript asks a PAC script, or with no address the one that the network announces.
func runScript(origin, script string) (settings proxySettings, ok bool) {
	const (
		withoutProxy        = 1
		detect, fromAddress = 1, 2
		byDHCPAndDNS        = 3
	)
	options := scriptOptions{flags: detect, detectBy: byDHCPAndDNS, autoLogon: 1}
	if script != "" {
		options = scriptOptions{flags: fromAddress, script: windows.StringToUTF16Ptr(script), autoLogon: 1}
	}
	address, err := windows.UTF16PtrFromString(origin)
	if err != nil {
		return settings, false
	}
	session, _, _ := openSession.Call(0, withoutProxy, 0, 0, 0)
	if session == 0 {
		return settings, false
	}
	defer closeSession.Call(session)
	var info proxyInfo
	done, _, _ := getProxyForURL.Call(session, uintptr(unsafe.Pointer(address)), uintptr(unsafe.Pointer(&options)), uintptr(unsafe.Pointer(&info)))
	return proxySettings{take(info.servers), take(info.bypass)}, uint32(done) != 0
}

// take copies a string that Windows has allocated, and frees it.
func take(s *uint16) string {
	if s == nil {
		return ""
	}
	defer globalFree.Call(uintptr(unsafe.Pointer(s)))
	return windows.UTF16PtrToString(s)
}
