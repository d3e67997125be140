/* What Microsoft's C runtime would add to a DLL, for linking Rust's MSVC target without that runtime. */

/* The linker sorts these sections by name, so the markers enclose the thread-local data and callbacks. */
__attribute__((section(".tls"))) char _tls_start;
__attribute__((section(".tls$ZZZ"))) char _tls_end;
__attribute__((section(".CRT$XLA"))) void *const __xl_a = 0;
__attribute__((section(".CRT$XLZ"))) void *const __xl_z = 0;
unsigned _tls_index;
const struct {
    const void *start, *end, *index, *callbacks;
    unsigned zero_fill, characteristics;
} _tls_used = {&_tls_start, &_tls_end, &_tls_index, &__xl_a + 1, 0, 0};

int _fltused;
/* Rust's panics are C++ exceptions, whose type descriptors point to this table and never use it. */
const void *const type_info_table __asm__("??_7type_info@@6B@") = 0;

int _DllMainCRTStartup(void *module, unsigned reason, void *reserved)
{
    return 1;
}
