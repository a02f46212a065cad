/* Zig takes minutes to build MinGW's start-up code, and the library has nothing to start. */
#ifdef FRCN_OWN_DLL_ENTRY
int DllMainCRTStartup(void *module, unsigned long reason, void *reserved) {
    (void)module;
    (void)reason;
    (void)reserved;
    return 1;
}
#else
typedef int frcn_no_dll_entry; /* ISO C wants a declaration in every file */
#endif
