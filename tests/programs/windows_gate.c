/* Runs the self-test of frcn.dll, and exits with PASSED if it holds. It needs no C library. */
#define PASSED 42

void *LoadLibraryA(const char *name);
void *GetProcAddress(void *library, const char *name);
void ExitProcess(unsigned status);

static unsigned state[1 << 18];

void mainCRTStartup(void) {
    void *library = LoadLibraryA("frcn.dll");
    int (*self_test)(void *, void *) = library ? GetProcAddress(library, "frcn_self_test") : 0;
    const int has_sizes = library && GetProcAddress(library, "frcn_sizes");
    ExitProcess(self_test && has_sizes && self_test(state, 0) ? PASSED : 1);
}
